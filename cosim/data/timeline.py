"""Places each row of a table on a regular grid of UTC intervals."""

import re
from dataclasses import dataclass, replace

import numpy as np

from cosim.data.cells import quoted
from cosim.data.layout import Layout
from cosim.data.limits import MAX_ROWS
from cosim.data.periods import period_stamps
from cosim.data.selection import telling_apart
from cosim.data.settings import Series
from cosim.data.stamps import Stamps, parse_stamps
from cosim.data.steps import duration_text, snapped, stated_lengths_s, steady_lengths_s, usual_step_s
from cosim.data.wallclock import Seconds, month, wall_s, weekday
from cosim.data.zones import instants, stated_zones, zone_of_offsets
from cosim.errors import InputError
from cosim.units import DAY_S, HOUR_S

_COUNTER_STEP_S = 900  # for readings at uneven times


@dataclass(frozen=True, eq=False)
class Timeline:
    start_s: int
    step_s: int
    rows: Seconds  # the table's rows in order of time
    times_s: Seconds  # when each begins; only a counter's readings may lie off the grid
    lengths_s: Seconds
    skipped: Seconds  # rows at a time that the clock never showed
    zone: str | None  # None where nothing names one, or no zone has the stamps' offsets
    is_absolute: bool  # whether the instants are known, and not just the clock's readings
    marks: str
    notes: tuple[str, ...]
    is_uneven: bool  # a counter's readings, logged whenever they changed


def build_timeline(layout: Layout, how: Series, site_zone: str | None, of_amounts: bool) -> Timeline:
    """`of_amounts` tells that the values are per interval, so that they depend on each row's length."""
    table = layout.table
    stamps = parse_stamps(table, layout.time, how.date_order)
    notes = list(stamps.notes)
    if stamps.offsets_s is None:
        zone_name = how.timezone or _file_zone(layout, site_zone, notes)
    else:
        named = how.timezone or next(iter(stated_zones("", table.margin)[0]), None)
        zone_name = zone_of_offsets(stamps.clock_s - stamps.offsets_s, stamps.offsets_s, named)
        if how.timezone not in (None, zone_name):
            notes.append(f"the stamps carry their own offsets, so the zone {how.timezone} has no effect")
    is_absolute = stamps.offsets_s is not None or zone_name is not None
    if layout.period is not None:
        stamps = period_stamps(layout, layout.period, how, stamps, zone_name or "UTC", notes)
    rows = np.arange(len(stamps.clock_s))
    if np.sign(np.diff(stamps.clock_s)).sum() < 0:
        rows = rows[::-1]
    offsets_s = 0 if stamps.offsets_s is None else stamps.offsets_s[rows]
    step_s = usual_step_s(layout, how, stamps.clock_s[rows] - offsets_s)
    clock_s, snaps = snapped(stamps.clock_s[rows], step_s, table.margin)
    phases_s = (clock_s - offsets_s) % step_s if step_s > 1 else np.diff(clock_s)
    if is_uneven := bool(how.cumulative and len(np.unique(phases_s)) > 1):
        clock_s, step_s = stamps.clock_s[rows], step_s if how.step_minutes else _COUNTER_STEP_S
        snaps = [f"the readings come at uneven times, and are interpolated every {duration_text(step_s)}"]
    notes += snaps
    if len(closing := _closing_midnights(clock_s, step_s)):
        clock_s[closing] += DAY_S
        stamps = replace(stamps, has_hour_24=True)
        notes.append("a 00:00 that follows the rest of its date is read as 24:00")
    marks = "start" if how.cumulative else _marks(layout, how, stamps, clock_s, step_s, notes)
    if how.stamps not in (None, marks):
        notes.append("the rows tell their own intervals, so `stamps` has no effect")
    shift_s = step_s if marks == "end" else 0

    times_s, exists = clock_s - offsets_s - shift_s, np.ones(len(rows), bool)
    if stamps.offsets_s is None:
        times_s, exists = _starts_s(clock_s, zone_name or "UTC", shift_s)
    if not exists.any():
        raise table.error(
            int(rows[0]), layout.time, f"does not exist in {zone_name}, where the clocks skip it"
        )
    skipped, rows, times_s = rows[~exists], rows[exists], times_s[exists]
    if (back := np.diff(times_s) < 0).any():
        if is_uneven:
            before, row = rows[back.argmax() :][:2]
            advice = telling_apart(table, layout.values, before, row)
            raise table.error(row, layout.time, f"is earlier than the row before it.{advice}")
        order = np.argsort(times_s, kind="stable")
        rows, times_s = rows[order], times_s[order]
        notes.append("the rows are put in order of time")
    if is_uneven:
        rows, times_s = (a[np.diff(times_s, append=-1) != 0] for a in (rows, times_s))  # each second's last
        start_s, lengths_s = -(-int(times_s[0]) // step_s) * step_s, np.zeros_like(times_s)
    else:
        on_clock = stamps.offsets_s is None or layout.period is not None
        if on_clock and "/" not in (zone_name or "") and how.max_gap_minutes is None:
            _refuse_clock_changes(layout, rows, wall_s(times_s, zone_name or "UTC"), step_s)
        stated_s = stated_lengths_s(layout, how, stamps, rows, times_s)
        lengths_s = np.full(len(rows), step_s) if stated_s is None else stated_s
        if stated_s is None and not how.cumulative and (of_amounts or not how.step_minutes):
            way = -1 if shift_s else 1  # an end stamp's interval reaches back to the stamp before it
            lengths_s = steady_lengths_s(layout, how, rows[::way], way * times_s[::way], step_s, notes)[::way]
            times_s = times_s + (shift_s - lengths_s) * bool(shift_s)
        start_s, step_s = int(times_s[0]), int(np.gcd.reduce(lengths_s))
        _refuse_strays(layout, rows, times_s, step_s)
        if phase_s := int(clock_s[0]) % step_s:
            past = f"{duration_text(phase_s)} past the clock's {duration_text(step_s)} marks"
            notes.append(f"the stamps lie {past}")
    if (times_s[-1] - start_s) // step_s >= MAX_ROWS:
        far = int(np.diff(times_s).argmax())
        raise InputError(
            f"{table.source}: the stamps span more than the limit of {MAX_ROWS:,} intervals; "
            f"the longest jump is between {table.rows_text(rows[far], rows[far + 1], 'and')}"
        )
    placed = start_s, step_s, rows, times_s, lengths_s
    return Timeline(*placed, skipped, zone_name, is_absolute, marks, tuple(notes), is_uneven)


def _file_zone(layout: Layout, site_zone: str | None, notes: list[str]) -> str | None:
    """The zone of stamps that have no offset and no setting of their own."""
    table = layout.table
    stated, unclear = stated_zones(table.headers[layout.time], table.margin, site_zone)
    if len(stated) > 1 or (site_zone and unclear):
        doubt = " or in ".join(stated) or f"{unclear}, which may not be the clock of {site_zone}"
        raise InputError(
            f"{table.source}: the stamps are said to be in {doubt}. Set `file_timezone`, or the series' "
            "`timezone`, to their zone, or to an offset such as -05:00 if they have no summer time."
        )
    notes += [f"the stamps are read in the zone that the file names, as {name}" for name in stated]
    if not stated and (line := re.search(r"(?im)time[ _]?zone *: *(?!local)\w.*", table.margin)):
        notes.append(f"Warning: {quoted(line[0])} is not understood, so the stamps are read as the site's")
    return stated[0] if stated else site_zone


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
    first_s, last_s = int(clock_s.min() % DAY_S), clock_s.max() % DAY_S
    if not layout.marks and first_s and not last_s and first_s in (step_s, *np.diff(clock_s[:2])):
        raise InputError(
            f"{layout.table.source}: the stamps run from {duration_text(first_s)} after midnight to "
            'midnight, as if they marked the ends of their intervals. Set `stamps` to "end" or "start".'
        )
    return "start"


def _starts_s(clock_s: Seconds, zone: str, shift_s: int) -> tuple[Seconds, np.ndarray]:
    """Meters write the end of the last interval before a clock change on the old clock or on the new."""
    readings = [instants(clock_s - shift_s, zone)]
    if shift_s:
        ends_s, exists = instants(clock_s, zone)
        readings.append((ends_s - shift_s, exists))
    return min(readings, key=lambda one: (~one[1]).sum() + (np.diff(one[0][one[1]]) != shift_s).sum())


def _refuse_strays(layout: Layout, rows: Seconds, times_s: Seconds, step_s: int) -> None:
    phases_s = times_s % step_s
    stray = rows[phases_s != np.bincount(phases_s).argmax()]
    hint = ". If the values are a running total, set `cumulative`." * (len(stray) > len(rows) / 4)
    layout.table.refuse(
        stray, layout.time, f"is off the {duration_text(step_s)} grid of the other stamps{hint}"
    )


def _refuse_clock_changes(layout: Layout, rows: Seconds, times_s: Seconds, step_s: int) -> None:
    """On a clock without summer time, the hour that it skips would be filled as a gap."""
    before = np.flatnonzero(np.diff(times_s) == step_s + HOUR_S)
    gaps_s = times_s[before] + step_s
    usual = gaps_s % DAY_S <= 3.5 * HOUR_S if layout.period is None else gaps_s % DAY_S == 23 * HOUR_S
    likely = (weekday(gaps_s) == 6) & np.isin(month(gaps_s), (3, 4, 9, 10)) & usual
    if likely.any():
        raise layout.table.error(
            int(rows[before[likely.argmax()] + 1]),
            layout.time,
            "follows a missing hour, as when summer time begins. Set `timezone` to a zone that has it, "
            "such as Europe/Berlin, or set `max_gap_minutes` if this is a gap.",
        )
