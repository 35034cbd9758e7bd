"""Places each row of a table on a regular grid of UTC intervals."""

from dataclasses import dataclass, replace

import numpy as np

from cosim.data.layout import Layout
from cosim.data.limits import MAX_ROWS
from cosim.data.settings import Series
from cosim.data.stamps import Stamps, parse_stamps
from cosim.data.wallclock import Seconds, month, wall_s, weekday
from cosim.data.zones import instants, stated_zone, unclear_zone, zone_of_offsets
from cosim.errors import InputError
from cosim.units import DAY_S, HOUR_S

_JITTER = 0.02  # of a step
_STEADY_ROWS = 4  # so many equal spacings in a row are a step, not gaps


@dataclass(frozen=True, eq=False)
class Timeline:
    start_s: int
    step_s: int
    rows: Seconds  # the table's rows in order of time
    slots: Seconds  # the first interval of each
    spans: Seconds  # how many intervals each covers
    skipped: Seconds  # rows at a time that the clock never showed
    zone: str | None  # None where nothing names one, or no zone has the stamps' offsets
    is_absolute: bool  # whether the instants are known, and not just the clock's readings
    marks: str
    notes: tuple[str, ...]


def duration_text(seconds: int) -> str:
    return (
        f"{seconds / HOUR_S:g} h"
        if seconds % HOUR_S == 0
        else f"{seconds / 60:g} min"
        if seconds >= 60
        else f"{seconds} s"
    )


def build_timeline(layout: Layout, how: Series, site_zone: str | None) -> Timeline:
    table = layout.table
    stamps = parse_stamps(table, layout.time, how.date_order)
    notes = list(stamps.notes)
    rows = np.arange(len(stamps.clock_s))
    if np.sign(np.diff(stamps.clock_s)).sum() < 0:
        rows = rows[::-1]
    clock_s = stamps.clock_s[rows]
    offsets_s = None if stamps.offsets_s is None else stamps.offsets_s[rows]
    step_s = _step_s(layout, how, clock_s if offsets_s is None else clock_s - offsets_s)
    clock_s = _snapped(clock_s, step_s, "PVGIS" in table.margin, notes)
    if len(closing := _closing_midnights(clock_s, step_s)):
        clock_s[closing] += DAY_S
        stamps = replace(stamps, has_hour_24=True)
        notes.append("a 00:00 that follows the rest of its date is read as 24:00")
    if phase_s := int(clock_s[0]) % step_s:
        notes.append(
            f"the stamps lie {duration_text(phase_s)} past the clock's {duration_text(step_s)} marks"
        )
    marks = "start" if how.cumulative else _marks(layout, how, stamps, clock_s, step_s, notes)
    shift_s = step_s if marks == "end" else 0

    exists = np.ones(len(rows), bool)
    if offsets_s is not None:
        named = stated_zone("", table.margin, None)
        zone_name = zone_of_offsets(clock_s - offsets_s, offsets_s, how.timezone or named)
        times_s = clock_s - offsets_s - shift_s
    else:
        zone_name = how.timezone or _file_zone(layout, site_zone, notes)
        # Meters write the end of the last interval before a clock change on the old clock or on the new.
        times_s, exists = on_old = instants(clock_s - shift_s, zone_name or "UTC")
        if shift_s:
            on_new = instants(clock_s, zone_name or "UTC")
            if _faults(*on_new, step_s) < _faults(*on_old, step_s):
                times_s, exists = on_new[0] - shift_s, on_new[1]
    if not exists.any():
        raise table.error(
            int(rows[0]), layout.time, f"does not exist in {zone_name}, where the clocks skip it"
        )
    skipped, rows, times_s = rows[~exists], rows[exists], times_s[exists]
    if (np.diff(times_s) < 0).any():
        order = np.argsort(times_s, kind="stable")
        rows, times_s = rows[order], times_s[order]
        notes.append("the rows are put in order of time")

    is_absolute = offsets_s is not None or zone_name is not None
    if offsets_s is None and "/" not in (zone_name or "") and how.max_gap_minutes is None:
        _refuse_clock_changes(layout, rows, wall_s(times_s, zone_name or "UTC"), step_s)
    lengths_s = _stated_lengths_s(layout, how, stamps, rows, times_s)
    if lengths_s is None:
        if not how.step_minutes:
            _refuse_step_changes(layout, rows, times_s, step_s)
        lengths_s = np.full(len(rows), step_s)
    else:
        step_s = int(np.gcd.reduce(lengths_s))
    phases_s = times_s % step_s
    if (stray := phases_s != np.bincount(phases_s).argmax()).any():
        cause = f"is off the {duration_text(step_s)} grid of the other stamps"
        raise table.error(int(rows[stray.argmax()]), layout.time, cause)
    slots = (times_s - times_s[0]) // step_s
    if slots[-1] >= MAX_ROWS:
        far = int(np.diff(slots).argmax())
        raise InputError(
            f"{table.source}: the stamps span more than the limit of {MAX_ROWS:,} intervals; "
            "the longest jump is "
            f"between {table.rows_text(rows[far], rows[far + 1], 'and')}"
        )
    spans = lengths_s // step_s
    return Timeline(
        int(times_s[0]), step_s, rows, slots, spans, skipped, zone_name, is_absolute, marks, tuple(notes)
    )


def _file_zone(layout: Layout, site_zone: str | None, notes: list[str]) -> str | None:
    """The zone of stamps that have no offset and no setting of their own."""
    table = layout.table
    if stated := stated_zone(table.headers[layout.time], table.margin, site_zone):
        notes.append(f"the stamps are read in the zone that the file names, as {stated}")
    elif site_zone and (unclear := unclear_zone(table.headers[layout.time], table.margin)):
        raise InputError(
            f"{table.source}: the stamps are said to be in {unclear}, which may not be the clock of "
            f"{site_zone}. Set `file_timezone`, or the series' `timezone`, to their zone, "
            "or to an offset such as -05:00 if they have no summer time."
        )
    return stated or site_zone


def _step_s(layout: Layout, how: Series, times_s: Seconds) -> int:
    if how.step_minutes:
        return max(1, round(60 * how.step_minutes))
    spacings_s = np.diff(np.sort(times_s))
    spacings_s = spacings_s[spacings_s > 0]
    if not len(spacings_s):
        raise InputError(f"{layout.table.source}: one time stamp does not tell the step. Set `step_minutes`.")
    whole_minutes_s = (spacings_s + 30) // 60 * 60
    near = np.abs(spacings_s - whole_minutes_s) <= 2 * _JITTER * whole_minutes_s
    steps_s, counts = np.unique(np.where(near, whole_minutes_s, spacings_s), return_counts=True)
    step_s = int(steps_s[counts.argmax()])
    if step_s > HOUR_S:
        raise InputError(
            f"{layout.table.source}: the stamps in '{layout.table.headers[layout.time]}' are "
            f"{duration_text(step_s)} apart, and data must be hourly or finer"
        )
    return step_s


def _snapped(clock_s: Seconds, step_s: int, from_pvgis: bool, notes: list[str]) -> Seconds:
    if from_pvgis and step_s == HOUR_S:
        notes.append("PVGIS stamps the moment of a satellite image, which is taken to stand for its hour")
        return clock_s // HOUR_S * HOUR_S
    nearest_s = (clock_s + step_s // 2) // step_s * step_s
    near = (nearest_s != clock_s) & (np.abs(nearest_s - clock_s) <= min(_JITTER * step_s, 30))
    if near.any():
        notes.append(
            f"{near.sum()} stamp(s) a few seconds off the {duration_text(step_s)} grid are moved onto it"
        )
    return np.where(near, nearest_s, clock_s)


def _closing_midnights(clock_s: Seconds, step_s: int) -> Seconds:
    """Rows that end a day at 00:00 under that same day's date."""
    rows = np.flatnonzero(np.diff(clock_s) == step_s - DAY_S) + 1
    following_s = np.append(clock_s, 0)[rows + 1]
    return rows[(clock_s[rows] % DAY_S == 0) & (following_s != clock_s[rows] + step_s)]


def _marks(
    layout: Layout, how: Series, stamps: Stamps, clock_s: Seconds, step_s: int, notes: list[str]
) -> str:
    if stamps.is_range or layout.end is not None or (layout.table.across and layout.marks):
        return "start"
    if how.stamps:
        return how.stamps
    if layout.marks == "end" or (stamps.has_hour_24 and not layout.marks):
        why = "their header says so" if layout.marks else "they include 24:00"
        notes.append(f"the stamps are read as the ends of their intervals, as {why}")
        return "end"
    first_s, last_s = int(clock_s.min()), int(clock_s.max())
    if not layout.marks and first_s % DAY_S == step_s and last_s % DAY_S == 0:
        raise InputError(
            f"{layout.table.source}: the stamps run from {duration_text(step_s)} after midnight to midnight, "
            "as "
            'if they marked the ends of their intervals. Set `stamps` to "end" or "start".'
        )
    return "start"


def _faults(times_s: Seconds, exists: np.ndarray, step_s: int) -> int:
    return int((~exists).sum() + (np.diff(times_s[exists]) != step_s).sum())


def _refuse_clock_changes(layout: Layout, rows: Seconds, times_s: Seconds, step_s: int) -> None:
    """On a clock without summer time, the hour that it skips would be filled as a gap."""
    before = np.flatnonzero(np.diff(times_s) == step_s + HOUR_S)
    gaps_s = times_s[before] + step_s
    likely = (weekday(gaps_s) == 6) & np.isin(month(gaps_s), (3, 4, 9, 10)) & (gaps_s % DAY_S <= 3.5 * HOUR_S)
    if likely.any():
        raise layout.table.error(
            int(rows[before[likely.argmax()] + 1]),
            layout.time,
            "follows a missing hour, as when summer time begins. Set `timezone` to a zone that has it, "
            "such as Europe/Berlin, or set `max_gap_minutes` if this is a gap.",
        )


def _stated_lengths_s(
    layout: Layout, how: Series, stamps: Stamps, rows: Seconds, times_s: Seconds
) -> Seconds | None:
    """Each row's length where the table gives its end as well, as markets that change their step do."""
    ends_s = (
        stamps.ends_s
        if layout.end is None
        else parse_stamps(layout.table, layout.end, how.date_order).clock_s
    )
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


def _refuse_step_changes(layout: Layout, rows: Seconds, times_s: Seconds, step_s: int) -> None:
    """Hourly rows among quarter-hourly ones would pass as gaps, and their kWh be taken four times."""
    spacings_s = np.diff(times_s)
    firsts = np.flatnonzero(np.diff(spacings_s, prepend=-1))
    steady = np.diff(firsts, append=len(spacings_s)) >= _STEADY_ROWS
    changed = firsts[steady & ~np.isin(spacings_s[firsts], (0, step_s)) & (spacings_s[firsts] <= HOUR_S)]
    if len(changed):
        raise layout.table.error(
            int(rows[changed[0]]),
            layout.time,
            f"begins rows {duration_text(int(spacings_s[changed[0]]))} apart, where most are "
            f"{duration_text(step_s)} apart. Give the file one step, "
            "or set `step_minutes` if rows are missing.",
        )
