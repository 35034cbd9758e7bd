"""The plant as it was understood, in a datasheet's terms."""

from typing import Any

import numpy as np

from cosim.costs import Costs
from cosim.model import SystemModel
from cosim.units import KG_PER_NM3
from plants.devices.compressor import delivery_kwh_nm3
from plants.devices.tank import tank_content_nm3
from plants.laws.gas import LHV_KWH_KG
from plants.parameters.stack import REFERENCE_AMBIENT_C, StackSettings
from plants.settings import PlantSettings
from plants.steady import steady_curve

Sheet = dict[str, Any]


def datasheet(plant: PlantSettings, model: SystemModel, costs: Costs) -> dict[str, Sheet]:
    """The figures of each device that the site has, by names that carry their units.

    A stack's figures are those of its true curve at full load, in an ambient of 20 °C.
    """
    battery, boiler, tank = plant.battery, plant.boiler, plant.tank
    full_kg, low_kg, high_kg = (
        KG_PER_NM3 * tank_content_nm3(tank, soh) for soh in (1.0, tank.min_soh, tank.max_soh)
    )
    sheets: dict[str, Sheet] = {}
    if plant.electrolyzer.enabled:
        compression_kwh_kg = delivery_kwh_nm3(plant.compressor, tank.rated_mpa) / KG_PER_NM3
        sheets["electrolyzer"] = _electrolyzer(plant, model, costs, compression_kwh_kg)
        sheets["compressor"] = {"max_kw": plant.compressor.max_kw, "work_kwh_kg": compression_kwh_kg}
    if plant.fuel_cell.enabled:
        sheets["fuel_cell"] = _fuel_cell(plant, costs)
    sheets["tank"] = {
        "capacity_kg": full_kg,
        "usable_kg": high_kg - low_kg,
        "volume_m3": tank.volume_m3,
        "pressure_bar": 10 * tank.rated_mpa,
        "ports": 1 + tank.second_port,
    }
    if sales := model.h2_sales:
        sheets["hydrogen_sales"] = {"price_per_kg": costs.h2_sale_per_kg, "max_kg_h": sales.max_kg_h}
        if sales.max_kg_day is not None:
            sheets["hydrogen_sales"]["max_kg_day"] = sales.max_kg_day
    if model.battery.capacity_kwh:
        sheets["battery"] = {
            "capacity_kwh": battery.capacity_kwh,
            "usable_kwh": battery.capacity_kwh * (battery.max_soc - battery.min_soc),
            "charge_kw": battery.max_charge_kw,
            "discharge_kw": battery.max_discharge_kw,
            "round_trip_pct": 100 * battery.charge_efficiency * battery.discharge_efficiency,
            "self_discharge_pct_day": battery.self_discharge_pct_day,
        }
    if boiler.max_kw:
        sheets["boiler"] = {"electric_kw": boiler.max_kw, "heat_kw": boiler.max_kw * boiler.efficiency}
    for device in model.controlled:
        if store := device.store:
            sheets[device.name] = {
                "capacity_kwh": store.capacity_kwh,
                "max_kw": device.max_kw,
                "loss_pct_day": -100 * float(np.expm1(-24 * store.loss_per_h)),
            }
        else:  # at the two ambients that heat pumps are rated at
            sheets[device.name] = {
                "electric_kw": device.max_kw * device.electricity,
                "heat_at_7c_kw": device.max_kw * device.heat_per_kw(7.0),
                "heat_at_minus_7c_kw": device.max_kw * device.heat_per_kw(-7.0),
            }
    sheets["grid"] = {"import_kw": model.max_import_kw, "export_kw": model.max_export_kw}
    if costs.demand_per_kw:
        sheets["grid"]["monthly_charge_per_kw"] = costs.demand_per_kw
    return sheets


def _stack(plant: PlantSettings, s: StackSettings) -> tuple[Sheet, float, float]:
    """What both stacks state, then hydrogen in kg/h and recovered heat in kW at full load."""
    nm3_h, heat_kw = (float(values[0]) for values in steady_curve(s, np.array([s.max_kw])))
    recovery = plant.heat_recovery
    recovered_kw = recovery.efficiency * max(heat_kw - s.heat_loss_line(REFERENCE_AMBIENT_C), 0.0)
    origin = (s.curve_points.source or "the given points") if s.curve_points else "its voltage equations"
    sheet = {
        "curve": "its published lines" if s.shape == "lines" else origin,
        "rated_kw": s.max_kw,
        "min_load_pct": 100 * s.min_kw / s.max_kw,
    }
    return sheet, KG_PER_NM3 * nm3_h, min(recovered_kw, recovery.max_kw)


def _electrolyzer(plant: PlantSettings, model: SystemModel, costs: Costs, compression_kwh_kg: float) -> Sheet:
    s = plant.electrolyzer
    sheet, made_kg_h, recovered_kw = _stack(plant, s)
    kwh_kg = s.max_kw / (made_kg_h * (1 - s.purification_loss))
    return sheet | {
        "delivered_kg_h": s.max_kw / kwh_kg,
        "purification_loss_pct": 100 * s.purification_loss,
        "stack_kwh_kg": kwh_kg,
        "with_auxiliaries_kwh_kg": kwh_kg * (1 + s.aux_ratio),
        "with_compressor_kwh_kg": kwh_kg * (1 + s.aux_ratio) + compression_kwh_kg,
        "recovered_heat_kw": recovered_kw,
        "standby_kw": model.standby_kw(REFERENCE_AMBIENT_C),
        "capital_cost": costs.electrolyzer_capital,
        "start_cost": costs.electrolyzer_start_stop,
    }


def _fuel_cell(plant: PlantSettings, costs: Costs) -> Sheet:
    s = plant.fuel_cell
    sheet, used_kg_h, recovered_kw = _stack(plant, s)
    return sheet | {
        "used_kg_h": used_kg_h,
        "lhv_efficiency_pct": 100 * s.max_kw / (LHV_KWH_KG * used_kg_h),
        "recovered_heat_kw": recovered_kw,
        "capital_cost": costs.fuel_cell_capital,
        "start_cost": costs.fuel_cell_start_stop,
    }
