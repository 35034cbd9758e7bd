"""The times of rows that have a date and the number of a period."""

import numpy as np

from cosim.data.cells import quoted
from cosim.data.layout import Layout
from cosim.data.numbers import parse_numbers
from cosim.data.settings import Series
from cosim.data.stamps import Stamps
from cosim.data.steps import duration_text
from cosim.data.wallclock import wall_s
from cosim.data.zones import instants
from cosim.errors import InputError
from cosim.units import DAY_S, HOUR_S


def period_stamps(
    layout: Layout, column: int, how: Series, dates: Stamps, zone: str, notes: list[str]
) -> Stamps:
    """Numbers count the time since midnight or follow the clock, which differ when the clocks change."""
    table, dates_s = layout.table, dates.clock_s
    numbers = parse_numbers(table, column, None).values
    table.refuse(np.flatnonzero(~np.isin(numbers, np.arange(1501))), column, "is not the number of a period")
    slots = (numbers - min(numbers.min(), 1)).astype(np.int64)
    count = int(slots.max()) + 1
    steps_s = [60 * m for m in (60, 30, 15, 10, 5, 1) if abs(60 * m * count - DAY_S) <= HOUR_S]
    if not how.step_minutes and not (
        steps_s and (np.ptp(dates_s) or count * steps_s[0] == DAY_S or "/" in zone)
    ):
        raise InputError(f"{table.source}: {count} periods do not tell their length. Set `step_minutes`.")
    step_s = max(1, round(60 * how.step_minutes)) if how.step_minutes else steps_s[0]
    midnights_s, next_s = (instants(dates_s + s, zone)[0] for s in (0, DAY_S))
    since_s, days_s = slots * step_s, next_s - midnights_s
    times_s, is_extra = midnights_s + since_s, (since_s >= DAY_S) & (days_s > DAY_S)

    # They follow the clock if a day of 23 or 25 hours ends on the usual number, or has 25 among the others.
    way = -1 if np.sign(np.diff(dates_s + since_s)).sum() < 0 else 1
    ends_day = np.append(np.diff(dates_s[::way]) != 0, days_s[::way][-1] < DAY_S)[::way]
    on_clock = (ends_day & (days_s != DAY_S) & (since_s == DAY_S - step_s)).any()
    on_clock |= (is_extra[::way][:-1] & (np.diff(times_s[::way]) < -HOUR_S)).any()
    has_both = zone.startswith(("America/", "US/", "Canada/"))  # markets elsewhere count from midnight
    if how.hour_25:
        on_clock = how.hour_25 == "repeated"
    elif has_both and not on_clock and is_extra.any() and count == 25 and not (days_s < DAY_S).any():
        cause = 'may be the last hour of its day or the repeated one. Set `hour_25` to "last" or "repeated".'
        raise table.error(int(is_extra.argmax()), column, cause)
    exists = times_s < next_s
    if on_clock:
        ordinary = np.flatnonzero(since_s < DAY_S)[::way]
        times_s[ordinary], exists[ordinary] = instants((dates_s + since_s)[ordinary], zone)
        for row in np.flatnonzero(is_extra):
            hours_s = midnights_s[row] + HOUR_S * np.arange(26)
            times_s[row] = hours_s[np.diff(wall_s(hours_s, zone)).argmin() + 1] + since_s[row] - DAY_S
    if not exists.all():
        cause = f"is no part of its day in {zone}. Set `timezone` to the clock that the periods follow."
        raise table.error(int(exists.argmin()), column, cause)
    counted = "by the clock" if on_clock else "from midnight"
    notes.append(f"{quoted(table.headers[column])} numbers periods of {duration_text(step_s)} {counted}")
    clock_s = wall_s(times_s, zone)
    return Stamps(clock_s, clock_s - times_s, is_range=True)
