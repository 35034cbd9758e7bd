"""A rolling stage that minimises cost instead of distance from the plan.

The stores' value beyond the window comes from the plan: its remaining hours follow the window as a linear
program, on the day-ahead forecast, with each stack allowed only in the hours where the plan runs it.
"""

import time

import numpy as np

from controllers.carried import Carried
from controllers.formulation import STACKS, Commitments, Formulation
from controllers.objective import CostObjective, cost_builder
from controllers.stage import Schedule, optimize
from controllers.task import Task
from cosim.control import Horizon, Solve
from cosim.units import HOUR_S


def economize(
    task: Task, window: Horizon, day_ahead: Horizon, plan: Schedule, carried: Carried
) -> tuple[Schedule | None, Solve]:
    began_s, model, settings = time.perf_counter(), task.model, task.settings
    # Missing heat costs more than spare heat, but a margin is not worth starting a stack for.
    heaters_kw = sum(d.max_kw * d.heat_per_kw(window.ambient_c) for d in model.heaters)
    most_kw = np.maximum(window.heat_kw, model.boiler_max_kw * model.boiler_efficiency + heaters_kw)
    margin = 0.0 if model.local_control else settings.heat_margin_pct / 100
    window = window._replace(heat_kw=np.minimum(window.heat_kw * (1 + margin), most_kw))
    horizon = window.followed_by(_rest(day_ahead, plan.horizon, window.end_s))
    rows = plan.rows_at(horizon.time_s)
    commitments = Commitments(
        window.steps, {stack: plan.columns[f"{stack}_kw"][rows] > 0 for stack in STACKS}
    )
    situation = task.situation(horizon, plan.standby_at(horizon.time_s), rolling=True)
    builder = cost_builder(situation, task.costs)
    formulation = Formulation(builder, situation, hull=True, commitments=commitments)
    planned_kw = None if plan.peak_kw is None else plan.peak_kw[rows]
    costs = CostObjective(formulation, task, exact_end=False, planned_peak_kw=planned_kw)
    builder.minimise(costs.objective)
    x, solve = optimize("rolling", formulation, settings, began_s, carried=carried)
    if x is None:
        return None, solve
    peak_kw = None if costs.peak_kw is None else costs.peak_kw.value(x)
    return Schedule(horizon, formulation.set_points(x), peak_kw), solve


def _rest(forecast: Horizon, planned: Horizon, start_s: int) -> Horizon:
    """The plan's steps from `start_s` on. One that this cuts gets the means of just its remaining part."""
    whole = planned.between(start_s, np.inf)
    edge_s = whole.time_s[0] if whole.steps else planned.end_s
    return forecast.between(start_s, edge_s).coarsened(HOUR_S, edge_s).followed_by(whole)
