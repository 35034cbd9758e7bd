"""The KPIs of several scenarios under one seed, as if they had been one run."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from cosim.run import Run
from cosim.signals import KPIS
from cosim.units import HOUR_S
from experiments.sweeps.context import Context, context_of, kpi_columns


class Weights(NamedTuple):
    shares: dict[str, float]  # for each KPI that the run has; a ratio's is its denominator
    context: Context


def weigh(run: Run) -> Weights:
    amounts = {**run.inputs.sum() * run.step_s / HOUR_S, **run.kpis}
    shares = {
        name: sum(amounts.get(part, 0) for part in KPIS[name].over) for name in run.kpis if name in KPIS
    }
    return Weights(shares, context_of(run))


def _pool(kpi: str, values: np.ndarray, weights: list[Weights]) -> float:
    if kpi not in KPIS:  # a study's own measure
        return values.mean() if kpi.endswith("_pct") else values.sum()
    # A site without the device takes no part. A sum, though, is not defined unless all its terms are.
    counted = np.array([kpi in each.shares for each in weights])
    if KPIS[kpi].pooling in ("mean", "ratio"):
        counted &= ~np.isnan(values)
    values = values[counted]
    if len(values) < 2:
        return values[0] if len(values) else np.nan
    if KPIS[kpi].pooling == "ratio":
        shares = [each.shares[kpi] for each in itertools.compress(weights, counted)]
        return float(np.average(values, weights=shares if any(shares) else None))
    return getattr(values, KPIS[kpi].pooling)()


def pooled(runs: pd.DataFrame) -> pd.DataFrame:
    """One row for each controller and seed. `runs` has the results of `weigh` under `reduced`."""
    kpis, rows = kpi_columns(runs), []
    for key, group in runs.groupby(["controller", "seed"], sort=False):
        columns, weights = group[kpis].to_numpy(float).T, list(group["reduced"])
        rows.append((*key, *[_pool(kpi, values, weights) for kpi, values in zip(kpis, columns, strict=True)]))
    return pd.DataFrame(rows, columns=["controller", "seed", *kpis])
