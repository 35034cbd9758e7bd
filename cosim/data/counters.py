"""A meter's running total as the amounts between its readings."""

import numpy as np

from cosim.data.table import Table
from cosim.data.wallclock import Seconds
from cosim.units import HOUR_S, Array

_BRIEF_S = 2 * HOUR_S


def looks_like_counter(readings: Array) -> bool:
    """Amounts per interval fall about as often as they rise."""
    changes = np.diff(readings[readings != 0])
    return len(readings) > 12 and (changes > 0).sum() >= max(6, 4 * (changes < 0).sum())


def amounts(
    table: Table,
    column: int,
    rows: Seconds,
    readings: Array,
    times_s: Seconds,
    may_leap: bool,
    repairs: list[str],
) -> tuple[np.ndarray, Array]:
    """The readings that count, and the amounts between them: NaN where the count breaks off.

    `may_leap` tells that one interval may hold far more than any other, as a refuelling does.
    """
    stray, doubtful = _strays(readings, times_s)
    table.refuse(
        rows[doubtful], column, "may be a restart of the counter or a failed reading. If it failed, blank it."
    )
    if stray.any():
        first = table.rows_text(rows[stray.argmax()])
        repairs.append(f"{stray.sum()} reading(s) that leave the count and return are dropped, first {first}")
    rows, readings, times_s = rows[~stray], readings[~stray], times_s[~stray]
    rises = np.diff(readings)
    moves = np.flatnonzero(rises)
    backward = moves[:-1][(rises[moves[:-1]] < 0) & (rises[moves[1:]] < 0) & (readings[moves[1:] + 1] > 0)]
    table.refuse(
        rows[backward + 1], column, "is less than the meter's reading before it, and it keeps falling"
    )
    breaks, rates = rises < 0, rises / np.diff(times_s)
    if not may_leap and (rates > 0).sum() >= 6:  # a replacement need not start lower
        breaks |= rates > 100 * np.partition(rates, -2)[-2]
    after = readings[1:]
    from_zero = (after > 0) & (after <= rises[~breaks].max(initial=0)) & (after < readings[:-1] / 2)
    if breaks.any():
        first = table.rows_text(rows[breaks.argmax() + 1])
        repairs.append(f"the counter restarts or is replaced {breaks.sum()} time(s), first on {first}")
    return ~stray, np.where(breaks, np.where(from_zero, after, np.nan), rises)


def _strays(readings: Array, times_s: Seconds) -> tuple[np.ndarray, np.ndarray]:
    """Which readings left the count and came back to it, and which may as well be a restart."""
    begins = np.diff(readings, prepend=np.nan) != 0
    levels, lasts_s = readings[begins], np.diff(times_s[begins], append=times_s[-1])
    before, after = np.append(np.nan, levels[:-1]), np.append(levels[1:], np.nan)
    dip, is_brief = (levels < before) & (after >= before), lasts_s <= _BRIEF_S
    spike = is_brief & (levels > after) & (after >= before) & (before > 0) & ~np.append(dip[1:], False)
    # A counter that restarts each night may also regain yesterday's total at once, with one refuelling.
    usual = np.nanmax((after - levels)[~dip], initial=0)
    is_sure = is_brief | ((after - levels > 10 * usual) & (usual > 0))
    doubtful = dip & ~is_sure & (after - levels > 3 * usual)
    level_of = np.cumsum(begins) - 1
    return (spike | (dip & is_sure))[level_of], doubtful[level_of]
