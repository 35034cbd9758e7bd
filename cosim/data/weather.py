"""PV power and air temperature at 15 minutes from hourly weather."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from cosim.data import pv
from cosim.data.settings import Weather
from cosim.data.wallclock import Seconds, second_of_typical_year
from cosim.data.weatherfile import YEAR_START_S, WeatherFile, built_in_year, read_weather
from cosim.data.zones import offset_name
from cosim.errors import InputError
from cosim.units import DAY_S, HOUR_S, Array

STEP_S = 900
_MARCH_S = 59 * DAY_S
_MAX_NOON_ERROR_H = 0.75  # cloudy afternoons move the middle of the day's light by less


@dataclass(frozen=True, eq=False)
class Climate:
    source: str
    start_s: int
    is_typical: bool
    offset_s: int  # of the place's standard time
    columns: dict[str, Array]  # pv_kw, ambient_c and wind_m_s
    notes: tuple[str, ...]

    def typical(self, name: str, times_s: Seconds) -> Array:
        """A typical year's values at these instants of any year."""
        clock_s = times_s + (YEAR_START_S - self.start_s)
        seconds = second_of_typical_year(clock_s)
        if len(self.columns[name]) * STEP_S > 365 * DAY_S:  # it has a 29 February of its own
            is_leap_day = second_of_typical_year(clock_s - DAY_S) == seconds
            seconds = seconds + DAY_S * (is_leap_day | (seconds >= _MARCH_S))
        return self.columns[name][seconds // STEP_S]

    @property
    def zone(self) -> str:
        return offset_name(self.offset_s)


def read_climate(array: Weather) -> Climate:
    return _climate(array, read_weather(array.file), array.file) if array.file else _builtin(array)


@lru_cache(maxsize=16)  # a sweep asks for it hundreds of times
def _builtin(array: Weather) -> Climate:
    return _climate(array, built_in_year(), "the built-in weather year")


def _climate(array: Weather, weather: WeatherFile, source: Path | str) -> Climate:
    if (plane_w_m2 := weather.columns.get("poa_global")) is None:
        plane_w_m2 = _plane_w_m2(weather, array, source)
    air_c = weather.columns["temp_air"]
    pv_kw = array.pv_peak_kw * pv.output_share(
        plane_w_m2, air_c, weather.columns["wind_speed"], array.loss_fraction
    )
    own_plane = f"{source}: its irradiance is on its own plane, so `tilt_deg` and `azimuth_deg` are not used"
    notes = [own_plane] * ("poa_global" in weather.columns)
    hours_s = HOUR_S * np.arange(len(air_c))
    middles_s = np.arange(STEP_S / 2, HOUR_S * len(air_c), STEP_S)
    if weather.moment_s is None:  # EPW and TMY3: the hour's mean light, and the temperature at its end
        pv_kw, air_s = _smoothed(pv_kw, array.pv_peak_kw), hours_s + HOUR_S
    else:
        pv_kw, air_s = np.interp(middles_s, hours_s + weather.moment_s, pv_kw), hours_s
    wind_m_s = np.interp(middles_s, hours_s + HOUR_S, weather.columns["wind_speed"])
    columns = {"pv_kw": pv_kw, "ambient_c": np.interp(middles_s, air_s, air_c), "wind_m_s": wind_m_s}
    offset_s = round(weather.longitude_deg / 15) * HOUR_S if weather.offset_s is None else weather.offset_s
    return Climate(str(source), weather.start_s, weather.is_typical, offset_s, columns, tuple(notes))


def _plane_w_m2(weather: WeatherFile, array: Weather, path: Path | str) -> Array:
    light_w_m2 = np.array([weather.columns[name] for name in ("ghi", "dni", "dhi")])
    ghi = light_w_m2[0]
    moment_s = HOUR_S // 2 if weather.moment_s is None else weather.moment_s
    times_s = weather.start_s + HOUR_S * np.arange(len(ghi)) + moment_s
    if weather.is_typical and len(ghi) > 365 * 24:  # 29 February has the sun of the 28th
        times_s[_MARCH_S // HOUR_S :] -= DAY_S
    solar_angle = 2 * np.pi * (times_s / DAY_S + weather.longitude_deg / 360 - 0.5)
    noon_error_h = np.angle(np.sum(ghi * np.exp(1j * solar_angle))) * 12 / np.pi
    if abs(noon_error_h) > _MAX_NOON_ERROR_H:
        side = "after" if noon_error_h > 0 else "before"
        cause = f"the light peaks {abs(noon_error_h):.1f} h {side} solar noon"
        raise InputError(f"{path}, line 1: {cause}, so the file's time zone or longitude is wrong")
    equator_deg = 180 if weather.latitude_deg >= 0 else 0
    azimuth_deg = equator_deg if array.azimuth_deg is None else array.azimuth_deg
    place_deg = weather.latitude_deg, weather.longitude_deg
    return pv.plane_w_m2(times_s, light_w_m2, place_deg, array.tilt_deg, azimuth_deg)


def _smoothed(hourly_kw: Array, limit_kw: float) -> Array:
    """Quarter-hours that slope toward the neighbouring hours and keep each hour's energy."""
    places = (np.arange(HOUR_S // STEP_S) + 0.5) * STEP_S / HOUR_S - 0.5
    room_kw = np.minimum(hourly_kw, limit_kw - hourly_kw).clip(min=0)
    slopes_kw = np.gradient(hourly_kw).clip(-2 * room_kw, 2 * room_kw)
    return (hourly_kw[:, None] + slopes_kw[:, None] * places).ravel()
