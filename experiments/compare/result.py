"""What a comparison found."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.compare.tables import RANKED_BY as RANKED_BY
from experiments.compare.tables import leaderboard
from experiments.output.tables import html_summary
from experiments.sweeps.runner import failures


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Controllers ranked by adjusted cost, in `currency`. `compare_controllers` makes it.

    `leaderboard` has a row for each controller, best first, with its regret against `reference`. `means` has
    each KPI of each controller, and `differences` each KPI of each pair, seed by seed. `per_seed` is pooled
    over the scenarios, and `runs` has every run, failed ones too. `bounds` is None unless asked for. `low`
    and `high` bound 95 % intervals `over` "seeds" or "weeks", and are NaN where there are too few. In the
    second case `weeks` counts the whole ones, and `per_week` has what each week adds to each KPI.
    """

    leaderboard: pd.DataFrame  # best first: rank, controller, regret with its interval, the mean of each KPI
    means: pd.DataFrame  # controller, kpi, mean, low, high
    differences: pd.DataFrame  # controller less `against`, seed by seed, for every ordered pair and KPI
    per_seed: pd.DataFrame  # the KPIs of each controller and seed, pooled over the scenarios
    runs: pd.DataFrame  # every run, failed ones too
    reference: str  # the controller that regret is measured against
    scenarios: tuple[str, ...]
    seeds: tuple[int, ...]
    currency: str
    notes: tuple[str, ...]
    conclusion: str
    prices: tuple[str, ...] = ()  # of stored energy and unserved demand, a sentence for each scenario
    # With `bound=True`: scenario, controller, bound, best and proven, as `find_bound` gives them.
    # The leaderboard then has their sums `bound` and `best`, and `above_bound` with its interval.
    bounds: pd.DataFrame | None = None
    over: str = "seeds"
    weeks: int = 0
    per_week: pd.DataFrame | None = None  # controller, week, days, and the KPIs that are sums or ratios

    def __repr__(self) -> str:
        return f"<Comparison: {self.conclusion}>"

    def _repr_html_(self) -> str:
        return html_summary(self.conclusion, leaderboard(self.to_dict())[:1], self.notes)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        controllers = {}
        for row in self.leaderboard.to_dict("records"):
            means = self.means[self.means["controller"] == row["controller"]]
            controllers[row["controller"]] = {
                "rank": row["rank"],
                "regret": row["regret"],
                "regret_interval": [row["regret_low"], row["regret_high"]],
                "kpis": dict(zip(means["kpi"], means["mean"], strict=True)),
                "intervals": dict(zip(means["kpi"], means[["low", "high"]].to_numpy().tolist(), strict=True)),
            }
            if self.bounds is not None:
                controllers[row["controller"]] |= {
                    "bound": row["bound"],
                    "above_bound": row["above_bound"],
                    "above_bound_interval": [row["above_bound_low"], row["above_bound_high"]],
                }
        bound = {}
        if self.bounds is not None:
            lowest = self.leaderboard.loc[self.leaderboard["bound"].idxmin()]
            bound = {
                "bound": lowest["bound"],
                "best": lowest["best"],
                "proven": bool(self.bounds["proven"].all()),
            }
        about = (
            "reference",
            "scenarios",
            "seeds",
            "over",
            "weeks",
            "currency",
            "prices",
            "notes",
            "conclusion",
        )
        return {
            "controllers": controllers,
            "differences": self.differences[self.differences["kpi"] == RANKED_BY].to_dict("records"),
            **bound,
            "failed": failures(self.runs),
            **{name: getattr(self, name) for name in about},
        }
