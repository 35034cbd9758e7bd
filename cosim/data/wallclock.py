"""Local clock readings of many instants at once. A reading is seconds since 1970 on that clock."""

from datetime import datetime
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cosim.clock import local, zone
from cosim.units import DAY_S

Seconds: TypeAlias = NDArray[np.int64]
_KNOWN_S = -6 * 10**10, 25 * 10**10  # about the years 70 to 9890, within those that Python knows


def wall_s(times_s: Seconds, zone_name: str) -> Seconds:
    """What the local clock shows at each UTC instant."""
    if (fixed := zone(zone_name).utcoffset(None)) is not None:
        return times_s + int(fixed.total_seconds())

    def offsets_s(instants_s: Seconds) -> Seconds:
        offsets = (local(time_s, zone_name).utcoffset() for time_s in instants_s.clip(*_KNOWN_S).tolist())
        return np.array([offset.total_seconds() if offset else 0 for offset in offsets], np.int64)

    # Only in a day that ends on another offset than it began with is each instant looked up.
    days, day = np.unique(times_s // DAY_S, return_inverse=True)
    found_s, last_s = offsets_s(days * DAY_S)[day], offsets_s((days + 1) * DAY_S)[day]
    changing = found_s != last_s
    found_s[changing] = offsets_s(times_s[changing])
    return times_s + found_s


def standard_offset_s(zone_name: str, year: int) -> int:
    """The zone's UTC offset without daylight saving."""
    offsets = (datetime(year, month, 1, tzinfo=zone(zone_name)).utcoffset() for month in (1, 7))
    return int(min(offset.total_seconds() for offset in offsets if offset is not None))


def weekday(clock_s: Seconds) -> Seconds:
    """Monday is 0."""
    return (clock_s // DAY_S + 3) % 7


def month(clock_s: Seconds) -> Seconds:
    """January is 1."""
    return clock_s.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1


def second_of_typical_year(clock_s: Seconds) -> Seconds:
    """The place of each reading in a year of 365 days. 29 February repeats the 28th."""
    years = clock_s.astype("datetime64[s]").astype("datetime64[Y]")
    first_s = years.astype("datetime64[s]").astype(np.int64)
    leap = (years + 1).astype("datetime64[s]").astype(np.int64) - first_s > 365 * DAY_S
    seconds = clock_s - first_s
    return seconds - DAY_S * (leap & (seconds >= 59 * DAY_S))
