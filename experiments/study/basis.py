"""Whether a comparison's or an attribution's intervals are over seeds or over weeks, and the words for it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from cosim.errors import InputError
from cosim.units import DAY_S
from experiments.scenarios.scenario import Scenario
from experiments.study.weeks import LEAST_WEEKS, WEEK_DAYS, whole_weeks
from experiments.sweeps.cases import seed_matters
from experiments.sweeps.context import describe_seeds

SEEDS, WEEKS = "seeds", "weeks"


class Basis(NamedTuple):
    over: str
    seeds: Sequence[int]
    weeks: int = 0  # whole ones, where intervals are over them

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> "Basis":
        """From a result's `to_dict()`, of any release."""
        return cls(summary.get("over", SEEDS), summary["seeds"], summary.get("weeks", 0))

    @property
    def has_intervals(self) -> bool:
        return self.weeks >= LEAST_WEEKS if self.over == WEEKS else len(self.seeds) > 1

    @property
    def words(self) -> str:
        """What was run, as in "10 seeds (0 to 9)" or "52 weeks"."""
        if self.over == SEEDS:
            return describe_seeds(self.seeds)
        weeks = f"{self.weeks} weeks" if self.has_intervals else "these days"
        return weeks + f" and {describe_seeds(self.seeds)}" * (len(self.seeds) > 1)

    @property
    def too_little(self) -> str:
        """What gives no interval, as the subject of a sentence."""
        return "one seed" if self.over == SEEDS else f"a run of under {LEAST_WEEKS} weeks"

    @property
    def sentence(self) -> str:
        if not self.has_intervals:
            return (
                f"On {self.words} alone: {self.too_little} gives no interval, so a difference may be chance."
            )
        if self.over == SEEDS:
            return f"Means over {self.words}, with 95 % intervals, which are paired for differences."
        return (
            f"Totals over {self.words}, with 95 % intervals from the variation between weeks, which are "
            "paired for differences."
        )


def choose_basis(
    over: str | None, seeds: Sequence[int], scenarios: Collection[Scenario], controllers: Iterable[Any]
) -> Basis:
    """Seeds where they change something, and otherwise weeks on a single seed, unless `over` says."""
    if over not in (None, SEEDS, WEEKS):
        raise InputError(f"over = {over!r}: intervals are over '{SEEDS}' or over '{WEEKS}'")
    random = any(seed_matters(s, controller) for controller in controllers for s in scenarios)
    if over == SEEDS or (random and not over):
        return Basis(SEEDS, seeds)
    spans_s = {(p.start_s, p.end_s) for p in (scenario.profiles() for scenario in scenarios)}
    days = sum(end_s - start_s for start_s, end_s in spans_s) / DAY_S
    if whole_weeks(days) < LEAST_WEEKS:
        if over:
            raise InputError(
                f"intervals over weeks need {LEAST_WEEKS * WEEK_DAYS} days or more, not {days:.3g}"
            )
        if all(scenario.settings.forecast.model in ("perfect", "noisy") for scenario in scenarios):
            return Basis(SEEDS, seeds)  # without any forecast error, a few days are an exact calculation
    return Basis(WEEKS, seeds if random else seeds[:1])
