"""Profiles from settings, files and frames."""

from __future__ import annotations

import io
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.clock import utc_s
from cosim.data import standin
from cosim.data.settings import ProfileSettings
from cosim.data.text import read_text
from cosim.data.wallclock import second_of_typical_year, standard_offset_s, wall_s
from cosim.data.weather import builtin_year
from cosim.errors import InputError
from cosim.profiles import COLUMNS, RECORDED, Profiles
from cosim.settings import parse_settings
from cosim.units import Array

if TYPE_CHECKING:
    import pandas as pd


def load_profiles(settings: ProfileSettings, start: date | None = None, days: int | None = None) -> Profiles:
    """`days` local days from `start`."""
    if settings.file:
        import pandas as pd

        frame = pd.read_csv(io.StringIO(read_text(settings.file)), index_col="time", parse_dates=True)
        try:
            return _from_frame(frame, settings).window(start, days)
        except InputError as error:
            raise InputError(f"{settings.file}: {error}") from None
    start, days, zone = start or standin.DEFAULT_START, days or 1, settings.timezone or standin.TIMEZONE
    times_s = np.arange(utc_s(start - timedelta(2), zone), utc_s(start + timedelta(days), zone), 900)
    clock_s = wall_s(times_s, zone)
    slots = second_of_typical_year(times_s + standard_offset_s(zone, start.year)) // 900
    pv_kw, ambient_c = (values[slots] for values in builtin_year(settings.weather))
    columns = {
        "pv_kw": pv_kw,
        "load_kw": standin.load_kw(settings.stand_in, clock_s, ambient_c),
        "heat_kw": standin.heat_kw(settings.stand_in, clock_s),
        "h2_kg_h": standin.h2_kg_h(settings.stand_in, clock_s),
        "price_buy": settings.tariff.prices("buy", clock_s),
        "price_sell": settings.tariff.prices("sell", clock_s),
        "ambient_c": ambient_c,
    }
    return Profiles(int(times_s[0]), 900, columns, zone).window(start, days)


def read_profiles(path: str | Path, **settings: Any) -> Profiles:
    """A whole file in the product's own columns."""
    return load_profiles(parse_settings(ProfileSettings, {**settings, "file": path}, "read_profiles"))


def profiles_from_frame(frame: pd.DataFrame, **settings: Any) -> Profiles:
    """A frame in the product's own columns, with its times in the index or in a `time` column."""
    return _from_frame(frame, parse_settings(ProfileSettings, settings, "profiles_from_frame"))


def read_table(path: str | Path) -> dict[str, Array]:
    """The columns of a table of numbers, by their headers as written."""
    import pandas as pd

    return {name: cells.to_numpy(float) for name, cells in pd.read_csv(io.StringIO(read_text(path))).items()}


def _from_frame(frame: pd.DataFrame, settings: ProfileSettings) -> Profiles:
    frame = frame.set_index("time") if "time" in frame else frame
    frame = frame if frame.index.tz else frame.tz_localize(settings.timezone or "UTC")
    zone, times_s = settings.timezone or str(frame.index.tz), frame.index.as_unit("s").asi8
    if len(set(np.diff(times_s))) != 1:
        raise InputError("the time stamps are not evenly spaced")
    clock_s = wall_s(times_s, zone)
    columns = {name: np.full(len(frame), 20.0 * (name == "ambient_c")) for name in COLUMNS}
    columns |= {
        "price_buy": settings.tariff.prices("buy", clock_s),
        "price_sell": settings.tariff.prices("sell", clock_s),
    }
    notes = [f"{name} is not given and has its default" for name in COLUMNS if name not in frame]
    notes += [f"{name}: gaps filled" for name in frame if frame[name].isna().any()]
    columns |= {n: frame[n].interpolate(limit=4).to_numpy(float) for n in (*COLUMNS, *RECORDED) if n in frame}
    return Profiles(int(times_s[0]), int(times_s[1] - times_s[0]), columns, zone, notes=tuple(notes))
