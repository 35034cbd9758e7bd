"""Two ready-made terms, which are also examples of how to write one."""

import math
from dataclasses import dataclass
from itertools import pairwise

from controllers.formulation import STACKS
from controllers.terms import Optimization
from cosim.errors import InputError


@dataclass(frozen=True)
class MinimumTimes:
    """A term: once started, `stack` runs for `up_h` hours, and once stopped it rests for `down_h` hours.

    `stack` is "electrolyzer" or "fuel_cell".
    """

    stack: str
    up_h: float = 0.0
    down_h: float = 0.0

    def __post_init__(self) -> None:
        if self.stack not in STACKS or not (0 <= self.up_h < math.inf and 0 <= self.down_h < math.inf):
            raise InputError(f"{self}: name {' or '.join(STACKS)}, and give hours from 0 up")

    def __call__(self, p: Optimization) -> None:
        name = f"{self.stack}_on"
        on = getattr(p, name)
        for hours, kept, sign in ((self.up_h, on, 1), (self.down_h, 1 - on, -1)):
            steps = math.ceil(hours / p.control_step_h - 1e-9)
            for after, before in pairwise(p.earlier(name, ago) for ago in range(1, steps + 1)):
                p.require(kept >= sign * (after - before))


@dataclass(frozen=True)
class RampLimit:
    """A term: the power `flow`, such as "electrolyzer_kw", changes by at most `kw_per_h` kW in an hour.

    A stack cannot run below its minimum load, so it jumps that far when it starts or stops.
    """

    flow: str
    kw_per_h: float

    def __post_init__(self) -> None:
        if not 0 <= self.kw_per_h < math.inf:
            raise InputError(f"{self}: give kW per hour from 0 up")

    def __call__(self, p: Optimization) -> None:
        change_kw = getattr(p, self.flow) - p.earlier(self.flow)
        if (stack := self.flow.removesuffix("_kw")) in STACKS:
            change_kw -= getattr(p.model, stack).min_kw * (
                getattr(p, f"{stack}_on") - p.earlier(f"{stack}_on")
            )
        p.require(change_kw <= self.kw_per_h * p.change_h)
        p.require(change_kw >= -self.kw_per_h * p.change_h)
