"""One column of a table as a series: its unit, its impossible values and its duplicates."""

import re
from collections.abc import Callable

import numpy as np

from cosim.data import counters
from cosim.data.cells import is_missing, quoted
from cosim.data.columns import own_name
from cosim.data.layout import Layout
from cosim.data.numbers import parse_numbers
from cosim.data.selection import plain, telling_apart
from cosim.data.settings import Series
from cosim.data.table import RowError, Table
from cosim.data.timeline import Timeline
from cosim.data.track import Track, longest_gap_s
from cosim.data.units import (
    EXAMPLES,
    OWN_UNIT,
    Quantity,
    Unit,
    is_currency,
    is_unit,
    parse_unit,
    quantity_of,
    units_in_header,
)
from cosim.data.wallclock import Seconds, wall_s, weekday
from cosim.errors import InputError
from cosim.profiles import KNOWN
from cosim.units import DAY_S, HOUR_S, NEGLIGIBLE_KW, Array

AIR_RANGE_C = (-90, 70)
_LARGEST = 1e9  # beyond any site or price, and solvers take such bounds for infinite
_MOST_CO2_KG_KWH = 3  # twice that of the worst lignite plant
_HIGH_PRICE = 15  # per kWh; above it, a price is more often per MWh or in cents
_DEAR_CURRENCIES = ("", "CNY", "EUR", "USD", "$", "GBP", "CHF")  # unlike yen or forints
_CURRENCY_HEADERS = ("currency", "währung", "devise", "币种")
_UNIT_HEADERS = ("unit", "units", "uom", "einheit", "unité", "eenheid", "单位")
# An inverter's own use at night.
_NIGHT_DRAW_SHARE, _NIGHT_DRAW_KW = 0.05, 1.0
_NO_DATA_CODES = (
    *(-999, -999.9, -9999, -9999.9, -99999, 9999, 9999.9, 99999, 999999),
    *(-32768, 32767, 65535, 2147483.647, 4294967.295),  # a logger's full register, also as W in kW
)


def read_series(
    name: str, layout: Layout, column: int, how: Series, timeline_of: Callable[[bool], Timeline]
) -> Track:
    """`timeline_of` is told whether the values are amounts per interval."""
    table, quantity = layout.table, quantity_of(name)
    source = table.source if table.across else f"{table.source}, column {quoted(table.headers[column])}"
    numbers = parse_numbers(table, column, how.decimal)
    if code := re.search(r"(?i)value for missing.*: (-9+)", table.margin):  # as NASA POWER declares it
        numbers.values[numbers.values == int(code[1])] = np.nan
    if np.isnan(numbers.values).all():
        formulas = " A formula has a value once a spreadsheet program has saved it." * (not table.separator)
        raise InputError(f"{source}: the column has no values. Fill it in or remove it.{formulas}")
    repairs: list[str] = []
    if how.valid and (outside := (numbers.values < how.valid[0]) | (numbers.values > how.valid[1])).any():
        first = table.rows_text(int(outside.argmax()))
        repairs.append(f"{outside.sum()} reading(s) outside `valid` are taken as gaps, first on {first}")
        numbers.values[outside] = np.nan
        if np.isnan(numbers.values).all():
            raise InputError(f"{source}: no reading lies within `valid`, which is in the file's own unit")
    coded = np.isin(numbers.values, _NO_DATA_CODES)
    if coded.any() and not (numbers.values[~coded] / numbers.values[coded.argmax()] > 0.25).any():
        cause = "looks like a code for a missing value. Leave such cells blank."
        table.refuse(np.flatnonzero(coded), column, cause)
    label = numbers.label or _unit_in_rows(layout, column, quantity)
    unit, unit_notes = _unit(name, table.headers[column], label, how, source)
    timeline = timeline_of(unit.per_interval)
    if len(held := timeline.skipped[~np.isnan(numbers.values[timeline.skipped])]):
        raise table.error(
            int(held[0]),
            layout.time,
            f'does not exist in {timeline.zone}, where the clocks skip it. Set `stamps` to "end" if stamps '
            "mark the ends of intervals, or `timezone` to an offset such as +01:00 if the file has no summer "
            "time.",
        )
    currency = _currency(layout, column, unit, label) if quantity == "price" else ""
    kept = _without_duplicates(layout, timeline, column, numbers.values[timeline.rows], repairs)
    rows, times_s, lengths_s = timeline.rows[kept], timeline.times_s[kept], timeline.lengths_s[kept]
    readings, end_s = numbers.values[rows], timeline.times_s[-1] + timeline.lengths_s[-1]

    is_unsaid = how.cumulative is None and unit.per_interval
    if how.cumulative:
        if not unit.per_interval or times_s[-1] < max(times_s[0] + 1, timeline.start_s + timeline.step_s):
            raise InputError(
                f"{source}: `cumulative` needs two or more readings of an amount such as kWh or kg"
            )
        least_leap = np.inf if quantity == "hydrogen" else counters.LEAST_LEAP_KWH / unit.factor
        kept, readings = counters.amounts(table, column, rows, readings, times_s, least_leap, repairs)
        end_s, lengths_s = times_s[-1], np.diff(times_s[kept])
        rows, times_s = rows[kept][1:], times_s[kept][:-1]
        # Across missing readings the amount is still known, so it is spread and not guessed.
        too_long = lengths_s - timeline.step_s > longest_gap_s(how.max_gap_minutes)
        readings[too_long & (readings != 0)] = np.nan
        spread = (lengths_s[~np.isnan(readings)] // timeline.step_s - 1).sum()
        if spread and not timeline.is_uneven:
            repairs.append(f"the amounts around {spread} missing meter reading(s) are spread evenly")
    elif is_unsaid and counters.looks_like_counter(readings, wall_s(times_s, timeline.zone or "UTC")):
        raise InputError(
            f"{source}: the values seldom or never fall, like a meter's running total or one that restarts "
            "each day. Set `cumulative` to true or false."
        )

    with np.errstate(over="ignore"):
        values = unit.convert(readings, lengths_s.astype(float)) * how.scale + how.add
    if fault := impossible(name, values):
        made = dict(zip(rows[fault[0]], values[fault[0]], strict=True))
        table.refuse(rows[fault[0]], column, lambda row: f"makes {name} {made[row]:g}, {fault[1]}")
    as_written = quantity == "price" and unit.factor == how.scale == 1
    if as_written and currency in _DEAR_CURRENCIES and (usual := np.median(values)) > _HIGH_PRICE:
        unit_notes += (f"read as about {usual:g} per kWh; set its `unit` if it is per MWh or in cents",)
    if currency and how.scale != 1:
        unit_notes += (f"`scale` = {how.scale:g} is taken to turn {currency} into the currency of `costs`",)
    if not name.startswith(("price", "ambient", "wind", KNOWN)) and (negative := values < 0).any():
        repairs.append(
            f"{negative.sum()} small negative value(s), down to {np.nanmin(values):g}, are set to zero, "
            "first on " + table.rows_text(rows[negative.argmax()])
        )
        values[negative] = 0
    overlap = times_s[1:] < (times_s + lengths_s)[:-1]
    table.refuse(rows[1:][overlap], layout.time, "begins before the row before it ends")
    start_s, step_s = timeline.start_s, timeline.step_s
    grid = _on_grid(values, times_s - start_s, lengths_s, step_s, int(end_s - start_s))
    if np.isnan(grid).all():
        raise InputError(f"{source}: no two readings in a row count up within `max_gap_minutes`")
    return Track(
        name,
        source,
        unit.name + (", a running total" if how.cumulative else " per interval" * unit.per_interval),
        start_s,
        step_s,
        grid + 0.0,  # no negative zeros
        currency if how.scale == 1 else "",
        how.max_gap_minutes,
        tuple(repairs),
        (*unit_notes, *numbers.notes),
        (table, timeline),
    )


def _on_grid(values: Array, starts_s: Seconds, lengths_s: Seconds, step_s: int, end_s: int) -> Array:
    """The mean of each whole interval from 0 to `end_s`, and NaN where the rows do not cover it."""
    if (starts_s % step_s + lengths_s % step_s).any():  # a counter's, which leave no room between them
        ends_s, edges_s = np.append(starts_s[0], starts_s + lengths_s), np.arange(0, end_s + 1, step_s)
        means, covered = (
            np.diff(np.interp(edges_s, ends_s, np.append(0, np.cumsum(rates * lengths_s)))) / step_s
            for rates in (np.nan_to_num(values), ~np.isnan(values))
        )
        return np.where(covered > 1 - 1e-6, means.clip(0), np.nan)
    grid, spans = np.full(end_s // step_s, np.nan), lengths_s // step_s
    shifts = starts_s // step_s - (np.cumsum(spans) - spans)
    grid[np.arange(spans.sum()) + np.repeat(shifts, spans)] = np.repeat(values, spans)
    return grid


def _unit_in_rows(layout: Layout, column: int, quantity: Quantity) -> str:
    """The unit in a column of units: the next column, or the table's only one if it fits the quantity."""
    found = [c for c in layout.values if plain(layout.table.headers[c]) in _UNIT_HEADERS]
    if column + 1 in found:
        label = _only_label(layout.table, column + 1)
        return label if is_unit(label) else ""
    if len(found) == 1 and any(parse_unit(cell, quantity) for cell in set(layout.table.cells(found[0]))):
        return _only_label(layout.table, found[0])
    return ""


def _only_label(table: Table, column: int) -> str:
    cells = [cell.strip() for cell in table.cells(column)]
    first, *others = [label for label in dict.fromkeys(cells) if not is_missing(label)] or [""]
    if others:
        cause = f"is another unit than {first}. Give the column one unit."
        raise table.error(cells.index(others[0]), column, cause)
    return first


def _currency(layout: Layout, column: int, unit: Unit, label: str) -> str:
    """The currency that the unit, the cells, the header or a column of currencies names."""
    table = layout.table
    labels = [label] + [
        cell.strip()
        for other in layout.values
        if plain(table.headers[other]) in _CURRENCY_HEADERS
        for cell in table.sample(other)[:1]
    ]
    in_cells = [parse_unit(f"{text}/kWh", "price") for text in labels if is_currency(text)]
    units = (unit, *in_cells, *units_in_header(table.headers[column], "price"))
    return next((one.currency for one in units if one and one.currency), "")


def _unit(name: str, header: str, label: str, how: Series, source: str) -> tuple[Unit, tuple[str, ...]]:
    quantity = quantity_of(name)
    if quantity == "other":
        return OWN_UNIT[quantity], ()
    stated = units_in_header(header, quantity)
    own = own_name(header)
    if not stated and own and quantity_of(own[0]) == quantity and (own[1] or plain(header) == plain(own[0])):
        stated = [own[1] or OWN_UNIT[quantity]]
    if quantity == "price" and is_currency(label):
        # The cells name the currency, and the header or the setting what it buys.
        in_cents = [
            unit.factor in (0.01, 0.01 / 1e3)
            for unit in (*stated[:1], parse_unit(f"{label}/kWh", "price"))
            if unit
        ]
        if len(set(in_cents)) > 1 and not how.unit:
            raise InputError(f"{source}: the cells are in {label}, and the header is not. Set `unit`.")
    elif label:
        if not (in_cells := parse_unit(label, quantity)):
            raise InputError(f"{source}: the cells are in {label}, but {name} takes {EXAMPLES[quantity]}")
        stated.append(in_cells)
    if how.unit and (unit := parse_unit(how.unit, quantity)):
        others = [other.name for other in stated if not other.agrees_with(unit)]
        return unit, (f"read as {unit.name}, as set, although the file says {others[0]}",) if others else ()
    if not stated:
        raise InputError(
            f"{source}: the header names no unit of {name}. Set `profiles.{name}.unit`: {EXAMPLES[quantity]}."
        )
    if not all(unit.agrees_with(stated[0]) for unit in stated):
        names = " and ".join(unit.name for unit in stated)
        raise InputError(f"{source}: the column is said to be in {names}. Set `profiles.{name}.unit`.")
    own_unit = OWN_UNIT[quantity]  # spelt properly, unlike the end of `pv_kw`
    return own_unit if stated[0].name == own_unit.name.lower() else stated[0], ()


def _without_duplicates(
    layout: Layout, timeline: Timeline, column: int, readings: Array, repairs: list[str]
) -> np.ndarray:
    """The places in the timeline of the rows that have a value, one for each interval."""
    table = layout.table
    filled = np.flatnonzero(~np.isnan(readings))
    repeats = np.flatnonzero(np.diff(timeline.times_s[filled]) == 0) + 1
    if not len(repeats):
        return filled
    earlier, later = filled[repeats - 1], filled[repeats]
    if (conflict := readings[earlier] != readings[later]).any():
        pairs = {
            timeline.rows[pair[side]]: list(pair)
            for pair in zip(earlier[conflict], later[conflict], strict=True)
            for side in (1, 0)
        }

        def text(row: int) -> str:
            (first, second), (one, other) = timeline.rows[pairs[row]], readings[pairs[row]]
            advice = telling_apart(table, layout.values, first, second)
            if not timeline.is_absolute and "= {" not in advice:
                advice += " If the clocks went back, set `timezone`."
            return (
                f"{table.source}, {table.rows_text(first, second, 'and')}, column "
                f"{quoted(table.headers[column])}: {quoted(table.cells(layout.time)[second])} has two "
                f"values, {one:.10g} and {other:.10g}.{advice}"
            )

        # Two series in one table, or summer time in a zone without it, would spoil the other days too.
        clock_s = wall_s(timeline.times_s[later[conflict]], timeline.zone or "UTC")
        night = (weekday(clock_s) == 6) & (clock_s % DAY_S < 4 * HOUR_S)
        if night.all() or conflict.sum() > len(filled) / 100 + 4:
            raise InputError(text(next(iter(pairs))))
        raise RowError(np.array(list(pairs)), column, text)
    repairs.append(
        f"{len(repeats)} repeated row(s) are dropped, first {table.rows_text(timeline.rows[later[0]])}"
    )
    return np.delete(filled, repeats)


def impossible(name: str, values: Array) -> tuple[np.ndarray, str] | None:
    """Values that this series cannot have, and why."""
    faults = {"which is too large": np.abs(values) > _LARGEST}
    if name == "ambient_c":
        low, high = AIR_RANGE_C
        faults["which no air temperature is. Check its unit."] = (values < low) | (values > high)
    elif name == "co2_kg_kwh":
        faults["which no grid emits. Check its unit."] = (values < 0) | (values > _MOST_CO2_KG_KWH)
    elif not name.startswith(("price", KNOWN)):
        allowed = NEGLIGIBLE_KW
        peak = float(np.nanmax(values, initial=0))
        # Many different values and none above zero are a small array's output, counted as negative.
        if name.startswith("pv_kw") and (peak or len(np.unique(values)) <= 12):
            allowed = max(_NIGHT_DRAW_KW, _NIGHT_DRAW_SHARE * peak)
        if name.startswith("wind_kw") and np.nanmean(values) > -_NIGHT_DRAW_KW:
            allowed = _LARGEST
        faults["and it cannot be negative. If the file counts the other way, set `scale` to -1."] = (
            values < -allowed
        )
    return next(((bad, cause) for cause, bad in faults.items() if bad.any()), None)
