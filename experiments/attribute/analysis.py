"""Linearization error against forecast error. Run it as `python -m experiments.attribute`."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError, suggest
from cosim.kpis import TIMING_KPIS
from cosim.run import Run
from cosim.signals import KPI_GROUPS
from experiments.attribute.design import BOTH, IDEAL, Design, design
from experiments.attribute.figures import figures
from experiments.attribute.lines import line_errors, operating_points, visited
from experiments.attribute.result import Attribution
from experiments.attribute.verdict import HEADLINE, conclusion, dominant
from experiments.scenarios.own_plant import refuse_own_plant
from experiments.scenarios.pricing import describe_prices, priced
from experiments.scenarios.scenario import Scenario
from experiments.study.basis import WEEKS, Basis, choose_basis
from experiments.study.statistics import Method, estimate, estimates, with_significance
from experiments.study.weeks import Booked, book_weeks, over_weeks
from experiments.sweeps.cases import (
    as_scenario,
    check_controller,
    check_size,
    has_sensor_noise,
    seed_list,
    seed_matters,
    seeded_cases,
    sees_future,
)
from experiments.sweeps.context import Context, context_of, describe_scenario, kpi_columns, run_notes
from experiments.sweeps.runner import raise_failures, study

_NOT_SPLIT = (*TIMING_KPIS, *(kpi.name for kpi in KPI_GROUPS.get("Forecasts", ())))
_TABLES = ("effects", "linearization_parts", "breakdown", "lines", "operating_points", "per_week")


def attribute_errors(
    scenario: Scenario | str | Path = "summer",
    controller: Any = None,
    *,
    seeds: int | Iterable[int] = 10,
    over: str | None = None,
    physics: bool = False,
    kpi: str = "adjusted_cost",
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Attribution:
    """Run {linear, nonlinear plant} × {perfect, imperfect forecasts} on the same seeds, and split each KPI.

    What the plant's difference from the controller's model does is split again, into curvature,
    coefficients and dynamics.

    `scenario` is a Scenario, a built-in name or a TOML file. `controller` is a name or an object; default:
    the scenario's. `seeds` is a count or a list. Intervals are `over` "seeds" or "weeks"; by default weeks,
    if the seed changes nothing. `physics` also prices each physical effect that is on.
    `kpi` is the one that the conclusion and figures speak of. `out` is a folder for the runs, tables and
    figures; `workers` and `scheduler` are those of a sweep. Returns an Attribution, in each KPI's own unit.
    A failed run raises RunsFailed.
    """
    scenario = as_scenario(scenario)
    refuse_own_plant(scenario.settings.plant, "attribution")
    if isinstance(controller, str):
        scenario, controller = scenario.with_changes({"controller.name": controller}), None
    elif controller is not None:
        check_controller(controller)
    if kpi not in HEADLINE:
        raise InputError(
            f"attribute: kpi = '{kpi}' is not one that it concludes on. {suggest(kpi, HEADLINE)}"
        )
    chosen = seed_list(seeds, scenario.settings.seed, "attribute")
    plan = design(priced(scenario), physics, controller)
    check_size(len(plan.variants) * len(chosen), "attribute")
    basis = choose_basis(over, chosen, [scenario], [controller])
    cases = (
        case
        for name, variant in plan.variants.items()
        for case in seeded_cases(
            {"variant": name}, variant, basis.seeds, plan.controllers.get(name, controller)
        )
    )
    reduce = partial(_reduce, basis.over == WEEKS)
    with study("attribution", cases, out, workers, scheduler, reduce) as (runs, folder):
        reduced = runs.pop("reduced")
        raise_failures(runs)
        result = _attribute(runs, reduced, plan, controller, basis, kpi)
        if folder:
            tables = {name: table for name in _TABLES if (table := getattr(result, name)) is not None}
            folder.add_study(result.to_dict(), tables, figures(result))
    return result


def _reduce(by_week: bool, run: Run) -> tuple[str, Context, pd.DataFrame, str, Booked | None]:
    booked = book_weeks(run) if by_week else None
    return run.controller, context_of(run), visited(run), describe_prices(run), booked


def _attribute(
    runs: pd.DataFrame, reduced: pd.Series, plan: Design, controller: Any, basis: Basis, kpi: str
) -> Attribution:
    kpis = [name for name in kpi_columns(runs) if name not in _NOT_SPLIT]
    samples = {name: runs.loc[runs["variant"] == name, kpis] for name in plan.variants}  # in seed order
    method: Method = estimate
    per_week, seeds = None, basis.seeds
    if basis.over == WEEKS:
        booked = {name: [one[-1] for one in reduced[rows.index]] for name, rows in samples.items()}
        samples, weeks, per_week = over_weeks(samples, booked, "variant")
        method, basis = weeks.estimate, basis._replace(weeks=weeks.count)
    values = {name: rows.to_numpy(float) for name, rows in samples.items()}
    random = {name for name, variant in plan.variants.items() if seed_matters(variant, controller)}

    def contrast(weights: Mapping[str, int]) -> tuple[pd.DataFrame, bool]:
        """Its value for each KPI and each seed or week, and whether that is the same for every seed."""
        terms = (weight * values[name] for name, weight in weights.items())
        return pd.DataFrame(sum(terms, 0 * values[IDEAL]) + 0.0, columns=kpis), not random & weights.keys()

    def by_kpi(contrasts: Mapping[Any, tuple[pd.DataFrame, bool]], names: list[str]) -> pd.DataFrame:
        table = estimates(contrasts, names, method).set_index("kpi").loc[kpis].reset_index()
        return with_significance(table)

    split = {effect: contrast(weights) for effect, weights in plan.effects.items()}
    effects = by_kpi({(effect,): value for effect, value in split.items()}, ["effect"])
    causes = by_kpi({(cause,): contrast(weights) for cause, weights in plan.causes.items()}, ["part"])
    refitting, same = contrast(plan.refitting)
    (linearization, fixed), (forecast, also_fixed) = split["linearization"], split["forecast"]
    verdicts = {
        name: dominant(linearization[name], forecast[name], fixed and also_fixed, method) for name in kpis
    }

    names, contexts, visits, prices, _ = zip(*reduced[runs["variant"] == BOTH], strict=True)
    points, scenario, currency = pd.concat(visits), plan.variants[BOTH], str(runs["currency"].iloc[0])
    notes = [*plan.notes, *run_notes(runs, contexts, "variant"), prices[0]]
    if sees_future(scenario, controller):
        notes.append("This controller sees the future, so forecast error has no effect on it.")
    if has_sensor_noise(scenario):
        notes.append("Sensor noise is on in every run, so its own effect is part of the baseline.")
    return Attribution(
        effects=effects,
        breakdown=by_kpi({key: contrast(weights) for key, weights in plan.parts.items()}, ["by", "part"]),
        lines=line_errors(points, len(seeds)),
        operating_points=operating_points(points, len(seeds)),
        runs=runs,
        dominant=verdicts,
        scenario=describe_scenario(scenario, contexts[0]),
        controller=names[0],
        seeds=tuple(seeds),
        currency=currency,
        notes=tuple(notes),
        kpi=kpi,
        conclusion=conclusion(
            kpi, effects, causes, method(refitting[kpi], same), verdicts[kpi], currency, basis
        ),
        linearization_parts=causes,
        over=basis.over,
        weeks=basis.weeks,
        per_week=per_week,
    )
