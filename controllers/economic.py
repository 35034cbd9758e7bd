"""A rolling stage that minimises cost instead of distance from the plan.

The stores' value beyond the window comes from the plan: its remaining hours follow the window as a linear
program, on the day-ahead forecast, with each stack allowed only in the hours where the plan runs it.
"""

import time

import numpy as np

from controllers.formulation import STACKS, Commitments, Formulation
from controllers.objective import CostObjective, cost_builder
from controllers.settings import ControllerSettings
from controllers.situation import Situation
from controllers.stage import Schedule, optimize
from cosim.control import Horizon, Observation, Solve
from cosim.costs import Costs
from cosim.model import SystemModel
from cosim.units import HOUR_S


def economize(
    model: SystemModel,
    window: Horizon,
    day_ahead: Horizon,
    plan: Schedule,
    observation: Observation,
    costs: Costs,
    settings: ControllerSettings,
) -> tuple[Schedule | None, Solve]:
    began_s = time.perf_counter()
    # Missing heat costs more than spare heat, but a margin is not worth starting a stack for.
    most_kw = np.maximum(window.heat_kw, model.boiler_max_kw * model.boiler_efficiency)
    window = window._replace(
        heat_kw=np.minimum(window.heat_kw * (1 + settings.heat_margin_pct / 100), most_kw)
    )
    horizon = window.followed_by(_rest(day_ahead, plan.horizon, window.end_s))
    rows = plan.rows_at(horizon.time_s)
    commitments = Commitments(
        window.steps, {stack: plan.columns[f"{stack}_kw"][rows] > 0 for stack in STACKS}
    )
    situation = Situation(model, horizon, observation, settings.sequences)
    builder = cost_builder(situation, costs)
    formulation = Formulation(builder, situation, hull=True, commitments=commitments)
    builder.minimise(CostObjective(formulation, costs, settings, exact_end=False).objective)
    x, solve = optimize("rolling", formulation, settings, began_s)
    return (None if x is None else Schedule(horizon, formulation.set_points(x))), solve


def _rest(forecast: Horizon, planned: Horizon, start_s: int) -> Horizon:
    """The plan's steps from `start_s` on. One that this cuts gets the means of just its remaining part."""
    whole = planned.between(start_s, np.inf)
    edge_s = whole.time_s[0] if whole.steps else planned.end_s
    return forecast.between(start_s, edge_s).coarsened(HOUR_S, edge_s).followed_by(whole)
