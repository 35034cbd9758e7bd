"""Reads an electrolyzer's log: time, current, voltage and temperature."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cosim.data.cells import kind
from cosim.data.formats import open_table
from cosim.data.numbers import parse_numbers
from cosim.data.stamps import parse_stamps
from cosim.data.table import Table
from cosim.errors import InputError, suggest
from cosim.units import Array
from experiments.fitting.columns import QUANTITIES, Column, find_columns
from experiments.fitting.options import LogOptions
from plants.fitting.logs import Log

_UNITS_S = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}
_TIME = re.compile(
    rf"(?:t(?=.)|time|elapsed|zeit|时间)(?:stamp)?[ _(\[/]*({'|'.join(_UNITS_S)})?[)\]]?", re.I
)
_MISSING = (-999.0, -9999.0, -99999.0)  # as loggers write it
_LEAST_ROWS, _WARMS_K = 100, 10.0
_LONGEST_GAP_S = 900.0
_COLD_C, _ROOM_C = 30.0, 20.0
_CELL_V, _TOP_A_CM2, _TEMPERATURE_C = (1.35, 2.8), 7.0, (-40.0, 150.0)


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
    (clock, time_s), columns = _time(table, given), _columns(table, given)
    current, voltage, temperature = (columns[quantity] for quantity in QUANTITIES)
    if not (given.cells or voltage.is_per_cell):
        raise InputError(f"give --cells, since '{voltage.header}' is taken as the whole stack's voltage")
    if not (given.area_cm2 or current.is_density):
        raise InputError(f"give --area-cm2, to turn '{current.header}' into a current density")
    density = current.values / (1.0 if current.is_density else given.area_cm2 or 1.0)
    cell_v = voltage.values / (1 if voltage.is_per_cell else given.cells or 1)
    values = np.array([time_s, density, cell_v, temperature.values])
    rows = np.flatnonzero(np.isfinite(values).all(axis=0))
    if len(rows) < 3:
        raise InputError("fewer than three rows have a time, a current, a voltage and a temperature")
    time_s, density, cell_v, temperature_c = values[:, rows]
    steps_s = np.diff(time_s)
    table.refuse(rows[1:][steps_s <= 0], clock, "is not later than the row before")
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
    if (wrong := (temperature_c < _TEMPERATURE_C[0]) | (temperature_c > _TEMPERATURE_C[1])).any():
        place = f"{table.rows_text(rows[wrong.argmax()])}, column '{temperature.header}'"
        raise InputError(
            f"{place}: {temperature_c[wrong][0]:.4g} °C is no stack's temperature. Check its unit."
        )
    notes = []
    if given.ambient_c is None:
        notes.append(
            f"{path.name}: the air is assumed at {ambient_c:.3g} °C{', the first temperature' * bool(cold)}."
        )
    if missing := len(table.lines) - len(rows):
        notes.append(f"{path.name}: {missing} row(s) with a missing value are left out.")
    readings = {quantity: describe(quantity, column) for quantity, column in columns.items()}
    return Read(path, log, {"time": f"'{table.headers[clock]}'", **readings}, notes)


def _time_columns(table: Table) -> list[int]:
    places = range(len(table.headers))
    stamped = [c for c in places if "stamp" in map(kind, table.sample(c)[:1])]
    return stamped or [c for c in places if _TIME.fullmatch(table.headers[c])]


def _time(table: Table, given: LogOptions) -> tuple[int, Array]:
    """Its column, and seconds."""
    if given.time_column and given.time_column not in table.headers:
        raise InputError(
            f"no column is headed '{given.time_column}'. {suggest(given.time_column, table.headers)}"
        )
    found = [table.headers.index(given.time_column)] if given.time_column else _time_columns(table)
    if len(found) != 1:
        raise InputError("name the column of times with --time-column")
    named = _TIME.fullmatch(header := table.headers[column := found[0]])
    if unit := given.time_unit or (named and named[1]):
        return column, parse_numbers(table, column, given.decimal).values * _UNITS_S[unit.lower()]
    if all(kind(cell) == "number" and len(cell.split(".")[0]) < 5 for cell in table.sample(column)[:1]):
        raise InputError(f"column '{header}' has no unit. Give --time-unit s, min or h.")
    stamps = parse_stamps(table, column, given.date_order)
    return column, (stamps.clock_s - (0 if stamps.offsets_s is None else stamps.offsets_s)).astype(float)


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
            values = parse_numbers(table, places[column.header], given.decimal).values
            numbers[column.header] = np.where(np.isin(values, _MISSING), np.nan, values)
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
