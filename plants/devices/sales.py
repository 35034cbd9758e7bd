"""The outlet through which hydrogen is sold. Its level is the Nm³ sold on this local day."""

import math
from datetime import timedelta

from cosim.clock import local, utc_s
from cosim.model import SalesModel
from cosim.units import KG_PER_NM3
from plants.devices.grid import TICK_S
from plants.devices.store import Store


class Sales(Store):
    def __init__(self, model: SalesModel, timezone: str) -> None:
        self.max_nm3_h = model.max_kg_h / KG_PER_NM3
        limit_nm3 = math.inf if model.max_kg_day is None else model.max_kg_day / KG_PER_NM3
        super().__init__(0.0, 0.0, limit_nm3, min(limit_nm3, self.max_nm3_h))
        self._timezone, self._midnight_s = timezone, -math.inf

    def turn_day(self, time_s: float) -> None:
        """Start counting afresh if a day has begun."""
        if time_s + TICK_S >= self._midnight_s:
            today = local(time_s + TICK_S, self._timezone).date()
            self.level, self._midnight_s = 0.0, utc_s(today + timedelta(1), self._timezone)

    def possible_nm3_h(self, asked_nm3_h: float, span_s: float) -> float:
        rate = min(max(asked_nm3_h, 0.0), self.max_nm3_h)
        return rate * self.share(rate, span_s)
