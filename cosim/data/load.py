"""Profiles from settings, files and frames."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.data.formats import frame_table
from cosim.data.settings import ProfileSettings
from cosim.data.site import open_site
from cosim.errors import InputError
from cosim.profiles import Profiles
from cosim.settings import parse_settings
from cosim.units import DAY_S

if TYPE_CHECKING:
    import pandas as pd


def load_profiles(settings: ProfileSettings, start: date | None = None, days: int | None = None) -> Profiles:
    """`days` local days from midnight of `start`, with the day before as history where there is one.

    Left out, they follow the time that all files share. The built-in site defaults to one summer day.
    """
    return finished(open_site(settings, is_part=bool(start or days)).profiles(start, days), settings)


def finished(profiles: Profiles, settings: ProfileSettings) -> Profiles:
    """With the history of `history_file`, and moved by `shift_days`."""
    if settings.history_file:
        profiles = replace(profiles, history=_history(settings, profiles.start_s))
    return _shifted(profiles, settings.shift_days)


def _history(settings: ProfileSettings, until_s: int) -> Profiles | None:
    earlier, later = (
        open_site(settings.model_copy(update={"file": file})).profiles(None, None)
        for file in (settings.history_file, settings.file)
    )
    alike = (earlier.step_s, earlier.columns.keys()) == (later.step_s, later.columns.keys())
    if not alike or earlier.end_s != later.start_s:
        raise InputError(
            f"{settings.history_file}: `profiles.history_file` must end where `profiles.file` begins, and "
            "have its step and series"
        )
    span_s = min((until_s - earlier.start_s) // DAY_S, settings.history_days) * DAY_S
    rows = slice(*((s - earlier.start_s) // later.step_s for s in (until_s - span_s, until_s)))
    columns = {name: np.append(v, later.columns[name])[rows] for name, v in earlier.columns.items()}
    return Profiles(until_s - span_s, later.step_s, columns, later.timezone) if span_s else None


def _shifted(profiles: Profiles, days: int) -> Profiles:
    if not days:
        return profiles
    history = _shifted(profiles.history, days) if profiles.history else None
    notes = (*profiles.notes, f"all series are moved by {days} times 24 hours")
    return replace(profiles, start_s=profiles.start_s + days * DAY_S, history=history, notes=notes)


def read_profiles(path: str | Path, **settings: Any) -> Profiles:
    """The `Profiles` in the table at `path`, whose columns have names such as `load_kw`.

    `settings` are keys of `[profiles]`.
    """
    return load_profiles(parse_settings(ProfileSettings, {**settings, "file": path}, "read_profiles"))


def profiles_from_frame(frame: pd.DataFrame, **settings: Any) -> Profiles:
    """As `read_profiles`, for a frame with its times in the index or in a `time` column."""
    if "file" in settings:
        raise InputError("profiles_from_frame: the frame takes the place of `file`")
    parsed = parse_settings(ProfileSettings, settings, "profiles_from_frame")
    if parsed.history_file:
        raise InputError("profiles_from_frame: put the history in the frame, and choose days with `window`")
    return _shifted(open_site(parsed, frame_table(frame)).profiles(None, None), parsed.shift_days)
