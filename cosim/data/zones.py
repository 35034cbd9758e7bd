"""A file's time zone, and the instants that its clock readings mean."""

import re
from itertools import chain
from zoneinfo import available_timezones

import numpy as np

from cosim.clock import local, zone
from cosim.data.wallclock import Seconds, standard_offset_s, wall_s
from cosim.errors import InputError
from cosim.units import DAY_S, HOUR_S

_LIKELY = (
    "Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Chicago",
    "America/Denver", "America/Los_Angeles", "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland",
)  # fmt: skip
_PAIRS = {
    "CET/CEST": "Europe/Berlin",
    "MEZ/MESZ": "Europe/Berlin",
    "EET/EEST": "Europe/Helsinki",
    "WET/WEST": "Europe/Lisbon",
}
# Not any line with a zone in it: "Exported 2024-07-16 10:00 UTC" says nothing about the stamps.
_ZONE_LINE = re.compile(
    r"""(?:time\ ?zone | zeitzone | 时区
      | (?:times?|stamps?|zeiten|zeitstempel|zeitangaben)\ (?:(?:are|is|sind|given|shown)\ )*in\b
      | (?:times|stamps)(?:\ are\b|:|(?=\ (?:utc|gmt)))
    )\W*(.*)""",
    re.IGNORECASE | re.VERBOSE,
)
# The missing space in HourUTC, datetimeutc or UTCTime.
_GLUED = re.compile(
    r"(?<=[a-z\d])(?=UTC|GMT)|(?i:(?<=time|date|hour|tamp|zeit)(?=utc|gmt)|(?<=utc|gmt)(?=time|date|hour|zeit))"
)
_UNCLEAR = re.compile(r"(?<![A-Z])(?:(?:[ECMP]|A[ECW])[SD]T|[BIJK]ST|[CEW]EST|EET|MESZ)(?![A-Za-z])")


def offset_name(offset_s: int) -> str:
    hours, minutes = divmod(abs(offset_s) // 60, 60)
    return f"{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}" if offset_s else "UTC"


def zone_of_offsets(times_s: Seconds, offsets_s: Seconds, preferred: str | None) -> str | None:
    """A zone that has these offsets at these instants."""
    if preferred and np.array_equal(wall_s(times_s, preferred) - times_s, offsets_s):
        return preferred
    changes = np.flatnonzero(np.diff(offsets_s))
    if not len(changes):
        return offset_name(int(offsets_s[0]))
    probes = [(int(times_s[row]), int(offsets_s[row])) for row in (0, -1, *changes[:8], *changes[:8] + 1)]
    for name in chain(_LIKELY, sorted(name for name in available_timezones() if "/" in name)):
        offsets = ((local(time_s, name).utcoffset(), offset_s) for time_s, offset_s in probes)
        fits = all(found is not None and found.total_seconds() == wanted for found, wanted in offsets)
        if fits and np.array_equal(wall_s(times_s, name) - times_s, offsets_s):
            return name
    return None


def stated_zone(header: str, margin: str, site_zone: str | None) -> str | None:
    """The zone that the time column's header, or a line around the table, names."""
    if "PVGIS" in margin:
        return "UTC"
    for text in _zone_texts(header, margin):
        if named := re.search(r"[A-Z][a-z]+/[A-Z][A-Za-z_/]+", text):
            try:
                zone(named[0])
            except InputError:
                pass  # as in Date/Time
            else:
                return named[0]
        words = _GLUED.sub(" ", text).upper().replace("_", " ")
        for pair, name in _PAIRS.items():
            if pair in words.replace(" ", "/"):
                return name
        if utc := re.search(r"\b(?:UTC|GMT)(?: ?([-+])(\d\d?)(?::?([0-5]\d))?)?\b", words):
            offset_s = int(utc[2] or 0) * HOUR_S + int(utc[3] or 0) * 60
            return offset_name(-offset_s if utc[1] == "-" else offset_s) if offset_s <= 14 * HOUR_S else None
        if re.search(r"\b(CET|MEZ)\b", words):  # markets write this for the clock with summer time
            return (
                site_zone if site_zone and standard_offset_s(site_zone, 2020) == HOUR_S else "Europe/Berlin"
            )
    return None


def unclear_zone(header: str, margin: str) -> str | None:
    """An abbreviation that stands for several zones, or is written with and without summer time."""
    found = _UNCLEAR.search(" ".join(_zone_texts(header, margin)))
    return found[0] if found else None


def _zone_texts(header: str, margin: str) -> list[str]:
    return [header, *_ZONE_LINE.findall(margin)]


def instants(clock_s: Seconds, zone_name: str) -> tuple[Seconds, np.ndarray]:
    """UTC for readings in the order in which they were taken, and which of them the clock ever showed."""
    if (fixed := zone(zone_name).utcoffset(None)) is not None:
        return clock_s - int(fixed.total_seconds()), np.ones(len(clock_s), bool)
    # The offsets a day earlier and a day later are the only ones that a reading can have.
    early, late = (clock_s - (wall_s(near, zone_name) - near) for near in (clock_s - DAY_S, clock_s + DAY_S))
    near_change = np.flatnonzero(early != late)
    early_fits, late_fits = (wall_s(t[near_change], zone_name) == clock_s[near_change] for t in (early, late))
    exists = np.ones(len(clock_s), bool)
    exists[near_change] = early_fits | late_fits
    second = near_change[late_fits & ~early_fits].tolist()
    repeated = near_change[early_fits & late_fits]
    days = (clock_s[repeated] + DAY_S // 4) // DAY_S
    for day in np.unique(days):
        rows = repeated[days == day]
        back = np.flatnonzero(np.diff(clock_s[rows]) < 0)
        if len(back):  # the clock is seen to go back
            second += rows[back[0] + 1 :].tolist()
        else:
            second += rows[1:][np.diff(clock_s[rows]) == 0].tolist()
    early[second] = late[second]
    return early, exists
