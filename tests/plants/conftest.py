from typing import NamedTuple

import pytest

from cosim.costs import Costs
from cosim.model import Linearization
from cosim.plant import Conditions, Flows, Notice, State
from cosim.settings import nested
from plants import Community, PlantSettings

START_S = 1_752_537_600  # 2025-07-15 00:00 UTC
CALM = Conditions(
    pv_kw=0.0, load_kw=100.0, heat_kw=0.0, h2_kg_h=0.0, price_buy=0.5, price_sell=0.1, ambient_c=20.0
)


class Span(NamedTuple):
    flows: Flows
    held_s: float
    notices: tuple[Notice, ...]
    before: State
    after: State


class Trace(list):
    def total(self, name):
        """A flow's integral over hours."""
        return sum(getattr(span.flows, name) * span.held_s for span in self) / 3600

    def starts(self, name):
        on = [getattr(span.flows, name) for span in self]
        return sum(now > was for was, now in zip([0, *on], on, strict=False))

    @property
    def notices(self):
        return {(notice.source, notice.kind) for span in self for notice in span.notices}


class Rig:
    """A plant stepped by hand, as the loop steps it."""

    def __init__(
        self, dotted=None, linearization=None, step_s=60, seed=0, timezone="UTC", wind=False, sells=False
    ):
        self.plant = Community(PlantSettings.model_validate(nested(dotted or {})))
        self.plant.connect(["wind_kw"] * wind, Costs(h2_sale_per_kg=float(sells)))
        self.calm = CALM.plus({"wind_kw": 0.0} if wind else {})
        self.model = self.plant.start(linearization or Linearization(), START_S, timezone, seed)
        self.time_s, self.step_s = START_S, step_s

    def hold(self, command, minutes=1, **conditions):
        trace, now = Trace(), self.calm._replace(**conditions)
        for _ in range(round(minutes * 60 / self.step_s)):
            left_s, count = float(self.step_s), len(trace)
            while left_s > 0:
                before = self.plant.state()
                operation = self.plant.settle(command, now, self.time_s + self.step_s - left_s, left_s)
                assert 0 < operation.held_s <= left_s
                assert len(trace) - count < 200
                for device in self.plant.devices:
                    device.advance(operation.held_s)
                trace.append(Span(*operation, before, self.plant.state()))
                left_s -= operation.held_s
            self.time_s += self.step_s
        return trace

    def flows(self, command, **conditions):
        return self.hold(command, **conditions)[0].flows

    @property
    def state(self):
        return self.plant.state()


@pytest.fixture(scope="session")
def rig():
    return Rig
