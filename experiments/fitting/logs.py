"""Reads an electrolyzer's log: time, current, voltage and temperature."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cosim.data.cells import kind
from cosim.data.formats import open_table
from cosim.data.layout import find_layout
from cosim.data.numbers import parse_numbers
from cosim.data.stamps import parse_stamps
from cosim.data.table import Table
from cosim.errors import InputError, suggest
from cosim.units import DAY_S, Array
from experiments.fitting.columns import QUANTITIES, Column, find_columns, same_unit
from experiments.fitting.options import LogOptions
from plants.fitting.logs import Log

_UNITS_S = {"ms": 1e-3, "s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}
_TIME_UNIT = re.compile(rf"[ _(\[/]({'|'.join(_UNITS_S)})[)\]]?$", re.I)
_TIME = re.compile(
    rf"(?:t(?=.)|time|elapsed|zeit|时间)(?:stamp)?[ _(\[/]*(?:{'|'.join(_UNITS_S)})?[)\]]?", re.I
)
_TIME_WORD = re.compile(r"time|elapsed|zeit|时间", re.I)
_MISSING = (-999.0, -9999.0, -99999.0)  # as loggers write it
_LEAST_ROWS, _WARMS_K = 100, 10.0
_LONGEST_GAP_S = 900.0
_COLD_C, _ROOM_C = 30.0, 20.0
_CELL_V, _TOP_V, _TOP_A_CM2, _TEMPERATURE_C = (1.35, 2.8), 3.5, 7.0, (-40.0, 150.0)


class Read(NamedTuple):
    source: Path
    log: Log
    columns: dict[str, str]  # how each quantity was read
    notes: list[str]


def describe(quantity: str, column: Column) -> str:
    whose = (", of one cell" if column.is_per_cell else ", of the stack") if quantity == "voltage" else ""
    return f"'{column.header}' in {column.unit}{whose}"


def are_logs(files: list[Path], given: LogOptions) -> bool:
    """By the user's word, or since one long table has a time, and a stack that warms up in it."""
    if files[1:] or given.time_column or given.time_unit or given.date_order or given.ambient_c is not None:
        return True
    table = open_table(files[0], given.encoding, given.sheet)
    if len(table.lines) < _LEAST_ROWS or not _time_columns(table):
        return False
    try:
        temperature_c = _columns(table, given)["temperature"].values
    except InputError:
        return False
    return bool(np.fmax.reduce(temperature_c) - np.fmin.reduce(temperature_c) > _WARMS_K)


def read_log(path: Path, given: LogOptions) -> Read:
    table = open_table(path, given.encoding, given.sheet)
    try:
        return _read(path, table, given)
    except InputError as error:
        raise InputError(str(error) if table.source in str(error) else f"{path}: {error}") from None


def _read(path: Path, table: Table, given: LogOptions) -> Read:
    (table, clock, time_s), columns = _time(table, given), _columns(table, given)
    current, voltage, temperature = (columns[quantity] for quantity in QUANTITIES)
    if not (given.cells or voltage.is_per_cell):
        raise InputError(f"give --cells, since '{voltage.header}' is taken as the whole stack's voltage")
    if not (given.area_cm2 or current.is_density):
        raise InputError(f"give --area-cm2, to turn '{current.header}' into a current density")
    density = current.values / (1.0 if current.is_density else given.area_cm2 or 1.0)
    cell_v = voltage.values / (1 if voltage.is_per_cell else given.cells or 1)
    values = np.array([time_s, density, cell_v, temperature.values])
    rows = np.flatnonzero(np.isfinite(values).all(axis=0))
    missing = len(table.lines) - len(rows)
    if np.sign(np.diff(time_s[rows])).sum() < 0:  # newest first
        rows = rows[::-1]
    # Stamps that are coarser than the logger's step repeat, as after a spreadsheet has dropped the seconds.
    rows = rows[np.diff(time_s[rows], prepend=-np.inf) != 0]
    if len(rows) < 3:
        raise InputError("fewer than three rows have a time, a current, a voltage and a temperature")
    time_s, density, cell_v, temperature_c = values[:, rows]
    steps_s = np.diff(time_s)
    table.refuse(rows[1:][steps_s < 0], clock, "is out of order in time")
    if np.median(steps_s) >= DAY_S:  # as when a count of seconds looks like a spreadsheet's days
        raise InputError(f"column '{table.headers[clock]}' puts the rows days apart. Check --time-unit.")
    long = steps_s > max(_LONGEST_GAP_S, 3 * np.median(steps_s))
    table.refuse(rows[1:][long], clock, "follows a gap in which the current is unknown. Split the log there.")

    cold = temperature_c[0] < _COLD_C
    ambient_c = (temperature_c.item(0) if cold else _ROOM_C) if given.ambient_c is None else given.ambient_c
    log = Log(time_s - time_s[0], density, cell_v, temperature_c, ambient_c)
    if not log.running.any() or density.max() > _TOP_A_CM2:
        raise InputError(
            f"column '{current.header}' reaches {density.max():.3g} A/cm², which is no running stack's. "
            "Check its sign, its unit and --area-cm2."
        )
    if not _CELL_V[0] <= (typical_v := np.median(cell_v[log.running])) <= _CELL_V[1]:
        raise InputError(
            f"column '{voltage.header}' gives about {typical_v:.3g} V a cell. Check its unit and --cells."
        )
    too_hot_or_cold = (temperature_c < _TEMPERATURE_C[0]) | (temperature_c > _TEMPERATURE_C[1])
    for column, found, wrong, what in (
        (temperature, temperature_c, too_hot_or_cold, "°C is no stack's temperature"),
        (voltage, cell_v, log.running & (np.abs(cell_v) > _TOP_V), "V is no cell's voltage"),
        (current, density, density < -density.max(), "A/cm² is no electrolyzer's current"),
    ):
        if wrong.any():
            place = f"{table.rows_text(rows[wrong.argmax()])}, column '{column.header}'"
            raise InputError(f"{place}: {found[wrong][0]:.4g} {what}. Check its unit, or blank the cell.")
    notes = [f"{path.name}: {note}" for note in table.notes]
    if given.ambient_c is None:
        notes.append(
            f"{path.name}: the air is assumed at {ambient_c:.3g} °C{', the first temperature' * bool(cold)}."
        )
    if repeats := len(table.lines) - missing - len(rows):
        notes.append(f"{path.name}: {repeats} row(s) with the time of the row before are left out.")
    if missing:
        notes.append(f"{path.name}: {missing} row(s) with a missing value are left out.")
    readings = {quantity: describe(quantity, column) for quantity, column in columns.items()}
    return Read(path, log, {"time": f"'{table.headers[clock]}'", **readings}, notes)


def _time_columns(table: Table) -> list[int]:
    places = range(len(table.headers))
    stamped = [c for c in places if "stamp" in map(kind, table.sample(c)[:1])]
    named = [c for c in places if _TIME.fullmatch(table.headers[c])]
    with_unit = [c for c, h in enumerate(table.headers) if _TIME_WORD.search(h) and _TIME_UNIT.search(h)]
    return stamped or named or with_unit


def _time(table: Table, given: LogOptions) -> tuple[Table, int, Array]:
    """The table with any date and time of day joined, the column of times, and those in seconds."""
    if given.time_column and given.time_column not in table.headers:
        raise InputError(
            f"no column is headed '{given.time_column}'. {suggest(given.time_column, table.headers)}"
        )
    found = [table.headers.index(given.time_column)] if given.time_column else _time_columns(table)
    if len(found) != 1:
        raise InputError("name the column of times with --time-column")
    header, first = table.headers[column := found[0]], "".join(table.sample(column)[:1])
    if kind(first) in ("stamp", "clock") and not given.time_unit:
        layout = find_layout(table, given.time_column)
        table, column = layout.table, layout.time
    elif unit := given.time_unit or "".join(_TIME_UNIT.findall(header)):
        return table, column, parse_numbers(table, column, given.decimal).values * _UNITS_S[unit.lower()]
    elif len(first.split(".")[0]) < 5:
        raise InputError(f"column '{header}' has no unit. Give --time-unit s, min or h.")
    stamps = parse_stamps(table, column, given.date_order)
    time_s = stamps.clock_s - (0 if stamps.offsets_s is None else stamps.offsets_s)
    return replace(table, notes=table.notes + stamps.notes), column, time_s.astype(float)


def _columns(table: Table, given: LogOptions) -> dict[str, Column]:
    """Missing values are NaN. Several temperatures, named with commas between, give their mean."""
    places = {h: c for c, h in enumerate(table.headers) if "number" in map(kind, table.sample(c)[:5])}
    chosen, units = ({q: getattr(given, f"{q}_{what}") for q in QUANTITIES} for what in ("column", "unit"))
    named = given.temperature_column
    sensors = [part.strip() for part in named.split(",")] if named and named not in places else [named]

    def found(sensor: str | None) -> dict[str, Column]:
        asked = chosen | {"temperature": sensor}
        numbers = {}
        for column in find_columns(dict.fromkeys(places, np.zeros(0)), asked, units).values():
            parsed = parse_numbers(table, places[column.header], given.decimal)
            if parsed.label and not same_unit(parsed.label, column):
                raise InputError(
                    f"column '{column.header}' is in {column.unit}, but its cells say {parsed.label}"
                )
            numbers[column.header] = np.where(np.isin(parsed.values, _MISSING), np.nan, parsed.values)
        if len(numbers) < len(QUANTITIES):
            raise InputError("a log needs a temperature. Name it with --temperature-column.")
        return find_columns(numbers, asked, units)

    each = [found(sensor) for sensor in sensors]
    temperatures = [columns["temperature"] for columns in each]
    mean = temperatures[0]._replace(
        header="' and '".join(column.header for column in temperatures),
        values=np.mean([column.values for column in temperatures], axis=0),
    )
    return each[0] | {"temperature": mean}
