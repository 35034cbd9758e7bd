"""What the levels are worth at which a program ends."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from controllers.algebra import Affine
from controllers.least_cost.program import BATTERY, SOLD, TANK, Program
from cosim.units import KG_PER_NM3


class Cut(NamedTuple):
    """What follows a horizon costs at least `cost` plus `slopes` times the levels at which it ends."""

    cost: float
    slopes: Mapping[str, float]

    def at(self, levels: Mapping[str, float]) -> float:
        return self.cost + sum(slope * levels[name] for name, slope in self.slopes.items())


def end_the_run(program: Program) -> None:
    """Credit or charge each store's change since the run began, as the adjusted cost does."""
    builder, costs, first = program.builder, program.task.costs, program.readings(program.task.first)
    prices = {
        BATTERY: (costs.battery_gain_per_kwh, costs.battery_loss_per_kwh),
        TANK: (costs.h2_gain_per_kg * KG_PER_NM3, costs.h2_loss_per_kg * KG_PER_NM3),
    }
    for name, level in program.levels.items():
        if name != SOLD:
            gain, loss = prices.get(name, (costs.heat_gain_per_kwh, costs.heat_loss_per_kwh))
            up, down = (builder.variable(0.0, np.inf, size=1) for _ in range(2))
            builder.require(level[-1:] - up + down, first[name], first[name])
            builder.minimise(down * loss - up * min(gain, loss))  # else both at once would pay


def end_with(program: Program, cuts: list[Cut]) -> None:
    """Pay for what follows the horizon, by the highest of these planes."""
    builder, rows = program.builder, np.zeros(len(cuts), int)
    planes = Affine(constant=np.array([cut.cost - cuts[0].cost for cut in cuts]))
    for name in cuts[0].slopes:
        planes += program.states[name][rows - 1] * np.array([cut.slopes[name] for cut in cuts])
    later_kwh = builder.variable(-np.inf, np.inf, size=1)
    builder.require(later_kwh[rows] - planes * (1 / builder.price), lower=0)
    builder.minimise(later_kwh * builder.price)
