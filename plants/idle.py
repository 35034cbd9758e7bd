"""Plant settings that the user has changed to no effect."""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from cosim.model import StackModel, SystemModel
from plants.linearize import published_segments
from plants.parameters.stack import StackSettings
from plants.settings import PlantSettings

_ELECTROLYZER_EQUATIONS = (
    "cells area_m2 rated_current_a pressure_bar koh_mol_kg r1_ohm_m2 r2_ohm_m2_c s1_v s2_v_c s3_v_c2 t1_m2_a "
    "t2_m2_c_a t3_m2_c2_a a1 a2_a_m2 a3_a_m2_c a4_a2_m4 a5_a2_m4_c thermoneutral thermoneutral_v "
    "faraday_loss_heats max_cell_v"
)
_FUEL_CELL_EQUATIONS = (
    "cells area_cm2 max_density_a_cm2 hydrogen_bar hydrogen_ratio water_activity cathode oxygen_bar "
    "liquid_water_share air_bar air_ratio air_humidity f1_v f2_v_k f3_v_k f4_v_k resistance "
    "resistance_ohm_cm2 membrane_um membrane_water contact_ohm concentration m_mv n_cm2_ma b_v "
    "limiting_density_a_cm2 aux_coefficients"
)
_LINES = "hydrogen_slope_nm3_kwh hydrogen_intercept_nm3_h heat_slope heat_intercept_kw"
_SWITCHES = ("enabled", "dynamics")


class _Rule(NamedTuple):
    applies: Any
    table: str
    keys: str  # none stands for all but the table's switch
    cause: str


def idle_settings(plant: PlantSettings, model: SystemModel) -> Iterator[str]:
    """One sentence for each cause."""
    seen: set[str] = set()
    for rule in _rules(plant, model):
        if rule.applies:
            table = _at(plant, rule.table)
            keys = [key for key in _changed(table, rule.table, rule.keys.split()) if key not in seen]
            seen.update(keys)
            if keys := _unusual(plant, keys):
                more = f" and {len(keys) - 1} more beside it have" if keys[1:] else " has"
                yield f"plant.{keys[0]}{more} no effect, since {rule.cause}."


def _rules(plant: PlantSettings, model: SystemModel) -> Iterator[_Rule]:
    ael, fc, compressor = plant.electrolyzer, plant.fuel_cell, plant.compressor
    yield from _stack_rules("electrolyzer", ael, model.electrolyzer, _ELECTROLYZER_EQUATIONS)
    yield from _stack_rules("fuel_cell", fc, model.fuel_cell, _FUEL_CELL_EQUATIONS)
    battery, pump, store = plant.battery, plant.heat_pump, plant.heat_store
    mann, logarithmic = fc.resistance == "mann", fc.concentration == "logarithmic"
    for rule in (
        (
            ael.thermoneutral != "constant",
            "electrolyzer",
            "thermoneutral_v",
            "thermoneutral is `temperature`",
        ),
        (fc.cathode == "air", "fuel_cell", "oxygen_bar liquid_water_share", "cathode is `air`"),
        # air_bar is left out: `cosim validate` holds the oxygen pressure against it.
        (fc.cathode != "air", "fuel_cell", "air_ratio air_humidity", "cathode is `constant`"),
        (mann, "fuel_cell", "resistance_ohm_cm2", "resistance is `mann`"),
        (not mann, "fuel_cell", "membrane_um membrane_water contact_ohm", "resistance is `constant`"),
        (logarithmic, "fuel_cell", "m_mv n_cm2_ma", "concentration is `logarithmic`"),
        (not logarithmic, "fuel_cell", "b_v limiting_density_a_cm2", "concentration is `exponential`"),
        (not ael.enabled, "compressor", "max_kw inlet_mpa follows_tank", "there is no electrolyzer"),
        (not ael.enabled, "tank", "second_port", "there is no electrolyzer"),
        (not ael.enabled, "heat_recovery", "electrolyzer_min_kw", "there is no electrolyzer"),
        (not fc.enabled, "heat_recovery", "fuel_cell_min_kw", "there is no fuel cell"),
        (not (ael.enabled or fc.enabled), "heat_recovery", "", "there is no stack"),
        (not compressor.booster, "compressor", "dispensing_mpa", "booster is false"),
        (not model.h2_sales, "tank", "max_sale_kg_h max_sale_kg_day", "costs.h2_sale_per_kg is 0"),
        (not battery.enabled, "battery", "", "the battery is not enabled"),
        (not battery.capacity_kwh, "battery", _others(battery, "capacity_kwh"), "its capacity_kwh is 0"),
        (not plant.boiler.max_kw, "boiler", "efficiency", "its max_kw is 0"),
        (not pump.max_kw, "heat_pump", "", "its max_kw is 0"),
        (not store.capacity_kwh, "heat_store", "", "its capacity_kwh is 0"),
    ):
        yield _Rule(*rule)


def _stack_rules(name: str, s: StackSettings, model: StackModel, equations: str) -> Iterator[_Rule]:
    thermal, ageing = f"{name}.thermal", f"{name}.ageing"
    yield _Rule(not s.enabled, name, "", f"the {name.replace('_', ' ')} is not enabled")
    yield _Rule(
        s.shape == "lines", name, "thermal ageing" + " cooling_kw_k" * bool(s.cooler_kw_k), "shape is `lines`"
    )
    yield _Rule(
        s.curve_points, name, f"{equations} ageing", "a curve takes the place of the voltage equations"
    )
    yield _Rule(not s.curve, name, "curve_options", "no `curve` names a file or a model")
    yield _Rule(s.knots, name, _LINES, "`knots` takes the place of the lines")
    refitted = s.knots and s.shape != "lines" and model.segments != published_segments(name, s)
    yield _Rule(refitted, name, "knots", "the controller fits its own lines; only published ones take knots")
    yield _Rule(not s.thermal.enabled, thermal, "", f"plant.{thermal}.enabled is false")
    yield _Rule(s.thermal.starts_warm, thermal, "cold_c", "starts_warm is true")
    yield _Rule(not s.ageing.enabled, ageing, "", f"plant.{ageing}.enabled is false")


def _others(table: BaseModel, key: str) -> str:
    return " ".join(name for name, _ in table if name not in (key, *_SWITCHES))


def _at(plant: PlantSettings, dotted: str) -> Any:
    return reduce(getattr, dotted.split("."), plant)


def _changed(table: BaseModel, path: str, keys: Iterable[str]) -> Iterator[str]:
    """The dotted keys that are set to other than their class's default, at any depth."""
    for key in keys or _others(table, "").split():
        value = getattr(table, key)
        if isinstance(value, BaseModel) and type(table).model_fields[key].default is not None:
            yield from _changed(value, f"{path}.{key}", [name for name, _ in value if name != "dynamics"])
        elif key in table.model_fields_set and value != type(table).model_fields[key].default:
            yield f"{path}.{key}"


def _unusual(plant: PlantSettings, keys: list[str]) -> list[str]:
    """Those whose value neither the preset nor the size would give. Resolved settings set every key."""
    if not keys:
        return []
    given = plant.model_dump(exclude_unset=True)
    for key in keys:
        *path, last = key.split(".")
        del reduce(dict.__getitem__, path, given)[last]
    for name in ("electrolyzer", "fuel_cell"):
        if points := getattr(plant, name).curve_points:
            given[name]["curve_points"] = points
    try:
        usual = PlantSettings.model_validate(given)
    except ValidationError:
        return keys
    return [key for key in keys if _at(plant, key) != _at(usual, key)]
