"""The `simple` rule: buy in the day's cheapest hours, and discharge when that price plus wear is repaid."""

import numpy as np

from controllers.settings import ControllerSettings
from controllers.situation import Situation, Stretch
from cosim.control import Forecast, Horizon, Observation
from cosim.costs import Costs
from cosim.model import SystemModel
from cosim.plant import Command
from cosim.units import KG_PER_NM3

_CHEAP_SHARE = 0.2  # of the day's range of prices


def simple_rule(
    model: SystemModel,
    costs: Costs,
    settings: ControllerSettings,
    observation: Observation,
    forecast: Forecast,
) -> Command:
    now_s, battery = observation.time_s, model.battery
    now = Situation(model, forecast.intraday.between(now_s, now_s + 1), observation, sequences=True)
    rest = forecast.day_ahead.between(now_s, forecast.day_end_s)
    prices = forecast.day_ahead.between(-np.inf, forecast.day_end_s).price_buy
    cheap = rest.price_buy <= prices.min() + _CHEAP_SHARE * np.ptp(prices)
    round_trip = battery.charge_efficiency * battery.discharge_efficiency

    def repays(price: float) -> np.ndarray:
        """In which of the day's remaining steps energy stored at `price` is worth using."""
        return rest.price_buy > (price + costs.battery_per_kwh) / round_trip + costs.battery_per_kwh

    step_h, connected = float(rest.duration_h[0]), bool(now.max_import_kw[0] > 0)
    net_kw = float(now.idle_draw_kw[0])
    room_kw = float(now.max_import_kw[0] - now.max_boiler_kw[0]) - net_kw
    spare_nm3 = now.tank.level - model.tank.content_nm3(settings.end_soh) - _refuelling_nm3(rest)
    worth_discharging = repays(prices.min())[0] or not connected

    running, power_kw = None, 0.0
    if spare_nm3 < 0:
        running, power_kw = _electrolysis(now, -spare_nm3, rest, cheap, room_kw)
    elif worth_discharging:
        running, power_kw = _generation(now, spare_nm3, net_kw, step_h)
    recovered_kw = 0.0
    if running:
        recovered_kw = running.recovered_kw[0] * power_kw + float(running.recovered_kw[1][0])
        net_kw += running.draw_kw[0] * power_kw + float(running.draw_kw[1][0])
    stack = running.stack if running else None
    boiler_kw = min(
        max(0.0, now.horizon.heat_kw[0] - recovered_kw) / model.boiler_efficiency, model.boiler_max_kw
    )
    net_kw += boiler_kw

    battery_kw, store = 0.0, now.battery
    if net_kw > 0 and stack != "electrolyzer" and (worth_discharging or net_kw > now.max_import_kw[0]):
        stored_kw = max(0.0, store.level - store.lowest) * battery.discharge_efficiency / step_h
        wanted_kw = net_kw if worth_discharging else net_kw - now.max_import_kw[0]
        battery_kw = -min(wanted_kw, battery.max_discharge_kw, stored_kw)
    elif stack != "fuel_cell":
        buying = cheap[0] and connected
        dear = repays(rest.price_buy[0] if buying else max(rest.price_sell[0], 0))
        needed_kwh = (np.maximum(rest.load_kw - rest.pv_kw, 0) * rest.duration_h)[dear].sum()
        target_kwh = min(store.highest, store.lowest + needed_kwh / battery.discharge_efficiency)
        hours = rest.duration_h[cheap & (np.cumsum(dear) == 0)].sum() if buying else step_h
        wanted_kw = max(0.0, target_kwh - store.level) / battery.charge_efficiency / max(hours, step_h)
        supply_kw = now.max_import_kw[0] * buying - net_kw
        battery_kw = max(0.0, min(wanted_kw, supply_kw, battery.max_charge_kw))
    return Command(
        power_kw * (stack == "electrolyzer"), power_kw * (stack == "fuel_cell"), battery_kw, boiler_kw
    )


def _refuelling_nm3(horizon: Horizon) -> float:
    return float(horizon.h2_kg_h @ horizon.duration_h) / KG_PER_NM3


def _electrolysis(
    now: Situation, needed_nm3: float, rest: Horizon, cheap: np.ndarray, room_kw: float
) -> tuple[Stretch | None, float]:
    """Spread what the tank needs over the cheap hours, or take it from spare PV."""
    stretch = next((s for s in now.stretches if s.stack == "electrolyzer" and s.available[0]), None)
    if stretch is None:
        return None, 0.0
    (slope, intercept), low_kw, step_h = (
        stretch.tank_nm3_h,
        float(stretch.min_kw[0]),
        float(rest.duration_h[0]),
    )

    def power_for(draw_kw: float) -> float:
        return (draw_kw - float(stretch.draw_kw[1][0])) / stretch.draw_kw[0]

    if now.tank.level - _refuelling_nm3(rest) < now.tank.lowest:  # the vehicle would go without
        power_kw = np.inf
    elif not now.observation.electrolyzer_on and needed_nm3 < slope * low_kw + intercept:
        return None, 0.0  # under an hour's work is not worth a start
    elif cheap[0]:
        hours = max(rest.duration_h[cheap & (rest.h2_kg_h == 0)].sum(), step_h)
        power_kw = max(low_kw, (needed_nm3 / hours - intercept) / slope)
    else:
        power_kw = power_for(-float(now.idle_draw_kw[0]))
    fills_kw = ((now.tank.highest - now.tank.level) / step_h - intercept) / slope
    power_kw = min(power_kw, float(stretch.max_kw[0]), power_for(room_kw), fills_kw)
    return (stretch, power_kw) if power_kw >= low_kw else (None, 0.0)


def _generation(
    now: Situation, spare_nm3: float, net_kw: float, step_h: float
) -> tuple[Stretch | None, float]:
    """Burn hydrogen that the day does not need, if the site can use the power."""
    stretch = next((s for s in now.stretches if s.stack == "fuel_cell" and s.available[0]), None)
    if stretch is None:
        return None, 0.0
    power_kw = min(net_kw, float(stretch.max_kw[0]))
    used_nm3_h = -(stretch.tank_nm3_h[0] * power_kw + stretch.tank_nm3_h[1])
    hours = step_h if now.observation.fuel_cell_on else max(step_h, 1.0)
    enough = used_nm3_h * hours <= min(spare_nm3, now.tank.level - now.tank.lowest)
    return (stretch, power_kw) if enough and power_kw >= stretch.min_kw[0] else (None, 0.0)
