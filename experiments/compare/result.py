"""What a comparison found."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.sweeps.runner import failures

RANKED_BY = "adjusted_cost"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """`low` and `high` bound 95 % intervals over the seeds. They are NaN where one seed cannot give any."""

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

    def __repr__(self) -> str:
        return f"<Comparison: {self.conclusion}>"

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
        about = ("reference", "scenarios", "seeds", "currency", "notes", "conclusion")
        return {
            "controllers": controllers,
            "differences": self.differences[self.differences["kpi"] == RANKED_BY].to_dict("records"),
            "failed": failures(self.runs),
            **{name: getattr(self, name) for name in about},
        }
