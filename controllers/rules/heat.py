"""The heaters, the heat pump ahead of the boiler, and the heat store."""

from typing import NamedTuple

import numpy as np

from controllers.rules.power import Power
from controllers.rules.reserve import Store, Tiers
from cosim.control import Horizon
from cosim.costs import Costs
from cosim.model import DeviceModel, SystemModel
from cosim.units import Array


class Heater(NamedTuple):
    max_kw: float
    gain: Array  # heat per kW
    cost_per_kwh: float


class Heating:
    def __init__(self, model: SystemModel, horizon: Horizon) -> None:
        self._horizon = horizon
        self.heaters = [
            *[Heater(d.max_kw, d.heat_per_kw(horizon.ambient_c), d.cost_per_kwh) for d in model.heaters],
            Heater(model.boiler_max_kw, np.full(horizon.steps, model.boiler_efficiency), 0.0),
        ]
        self.powers_kw = self.powers_for(horizon.heat_kw)
        self.draw_kw = self.powers_kw.sum(axis=0)
        self.made_kw = (self.powers_kw * [heater.gain for heater in self.heaters]).sum(axis=0)
        self.kw_per_heat = self.draw_kw / np.maximum(self.made_kw, 1e-12)

    def powers_for(self, heat_kw: Array) -> Array:
        """Each heater's power (row), the boiler last, in as many steps as `heat_kw` has."""
        powers_kw = []
        for max_kw, gains, _ in self.heaters:
            gain = gains[: len(heat_kw)]
            powers_kw.append(np.minimum(np.maximum(heat_kw / gain, 0), max_kw))
            heat_kw = heat_kw - powers_kw[-1] * gain
        return np.array(powers_kw)

    def store_kw(
        self, device: DeviceModel, level_kwh: float, end_kwh: float, power: Power, costs: Costs
    ) -> float:
        """The store's set point. `power` holds the heaters' draw for the demand alone."""
        assert device.store
        hours, running = self._horizon.duration_h, list(zip(self.heaters, self.powers_kw, strict=True))
        supplies, room_kw, drawing = [], np.full(len(hours), device.max_kw), power
        for heater, power_kw in running:
            more_kw = np.minimum(heater.max_kw - power_kw, room_kw / heater.gain)
            supplies.append(drawing.more(more_kw).converted(heater.gain, hours, heater.cost_per_kwh))
            drawing, room_kw = drawing.plus(more_kw), room_kw - more_kw * heater.gain
        short_kw = np.minimum(self._horizon.heat_kw - self.made_kw, -device.min_kw)
        short_kw[short_kw < 1e-6] = 0.0
        uses, room_kw = [Tiers(short_kw * hours, np.full(len(hours), np.inf))], -device.min_kw - short_kw
        for heater, power_kw in reversed(running):
            less_kw = np.minimum(power_kw, room_kw / heater.gain)
            uses.append(power.less(less_kw).converted(heater.gain, hours, heater.cost_per_kwh))
            power, room_kw = power.plus(-less_kw), room_kw - less_kw * heater.gain
        kept = np.exp(-np.minimum(device.store.loss_per_h * (hours.cumsum() - hours[0]), 30))
        store = Store(
            level_kwh,
            device.store.capacity_kwh,
            end_kwh,
            costs.heat_gain_per_kwh * kept[-1],
            Tiers.joined(*supplies).fading(kept),
            Tiers.joined(*uses).fading(kept),
            np.vstack([power.spare] * len(supplies)),
        )
        return store.change() / hours.item(0)
