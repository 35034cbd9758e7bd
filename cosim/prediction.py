"""What the linear model expects one command to do."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from cosim.heating import heater_powers_kw
from cosim.model import DeviceModel, StackModel, SystemModel
from cosim.plant import GRID_MAX, GRID_MIN, H2_SALE, MAX_GENERATION, Command, Conditions
from cosim.units import KG_PER_NM3, NEGLIGIBLE_KW


class Prediction(NamedTuple):
    grid_kw: float
    electrolyzer_aux_kw: float
    standby_kw: float
    compressor_kw: float
    h2_produced_nm3_h: float
    h2_consumed_nm3_h: float
    electrolyzer_heat_kw: float
    fuel_cell_heat_kw: float
    heat_recovered_kw: float
    soc: float  # at the end of the step
    soh: float


def _stack(stack: StackModel, power_kw: float, ambient_c: float) -> tuple[float, float, float]:
    """Hydrogen, generated heat and recovered heat."""
    if power_kw < NEGLIGIBLE_KW or not stack.segments:
        return 0.0, 0.0, 0.0
    segment = stack.segment_at(power_kw)
    heat_kw = segment.heat_kw(power_kw)
    recovered_kw = max(0.0, heat_kw - stack.heat_loss_kw(ambient_c)) * stack.recovery_efficiency
    return segment.hydrogen_nm3_h(power_kw), heat_kw, recovered_kw


def _range_kw(device: DeviceModel, readings: Mapping[str, float], duration_h: float) -> tuple[float, float]:
    if not device.store:
        return device.min_kw, device.max_kw
    level_kwh = readings.get(f"{device.name}_kwh", 0.0)
    room_kw = (device.store.capacity_kwh - level_kwh) / duration_h + device.store.loss_per_h * level_kwh
    return max(device.min_kw, -level_kwh / duration_h), min(device.max_kw, room_kw)


def predict(
    model: SystemModel,
    command: Command,
    conditions: Conditions,
    soc: float,
    soh: float,
    duration_h: float,
    islanded: bool = False,
    readings: Mapping[str, float] | None = None,
) -> Prediction:
    """The flows if `command` were held for `duration_h` and no device clipped it."""
    ambient_c, battery, tank = conditions.ambient_c, model.battery, model.tank
    produced, electrolyzer_heat_kw, recovered_kw = _stack(
        model.electrolyzer, command.electrolyzer_kw, ambient_c
    )
    consumed, fuel_cell_heat_kw, more_recovered_kw = _stack(model.fuel_cell, command.fuel_cell_kw, ambient_c)
    aux_kw = model.electrolyzer_aux_ratio * command.electrolyzer_kw
    cold = model.electrolyzer_can_go_cold and not command.keep_warm
    standby_kw = 0.0 if produced or cold else max(model.standby_kw(ambient_c), 0.0)
    compressor_kw = tank.compressor_kwh_nm3(soh) * produced
    recovered_kw += more_recovered_kw
    asked, battery_kw, heating_kw = command.more, command.battery_kw, command.boiler_kw
    if model.controlled or model.local_control:
        ranges = {d.name: _range_kw(d, readings or {}, duration_h) for d in model.controlled}
        powers_kw = heater_powers_kw(
            model, command, conditions, recovered_kw, ranges, not model.local_control
        )
        heating_kw = sum(powers_kw.values())
    net_kw = (
        conditions.load_kw
        - min(conditions.generation_kw, max(asked.get(MAX_GENERATION, math.inf), 0.0))
        + command.electrolyzer_kw
        + aux_kw
        + standby_kw
        + compressor_kw
        + battery_kw
        + heating_kw
        - command.fuel_cell_kw
    )
    if model.local_control and not islanded:
        shift_kw = min(max(net_kw, asked.get(GRID_MIN, -math.inf)), asked.get(GRID_MAX, math.inf)) - net_kw
        battery_kw = min(max(battery_kw + shift_kw, -battery.max_discharge_kw), battery.max_charge_kw)
        net_kw += battery_kw - command.battery_kw
    export_kw = model.max_export_kw if conditions.price_sell >= 0 else 0.0
    grid_kw = 0.0 if islanded else min(max(net_kw, -export_kw), model.max_import_kw)
    if battery.capacity_kwh:
        gain = battery.charge_efficiency if battery_kw > 0 else 1 / battery.discharge_efficiency
        soc -= battery.self_discharge_per_h * duration_h * max(soc - battery.min_soc, 0.0)
        soc += gain * battery_kw * duration_h / battery.capacity_kwh
    outflow_nm3_h = (conditions.h2_kg_h + asked.get(H2_SALE, 0.0)) / KG_PER_NM3
    inflow_nm3_h = produced * (1 - model.purification_loss) - consumed - outflow_nm3_h
    if inflow_nm3_h:
        soh = tank.soh(tank.content_nm3(soh) + inflow_nm3_h * duration_h)
    return Prediction(
        grid_kw,
        aux_kw,
        standby_kw,
        compressor_kw,
        produced,
        consumed,
        electrolyzer_heat_kw,
        fuel_cell_heat_kw,
        recovered_kw,
        soc,
        soh,
    )
