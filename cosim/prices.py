"""The prices of stored energy and unserved demand that follow from a run's own tariff and devices.

A store's change is worth its marginal value, at which it is cheapest to end where the run began. A gain earns
no more than the cheapest way to store it. Unserved demand costs a multiple of the dearest way to serve it.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cosim.costs import FOLLOW_SITE, Costs
from cosim.errors import CosimError
from cosim.marginal import Activity, Reserve, Value, marginal_values
from cosim.model import BatteryModel, Linearization, SystemModel
from cosim.plant import Plant, State
from cosim.profiles import COLUMNS, Profiles
from cosim.timing import OFFSET_STEP_S
from cosim.units import DAY_S, HOUR_S, KG_PER_NM3, Array

_MARGIN, _LOAD_MARGIN = 2.0, 10.0  # the load comes first, as in the plant
_RUN_H = 4.0  # a start is spread over a run of this length
_KWH_PER_KG = 60.0  # of hydrogen, for a site that makes none
_LINE_ERROR = 0.1  # hydrogen may be this much cheaper to make than its line says
_FINE_S, _FINE_STEPS, _COARSE_STEPS = 14 * DAY_S, 168, 700
_STORES = {"battery": "battery_{}_per_kwh", "tank": "h2_{}_per_kg", "heat": "heat_{}_per_kwh"}


class Price(NamedTuple):
    """The site's own value, and the range outside which a controller can game a given one."""

    value: float
    least: float = 0.0
    most: float = math.inf


class _Corner(NamedTuple):
    """A stack at one end of its range. Power is what it takes from the site, beyond standby."""

    power_kw: float
    hydrogen_kg_h: float  # into the tank
    heat_kw: float
    per_h: float


def _corners(model: SystemModel, costs: Costs, name: str, ambient_c: float) -> list[_Corner]:
    stack, found = getattr(model, name), []
    per_h = getattr(costs, f"{name}_per_h") + getattr(costs, f"{name}_start_stop") / _RUN_H
    for kw in (stack.min_kw, stack.max_kw) if stack.segments else ():
        lines = stack.segment_at(kw)
        nm3_h, heat_kw = lines.hydrogen_nm3_h(kw), lines.heat_kw(kw) - stack.heat_loss_kw(ambient_c)
        heat_kw = min(max(heat_kw, 0.0) * stack.recovery_efficiency, stack.max_recovered_kw)
        if name == "fuel_cell":
            found.append(_Corner(-kw, -nm3_h * KG_PER_NM3, heat_kw, per_h))
        elif nm3_h > 0:
            drawn_kw = kw * (1 + model.electrolyzer_aux_ratio) + nm3_h * model.tank.compressor_kwh_nm3(0.5)
            kg_h = nm3_h * (1 - model.purification_loss) * KG_PER_NM3
            found.append(_Corner(drawn_kw, kg_h, heat_kw, per_h + nm3_h * costs.water_per_nm3))
    return found


class _Site:
    def __init__(self, model: SystemModel, initial: State, profiles: Profiles, costs: Costs) -> None:
        self.model, self.initial, self.profiles, self.costs = model, initial, profiles, costs
        series = {name: profiles.columns[name] for name in COLUMNS}
        series["price_buy"] = series["price_buy"] + costs.co2_per_kg * profiles.columns.get("co2_kg_kwh", 0.0)
        series["pv_kw"] = series["pv_kw"] + sum(profiles.columns[d.source] for d in model.devices if d.source)
        self.series, ambient_c = series, float(series["ambient_c"].mean())
        self.makers, self.burners = (
            _corners(model, costs, name, ambient_c) for name in ("electrolyzer", "fuel_cell")
        )
        self.standby_kw = 0.0 if model.electrolyzer_can_go_cold else max(model.standby_kw(ambient_c), 0.0)
        self.has_battery = model.battery.capacity_kwh > 0
        self.wear = costs.battery_per_kwh * self.has_battery
        # The dearest kWh. Running costs set the scale where the tariff does not, as off the grid.
        self.energy = float(
            max(
                np.abs(series["price_buy"]).max() * (model.max_import_kw > 0),
                series["price_sell"].max() * (model.max_export_kw > 0),
                2 * self.wear,
                *(corner.per_h / abs(corner.power_kw) for corner in self.makers + self.burners),
            )
            or np.abs(series["price_buy"]).max()
            or costs.per_cny
            or 1.0
        )
        # A kWh in the month's highest quarter hour also raises the demand charge.
        self.peak = costs.demand_per_kw * HOUR_S / OFFSET_STEP_S * (model.max_import_kw > 0)

    def heat_cost(self, power: float) -> float:
        """The dearest kWh of heat from a heater, at this price of power. No COP is below 1."""
        return max(
            [power / self.model.boiler_efficiency, *(power + d.cost_per_kwh for d in self.model.heaters)]
        )

    def hydrogen_cost(self, power: float) -> float:
        made = [(corner.power_kw * power + corner.per_h) / corner.hydrogen_kg_h for corner in self.makers]
        return max(max(made, default=_KWH_PER_KG * power), self.costs.h2_sale_per_kg)

    def stores(self) -> dict[str, Reserve]:
        """In kWh and kg. The ceilings are the dearest ways to fill them."""
        battery, tank, dearest = self.model.battery, self.model.tank, self.energy + self.peak
        charge, low, high = (
            battery.capacity_kwh * soc for soc in (self.initial.soc, battery.min_soc, battery.max_soc)
        )
        kg, low_kg, high_kg = (
            tank.content_nm3(soh) * KG_PER_NM3 for soh in (self.initial.soh, tank.min_soh, tank.max_soh)
        )
        heat = [(self.initial.more[f"{d.name}_kwh"], d.store) for d in self.model.stores if d.store]
        return {
            "battery": Reserve(
                charge,
                low,
                high,
                battery.self_discharge_per_h,
                (dearest + self.wear) / battery.charge_efficiency,
            ),
            "tank": Reserve(kg, low_kg, high_kg, 0.0, self.hydrogen_cost(dearest)),
            "heat": Reserve(
                sum(level for level, _ in heat),
                0.0,
                sum(store.capacity_kwh for _, store in heat),
                max((store.loss_per_h for _, store in heat), default=0.0),
                self.heat_cost(dearest),
            ),
        }

    def _coarse(self) -> tuple[Array, dict[str, Array]]:
        """Hours and means of few intervals. The run's end decides most, so it is kept finest."""
        step_s, count = self.profiles.step_s, len(self.profiles)
        split = max(count - max(_FINE_S // step_s, 1), 0)
        shortest = max(OFFSET_STEP_S // step_s, 1)
        fine = min(max((count - split) // _FINE_STEPS, shortest), max(HOUR_S // step_s, 1))
        firsts = np.append(
            np.arange(0, split, max(split // _COARSE_STEPS, 2 * fine)), np.arange(split, count, fine)
        )
        rows = np.diff(firsts, append=count)
        return rows * step_s / HOUR_S, {k: np.add.reduceat(v, firsts) / rows for k, v in self.series.items()}

    def marginals(self) -> dict[str, tuple[float, float]]:
        """For each store that the site has, what a unit less at the end saves and a unit more costs."""
        model, costs, battery, (hours, at) = self.model, self.costs, self.model.battery, self._coarse()
        every = self.stores()
        stores = {name: store for name, store in every.items() if store.high > store.low}
        # Where selling pays more than buying, the price of the way that the meter runs holds for both.
        buy, sell = at["price_buy"], at["price_sell"]
        buy = np.where((sell > buy) & (at["pv_kw"] > at["load_kw"]) & (model.max_export_kw > 0), sell, buy)
        metered: dict[str, Value] = {"import": 1.0} if self.peak else {}
        port = 1.0 if model.second_port else 1.0 * (at["h2_kg_h"] == 0)
        shed = 4 * self.heat_cost(every["battery"].ceiling / battery.discharge_efficiency + self.wear)
        activities = [
            Activity(model.max_import_kw, buy, {"power": 1.0, **metered}),
            Activity(np.where(sell >= 0, model.max_export_kw, 0.0), -np.minimum(sell, buy), {"power": -1.0}),
            Activity(at["pv_kw"], 0.0, {"power": 1.0}),
            Activity(battery.max_charge_kw, self.wear, {"power": -1.0, "battery": battery.charge_efficiency}),
            Activity(
                battery.max_discharge_kw,
                self.wear,
                {"power": 1.0, "battery": -1 / battery.discharge_efficiency},
            ),
            Activity(model.boiler_max_kw, 0.0, {"power": -1.0, "warmth": model.boiler_efficiency}),
            *(
                Activity(
                    d.max_kw,
                    d.cost_per_kwh,
                    {"power": -d.electricity, "warmth": d.heat_per_kw(at["ambient_c"])},
                )
                for d in model.heaters
            ),
            *(Activity(d.max_kw, 0.0, {"warmth": -1.0, "heat": 1.0}) for d in model.stores),
            *(Activity(-d.min_kw, 0.0, {"warmth": 1.0, "heat": -1.0}) for d in model.stores),
            Activity(np.inf, 0.0, {"waste": -1.0, "warmth": 1.0}),
            Activity(np.inf, 0.0, {"waste": -1.0}),
            Activity(1.0, 0.0, {"time": 1.0, "power": -self.standby_kw}),
            Activity(np.inf, 2 * shed, {"power": 1.0}),
            Activity(np.inf, shed, {"warmth": 1.0}),
            Activity(at["h2_kg_h"], 4 * every["tank"].ceiling, {"tank": 1.0}),
        ]
        for corners, most, idle_kw in ((self.makers, port, 0.0), (self.burners, 1.0, self.standby_kw)):
            activities += [
                Activity(
                    most,
                    c.per_h,
                    {
                        "time": 1.0,
                        "power": -c.power_kw - idle_kw,
                        "tank": c.hydrogen_kg_h,
                        "waste": c.heat_kw,
                    },
                )
                for c in corners
            ]
        if sales := model.h2_sales:
            most_kg_h = min(sales.max_kg_h, math.inf if sales.max_kg_day is None else sales.max_kg_day / 24)
            activities.append(Activity(most_kg_h, -costs.h2_sale_per_kg, {"tank": -1.0}))
        demands: dict[str, Value] = {
            "power": at["load_kw"],
            "warmth": at["heat_kw"],
            "tank": at["h2_kg_h"],
            "time": 1.0,
        }
        # In units of the dearest kWh, so that the solver's tolerances mean the same in every currency.
        unit, months = self.energy, max(hours.sum() / 730, 1.0)
        found = marginal_values(
            hours,
            demands,
            [each._replace(cost=each.cost / unit) for each in activities],
            {name: store._replace(ceiling=store.ceiling / unit) for name, store in stores.items()},
            costs.demand_per_kw * months / unit,
        )
        return {name: (less * unit, more * unit) for name, (less, more) in found.items()}

    def cheapest(self) -> dict[str, float]:
        """The least that it ever costs to add a unit to each store."""
        model, at = self.model, self.series
        surplus_kw, sell = at["pv_kw"] - at["load_kw"], np.maximum(at["price_sell"], 0.0)
        spare = np.where(surplus_kw > 0, sell * (surplus_kw <= model.max_export_kw), self.energy)
        power = np.minimum(spare, at["price_buy"] if model.max_import_kw else self.energy)
        least = float(power.min())
        heat = [
            float(((power + d.cost_per_kwh) / d.heat_per_kw(at["ambient_c"])).min()) for d in model.heaters
        ]
        start_per_h = self.costs.electrolyzer_start_stop / _RUN_H  # a stack that runs already can run on
        made = [
            (
                (c.power_kw - self.standby_kw - c.heat_kw / model.boiler_efficiency) * least
                + c.per_h
                - start_per_h
            )
            / c.hydrogen_kg_h
            for c in self.makers
        ]
        return {
            "battery": (least + self.wear) / model.battery.charge_efficiency,
            "tank": min(made, default=math.inf),
            "heat": min([least / model.boiler_efficiency, *heat]),
        }

    def unserved(self, battery_loss: float, h2_loss: float) -> dict[str, Price]:
        model, at = self.model, self.series
        stored = (battery_loss / model.battery.discharge_efficiency + self.wear) * self.has_battery
        burnt = max(((c.hydrogen_kg_h * h2_loss - c.per_h) / c.power_kw for c in self.burners), default=0.0)
        heaters_kw: Value = model.boiler_max_kw * model.boiler_efficiency
        heaters_kw += sum(d.max_kw * d.heat_per_kw(at["ambient_c"]) for d in model.heaters)
        needed_kw = at["load_kw"] + np.minimum(at["heat_kw"] / model.boiler_efficiency, model.boiler_max_kw)
        short = bool((needed_kw - at["pv_kw"] > model.max_import_kw).any())  # then the stores must serve
        power = max(self.energy + self.peak, stored)
        load = max(power, burnt * short)
        heat = self.heat_cost(load)
        if (at["heat_kw"] > heaters_kw).any():  # then a stack must run for its heat
            stacks = [c for c in self.makers + self.burners if c.heat_kw]
            ways = [
                (max(c.power_kw, 0.0) * power - c.hydrogen_kg_h * h2_loss + c.per_h) / c.heat_kw
                for c in stacks
            ]
            heat = max(heat, min(ways, default=0.0))
        hydrogen = self.hydrogen_cost(power)
        load_price = _MARGIN * max(load, burnt) + (_LOAD_MARGIN - _MARGIN) * self.energy
        return {
            "unserved_electric_per_kwh": Price(load_price, load * bool(at["load_kw"].any())),
            "unserved_heat_per_kwh": Price(_MARGIN * heat, heat * bool(at["heat_kw"].any())),
            "unserved_h2_per_kg": Price(_MARGIN * hydrogen, hydrogen * bool(at["h2_kg_h"].any())),
        }


def site_prices(plant: Plant, profiles: Profiles, costs: Costs) -> dict[str, Price]:
    """The site's own price for each name in FOLLOW_SITE, whatever `costs` gives for it. It resets `plant`."""
    # One linear model whichever a controller asks for, so that all controllers meet the same prices.
    model = plant.start(Linearization("fitted"), profiles.start_s, profiles.timezone, 0)
    if not model.boiler_efficiency:  # a user's plant without a boiler
        model = replace(model, boiler_max_kw=0.0, boiler_efficiency=1.0)
    if not model.battery.charge_efficiency * model.battery.discharge_efficiency:
        model = replace(model, battery=BatteryModel(0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 1.0))
    site = _Site(model, plant.state(), profiles, costs)
    prices: dict[str, Price] = {}
    marginals, cheapest = site.marginals(), site.cheapest()
    sells_dear = model.max_export_kw and (site.series["price_sell"] > site.series["price_buy"]).any()
    for name, store in site.stores().items():
        gain, loss = Price(0.0), Price(store.ceiling)
        if name not in marginals and store.high > store.low and costs.open_prices:
            raise CosimError("this site's stores cannot be valued. Set costs.fixed_prices = true.")
        if name in marginals:
            less, more = marginals[name]
            # Any value between the two would do. The program understates what a sale above the tariff earns.
            value = more if sells_dear else (less + more) / 2
            least = max(cheapest[name], 0.0)
            gain = Price(min(value, least * (1 - _LINE_ERROR * (name == "tank"))), most=min(more, least))
            loss = Price(value, least=less)
        prices |= {_STORES[name].format("gain"): gain, _STORES[name].format("loss"): loss}
    charged = [
        prices[k].value if k in costs.open_prices else max(prices[k].value, getattr(costs, k))
        for k in ("battery_loss_per_kwh", "h2_loss_per_kg")
    ]
    prices |= site.unserved(*charged)
    return {name: prices[name] for name in FOLLOW_SITE}


def resolved(costs: Costs, prices: dict[str, Price]) -> tuple[Costs, list[str]]:
    """`costs` with the site's `prices` where none is given, and warnings of given ones that can be gamed."""
    values, notes = {name: prices[name].value for name in costs.open_prices}, []
    for gain, loss in ((name.format("gain"), name.format("loss")) for name in _STORES.values()):
        # Beside a given value, the site's must not make a gain worth more than a loss costs.
        if gain in values and loss not in values:
            values[gain] = min(values[gain], getattr(costs, loss))
        elif loss in values and gain not in values:
            values[loss] = max(values[loss], getattr(costs, gain))
    for name, price in prices.items():
        given = getattr(costs, name)
        if name in costs.from_site or 0.99 * price.least <= given <= 1.01 * price.most:
            continue
        trick = (
            "hoarding" if "_gain_" in name else "draining the store" if "_loss_" in name else "not serving"
        )
        side = f"below {price.least:.3g}" if given < price.least else f"above {price.most:.3g}"
        notes.append(
            f"costs.{name} = {given:.3g} can be gamed: {side}, {trick} can pay at this run's prices. "
            f"The site's own value is {price.value:.3g}."
        )
    return costs.model_copy(update=values), notes
