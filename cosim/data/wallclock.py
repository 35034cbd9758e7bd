"""Local clock readings of many instants at once. A reading is seconds since 1970 on that clock."""

from datetime import datetime
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cosim.clock import zone
from cosim.units import DAY_S

Seconds: TypeAlias = NDArray[np.int64]


def wall_s(times_s: Seconds, zone_name: str) -> Seconds:
    """What the local clock shows at each UTC instant."""
    if (fixed := zone(zone_name).utcoffset(None)) is not None:
        return times_s + int(fixed.total_seconds())
    import pandas as pd

    index = pd.DatetimeIndex(times_s.astype("datetime64[s]"), tz="UTC")
    return index.tz_convert(zone(zone_name)).tz_localize(None).as_unit("s").to_numpy().astype(np.int64)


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
