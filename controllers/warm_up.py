"""An electrolyzer that is switched off while idle, and heated just in time for its next start."""

import math

import numpy as np

from controllers.situation import Standby
from cosim.control import Horizon, Observation
from cosim.model import SystemModel
from cosim.units import Array

_WARM_ENOUGH_K = 2.0  # a reading this far below the operating temperature may be a sensor's error


class WarmUp:
    """It runs only at its operating temperature, where the linear model holds."""

    def __init__(self, model: SystemModel, horizon: Horizon, observation: Observation) -> None:
        assert model.warm_up
        self._stack, self._horizon, self._warm_kw = (
            model.warm_up,
            horizon,
            model.standby_kw(horizon.ambient_c),
        )
        self._conductance_kw_k = max(self._stack.conductance_kw_k, 1e-6 * self._stack.capacity_kwh_k)
        self._constant_h = self._stack.capacity_kwh_k / self._conductance_kw_k
        warm = observation.electrolyzer_on or observation.electrolyzer_c > self._stack.set_c - _WARM_ENOUGH_K
        self._start_c = self._stack.set_c if warm else observation.electrolyzer_c
        self._starts_h = horizon.duration_h.cumsum() - horizon.duration_h

    def _after(self, temperature_c: float, step: int, heated: bool) -> float:
        ambient_c, stack = self._horizon.ambient_c[step], self._stack
        end_c = ambient_c + heated * stack.heater_kw * stack.heater_efficiency / self._conductance_kw_k
        share = -math.expm1(-self._horizon.duration_h[step] / self._constant_h)
        return min(temperature_c + (end_c - temperature_c) * share, stack.set_c)

    def _heating_h(self, temperature_c: float, ambient_c: float) -> float:
        stack = self._stack
        spare_k = ambient_c + stack.heater_kw * stack.heater_efficiency / self._conductance_kw_k - stack.set_c
        if temperature_c >= stack.set_c:
            return 0.0
        return (
            self._constant_h * math.log1p((stack.set_c - temperature_c) / spare_k)
            if spare_k > 0
            else math.inf
        )

    def unscheduled(self) -> tuple[Standby, Array]:
        """No standby, and running wherever it can be warm. Also: kWh of heating for a start in each step."""
        ambient_c, stack, temperature_c, hours = self._horizon.ambient_c, self._stack, self._start_c, []
        for step in range(self._horizon.steps):
            hours.append(min(self._heating_h(temperature_c, ambient_c[step]), self._starts_h[step]))
            temperature_c = self._after(temperature_c, step, heated=False)
        ready = self._starts_h >= self._heating_h(self._start_c, ambient_c.min())
        return Standby(np.zeros(len(ready)), ready), np.array(hours) * (stack.heater_kw + stack.auxiliary_kw)

    def around(self, running: np.ndarray) -> tuple[Standby, np.ndarray]:
        """The standby that these running steps need, and the steps in which it is to be kept warm."""
        horizon, stack, temperature_c = self._horizon, self._stack, self._start_c
        power_kw, (ready, heated) = np.zeros(horizon.steps), np.zeros((2, horizon.steps), bool)
        for step, duration_h in enumerate(horizon.duration_h):
            ready[step] = running[step] or temperature_c >= stack.set_c
            if running[step:].any():
                start = step + int(running[step:].argmax())
                left_h = self._starts_h[start] - self._starts_h[step] - duration_h
                cooled_c = self._after(temperature_c, step, heated=False)
                heated[step] = self._heating_h(cooled_c, horizon.ambient_c[step : start + 1].min()) > left_h
            if heated[step]:
                share = min(self._heating_h(temperature_c, horizon.ambient_c[step]) / duration_h, 1.0)
                power_kw[step] = (
                    share * (stack.heater_kw + stack.auxiliary_kw) + (1 - share) * self._warm_kw[step]
                )
            temperature_c = (
                stack.set_c if running[step] else self._after(temperature_c, step, bool(heated[step]))
            )
        return Standby(power_kw, ready), heated
