"""Profiles from settings, files and frames."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.data.formats import frame_table
from cosim.data.settings import ProfileSettings
from cosim.data.site import open_site
from cosim.errors import InputError
from cosim.profiles import Profiles
from cosim.settings import parse_settings

if TYPE_CHECKING:
    import pandas as pd


def load_profiles(settings: ProfileSettings, start: date | None = None, days: int | None = None) -> Profiles:
    """`days` local days from midnight of `start`, with the day before as history where there is one.

    Left out, they follow the time that all files share. The built-in site defaults to one summer day.
    """
    return open_site(settings, is_part=bool(start or days)).profiles(start, days)


def read_profiles(path: str | Path, **settings: Any) -> Profiles:
    """The whole of a table in the product's own columns. `settings` are keys of `[profiles]`."""
    return load_profiles(parse_settings(ProfileSettings, {**settings, "file": path}, "read_profiles"))


def profiles_from_frame(frame: pd.DataFrame, **settings: Any) -> Profiles:
    """As `read_profiles`, for a frame with its times in the index or in a `time` column."""
    if "file" in settings:
        raise InputError("profiles_from_frame: the frame takes the place of `file`")
    parsed = parse_settings(ProfileSettings, settings, "profiles_from_frame")
    return open_site(parsed, frame_table(frame)).profiles(None, None)
