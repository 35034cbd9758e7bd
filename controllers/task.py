"""What an optimizing stage is asked."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from controllers.algebra import Number
from controllers.settings import ControllerSettings
from controllers.situation import Leeway, Situation, Standby
from controllers.terms import Terms
from cosim.control import Horizon, Observation, Spread
from cosim.costs import Costs
from cosim.model import SystemModel


class Task(NamedTuple):
    """All that a stage is given beside its forecast."""

    model: SystemModel
    costs: Costs
    settings: ControllerSettings  # with its end levels filled in
    observation: Observation
    first: Observation  # of the run
    spread: Mapping[str, Spread] = {}
    terms: Terms = Terms()

    def situation(self, horizon: Horizon, standby: Standby | None, *, rolling: bool) -> Situation:
        """With all the leeway that the settings give to a stage that sees prices."""
        settings = self.settings
        leeway = Leeway(
            horizon.price_sell > 0 if settings.battery_export else None,
            self.costs.import_price(horizon) < 0 if settings.curtailment else None,
            standby,
        )
        return Situation(
            self.model, horizon, self.observation, settings.sequences, rolling=rolling, leeway=leeway
        )

    def margin_kw(self, horizon: Horizon) -> Number:
        """How far to stay below a peak, where no battery answers forecast errors within the step."""
        if self.model.local_control:
            return 0.0
        sds_kw = [
            getattr(horizon, name, 0.0) * s.relative_sd
            for name, s in self.spread.items()
            if name != "heat_kw"
        ]
        return self.settings.peak_margin * np.sqrt(sum(sd_kw**2 for sd_kw in sds_kw))
