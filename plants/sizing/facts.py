"""Moves the voltage equations to meet a datasheet's efficiency."""

import math

from cosim.errors import InputError
from cosim.units import KG_PER_NM3
from plants.laws import alkaline, pem
from plants.laws.common import faraday_nm3_h
from plants.laws.gas import HHV_KWH_KG, LHV_KWH_KG
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.parameters.fuel_cell import FuelCellSettings
from plants.parameters.stack import StackSettings
from plants.presets import EFFECTS
from plants.roots import invert
from plants.sizing.scaling import ROUNDING, following, with_area
from plants.steady import ElectrolyzerCurve, FuelCellCurve


def rated_fact(s: StackSettings) -> float | None:
    """The datasheet's figure for full load, if one is given."""
    return getattr(s, "rated_kwh_kg", None) or getattr(s, "rated_efficiency_pct", None)


def matched_electrolyzer(s: ElectrolyzerSettings, kwh_kg: float) -> ElectrolyzerSettings:
    """At the same current density, with the ohmic loss scaled, and if that is not enough the activation."""
    physical = {key.partition(".")[2]: value for key, value in EFFECTS["faraday_efficiency"].items()}
    s = following(s, purification_loss=0.0, **physical)
    kept, c, power_kw = 1 - s.purification_loss, s.temperature_c, s.size_kw
    if kwh_kg * kept <= HHV_KWH_KG:
        raise InputError(
            f"rated_kwh_kg ({kwh_kg:g}) beats thermodynamics: the hydrogen itself holds {HHV_KWH_KG:.3g} kWh "
            f"per kg, and purification_loss is {s.purification_loss:g}"
        )
    wanted_nm3_h = power_kw / (kwh_kg * kept * KG_PER_NM3)

    def shortfall(s: ElectrolyzerSettings) -> float:
        return wanted_nm3_h * s.hydrogen_scale / ElectrolyzerCurve(s).at(power_kw, c).hydrogen_nm3_h

    ohmic, activation = ("r1_ohm_m2", "r2_ohm_m2_c"), ("s1_v", "s2_v_c", "s3_v_c2")
    fixed = [name for name in (*ohmic, *activation) if name in s.model_fields_set]
    if not fixed:
        s = with_area(s, s.area_m2 * shortfall(s), ElectrolyzerSettings())
        a = (s.a1, s.a2_a_m2, s.a3_a_m2_c, s.a4_a2_m4, s.a5_a2_m4_c)
        ideal_a = wanted_nm3_h / faraday_nm3_h(1.0, s.cells)

        def useful_a(current_a: float) -> float:
            return current_a * alkaline.faraday_efficiency(current_a / s.area_m2, c, a)

        current_a = invert(useful_a, ideal_a, ideal_a / 2, 10 * ideal_a, ideal_a, "the rated current")
        over_v = 1000 * power_kw / (current_a * s.cells) - alkaline.reversible_v(
            c, s.pressure_bar, s.koh_mol_kg
        )
        density = current_a / s.area_m2
        ohmic_v = alkaline.ohmic_v(density, c, s.r1_ohm_m2, s.r2_ohm_m2_c)
        activation_v = alkaline.activation_v(
            density, c, (s.s1_v, s.s2_v_c, s.s3_v_c2), (s.t1_m2_a, s.t2_m2_c_a, s.t3_m2_c2_a)
        )
        on_ohmic = max((over_v - activation_v) / ohmic_v, 0.1)
        on_activation = (over_v - on_ohmic * ohmic_v) / activation_v
        s = following(
            s,
            rated_current_a=max(s.rated_current_a, current_a),
            **{name: getattr(s, name) * on_ohmic for name in ohmic},
            **{name: getattr(s, name) * on_activation for name in activation},
        )
    _require_match("rated_kwh_kg", kwh_kg, kwh_kg * shortfall(s), fixed)
    return s


def matched_fuel_cell(s: FuelCellSettings, efficiency_pct: float) -> FuelCellSettings:
    """At the same current density, with the cell voltage moved by a constant."""
    c, power_kw = s.temperature_c, s.size_kw
    wanted_nm3_h = power_kw / (efficiency_pct / 100 * LHV_KWH_KG * KG_PER_NM3)

    def shortfall(s: FuelCellSettings) -> float:
        return wanted_nm3_h * s.hydrogen_scale / FuelCellCurve(s).at(power_kw, c).hydrogen_nm3_h

    fixed = ["f1_v"] if "f1_v" in s.model_fields_set else []
    if not fixed:
        s = with_area(s, s.area_cm2 * shortfall(s), FuelCellSettings())
        current_a = wanted_nm3_h / (s.hydrogen_ratio * faraday_nm3_h(1.0, s.cells))

        def net_kw(gross_kw: float) -> float:
            return gross_kw - pem.auxiliary_kw(gross_kw, s.aux_coefficients)

        gross_kw = invert(net_kw, power_kw, power_kw / 2, 2 * power_kw, power_kw, "the gross power")
        cell_v = 1000 * gross_kw / (current_a * s.cells)
        s = following(s, f1_v=s.f1_v + cell_v - FuelCellCurve(s).cell_v(current_a))
    _require_match("rated_efficiency_pct", efficiency_pct, efficiency_pct * shortfall(s), fixed)
    return s


def _require_match(name: str, wanted: float, reached: float, fixed: list[str]) -> None:
    if not math.isclose(reached, wanted, rel_tol=ROUNDING):
        cause = f", and its curve cannot move because {fixed[0]} is set" if fixed else " with these cells"
        raise InputError(f"{name} is {wanted:g}, but the stack has {reached:.4g}{cause}")
