"""A file's time zone, and the instants that its clock readings mean."""

import re
from contextlib import suppress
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
    r"""((?:local|site|station)[\ _])?(?:
        time[\ _]?zone | \btz\b | zeitzone | 时区 | (?:utc|gmt)[\ _]offset
      | (?:(?:times?|stamps?|data|zeiten|zeitstempel|zeitangaben)\ (?:(?:are|is|sind|given|shown)\ )*in\b
        | (?:times|stamps)(?:\ are\b|:|(?=\ (?:utc|gmt))) | through\ \S+\ in\b | time\ reference
      )(?!\ *\d)
    )[^\w\n+-]*(?:\n(?!.*:\ ))?(.*)""",
    re.IGNORECASE | re.VERBOSE,
)
_OFFSET = re.compile(r"(?:\b(UTC|GMT) ?(?=[-+])|^(?=[-+\d:.]+\s*$))([-+]?)(\d\d?)(?::?([0-5]\d)|(\.\d+))?\b")
# The missing space in HourUTC, datetimeutc or UTCTime.
_GLUED = re.compile(
    r"(?<=[a-z\d])(?=UTC|GMT)|(?i:(?<=time|date|hour|tamp|zeit)(?=utc|gmt)|(?<=utc|gmt)(?=time|date|hour|zeit))"
)
_UNCLEAR = re.compile(r"(?<![A-Z])(?:(?:[ECMP]|A[ECW])[SD]T|[BIJKL]ST|[CEW]EST|EET|MESZ)(?![A-Za-z])")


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


def stated_zones(header: str, margin: str, site_zone: str | None = None) -> tuple[list[str], str | None]:
    """The zones that a file gives its time column, or else an abbreviation that has several meanings."""
    if "PVGIS" in margin:
        return ["UTC"], None
    # Open-Meteo names the place's zone too, but keeps this one offset all year.
    if "utc_offset_seconds" in margin:
        if not (fixed := re.search(r"(?m)utc_offset_seconds *: +(-?\d{1,3}00|0)(?:\.0)? *$", margin)):
            return [], "`utc_offset_seconds`"
        margin = f"time zone: {offset_name(int(fixed[1]))}"
    margin = re.sub(r"(?i)(?:export|download|creation) time in", "", margin).replace("−", "-")
    own = re.findall(rf"\b(?<![Ll]ocal ){re.escape(header or 'time')} in (\S+(?: [-+]\d\S*)?)", margin)
    lines = _ZONE_LINE.findall(margin)
    # Beside the zone of the stamps, a title may give the place's local one.
    alike = [text for is_local, text in lines if bool(is_local) == ("local" in header.lower())]
    for texts in ([header], own, alike, [text for _, text in lines]):
        if found := [name for text in texts for name in _zones_in(text, site_zone)]:
            named = [name for name in found if "/" in name]
            # As in `Europe/Berlin (UTC+1)`.
            implied = {offset_name(standard_offset_s(n, 2020) + s) for n in named for s in (0, HOUR_S)}
            return [name for name in dict.fromkeys(found) if name not in implied - {"UTC"}], None
    unclear = _UNCLEAR.search(" ".join([header, *own, *(text for _, text in lines)]))
    return [], unclear[0] if unclear else None


def _zones_in(text: str, site_zone: str | None) -> list[str]:
    found = []
    for name in re.findall(r"Etc/GMT[-+]\d+|(?:US|[A-Z][a-z]+)/[A-Z][A-Za-z_/]+", text):
        with suppress(InputError):  # as in Date/Time
            zone(name)
            found.append(name)
            text = text.replace(name, "")
    # Windows names a clock by its winter offset, as in `(UTC+01:00) Amsterdam, Berlin`.
    winter = site_zone and offset_name(standard_offset_s(site_zone, 2020))
    if site_zone and not found and re.search(rf"(?:UTC|GMT){re.escape(str(winter))}\) [A-Z][a-z]", text):
        return [site_zone]
    words = _GLUED.sub(" ", text).upper().replace("_", " ")
    found = found or [name for pair, name in _PAIRS.items() if pair in words.replace(" ", "/")]
    for _, sign, hours, minutes, share in _OFFSET.findall(words):
        offset_s = round(float(hours + share) * HOUR_S) + int(minutes or 0) * 60
        if offset_s <= 14 * HOUR_S and not (found and not offset_s):
            found.append(offset_name(-offset_s if sign == "-" else offset_s))
    # After a zone's name, GMT is only what it is called in winter.
    if re.search(rf"\b(?:UTC{'' if found else '|GMT'})\b(?! ?[-+]\d)", words):
        found.append("UTC")
    if not found and re.search(r"\b(CET|MEZ)\b", words):  # markets write this for the clock with summer time
        return [site_zone if site_zone and standard_offset_s(site_zone, 2020) == HOUR_S else "Europe/Berlin"]
    return found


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
