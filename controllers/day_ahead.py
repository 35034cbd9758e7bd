"""The day-ahead MILP, (33)-(66)."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controllers import solvers, stochastic
from controllers.algebra import Builder, Number
from controllers.formulation import Formulation
from controllers.objective import CostObjective, cost_builder
from controllers.situation import Standby
from controllers.stage import Schedule, optimize
from controllers.task import Task
from controllers.warm_up import WarmUp
from cosim.control import Horizon, Solve
from cosim.plant import H2_SALE
from cosim.units import KG_PER_NM3

_PEAK_OVER_RELAXED = 1.02  # a guess, which changes only the speed


def plan(task: Task, horizons: Sequence[Horizon]) -> tuple[Schedule | None, Solve]:
    """The cheapest schedule for the first horizon. Further ones are scenarios that share its commitments."""
    began_s = time.perf_counter()
    if not (task.settings.cold_electrolyzer and task.model.warm_up):
        return _solve(task, horizons, began_s)
    # First choose the running hours, with each warm-up as a cost. Then plan around the heater's true draw.
    warm_up = WarmUp(task.model, horizons[0], task.observation)
    draft, solve = _solve(task, horizons, began_s, *warm_up.unscheduled())
    if draft is None:
        return None, solve
    running = draft.columns["electrolyzer_kw"] > 0
    standby, heated = warm_up.around(running)
    schedule, solve = _solve(task, horizons, began_s, standby._replace(ready=running))
    if schedule is None:
        return None, solve
    schedule.columns["keep_warm"] = heated.astype(float)
    schedule.columns["standby_kw"] = np.where(schedule.columns["electrolyzer_kw"] > 0, 0.0, standby.power_kw)
    return schedule._replace(standby=standby), solve


def _solve(
    task: Task,
    horizons: Sequence[Horizon],
    began_s: float,
    standby: Standby | None = None,
    warm_up_kwh: Number = 0.0,
) -> tuple[Schedule | None, Solve]:
    situations = [task.situation(horizon, standby, rolling=False) for horizon in horizons]
    builder = cost_builder(situations[0], task.costs)
    formulations = [Formulation(builder, situation, hull=True) for situation in situations]
    objectives = [CostObjective(f, task, exact_end=True, warm_up_kwh=warm_up_kwh) for f in formulations]
    stochastic.minimise_jointly(formulations, [e.objective for e in objectives], task.settings)
    if len(objectives) == 1 and task.settings.solver == "highs" and objectives[0].sets_first_peak:
        _guess_peak(builder, objectives[0], task.settings.time_limit_s)
    x, solve = optimize("day-ahead", formulations[0], task.settings, began_s)
    if x is None:
        return None, solve
    columns = {"duration_h": horizons[0].duration_h, **formulations[0].set_points(x)}
    if H2_SALE in columns:
        columns["h2_sold_nm3_h"] = columns[H2_SALE] / KG_PER_NM3
    columns["cost"] = objectives[0].cost(x, columns["grid_kw"])
    peak_kw = objectives[0].peak_kw
    return Schedule(horizons[0], columns, None if peak_kw is None else peak_kw.value(x)), solve


def _guess_peak(builder: Builder, objective: CostObjective, time_s: float) -> None:
    """Split the search near the peak of the linear relaxation."""
    problem = builder.build()
    relaxed = replace(problem, integer=np.zeros_like(problem.integer))
    x = solvers.solve(relaxed, "highs", solvers.Limits(float(time_s), 0.0))[1].x
    if x is not None and objective.peak_kw and (peak_kw := objective.peak_kw.value(x).item(0)) > 0:
        objective.split_peak(_PEAK_OVER_RELAXED * peak_kw)
