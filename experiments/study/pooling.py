"""The KPIs of several scenarios under one seed, as if they had been one run."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cosim.run import Run
from cosim.units import HOUR_S
from experiments.sweeps.context import Context, context_of, kpi_columns

_LARGEST = ("peak_import_kw", "solve_max_s")
_LEVELS = ("final_soc", "final_soh", "soc_drift", "soh_drift", "electrolyzer_health", "fuel_cell_health")


class Weights(NamedTuple):
    denominators: dict[str, float]  # of the KPIs that are ratios
    context: Context


def weigh(run: Run) -> Weights:
    load_kwh, heat_kwh, pv_kwh = run.inputs[["load_kw", "heat_kw", "pv_kw"]].sum() * run.step_s / HOUR_S
    denominators = {
        "electric_offset_pct": load_kwh,
        "heat_offset_pct": heat_kwh,
        "load_offset_pct": load_kwh + heat_kwh,
        "pv_self_consumption_pct": pv_kwh,
        "solve_mean_s": run.kpis["solves"],
    }
    return Weights(denominators, context_of(run))


def _pool(kpi: str, values: np.ndarray, weights: list[Weights]) -> float:
    if len(values) == 1:
        return values[0]
    if kpi in weights[0].denominators:
        shares = [each.denominators[kpi] for each in weights]
        return float(np.average(values, weights=shares if any(shares) else None))
    if kpi in _LARGEST:
        return values.max()
    return values.mean() if kpi in _LEVELS or kpi.endswith("_pct") else values.sum()


def pooled(runs: pd.DataFrame) -> pd.DataFrame:
    """One row for each controller and seed. `runs` has the results of `weigh` under `reduced`."""
    kpis, rows = kpi_columns(runs), []
    for key, group in runs.groupby(["controller", "seed"], sort=False):
        columns, weights = group[kpis].to_numpy(float).T, list(group["reduced"])
        rows.append((*key, *[_pool(kpi, values, weights) for kpi, values in zip(kpis, columns, strict=True)]))
    return pd.DataFrame(rows, columns=["controller", "seed", *kpis])
