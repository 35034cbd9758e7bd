"""Settings that no real plant can have, or that misstate one."""

from collections.abc import Iterator
from typing import NamedTuple

from cosim.units import KG_PER_NM3
from plants.claims.lines import sample
from plants.curves.sampling import energy_surplus
from plants.laws.gas import compressibility, content_nm3
from plants.laws.pem import OXYGEN_IN_AIR
from plants.settings import PlantSettings
from plants.steady import published_lines

# Smaller gaps are the rounding of a typed value.
_ROUNDING = 0.005


class Flag(NamedTuple):
    id: str
    value: float
    reference: float  # the physical limit, or the real value
    message: str


def physics_flags(plant: PlantSettings) -> Iterator[Flag]:
    for name, check in (("electrolyzer", _faraday), ("fuel_cell", _oxygen)):
        stack = getattr(plant, name)
        if stack.enabled and not stack.curve_points:
            yield from check(plant)
        elif stack.enabled and (surplus := energy_surplus(stack)):
            yield Flag(f"{name}_energy_balance", surplus[0], 1.0, surplus[1])
    yield from _tank(plant)


def _faraday(plant: PlantSettings) -> Iterator[Flag]:
    s = plant.electrolyzer
    points = sample(s)
    efficiency = points["faraday_efficiency"] * s.hydrogen_scale
    implied = efficiency * published_lines(s, points["power_kw"])[0] / points["hydrogen_nm3_h"]
    if efficiency.max() > 1:
        cause = f"a1 = {s.a1:g}"
        cause += f", hydrogen_scale = {s.hydrogen_scale:g}" if s.hydrogen_scale != 1 else ""
        message = (
            f"The electrolyzer's Faraday efficiency is {efficiency.min():.3f} to {efficiency.max():.3f} "
            f"({cause}). Above 1 is impossible: it makes more hydrogen than its current can."
        )
        yield Flag("faraday_efficiency", float(efficiency.max()), 1.0, message)
    elif implied.min() > 1:
        message = (
            f"The electrolyzer's hydrogen line needs a Faraday efficiency of {implied.min():.3f} to "
            f"{implied.max():.3f} from this stack. Above 1 is impossible."
        )
        yield Flag("faraday_efficiency_of_line", float(implied.max()), 1.0, message)


def _oxygen(plant: PlantSettings) -> Iterator[Flag]:
    s = plant.fuel_cell
    in_air_bar = OXYGEN_IN_AIR * s.air_bar
    if s.cathode == "constant" and s.oxygen_bar > in_air_bar * (1 + _ROUNDING):
        message = (
            f"The fuel cell's oxygen pressure is {s.oxygen_bar:g} bar, but air at {s.air_bar:g} bar holds "
            f"only {in_air_bar:.3f} bar. A stack that is fed air cannot have it."
        )
        yield Flag("oxygen_pressure", s.oxygen_bar, in_air_bar, message)


def _tank(plant: PlantSettings) -> Iterator[Flag]:
    s = plant.tank
    full_mpa = s.max_soh * s.rated_mpa
    real_z = float(compressibility(full_mpa, s.temperature_c))
    lowest_z = float(compressibility(s.min_soh * s.rated_mpa, s.temperature_c))
    if max(abs(real_z / s.z - 1), abs(lowest_z / s.z - 1)) <= _ROUNDING:
        return
    real_kg, assumed_kg = (
        KG_PER_NM3 * content_nm3(full_mpa, s.temperature_c, s.volume_m3, z) for z in (real_z, s.z)
    )
    who = "The published tank model has" if s.gas == "real" else "The tank has"
    message = (
        f"{who} a constant z = {s.z:g}. Real hydrogen at {s.temperature_c:g} °C has {lowest_z:.3f} at the "
        f"lowest level and {real_z:.3f} at {full_mpa:g} MPa, so the full tank holds {real_kg:.4g} kg, "
        f"not {assumed_kg:.4g} kg."
    )
    if s.gas == "real":
        message += " This plant uses the real gas; a controller with published coefficients does not."
    yield Flag("constant_z", s.z, real_z, message)
