"""Input data: users' files, tariffs, weather and the built-in site, as `Profiles`."""

from cosim.data.inspection import inspect_profiles
from cosim.data.load import load_profiles, profiles_from_frame, read_profiles
from cosim.data.numbers import read_table
from cosim.data.settings import ProfileSettings
from cosim.data.standin import TYPICAL_DAYS
from cosim.data.text import read_text

__all__ = [
    "TYPICAL_DAYS",
    "ProfileSettings",
    "inspect_profiles",
    "load_profiles",
    "profiles_from_frame",
    "read_profiles",
    "read_table",
    "read_text",
]
