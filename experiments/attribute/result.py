"""What an attribution found."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from experiments.attribute.tables import effects_tables
from experiments.attribute.verdict import HEADLINE
from experiments.output.tables import html_summary


@dataclass(frozen=True, eq=False, repr=False)
class Attribution:
    """Each KPI split by cause, in its own unit. `attribute_errors` makes it.

    `low` and `high` bound paired 95 % intervals `over` "seeds" or "weeks", and are NaN where there are too
    few. In the second case `weeks` counts the whole ones, and `per_week` has each variant's KPIs by week.
    In `effects` and `dominant`, `linearization` is the whole model error. `linearization_parts` splits it
    into `curvature`, which alone is due to the lines being straight, `coefficients` and `dynamics`.
    """

    effects: pd.DataFrame  # kpi, effect, mean, low, high, significant
    breakdown: pd.DataFrame  # kpi, by (device, series or physics), part, mean, low, high, significant
    lines: pd.DataFrame  # each line's error where its stack really ran
    operating_points: pd.DataFrame  # the same, for each whole kW
    runs: pd.DataFrame
    dominant: dict[str, str]  # by KPI: linearization, forecast, neither or undetermined
    scenario: str
    controller: str
    seeds: tuple[int, ...]
    currency: str
    notes: tuple[str, ...]
    kpi: str  # the one that `conclusion` speaks of
    conclusion: str
    # kpi, part, mean, low, high, significant
    linearization_parts: pd.DataFrame = field(default_factory=pd.DataFrame)
    over: str = "seeds"
    weeks: int = 0
    per_week: pd.DataFrame | None = None  # variant, week, days, and the KPIs that are sums or ratios

    def __repr__(self) -> str:
        return f"<Attribution: {self.conclusion}>"

    def _repr_html_(self) -> str:
        return html_summary(self.conclusion, effects_tables(self.to_dict(), HEADLINE), self.notes)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        document: dict[str, Any] = {"effects": {}, "intervals": {}, "breakdown": {}}
        for kpi, effect, mean, low, high, _ in self.effects.itertuples(index=False):
            document["effects"].setdefault(kpi, {})[effect] = mean
            document["intervals"].setdefault(kpi, {})[effect] = [low, high]
        for kpi, part, mean, low, high, _ in self.linearization_parts.itertuples(index=False):
            document.setdefault("linearization_parts", {}).setdefault(kpi, {})[part] = mean
            document.setdefault("linearization_intervals", {}).setdefault(kpi, {})[part] = [low, high]
        for kpi, by, part, mean, low, high, _ in self.breakdown.itertuples(index=False):
            parts = document["breakdown"].setdefault(by, {}).setdefault(kpi, {})
            parts[part] = {"mean": mean, "interval": [low, high]}
        about = ("dominant", "scenario", "controller", "seeds", "currency", "notes", "kpi", "conclusion")
        return (
            document
            | {"lines": self.lines.to_dict("records")}
            | {name: getattr(self, name) for name in (*about, "over", "weeks")}
        )
