"""The rolling MIQP, (67)-(72): stay as near the plan as the newest forecast allows."""

import time

import numpy as np

from controllers import solvers
from controllers.algebra import Affine, Builder
from controllers.carried import Carried
from controllers.fast_path.ordinary import solve_ordinary
from controllers.fast_path.search import Found, Search
from controllers.formulation import Formulation
from controllers.settings import ControllerSettings
from controllers.situation import WITHHELD, Leeway, Mode, Situation
from controllers.stage import SET_POINTS, Schedule, optimize
from controllers.stores import periods
from controllers.task import Task
from controllers.terms import Terms
from cosim.control import Horizon, Solve
from cosim.plant import MAX_GENERATION
from cosim.units import NEGLIGIBLE_KW, Array


def follow(
    task: Task, window: Horizon, plan: Schedule, carried: Carried | None = None
) -> tuple[Schedule | None, Solve]:
    """Tracking sees no prices, so it departs from the paper's rules only in the steps where the plan does."""
    rows, seen, settings = plan.rows_at(window.time_s), task.observation, task.settings
    exporting = curtailing = peak_kw = None
    if settings.battery_export:
        exporting = np.maximum(plan.columns["battery_kw"], plan.columns["grid_kw"])[rows] < -NEGLIGIBLE_KW
    if settings.curtailment:
        cap_kw = plan.columns[MAX_GENERATION][rows]
        curtailing = ~np.isnan(cap_kw) & (task.costs.import_price(window) < 0)
    if plan.peak_kw is not None:
        so_far_kw = seen.more.get("month_peak_kw", 0.0) * (periods(window, seen.timezone, "month") == 0)
        peak_kw = np.maximum(np.maximum(plan.peak_kw[rows], so_far_kw) - task.margin_kw(window), 0)
    leeway = Leeway(exporting, curtailing, plan.standby_at(window.time_s), peak_kw)
    targets = [plan.columns[name][rows] for name in SET_POINTS]
    if _is_fast(settings) and not task.terms and all(part is None for part in leeway):
        began_s = time.perf_counter()
        if answer := solve_ordinary(task.model, window, seen, settings.sequences, np.array(targets)):
            solve = Solve(
                "rolling", "enumeration", "optimal", time.perf_counter() - began_s, answer[1], (), 0.0
            )
            return Schedule(window, dict(zip(SET_POINTS, answer[0], strict=True))), solve
    situation = Situation(task.model, window, seen, settings.sequences, leeway=leeway)
    for extra in situation.extras:
        if extra.name == WITHHELD:
            targets.append(np.fmax(extra.max_kw - cap_kw, 0))
        else:
            targets.append(plan.columns[extra.name][rows] / extra.per_kw)
    return track(situation, np.array(targets), settings, task.terms, carried)


def track(
    situation: Situation,
    targets: Array,
    settings: ControllerSettings,
    terms: Terms | None = None,
    carried: Carried | None = None,
) -> tuple[Schedule | None, Solve]:
    """`targets` has a row in kW for each of SET_POINTS and `situation.extras`, and a column for each step."""
    began_s = time.perf_counter()
    found, carried = None, carried or Carried()
    if _is_fast(settings):
        work = carried.allowed(settings.work_limit, situation.horizon.time_s.item(0))
        found = Search(situation, targets, carried).run(work)
        # The optimum without the user's constraints is also the optimum with them, if it keeps them.
        if found and found.path and (not terms or _keeps(_formulate(situation, terms), found)):
            seconds = time.perf_counter() - began_s
            status = "work_limit" if found.gap else "optimal"
            solve = Solve("rolling", found.path, status, seconds, found.objective, found.slack, found.gap)
            columns = found.flows | situation.further_set_points(found.flows)
            return _schedule(situation, columns, found.flows.get("over_peak_kw", 0.0)), solve

    formulation = _formulate(situation, terms)
    builder, flows = formulation.builder, formulation.flows
    for name, target_kw in zip((*SET_POINTS, *(e.name for e in situation.extras)), targets, strict=True):
        builder.minimise_squares(flows[name] - target_kw)  # (68)-(71)
    for name, amount, _, weight in formulation.slacks:
        if amount:
            builder.minimise(amount * (weight * situation.slack_price))
            if name != "broken_term":
                builder.minimise_squares(amount)
    hint = _hint(formulation, found.modes) if found else None
    x, solve = optimize("rolling", formulation, settings, began_s, hint, carried)
    if x is None:
        return None, solve
    return _schedule(situation, formulation.set_points(x), flows["over_peak_kw"].value(x)), solve


def _is_fast(settings: ControllerSettings) -> bool:
    return settings.solver != "gurobi" if settings.fast_path is None else settings.fast_path


def _formulate(situation: Situation, terms: Terms | None) -> Formulation:
    formulation = Formulation(
        Builder(situation.steps, situation.scale, situation.scale), situation, hull=False
    )
    if terms:
        terms.apply(formulation)
    return formulation


def _schedule(situation: Situation, columns: dict[str, Array], over_peak_kw: Array | float) -> Schedule:
    peak_kw = situation.leeway.peak_kw
    return Schedule(situation.horizon, columns, None if peak_kw is None else peak_kw + over_peak_kw)


def _keeps(formulation: Formulation, found: Found) -> bool:
    """Whether the whole problem has a point with these flows."""
    room_kw = 1e-6 * formulation.situation.scale
    for flag, chosen in _flags(formulation, found.modes):
        formulation.builder.require(flag - chosen, 0, 0)
    for name, values in ({"unserved_nm3_h": 0.0} | found.flows).items():
        formulation.builder.require(formulation.flows[name] - values, -room_kw, room_kw)
    return solvers.solve(formulation.builder.build(), "highs", solvers.Limits(np.inf, 0.0))[1].x is not None


def _flags(formulation: Formulation, modes: list[Mode]) -> list[tuple[Affine, Array]]:
    flags = [(flag, [mode.stretch == i for mode in modes]) for i, flag in enumerate(formulation.running)]
    flags.append((formulation.discharging, [mode.discharging for mode in modes]))
    return [(flag, np.array(values, float)) for flag, values in flags]


def _hint(formulation: Formulation, modes: list[Mode]) -> Array:
    hint = np.full(formulation.builder.width, np.nan)
    for flag, values in _flags(formulation, modes):
        hint[flag.terms[0][0]] = values
    return hint
