"""The day-ahead MILP, (33)-(66)."""

import time
from collections.abc import Sequence

from controllers import stochastic
from controllers.formulation import Formulation
from controllers.objective import CostObjective, cost_builder
from controllers.settings import ControllerSettings
from controllers.situation import Situation
from controllers.stage import Schedule, optimize
from cosim.control import Horizon, Observation, Solve
from cosim.costs import Costs
from cosim.model import SystemModel


def plan(
    model: SystemModel,
    horizons: Sequence[Horizon],
    observation: Observation,
    costs: Costs,
    settings: ControllerSettings,
) -> tuple[Schedule | None, Solve]:
    """The cheapest schedule for the first horizon. Further ones are scenarios that share its commitments."""
    began_s = time.perf_counter()
    situations = [
        Situation(model, horizon, observation, settings.sequences, rolling=False) for horizon in horizons
    ]
    builder = cost_builder(situations[0], costs)
    formulations = [Formulation(builder, situation, hull=True) for situation in situations]
    objectives = [CostObjective(formulation, costs, settings, exact_end=True) for formulation in formulations]
    stochastic.minimise_jointly(formulations, [e.objective for e in objectives], settings)
    x, solve = optimize("day-ahead", formulations[0], settings, began_s)
    if x is None:
        return None, solve
    columns = {
        "duration_h": horizons[0].duration_h,
        **formulations[0].set_points(x),
        "cost": objectives[0].cost(x),
    }
    return Schedule(horizons[0], columns), solve
