"""A meter's running total as the amounts between its readings."""

import numpy as np

from cosim.data.table import Table
from cosim.data.wallclock import Seconds
from cosim.units import DAY_S, HOUR_S, Array

_BRIEF_S = 2 * HOUR_S
LEAST_LEAP_KWH = 100  # a smaller one may be a car on a charger that otherwise idles


def looks_like_counter(readings: Array, clock_s: Seconds) -> bool:
    """Amounts per interval fall about as often as they rise, and by as much."""
    if len(readings) <= 12 or not (readings > 0).any():
        return False
    changes, counted = np.diff(readings), readings[readings != 0]
    rises, fallen = changes[(changes > 0) & (readings[:-1] != 0)], counted[1:][np.diff(counted) < 0]
    if (changes >= 0).all() and (changes > 0).sum() >= 6:
        return True
    falls = np.flatnonzero(changes < 0)
    at_midnight = clock_s[falls + 1] % DAY_S <= clock_s[falls + 1] - clock_s[falls]
    if len(set(readings[falls])) > 1 and (at_midnight & (readings[falls + 1] == 0)).all():
        return True  # a count of each day's few refuellings
    if len(rises) < max(3, 4 * len(fallen)) or 2 * (np.diff(falls) == 1).sum() >= max(len(falls), 3):
        return False
    is_high = np.median(counted) > 20 * np.median(rises)
    restarts = 2 * (fallen <= 2 * rises.max()).sum() > len(fallen)
    if len(rises) < 6:
        return bool(is_high and (changes >= 0).all())
    return bool(is_high or restarts or len(rises) >= 20 * len(fallen))


def amounts(
    table: Table,
    column: int,
    rows: Seconds,
    readings: Array,
    times_s: Seconds,
    least_leap: float,
    repairs: list[str],
) -> tuple[np.ndarray, Array]:
    """The readings that count, and the amounts between them: NaN where the count breaks off.

    A rise below `least_leap` is believed, however far it stands out.
    """
    stray, doubtful = _strays(readings, times_s, least_leap)
    table.refuse(
        rows[doubtful], column, "may be a restart of the counter or a failed reading. If it failed, blank it."
    )
    if stray.any():
        first = table.rows_text(rows[stray.argmax()])
        repairs.append(f"{stray.sum()} reading(s) that leave the count are dropped, first {first}")
    rows, readings, times_s = rows[~stray], readings[~stray], times_s[~stray]
    rises = np.diff(readings)
    moves = np.flatnonzero(rises)
    backward = moves[:-1][(rises[moves[:-1]] < 0) & (rises[moves[1:]] < 0) & (readings[moves[1:] + 1] > 0)]
    table.refuse(
        rows[backward + 1], column, "is less than the meter's reading before it, and it keeps falling"
    )
    breaks, rates = rises < 0, rises / np.diff(times_s)
    if (rates > 0).sum() >= 6:  # a replacement need not start lower, and there may be a few
        standing_out = rates / np.partition(rates, -4)[-4] * (rises > least_leap)
        # A logger that was stuck catches up with no more than the time allows.
        stuck_s = np.zeros(len(rises))
        stuck_s[moves] = np.diff(times_s[moves + 1], prepend=times_s[0])
        breaks |= (standing_out > 100) & (standing_out * np.diff(times_s) > 2 * stuck_s)
        if (odd := ~breaks & (standing_out > 10)).any():
            first = table.rows_text(rows[odd.argmax() + 1])
            repairs.append(f"Warning: the count leaps on {first}. Was the meter stuck, or replaced?")
    after = readings[1:]
    from_zero = (after > 0) & (after <= rises[~breaks].max(initial=0)) & (after < readings[:-1] / 2)
    if breaks.any():
        first = table.rows_text(rows[breaks.argmax() + 1])
        repairs.append(f"the counter restarts or is replaced {breaks.sum()} time(s), first on {first}")
    return ~stray, np.where(breaks, np.where(from_zero, after, np.nan), rises)


def _strays(readings: Array, times_s: Seconds, least_leap: float) -> tuple[np.ndarray, np.ndarray]:
    """Which readings are no part of the count, and which may as well be a restart."""
    begins = np.diff(readings, prepend=np.nan) != 0
    levels, lasts_s = readings[begins], np.diff(times_s[begins], append=times_s[-1])
    before, after = np.append(np.nan, levels[:-1]), np.append(levels[1:], np.nan)
    dip, is_brief = (levels < before) & (after >= before), lasts_s <= _BRIEF_S
    spike = is_brief & (levels > after) & (after >= before) & (before > 0) & ~np.append(dip[1:], False)
    # A logger writes zero while an inverter sleeps, so only a small rise from zero is known to be counted.
    rises = after - levels
    usual = np.nanmax(rises[~dip & ((levels != 0) | (rises < least_leap))], initial=0)
    # A counter that restarts each night may also regain yesterday's total at once, with one refuelling.
    is_far = (rises > 10 * usual) & (usual > 0)
    stray = spike | (dip & (is_brief | is_far)) | ((levels == 0) & is_far & (rises > least_leap))
    # Final zeros are a restart only where the counter is seen to have others.
    stray[-1] = levels[-1] == 0 and before[-1] > least_leap and (np.diff(levels[~stray]) < 0).sum() == 1
    level_of = np.cumsum(begins) - 1
    return stray[level_of], (dip & ~stray & (rises > 3 * usual))[level_of]
