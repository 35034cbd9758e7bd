"""A self-consumption and tariff rule that needs no solver. It is also what a failed solve falls back to."""

from collections.abc import Mapping

import numpy as np

from controllers.rules.battery import Battery
from controllers.rules.heat import Heating
from controllers.rules.hydrogen import Hydrogen
from controllers.rules.peak import held_peak_kw
from controllers.rules.power import CURTAILED, Power
from controllers.rules.simple import simple_rule
from controllers.settings import ControllerSettings
from controllers.situation import Situation
from cosim.control import Controller, Forecast, Observation
from cosim.costs import Costs
from cosim.model import Linearization, SystemModel
from cosim.plant import H2_SALE, MAX_GENERATION, Command


class RuleBased(Controller):
    """Each store keeps a reserve for dearer hours, and gives the rest to the present one."""

    name = "rule-based"

    def __init__(self, settings: ControllerSettings) -> None:
        self.settings, self.linearization = settings, Linearization(settings.coefficients)

    def start(self, model: SystemModel, costs: Costs) -> None:
        super().start(model, costs)
        self._first: Observation | None = None

    def step(self, observation: Observation, forecast: Forecast) -> Command:
        if self._first is None:
            self._first, self._used = observation, self.settings.ending_at(self.model, observation)
        return rule(self.model, self.costs, self._used, observation, forecast, self._first.more)


def rule(
    model: SystemModel,
    costs: Costs,
    settings: ControllerSettings,
    observation: Observation,
    forecast: Forecast,
    end_levels: Mapping[str, float] | None = None,
) -> Command:
    """The heat store decides first, then the battery, then the tank, each on the power that is left to it.

    `end_levels` has the readings at which further stores should end; without it they may end empty.
    """
    if settings.rule == "simple":
        return simple_rule(model, costs, settings, observation, forecast)
    horizon = forecast.intraday.followed_by(forecast.day_ahead.between(forecast.intraday.end_s, np.inf))
    ahead, heating = Situation(model, horizon, observation, sequences=True), Heating(model, horizon)
    power = Power.of(ahead, costs).plus(heating.draw_kw)
    if costs.demand_per_kw:
        peak_kw = held_peak_kw(ahead, power.net_kw, heating, costs, settings.end_soc, settings.end_soh)
        power = power._replace(limit_kw=np.minimum(power.limit_kw, peak_kw))

    more, heat_kw, heaters_kw = {}, horizon.heat_kw[:1], heating.powers_kw[:, 0]
    for device in model.stores:
        reading = f"{device.name}_kwh"
        end_kwh = (end_levels or {}).get(reading, 0.0)
        more[device.set_point] = heating.store_kw(device, observation.more[reading], end_kwh, power, costs)
        heat_kw, before_kw = heat_kw + more[device.set_point], heaters_kw.sum()
        heaters_kw = heating.powers_for(heat_kw)[:, 0]
        power = power.plus_now(heaters_kw.sum() - before_kw)

    battery = Battery(ahead, power, costs, settings.end_soc)
    battery_kw, running = battery.power_kw(), None
    if ahead.stretches or model.h2_sales:
        tank = Hydrogen(ahead, power, battery.expected_kw(battery_kw), heating, costs, settings.end_soh)
        running = tank.running()
        if model.h2_sales:
            more[H2_SALE] = tank.sale_kg_h(running)

    net_kw, stacks_kw = power.net_kw.item(0), {"electrolyzer": 0.0, "fuel_cell": 0.0}
    if running:
        stacks_kw[running.stretch.stack] = running.power_kw
        net_kw += running.effect("draw_kw") - heaters_kw.sum()
        heaters_kw = heating.powers_for(heat_kw - running.effect("recovered_kw"))[:, 0]
        net_kw += heaters_kw.sum()
    may_charge, may_discharge = not stacks_kw["fuel_cell"], not stacks_kw["electrolyzer"]
    room_kw, limit_kw = max(ahead.max_import_kw.item(0) - net_kw, 0.0), power.limit_kw.item(0)
    battery_kw = float(min(max(battery_kw, -max(net_kw, 0.0) * may_discharge), room_kw * may_charge)) + 0.0

    if power.prices[CURTAILED, 0] < 0 and (generation_kw := horizon.generation_kw.item(0)):
        more[MAX_GENERATION] = max(net_kw + battery_kw + generation_kw - limit_kw, 0.0)
        net_kw += max(generation_kw - more[MAX_GENERATION], 0.0)
    if model.local_control and model.battery.capacity_kwh and observation.grid_available:
        more |= battery.band(battery_kw, net_kw + battery_kw, may_charge, may_discharge)
    # The heat pump has no set point, so it makes what is missing.
    return Command(stacks_kw["electrolyzer"], stacks_kw["fuel_cell"], battery_kw, heaters_kw.item(-1)).plus(
        more
    )
