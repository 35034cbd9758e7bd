"""Variants of each scenario on the same seeds, and their means and paired differences."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.run import Run
from experiments.output.labels import cost_terms
from experiments.scenarios.pricing import describe_prices, priced
from experiments.scenarios.scenario import Scenario
from experiments.study.pooling import pooled, weigh
from experiments.study.statistics import estimates
from experiments.sweeps import Case, run_cases
from experiments.sweeps.cases import (
    as_list,
    as_scenario,
    check_size,
    numbered,
    seed_list,
    seed_matters,
    seeded_cases,
)
from experiments.sweeps.context import describe_scenario, describe_seeds, run_notes

POOLED = "pooled"
NO_SPREAD = (
    "The seed changes nothing here, so there is no interval, and a difference holds for these days alone. "
    "`cosim compare` and `cosim attribute` take intervals from the weeks of a long run."
)

Scenarios = Scenario | str | Path | Iterable[Scenario | str | Path]
Tables = dict[str, pd.DataFrame]
#: By name: a scenario, or a scenario and a controller object.
Variants = Mapping[str, Scenario | tuple[Scenario, Any]]
Measure = Callable[[Run], Mapping[str, float]]


@dataclass(frozen=True, eq=False)
class Sample:
    """With several scenarios there is one more, `pooled`: all of them seed by seed, as if one run."""

    per_seed: pd.DataFrame  # KPIs and measures, indexed by scenario, variant and seed
    exact: frozenset[tuple[str, str]]  # the scenarios and variants that no seed can change
    about: pd.DataFrame
    kept: dict[tuple[str, str, int], Any]  # what `keep` took from each run

    @property
    def scenarios(self) -> list[str]:
        return list(self.per_seed.index.unique("scenario"))

    def values(self, scenario: str, variant: str) -> pd.DataFrame:
        return self.per_seed.xs((scenario, variant), level=("scenario", "variant"))

    def means(self, kpis: Sequence[str]) -> pd.DataFrame:
        groups = self.per_seed.groupby(keys := ["scenario", "variant"], sort=False)
        return estimates({key: (values[list(kpis)], key in self.exact) for key, values in groups}, keys)

    def differences(self, pairs: Mapping[str, tuple[str, str]], kpis: Sequence[str]) -> pd.DataFrame:
        """Each pair's first variant less its second, seed by seed. `base` is the mean of the second."""
        samples, bases = {}, []
        for scenario in self.scenarios:
            for name, pair in pairs.items():
                one, base = (self.values(scenario, variant)[list(kpis)] for variant in pair)
                samples[scenario, name] = one - base, all((scenario, each) in self.exact for each in pair)
                bases += [base[kpi].to_numpy().mean() for kpi in kpis]
        return estimates(samples, ["scenario", "change"]).assign(base=bases)


def named_scenarios(given: Scenarios) -> dict[str, Scenario]:
    scenarios = [as_scenario(item) for item in as_list(given)]
    if not scenarios:
        raise InputError("there is no scenario")
    if len(currencies := sorted({s.settings.costs.currency for s in scenarios})) > 1:
        raise InputError(f"the scenarios are in {' and '.join(currencies)}, so their costs cannot be added")
    names = numbered([*(s.settings.name for s in scenarios), POOLED])[:-1]
    for one, other in itertools.combinations([s.settings for s in scenarios], 2):
        if one.model_dump(exclude={"name", "seed"}) == other.model_dump(exclude={"name", "seed"}):
            raise InputError(f"the scenarios {one.name} and {other.name} are the same. Give it once.")
    return dict(zip(names, scenarios, strict=True))


def about_table(currency: str, seeds: str, runs: Iterable[str], notes: Iterable[str]) -> pd.DataFrame:
    """What a reader must know of the runs behind a study's numbers."""
    rows = [("currency", currency), ("seeds", seeds)]
    rows += [("run", text) for text in dict.fromkeys(runs)] + [("note", n) for n in dict.fromkeys(notes)]
    return pd.DataFrame(rows, columns=["key", "value"])


def _reduce(measure: Measure | None, keep: Callable[[Run], Any] | None, run: Run) -> tuple:
    return (
        weigh(run),
        dict(measure(run)) if measure else {},
        keep(run) if keep else None,
        describe_prices(run),
    )


def run_variants(
    scenarios: Scenarios,
    variants: Callable[[Scenario], Variants],
    seeds: int | Iterable[int],
    workers: int | None = None,
    *,
    measure: Measure | None = None,
    keep: Callable[[Run], Any] | None = None,
    notes: Iterable[str] = (),
) -> Sample:
    """Run every variant of every scenario on every seed. A failed run raises RunsFailed.

    The variants of a scenario keep its prices for stored energy and unserved demand.
    `measure` gives further numbers of a run, which are pooled by adding. `keep` takes anything else from it.
    """
    places = named_scenarios(scenarios)
    chosen = seed_list(seeds, next(iter(places.values())).settings.seed, "study")
    design = {
        (place, name): variant if isinstance(variant, tuple) else (variant, None)
        for place, scenario in places.items()
        for name, variant in variants(priced(scenario)).items()
    }
    check_size(len(design) * len(chosen), "study")
    cases: Iterable[Case] = (
        case
        for (place, name), (scenario, controller) in design.items()
        for case in seeded_cases({"scenario": place, "variant": name}, scenario, chosen, controller)
    )
    runs = run_cases(cases, workers=workers, reduce=partial(_reduce, measure, keep))
    weights, measures, kept, prices = zip(*runs.pop("reduced"), strict=True)
    for name, values in pd.DataFrame(list(measures)).items():
        runs.insert(runs.columns.get_loc("currency"), name, values)

    levels = ["scenario", "variant", "seed"]
    per_seed = runs.drop(columns=["status", "currency", "error", "file"])
    exact = {key for key, variant in design.items() if not seed_matters(*variant)}
    notes = [*notes, *[NO_SPREAD] * (len(exact) == len(design))]
    if len(places) > 1:
        together = pooled(runs.rename(columns={"variant": "controller"}).assign(reduced=list(weights)))
        together = together.rename(columns={"controller": "variant"}).assign(scenario=POOLED)
        per_seed = pd.concat([per_seed, together])
        exact |= {(POOLED, name) for _, name in design if all((p, name) in exact for p in places)}

    per_seed = per_seed.assign(**{name: per_seed.get(name, 0.0) for name in cost_terms()})  # absent is free
    contexts = [weight.context for weight in weights]
    # Each scenario is described by its first variant, which is the one that the others depart from.
    firsts = runs.drop_duplicates("scenario")
    described = [
        describe_scenario(design[row.scenario, row.variant][0], contexts[row.Index])
        for row in firsts.itertuples()
    ]
    about = about_table(
        runs["currency"].iloc[0],
        describe_seeds(chosen),
        described,
        [
            *notes,
            *run_notes(runs, contexts, "variant"),
            *(f"{row.scenario}: {prices[row.Index]}" for row in firsts.itertuples()),
        ],
    )
    keys = runs[levels].itertuples(index=False, name=None)
    return Sample(per_seed.set_index(levels), frozenset(exact), about, dict(zip(keys, kept, strict=True)))
