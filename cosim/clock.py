"""Local time. Inside the product time is UTC seconds; a local day may have 23 or 25 hours."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from cosim.errors import InputError, suggest


@cache
def zone(name: str) -> tzinfo:
    """An IANA zone such as Europe/Berlin, or a fixed offset such as +08:00."""
    if name.upper() in ("UTC", "Z"):
        return UTC
    if match := re.fullmatch(r"(?:UTC)?([+-])([01]\d):([0-5]\d)", name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3]))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        if not hint.startswith("Did"):
            hint = "Give a name such as Europe/Berlin or an offset such as +08:00."
        raise InputError(f"unknown time zone '{name}'. {hint}") from None


def local(time_s: float, zone_name: str) -> datetime:
    return datetime.fromtimestamp(time_s, zone(zone_name))


def local_text(time_s: float, zone_name: str) -> str:
    return local(time_s, zone_name).isoformat(sep=" ", timespec="minutes")


def utc_s(day: date, zone_name: str, hour: int = 0) -> int:
    """The instant at which the local clock first shows `hour` on `day`."""
    return int(datetime.combine(day, time(hour), zone(zone_name)).timestamp())
