"""From the light on the ground to an array's output.

Importing pvlib takes longer than a whole run of one day. So the sun's position comes from the one module of
it that stands alone, and the short formulas after that are written out here. A test holds them to pvlib's.
"""

from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

import numpy as np

from cosim.data.wallclock import Seconds
from cosim.units import Array

_ALBEDO = 0.2
_POWER_PER_K = -0.0037  # crystalline silicon
_INVERTER_EFFICIENCY = 0.96
_SOLAR_CONSTANT_W_M2 = 1366.1
_LOWEST_SUN = 0.01745  # the sine of one degree


def pvlib_file(name: str) -> Path:
    spec = find_spec("pvlib")
    if not (spec and spec.origin):
        raise ModuleNotFoundError("No module named 'pvlib'", name="pvlib")
    return Path(spec.origin).parent / name


@cache
def _spa() -> ModuleType:
    spec = spec_from_file_location("pvlib.spa", pvlib_file("spa.py"))
    assert spec and spec.loader
    spec.loader.exec_module(module := module_from_spec(spec))
    return module


def plane_w_m2(
    times_s: Seconds, light_w_m2: Array, place_deg: tuple[float, float], tilt_deg: float, azimuth_deg: float
) -> Array:
    """Irradiance on a tilted plane, by Hay and Davies. The rows of `light_w_m2` are GHI, DNI and DHI."""
    total_w_m2, lit = np.zeros(len(times_s)), light_w_m2.any(axis=0)
    (ghi, dni, dhi), times_s = light_w_m2[:, lit], times_s[lit]
    air = {"elev": 0.0, "pressure": 1013.25, "temp": 12.0, "atmos_refract": 0.5667}
    sun_deg = _spa().solar_position(times_s.astype(float), *place_deg, delta_t=67.0, **air)
    zenith, tilt, apart = np.radians(sun_deg[0]), np.radians(tilt_deg), np.radians(sun_deg[4] - azimuth_deg)
    facing = (np.cos(tilt) * np.cos(zenith) + np.sin(tilt) * np.sin(zenith) * np.cos(apart)).clip(0, 1)
    from_sun = dni / _above_air_w_m2(times_s)  # the share of diffuse light that comes from around the sun
    sky = np.maximum(1 - from_sun, 0) * (1 + np.cos(tilt)) / 2
    sky += from_sun * facing / np.maximum(np.cos(zenith), _LOWEST_SUN)
    total_w_m2[lit] = dni * facing + dhi * sky + ghi * _ALBEDO * (1 - np.cos(tilt)) / 2
    return total_w_m2


def _above_air_w_m2(times_s: Seconds) -> Array:
    """Spencer's series for the Earth's distance from the sun."""
    days = times_s.astype("datetime64[s]").astype("datetime64[D]")
    angle = 2 * np.pi / 365 * (days - days.astype("datetime64[Y]")).astype(float)
    yearly = 0.034221 * np.cos(angle) + 0.00128 * np.sin(angle)
    return _SOLAR_CONSTANT_W_M2 * (
        1.00011 + yearly + 7.19e-4 * np.cos(2 * angle) + 7.7e-5 * np.sin(2 * angle)
    )


def output_share(plane_w_m2: Array, air_c: Array, wind_m_s: Array, loss_fraction: float) -> Array:
    """AC power per kW of rating: Faiman's cell temperature, then the module and inverter of PVWatts 5."""
    cell_c = air_c + plane_w_m2 / (25 + 6.84 * wind_m_s)
    dc_share = plane_w_m2 / 1000 * (1 + _POWER_PER_K * (cell_c - 25)) * (1 - loss_fraction)
    load = dc_share * _INVERTER_EFFICIENCY
    return ((0.9858 * load - 0.0162 * load**2 - 0.0059) / 0.9637).clip(0, 1)
