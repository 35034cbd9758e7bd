"""A rolling stage that minimises cost instead of distance from the plan.

The stores' value beyond the window comes from the plan: its remaining hours follow the window as a linear
program, on the day-ahead forecast, with each stack allowed only in the hours where the plan runs it.
"""

import time

import numpy as np

from controllers.algebra import Builder
from controllers.formulation import STACKS, Commitments, Formulation
from controllers.objective import CostObjective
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
    plan: Schedule,
    observation: Observation,
    costs: Costs,
    settings: ControllerSettings,
) -> tuple[Schedule | None, Solve]:
    began_s = time.perf_counter()
    # Heat that is missing costs more than heat that is spare.
    window = window._replace(heat_kw=window.heat_kw * (1 + settings.heat_margin_pct / 100))
    horizon = window.followed_by(_rest(plan.horizon, window.end_s))
    rows = plan.rows_at(horizon.time_s)
    commitments = Commitments(
        window.steps, {stack: plan.columns[f"{stack}_kw"][rows] > 0 for stack in STACKS}
    )
    situation = Situation(model, horizon, observation, settings.sequences)
    formulation = Formulation(Builder(horizon.steps), situation, hull=True, commitments=commitments)
    formulation.builder.minimise(CostObjective(formulation, costs, settings, exact_end=False).objective)
    x, solve = optimize("rolling", formulation, settings, began_s)
    return (None if x is None else Schedule(horizon, formulation.set_points(x))), solve


def _rest(horizon: Horizon, start_s: int) -> Horizon:
    """What lies after `start_s`, the first interval cut short if need be."""
    starts_s = np.maximum(horizon.time_s, start_s)
    duration_h = horizon.duration_h - (starts_s - horizon.time_s) / HOUR_S
    left = duration_h > 1e-9
    return Horizon(*[values[left] for values in horizon._replace(time_s=starts_s, duration_h=duration_h)])
