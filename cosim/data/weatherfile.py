"""EPW, TMY3 and PVGIS files, read by pvlib and checked."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.data.pv import pvlib_file
from cosim.data.series import AIR_RANGE_C
from cosim.data.text import read_text
from cosim.data.wallclock import Seconds, second_of_typical_year
from cosim.errors import InputError
from cosim.units import DAY_S, HOUR_S, Array

if TYPE_CHECKING:
    import pandas as pd

_YEAR_H = 8760
YEAR_START_S = 1672531200  # a typical year's sun is that of 2023
_PVGIS_MOMENT_H = 1 / 6  # where a file does not say; its European images are taken at ten past
_RANGES = {"temp_air": AIR_RANGE_C, "wind_speed": (0, 90)}
_IRRADIANCE_RANGE_W_M2 = (0, 2000)
_PLANE_PARTS = ["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]
_TMY3 = {name: f"{name.upper()} (W/m^2)" for name in ("ghi", "dni", "dhi")}
_TMY3 |= {"temp_air": "Dry-bulb (C)", "wind_speed": "Wspd (m/s)"}


@dataclass(frozen=True, eq=False)
class WeatherFile:
    """Hourly weather: `ghi`, `dni` and `dhi`, or `poa_global`, with `temp_air` and `wind_speed`."""

    latitude_deg: float
    longitude_deg: float
    start_s: int
    is_typical: bool  # a typical year serves for any year
    offset_s: int | None  # of the place's standard time, where the file gives it
    moment_s: int | None  # how far into its hour each irradiance was seen; None for hourly means
    columns: dict[str, Array]


@cache
def built_in_year() -> WeatherFile:
    """The TMY3 year of Greensboro that pvlib ships, read without importing pvlib."""
    with pvlib_file("data/723170TYA.CSV").open(encoding="utf-8") as file:
        zone_h, latitude_deg, longitude_deg = map(float, next(file).split(",")[3:6])
        headers = next(file).split(",")
        values = np.loadtxt(file, delimiter=",", usecols=[headers.index(name) for name in _TMY3.values()])
    offset_s, columns = round(zone_h * HOUR_S), dict(zip(_TMY3, values.T, strict=True))
    return WeatherFile(latitude_deg, longitude_deg, YEAR_START_S - offset_s, True, offset_s, None, columns)


def read_weather(path: Path) -> WeatherFile:
    text = read_text(path).lstrip()
    try:
        return _parse(text, path)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).strip().partition("\n")[0]
        raise InputError(
            f"{path}: this weather file is damaged or was edited ({cause}). Use it as downloaded."
        ) from None


def _parse(text: str, path: Path) -> WeatherFile:
    from pvlib import iotools

    head = text[:2000]
    stated = re.search(r"Irradiance.Time.Offset[^:]*:\s*(-?[\d.]+)", head, re.IGNORECASE)
    offset_s: int | None = None
    moment_h: float | None = None
    is_typical = True
    if head.startswith("LOCATION,"):
        data, site = iotools.read_epw(io.StringIO(text))
        offset_s = clock_offset_s = round(site["TZ"] * HOUR_S)
        if stated or ",ECMWF/ERA," in head:  # PVGIS names the local zone, but writes the hours in UTC
            clock_offset_s, moment_h = 0, float(stated[1]) + 1 if stated else _PVGIS_MOMENT_H
        clock_s, first_line = _clock_s(data), 9
    elif "Date (MM/DD/YYYY)" in head:
        data, site = iotools.read_tmy3(io.StringIO(text), coerce_year=2023)
        offset_s = clock_offset_s = round(site["TZ"] * HOUR_S)
        clock_s, first_line = _clock_s(data) - HOUR_S, 3  # its stamps end their hour
    elif head.startswith(("Latitude", "{")):
        style = "json" if head.startswith("{") else "csv"
        if is_typical := "time(UTC)" in text:
            data, meta = iotools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format=style)
        else:
            data, meta = iotools.read_pvgis_hourly(io.StringIO(text), pvgis_format=style)
        site = meta["inputs"].get("location", meta["inputs"])
        clock_s, clock_offset_s = _clock_s(data), 0
        moment_h = (
            (float(stated[1]) if stated else _PVGIS_MOMENT_H) if is_typical else clock_s[0] % HOUR_S / HOUR_S
        )
        clock_s = clock_s // HOUR_S * HOUR_S
        first_line = text.count("\n", 0, text.index("\ntime")) + 3 if style == "csv" else 0
    else:
        raise InputError(
            f"{path}: this is not an EPW, TMY3 or PVGIS (CSV or JSON) weather file. "
            "Measured PV power goes in `profiles.pv_kw`."
        )

    def place(row: int) -> str:
        return f"{path}, line {first_line + row}" if first_line else f"{path}, record {row + 1}"

    if is_typical:
        dates = clock_s.astype("datetime64[s]").astype("datetime64[D]")
        is_leap_day = np.char.endswith(dates.astype(str), "-02-29")
        if len(data) - 24 * is_leap_day.any() != _YEAR_H:
            raise InputError(
                f"{path}: a weather year has {_YEAR_H:,} hourly rows, and this file has {len(data):,}"
            )
        clock_s = YEAR_START_S + second_of_typical_year(clock_s) + DAY_S * np.maximum.accumulate(is_leap_day)
    first_s = YEAR_START_S if is_typical else int(clock_s[0])
    if (astray := clock_s != first_s + HOUR_S * np.arange(len(data))).any():
        raise InputError(f"{place(int(astray.argmax()))}: an hour is missing, repeated or out of order")
    if not (abs(site["latitude"]) <= 90 and abs(site["longitude"]) <= 180):
        raise InputError(f"{path}, line 1: there is no place at {site['latitude']}, {site['longitude']}")
    light = next((n for n in (["poa_global"], _PLANE_PARTS) if n[0] in data), ["ghi", "dni", "dhi"])
    columns = {name: _checked(data, name, place) for name in (*light, *_RANGES)}
    if "poa_direct" in columns:
        columns["poa_global"] = np.sum([columns.pop(name) for name in _PLANE_PARTS], axis=0)
    moment_s = None if moment_h is None else round(moment_h * HOUR_S)
    return WeatherFile(
        site["latitude"], site["longitude"], first_s - clock_offset_s, is_typical, offset_s, moment_s, columns
    )


def _clock_s(data: Any) -> Seconds:
    return data.index.tz_localize(None).as_unit("s").to_numpy().astype(np.int64)


def _checked(data: pd.DataFrame, name: str, place: Callable[[int], str]) -> Array:
    """These formats write a missing value as 9999, 99.9 or -9900."""
    import pandas as pd

    values = pd.to_numeric(data[name], errors="coerce").to_numpy(float)
    low, high = _RANGES.get(name, _IRRADIANCE_RANGE_W_M2)
    if (bad := ~((values >= low) & (values <= high))).any():
        row = int(bad.argmax())
        raise InputError(f"{place(row)}: {name} is {data[name].iloc[row]}, which is missing or impossible")
    return values
