"""Controllers on the same seeds, ranked by adjusted cost. Run it as `python -m experiments.compare`."""

import itertools
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.compare.bounds import bounds_of
from experiments.compare.figures import figures
from experiments.compare.prices import price_notes, weigh_and_price
from experiments.compare.result import RANKED_BY, Comparison
from experiments.output.numbers import decimals_for, number
from experiments.scenarios.own_plant import refuse_own_plant
from experiments.scenarios.scenario import Scenario
from experiments.study.basis import WEEKS, Basis, choose_basis
from experiments.study.pooling import pooled
from experiments.study.sample import named_scenarios
from experiments.study.statistics import (
    NEGLIGIBLE,
    Estimate,
    Method,
    estimate,
    estimates,
    in_words,
    with_significance,
)
from experiments.study.weeks import Weeks, over_weeks
from experiments.sweeps.cases import (
    check_size,
    named_controllers,
    seed_list,
    seed_matters,
    seeded_cases,
    sees_future,
)
from experiments.sweeps.context import describe_scenario, run_notes
from experiments.sweeps.runner import failure_text, failures, raise_failures, study

_TABLES = ("leaderboard", "means", "differences", "per_seed", "per_week", "bounds")


def compare_controllers(
    scenarios: Scenario | str | Path | Iterable[Scenario | str | Path],
    controllers: Iterable[Any] | Mapping[str, Any],
    *,
    seeds: int | Iterable[int] = 10,
    over: str | None = None,
    bound: bool = False,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Run `controllers` (names or objects; a dict labels them) on the same seeds, and rank them.

    `scenarios` are built-in names, TOML files or Scenarios; several are pooled seed by seed. `seeds` is a
    count or a list. Intervals are `over` "seeds" or "weeks"; by default weeks, if the seed changes nothing.
    With `bound`, each controller is also measured from the bound of `find_bound`. `out` is a folder for runs,
    tables and figures; `workers` and `scheduler` are as for `run_cases`. A controller with a failed run gives
    a warning and no rank. Returns a `Comparison`.
    """
    named, places = named_controllers(controllers, "compare"), named_scenarios(scenarios)
    chosen = seed_list(seeds, next(iter(places.values())).settings.seed, "compare")
    check_size(len(places) * len(named) * len(chosen), "compare")
    basis = choose_basis(over, chosen, places.values(), named.values())
    for scenario in places.values() if bound else ():
        refuse_own_plant(scenario.settings.plant, "the bound")
    cases = (
        case
        for (place, scenario), (name, controller) in itertools.product(places.items(), named.items())
        for case in seeded_cases({"scenario": place, "controller": name}, scenario, basis.seeds, controller)
    )
    reduce = partial(weigh_and_price, by_week=basis.over == WEEKS)
    with study("comparison", cases, out, workers, scheduler, reduce) as (runs, folder):
        comparison = _compare(runs, places, named, basis)
        if bound:
            comparison = _with_bound(comparison, places, named)
        if folder:
            tables = {name: table for name in _TABLES if (table := getattr(comparison, name)) is not None}
            folder.add_study(comparison.to_dict(), tables, figures(comparison))
    if failures(runs):
        warnings.warn(failure_text(runs), RuntimeWarning, stacklevel=2)
    return comparison


def _compare(
    runs: pd.DataFrame, places: Mapping[str, Scenario], named: Mapping[str, Any], basis: Basis
) -> Comparison:
    failed = list(dict.fromkeys(row["controller"] for row in failures(runs)))
    if len(failed) == len(named):
        raise_failures(runs.drop(columns="reduced"))
    whole = runs[~runs["controller"].isin(failed)]
    per_seed = pooled(whole)
    samples = {
        name: rows.drop(columns=["controller", "seed"]).reset_index(drop=True)
        for name, rows in per_seed.groupby("controller", sort=False)
    }
    samples = dict(sorted(samples.items(), key=lambda item: item[1][RANKED_BY].mean()))
    method: Method = estimate
    per_week = None
    if basis.over == WEEKS:
        booked = {name: [r.booked for r in whole["reduced"][whole["controller"] == name]] for name in samples}
        samples, weeks, per_week = over_weeks(samples, booked, "controller")
        method, basis = weeks.estimate, basis._replace(weeks=weeks.count)
    exact = {name: not any(seed_matters(s, named[name]) for s in places.values()) for name in samples}
    oracles = [name for name in samples if all(sees_future(s, named[name]) for s in places.values())]
    reference = "oracle" if "oracle" in oracles else (oracles or list(samples))[0]

    means = estimates(
        {(name,): (rows, exact[name]) for name, rows in samples.items()}, ["controller"], method
    )
    pairs = {
        (one, other): (samples[one] - samples[other], one == other or (exact[one] and exact[other]))
        for one, other in itertools.product(samples, repeat=2)
    }
    gaps = {pair: method(rows[RANKED_BY], fixed) for pair, (rows, fixed) in pairs.items()}
    apart = estimates(
        {pair: pairs[pair] for pair in itertools.permutations(samples, 2)}, ["controller", "against"], method
    )
    differences = with_significance(apart).rename(columns={"mean": "difference"})
    board, rank, names = [], 1, list(samples)
    for place, name in enumerate(names):
        if place and gaps[name, names[place - 1]].mean > NEGLIGIBLE:
            rank = place + 1
        regret = dict(zip(("regret", "regret_low", "regret_high"), gaps[name, reference], strict=True))
        kpis = means[means["controller"] == name].set_index("kpi")["mean"]
        board.append({"rank": rank, "controller": name, **regret, **kpis})

    contexts = [weights.context for weights in whole["reduced"]]
    by_place = dict(zip(whole["scenario"], contexts, strict=True))
    currency = str(whole["currency"].iloc[0])
    notes = run_notes(whole, contexts, "controller")
    notes += [
        f"{name} is not ranked: a mean that left out its failed runs would be biased." for name in failed
    ]
    notes += price_notes(whole, places, names)
    prices = {name: priced.prices for name, priced in zip(whole["scenario"], whole["reduced"], strict=True)}
    if oracles and reference != names[0] and gaps[reference, names[0]].mean > NEGLIGIBLE:
        notes.append(f"{reference} is a yardstick, not a proven bound, so a regret can be negative.")
    causal = [name for name in names if name not in oracles] or names
    behind = [gaps[name, causal[0]] for name in causal]
    conclusion = _conclusion(causal, behind, len(causal) < len(names), basis, currency)
    if len(causal) < len(names):
        gap = gaps[causal[0], reference]
        conclusion += f" The regret of {causal[0]} against {reference} is {in_words(gap, currency)}."
    return Comparison(
        leaderboard=pd.DataFrame(board),
        means=means,
        differences=differences,
        per_seed=per_seed,
        runs=runs.drop(columns="reduced"),
        reference=reference,
        scenarios=tuple(describe_scenario(scenario, by_place[name]) for name, scenario in places.items()),
        seeds=tuple(basis.seeds),
        currency=currency,
        notes=tuple(notes),
        conclusion=conclusion,
        prices=tuple(f"{name}: {text}" if len(places) > 1 else text for name, text in prices.items()),
        over=basis.over,
        weeks=basis.weeks,
        per_week=per_week,
    )


def _with_bound(found: Comparison, places: Mapping[str, Scenario], named: Mapping[str, Any]) -> Comparison:
    board, costs = found.leaderboard, found.means[found.means["kpi"] == RANKED_BY].set_index("controller")
    bounds, notes = bounds_of(places, {name: named[name] for name in board["controller"]})
    totals = bounds.groupby("controller")[["bound", "best"]].sum()
    above = costs[["mean", "low", "high"]].sub(totals["bound"], axis=0)
    booked = bounds.pop("booked")
    for name, own in () if found.per_week is None else found.per_week.groupby("controller"):
        # The bound has no weeks of its own. The best schedule met the same weather, and stands in for it.
        own = own.set_index("week")
        best_weeks = pd.concat([one.weeks[RANKED_BY] for one in booked[bounds["controller"] == name]])
        half = Weeks(own["days"]).half_width(own[RANKED_BY] - best_weeks.groupby("week").sum())
        above.loc[name, ["low", "high"]] = above["mean"][name] - half, above["mean"][name] + half
    above["low"] = above["low"].clip(lower=above["mean"].clip(upper=0.0))  # no mean can be below the bound
    above.columns = ["above_bound", "above_bound_low", "above_bound_high"]
    first = next(iter(places.values()))
    leader = next(
        (name for name in board["controller"] if not sees_future(first, named[name])), board["controller"][0]
    )
    bound, best = (number(value, decimals_for(*totals.loc[leader])) for value in totals.loc[leader])
    kind = "proven" if bounds["proven"].all() else "unproven"
    distance = in_words(Estimate(*above.loc[leader]), found.currency)
    return replace(
        found,
        leaderboard=board.join(totals.join(above), on="controller"),
        bounds=bounds,
        notes=tuple(dict.fromkeys([*found.notes, *notes])),
        conclusion=f"{found.conclusion} The {kind} bound is {bound} {found.currency}, and the best schedule "
        f"found costs {best}. Against the bound, {leader} is at {distance}.",
    )


def _conclusion(
    names: Sequence[str], behind: Sequence[Estimate], has_oracle: bool, basis: Basis, currency: str
) -> str:
    """`behind` is each controller's adjusted cost less that of the first."""
    best, among = names[0], " without foresight" if has_oracle else ""
    if len(names) == 1:
        return f"{best} is the only controller{among} that is ranked."
    if behind[1].significant is None:
        return (
            f"On {basis.words}, no controller{among} has a lower adjusted cost than {best}; "
            f"{names[1]} is at {in_words(behind[1], currency)}. "
            f"{basis.too_little.capitalize()} cannot tell whether that is significant."
        )
    if close := [name for name, gap in zip(names[1:], behind[1:], strict=True) if not gap.significant]:
        gap = behind[names.index(close[0])]
        if gap.high - gap.low <= NEGLIGIBLE:
            return f"{best} and {close[0]} tie for the lowest adjusted cost{among}."
        return (
            f"{best} has the lowest mean adjusted cost{among}, but over {basis.words} its lead on "
            f"{', '.join(close)} is not significant: {close[0]} is at {in_words(gap, currency)}."
        )
    support = f"Its lead over each of the others is significant over {basis.words}."
    if basis.over != WEEKS and all(gap.high - gap.low <= NEGLIGIBLE for gap in behind):
        support = "The seed changes none of these differences."
    second = f"the next, {names[1]}, is at {in_words(behind[1], currency)}"
    return f"{best} has the lowest adjusted cost{among}; {second}. {support}"
