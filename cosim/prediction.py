"""What the linear model expects one command to do."""

from typing import NamedTuple

from cosim.model import StackModel, SystemModel
from cosim.plant import Command, Conditions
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


def predict(
    model: SystemModel,
    command: Command,
    conditions: Conditions,
    soc: float,
    soh: float,
    duration_h: float,
    islanded: bool = False,
) -> Prediction:
    """The flows if `command` were held for `duration_h` and no device clipped it."""
    ambient_c, battery, tank = conditions.ambient_c, model.battery, model.tank
    produced, electrolyzer_heat_kw, recovered_kw = _stack(
        model.electrolyzer, command.electrolyzer_kw, ambient_c
    )
    consumed, fuel_cell_heat_kw, more_recovered_kw = _stack(model.fuel_cell, command.fuel_cell_kw, ambient_c)
    aux_kw = model.electrolyzer_aux_ratio * command.electrolyzer_kw
    cold = model.electrolyzer_can_go_cold and not command.keep_warm
    standby_kw = 0.0 if produced or cold else model.standby_kw(ambient_c)
    compressor_kw = tank.compressor_kwh_nm3(soh) * produced
    net_kw = (
        conditions.load_kw
        - conditions.pv_kw
        + command.electrolyzer_kw
        + aux_kw
        + standby_kw
        + compressor_kw
        + command.battery_kw
        + command.boiler_kw
        - command.fuel_cell_kw
    )
    export_kw = model.max_export_kw if conditions.price_sell >= 0 else 0.0
    grid_kw = 0.0 if islanded else min(max(net_kw, -export_kw), model.max_import_kw)
    if battery.capacity_kwh:
        gain = battery.charge_efficiency if command.battery_kw > 0 else 1 / battery.discharge_efficiency
        soc += gain * command.battery_kw * duration_h / battery.capacity_kwh
    inflow_nm3_h = produced * (1 - model.purification_loss) - consumed - conditions.h2_kg_h / KG_PER_NM3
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
        recovered_kw + more_recovered_kw,
        soc,
        soh,
    )
