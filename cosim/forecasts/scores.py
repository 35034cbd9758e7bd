"""How good a run's forecasts were."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.forecasts.record import Record
from cosim.profiles import Profiles
from cosim.timing import StepGrid
from cosim.units import Array


def forecast_kpis(
    issued: Mapping[str, Any], profiles: Profiles, grid: StepGrid, steps: int
) -> dict[str, float]:
    """Each forecast's error and skill, from a run's table of forecasts over its first `steps` control steps.

    Persistence is the latest measured value intra-day, and day-ahead the latest measured at that time of day.
    """
    record = Record(profiles, grid)
    kpis: dict[str, float] = {}
    step, edges = np.arange(steps), np.array(grid.day_edges)
    planned = edges[edges.searchsorted(step, side="right") - 1]
    lags = {"day_ahead": record.per_day * ((step - planned) // record.per_day + 1), "intraday": 1}
    for name in profiles.uncertain:
        series, (table, start) = name.removesuffix("_kw"), record.table([name])
        actual = table[start : start + steps, 0]
        for kind, lag in lags.items():
            error = np.asarray(issued[f"{name}_{kind}"]).reshape(steps, -1)[:, 0] - actual
            earlier = start + step - lag
            has = earlier >= 0
            naive_error = table[earlier[has], 0] - actual[has]
            kpis[f"{series}_{kind}_error_pct"] = _ratio_pct(error, actual)
            kpis[f"{series}_{kind}_skill_pct"] = 100 - _ratio_pct(error[has], naive_error)
    return kpis


def _ratio_pct(part: Array, whole: Array) -> float:
    """Of their root mean squares. Round-off in the means of a constant is nothing."""
    return 100 * math.sqrt(part @ part / (whole @ whole)) if np.abs(whole).max(initial=0) > 1e-9 else math.nan
