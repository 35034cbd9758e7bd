"""How long each row of a table lasts."""

import re

import numpy as np

from cosim.data.layout import Layout
from cosim.data.settings import Series
from cosim.data.stamps import Stamps, parse_stamps
from cosim.data.wallclock import Seconds
from cosim.errors import InputError
from cosim.units import DAY_S, HOUR_S

_JITTER = 0.02  # of a step
# So many equal spacings in a row may be another step and not gaps, and so many are.
_SUSPECT_ROWS, _STEADY_ROWS = 4, 8


def duration_text(seconds: int) -> str:
    if seconds % HOUR_S == 0:
        return f"{seconds / HOUR_S:g} h"
    return f"{seconds / 60:g} min" if seconds >= 60 else f"{seconds} s"


def usual_step_s(layout: Layout, how: Series, times_s: Seconds) -> int:
    if how.step_minutes:
        return max(1, round(60 * how.step_minutes))
    spacings_s = np.diff(np.sort(times_s))
    spacings_s = spacings_s[spacings_s > 0]
    if len(times_s) > 2 * (len(spacings_s) + 1) and not (times_s % DAY_S).any():
        raise InputError(
            f"{layout.table.source}: rows share their dates, and no column gives the time of day as "
            "13:45, 13 - 14 or an hour. If a column numbers each day's periods, set `time_column` to it."
        )
    if not len(spacings_s):
        raise InputError(f"{layout.table.source}: one time stamp does not tell the step. Set `step_minutes`.")
    whole_minutes_s = (spacings_s + 30) // 60 * 60
    near = np.abs(spacings_s - whole_minutes_s) <= 2 * _JITTER * whole_minutes_s
    steps_s, counts = np.unique(np.where(near, whole_minutes_s, spacings_s), return_counts=True)
    step_s = int(steps_s[counts.argmax()])
    if step_s > HOUR_S and not (how.cumulative and counts.max() == 1 < len(counts)):
        raise InputError(
            f"{layout.table.source}: the stamps in '{layout.table.headers[layout.time]}' are "
            f"{duration_text(step_s)} apart, and data must be hourly or finer"
        )
    return step_s


def snapped(clock_s: Seconds, step_s: int, margin: str) -> tuple[Seconds, list[str]]:
    if step_s == HOUR_S and (maker := re.search("PVGIS|NSRDB", margin)):
        note = f"{maker[0]} stamps the moment of a satellite image, which is taken to stand for its hour"
        return clock_s // HOUR_S * HOUR_S, [note]
    nearest_s = (clock_s + step_s // 2) // step_s * step_s
    near = (nearest_s != clock_s) & (np.abs(nearest_s - clock_s) <= min(_JITTER * step_s, 30))
    note = f"{near.sum()} stamp(s) a few seconds off the {duration_text(step_s)} grid are moved onto it"
    return np.where(near, nearest_s, clock_s), [note] * bool(near.any())


def stated_lengths_s(
    layout: Layout, how: Series, stamps: Stamps, rows: Seconds, times_s: Seconds
) -> Seconds | None:
    """Each row's length where the table gives its end as well, as markets that change their step do."""
    ends_s = stamps.ends_s
    if layout.end is not None:
        ends_s = parse_stamps(layout.table, layout.end, how.date_order).clock_s
    if ends_s is None or how.step_minutes:
        return None
    stated_s = (ends_s - stamps.clock_s)[rows]
    spacings_s = np.diff(times_s, append=times_s[-1] + stated_s[-1])
    # An end is believed where the next row starts there. Others are off at clock changes, or read 00:14:59.
    believed = (stated_s == spacings_s) & (stated_s > 0) & (stated_s <= HOUR_S)
    believed[-1] &= stated_s[-1] in stated_s[:-1][believed[:-1]]
    if not believed.any():
        return None
    latest = np.maximum.accumulate(np.where(believed, np.arange(len(rows)), believed.argmax()))
    return np.where(np.isin(stated_s, np.unique(stated_s[believed])), stated_s, stated_s[latest])


def steady_lengths_s(
    layout: Layout, how: Series, rows: Seconds, times_s: Seconds, step_s: int, notes: list[str]
) -> Seconds:
    """Hourly rows among quarter-hourly ones would pass as gaps, and their kWh be taken four times."""
    is_last = np.diff(times_s, append=times_s[-1] + 1) > 0  # of the rows that share a stamp
    spacings_s = np.diff(times_s[is_last])
    firsts = np.flatnonzero(np.diff(spacings_s, prepend=-1))
    counts = np.diff(firsts, append=len(spacings_s)) * (spacings_s[firsts] <= HOUR_S)
    steady = firsts[counts >= _STEADY_ROWS]
    steps_s = np.unique(spacings_s[steady])
    lengths_s = np.full(len(spacings_s) + 1, step_s)
    if len(steps_s) > 1:
        # A row keeps the step of the steady rows before it, unless the next row comes sooner.
        latest = (np.searchsorted(steady, np.arange(len(lengths_s)), "right") - 1).clip(0)
        lengths_s = spacings_s[steady[latest]]
        sooner = np.flatnonzero((spacings_s < lengths_s[:-1]) & (spacings_s % np.gcd.reduce(steps_s) == 0))
        lengths_s[sooner] = spacings_s[sooner]
        where = layout.table.rows_text(rows[is_last][np.argmax(lengths_s != lengths_s[0])])
        notes.append(
            f"the step changes at {where}, so rows last {' or '.join(map(duration_text, steps_s.tolist()))}"
        )
    suspect = firsts[(counts >= _SUSPECT_ROWS) & (spacings_s[firsts] != lengths_s[firsts])]
    if len(suspect) and not how.step_minutes:
        found, usual = (duration_text(int(a[suspect[0]])) for a in (spacings_s, lengths_s))
        raise layout.table.error(
            int(rows[is_last][suspect[0]]),
            layout.time,
            f"begins a few rows {found} apart, where most are {usual} apart. Give the file one step. Only "
            f"if each of them holds {usual}, and the rows between are missing, set `step_minutes`.",
        )
    return lengths_s[np.cumsum(is_last) - is_last]
