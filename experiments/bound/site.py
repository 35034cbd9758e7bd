"""The plant, as the numbers that one optimization needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cosim.costs import Costs
from cosim.model import Line, SystemModel
from cosim.plant import State
from cosim.units import HOUR_S, KG_PER_NM3, Array
from experiments.bound.envelopes import Envelope, curves_of
from plants.devices.compressor import delivery_kwh_nm3
from plants.devices.tank import tank_content_nm3
from plants.laws.gas import compression_kwh_nm3
from plants.settings import LinearDevice, PlantSettings

STACKS: tuple[LinearDevice, ...] = ("electrolyzer", "fuel_cell")
_LEVELS = 401


class Store(NamedTuple):
    """Levels are in kWh, or Nm³ for the tank, and prices are per such unit."""

    initial: float
    low: float
    high: float
    gain: float
    loss: float


class Work(NamedTuple):
    """Compression in kWh per Nm³: its range, and lines over the tank's content that it is never below."""

    least: float
    most: float
    floors: tuple[Line, ...]


def _work(content_nm3: Array, kwh_nm3: Array, chords: Sequence[tuple[int, int]]) -> Work:
    """The floors are chords between these samples, lowered until no sample or its neighbour is below."""
    floors = []
    for first, last in chords if np.ptp(kwh_nm3) else ():
        slope = (kwh_nm3[last] - kwh_nm3[first]) / (content_nm3[last] - content_nm3[first])
        floors.append(
            Line(slope, (kwh_nm3 - slope * content_nm3).min() - abs(slope) * np.diff(content_nm3).max())
        )
    return Work(kwh_nm3.min(), kwh_nm3.max(), tuple(floors))


def _compression(
    plant: PlantSettings, model: SystemModel, content_nm3: Callable[[float], float]
) -> tuple[Work, Work]:
    """The compressor's work for what is made, and the booster's for what is dispensed."""
    tank, s = plant.tank, plant.compressor
    levels = np.linspace(min(tank.min_soh, tank.initial_soh), max(tank.max_soh, tank.initial_soh), _LEVELS)
    boosting = np.zeros(len(levels))
    if plant.is_linear("compressor"):
        filling = np.interp(levels, model.tank.soh_knots, model.tank.compressor_knots_kwh_nm3)
    else:
        mpa = (tank.rated_mpa * levels).tolist()
        delivered = [delivery_kwh_nm3(s, each if s.follows_tank else tank.rated_mpa) for each in mpa]
        filling = (1 - model.purification_loss) * np.array(delivered)
        if s.booster:
            ratios = [max(s.dispensing_mpa / max(each, 0.1), 1.0) for each in mpa]
            boosting = np.array([compression_kwh_nm3(r, s.inlet_c, s.exponent, s.efficiency) for r in ratios])
    contents = np.array([content_nm3(level) for level in levels.tolist()])
    tangents = [(round(share * _LEVELS), round(share * _LEVELS) + 1) for share in (0.03, 0.15, 0.4)]
    return _work(contents, filling, [(0, -1)]), _work(contents, boosting, tangents)


@dataclass(frozen=True)
class Site:
    model: SystemModel
    costs: Costs
    stacks: dict[str, Envelope]  # those that the site has
    stores: dict[str, Store]
    tank_nm3: Callable[[float], float]  # over SOH
    compressor: Work
    booster: Work
    standby_kw: Line  # what an idle electrolyzer cannot avoid, over ambient °C
    heater_kw: float  # what it may draw beyond that
    dumps_at_a_profit: bool
    ready_s: float = -math.inf  # the electrolyzer is too cold until then
    relaxed: bool = True  # False keeps to what a schedule can command

    def from_cold(self, time_s: float, stack_c: float, ready_c: float, ambient_c: float) -> "Site":
        """With the electrolyzer at `stack_c` at this time, and the air never above `ambient_c`."""
        if not (warm_up := self.model.warm_up) or stack_c >= ready_c - 1e-6:
            return replace(self, ready_s=-math.inf)
        loss_kw = warm_up.conductance_kw_k * ((stack_c if self.relaxed else ready_c) - ambient_c)
        heat_kw = max(warm_up.heater_kw * warm_up.heater_efficiency - loss_kw, 1e-9)
        return replace(self, ready_s=time_s + HOUR_S * warm_up.capacity_kwh_k * (ready_c - stack_c) / heat_kw)


def sites(
    plant: PlantSettings, model: SystemModel, initial: State, costs: Costs, hours: float, steps: int
) -> tuple[Site, Site]:
    """The site that bounds the plant, and the one to plan with, over so many hours and control steps."""
    tank, ael = plant.tank, plant.electrolyzer
    content_nm3 = model.tank.content_nm3 if plant.is_linear("tank") else partial(tank_content_nm3, tank)
    compressor, booster = _compression(plant, model, content_nm3)
    outside: dict[str, Envelope] = {}
    inside: dict[str, Envelope] = {}
    for name in STACKS:
        s, lines = getattr(plant, name), getattr(model, name)
        if not s.enabled:
            continue
        curves = curves_of(s, lines, plant.is_linear(name), hours, steps / 2 + 1)
        if name == "electrolyzer" and compressor.least:
            curves = curves.up_to(model.compressor_max_kw / compressor.least)
        outside[name], inside[name] = curves.outside(name == "electrolyzer"), curves.inside()

    standby, heater_kw = Line(0.0, 0.0), 0.0
    if model.warm_up:
        heater_kw = model.warm_up.auxiliary_kw + model.warm_up.heater_kw
    elif ael.enabled:
        loss = outside["electrolyzer"].loss_kw
        standby = Line(
            loss.slope / ael.heater_efficiency, loss.intercept / ael.heater_efficiency + ael.standby_kw
        )

    band_kwh = [soc * model.battery.capacity_kwh for soc in (model.battery.min_soc, model.battery.max_soc)]
    stores = {
        "battery": Store(
            initial.battery_kwh,
            band_kwh[0],
            band_kwh[1],
            costs.battery_gain_per_kwh,
            costs.battery_loss_per_kwh,
        ),
        "tank": Store(
            initial.tank_nm3,
            content_nm3(tank.min_soh),
            content_nm3(tank.max_soh),
            costs.h2_gain_per_kg * KG_PER_NM3,
            costs.h2_loss_per_kg * KG_PER_NM3,
        ),
    }
    for device in model.stores:
        assert device.store
        stores[device.name] = Store(
            initial.more[f"{device.name}_kwh"],
            0.0,
            device.store.capacity_kwh,
            costs.heat_gain_per_kwh,
            costs.heat_loss_per_kwh,
        )
    stores = {name: store for name, store in stores.items() if store.high > store.low}
    paid = plant.boiler.paid_dumping
    relaxed = Site(model, costs, outside, stores, content_nm3, compressor, booster, standby, heater_kw, paid)
    return relaxed, replace(relaxed, stacks=inside, heater_kw=0.0, relaxed=False)
