"""The paper's controllers, with the two levers that tell a real effect from the breaking of ties."""

import zlib

import numpy as np

from controllers import ControllerSettings
from controllers.predictive import Predictive
from cosim.control import Forecast, Observation, Plan, Solve

NUDGE = 1e-3  # relative: above the objective's own tie-break, and far below any real difference in price


class Probed(Predictive):
    """`plan_sequences` sets the sequences of the plan apart from those of the rolling stage.

    `nudged` moves each price in the plan by a random share of up to NUDGE. Hours of one price are then no
    longer interchangeable, so the draw picks among plans that are equally cheap. Ties
    between hours that neither buy nor sell remain.
    """

    def __init__(
        self, settings: ControllerSettings, *, plan_sequences: bool | None = None, nudged: bool = False
    ) -> None:
        super().__init__(settings, settings.name.split("+"))
        self._plan_sequences = settings.sequences if plan_sequences is None else plan_sequences
        self._nudged = nudged

    def plan(self, observation: Observation, forecast: Forecast) -> tuple[Plan | None, Solve]:
        rolling = self.settings
        self.settings = rolling.model_copy(update={"sequences": self._plan_sequences})
        try:
            return super().plan(observation, _nudge(forecast) if self._nudged else forecast)
        finally:
            self.settings = rolling


def _nudge(forecast: Forecast) -> Forecast:
    ahead = forecast.day_ahead
    # Seeded by the forecast, so that every variant under one seed gets the same draw.
    rng = np.random.default_rng(zlib.crc32(np.array([ahead.pv_kw, ahead.load_kw, ahead.heat_kw]).tobytes()))
    buy, sell = 1 + NUDGE * rng.uniform(-1, 1, (2, ahead.steps))
    return forecast._replace(
        day_ahead=ahead._replace(price_buy=ahead.price_buy * buy, price_sell=ahead.price_sell * sell)
    )
