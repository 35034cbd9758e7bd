"""The error of the controller's four lines at the operating points that a run really visited."""

import numpy as np
import pandas as pd

from cosim.run import Run
from cosim.units import HOUR_S

# Each line's stack, and its signal in run.plant and run.predicted.
LINES = {
    "ael_hydrogen": ("electrolyzer", "h2_produced_nm3_h"),
    "ael_heat": ("electrolyzer", "electrolyzer_heat_kw"),
    "fc_hydrogen": ("fuel_cell", "h2_consumed_nm3_h"),
    "fc_heat": ("fuel_cell", "fuel_cell_heat_kw"),
}
_SAME_KW = 1e-4
_ERRORS = ("from_kw", "to_kw", "bias_pct", "rms_pct", "worst_pct", "worst_at_kw")


def visited(run: Run) -> pd.DataFrame:
    """Sums for each line and whole kW, which stay small however long the run is.

    A row counts only if the stack ran all through it at the commanded power. In any other, the difference
    from the prediction is a clipped command or a cold start, and no error of the line.
    """
    row_h, rows = run.step_s / HOUR_S, []
    for line, (stack, signal) in LINES.items():
        power_kw, on = run.plant[f"{stack}_kw"].to_numpy(), run.plant[f"{stack}_on"].to_numpy()
        true, expected = run.plant[signal].to_numpy(), run.predicted[signal].to_numpy()
        as_told = np.abs(power_kw - run.commands[f"{stack}_kw"].to_numpy()) < _SAME_KW
        held = as_told & (on > 1 - 1e-9) & (true > 0)
        rows.append({"id": line, "left_out_h": on[~held].sum() * row_h})
        power_kw, true, expected = power_kw[held], true[held], expected[held]
        error_pct, whole_kw = 100 * (expected - true) / true, power_kw.round()
        for kw in np.unique(whole_kw):
            here = np.flatnonzero(whole_kw == kw)
            worst = here[np.abs(error_pct[here]).argmax()]
            rows.append(
                {
                    "id": line,
                    "power_kw": kw,
                    "hours": len(here) * row_h,
                    "true": true[here].sum() * row_h,
                    "expected": expected[here].sum() * row_h,
                    "squares": (error_pct[here] ** 2).sum() * row_h,
                    "from_kw": power_kw[here].min(),
                    "to_kw": power_kw[here].max(),
                    "worst_pct": error_pct[worst],
                    "worst_at_kw": power_kw[worst],
                }
            )
    table = pd.DataFrame(rows)
    return table.reindex(columns=list(dict.fromkeys([*table, "power_kw", "hours"])))


def _errors(sums: pd.DataFrame) -> list[float]:
    if sums.empty:
        return [np.nan] * len(_ERRORS)
    worst = sums.iloc[sums["worst_pct"].abs().argmax()]
    return [
        sums["from_kw"].min(),
        sums["to_kw"].max(),
        100 * (sums["expected"].sum() / sums["true"].sum() - 1),
        np.sqrt(sums["squares"].sum() / sums["hours"].sum()),
        worst["worst_pct"],
        worst["worst_at_kw"],
    ]


def line_errors(sums: pd.DataFrame, runs: int) -> pd.DataFrame:
    """One row a line, from the `visited` tables of `runs` runs. An error is (line - plant) / plant."""
    rows = [
        (
            line,
            own["hours"].sum() / runs,
            own["left_out_h"].sum() / runs,
            *_errors(own.dropna(subset="hours")),
        )
        for line, own in sums.groupby("id", sort=False)
    ]
    return pd.DataFrame(rows, columns=["id", "counted_h", "left_out_h", *_ERRORS])


def operating_points(sums: pd.DataFrame, runs: int) -> pd.DataFrame:
    rows = [(*key, own["hours"].sum() / runs, *_errors(own)) for key, own in sums.groupby(["id", "power_kw"])]
    table = pd.DataFrame(rows, columns=["id", "power_kw", "counted_h", *_ERRORS])
    return table[["id", "power_kw", "counted_h", "bias_pct", "rms_pct", "worst_pct"]]
