"""Reads a stack's points from a user's table."""

import re
from pathlib import Path

import numpy as np

from cosim.errors import InputError, suggest
from cosim.settings import parse_settings
from cosim.units import Array
from plants.parameters.points import CurveOptions, Points

# They are kept in every result's settings.
_MOST_POINTS = 2000
# In this order, since "thermal power" is heat.
_WORDS = {"heat_kw": "heat|therm", "h2_kg_h": "h2|h₂|hydrogen", "power_kw": r"power|^p(?![a-z])"}


def read_points(path: Path, options: CurveOptions, source: str) -> Points:
    """The table's rows by rising power, in kW and kg/h. Rows at one power are averaged."""
    from cosim.data import read_table

    faults: dict[str, InputError] = {}  # a column that is not used may have gaps
    table = read_table(
        path, decimal=options.decimal, encoding=options.encoding, sheet=options.sheet, faults=faults
    )
    named = {str(key): header for key, header in options.variables.items()}
    columns = {}
    for name, words in _WORDS.items():
        if name in named and named[name] not in table:
            raise InputError(f"{path}: no column is headed '{named[name]}'. {suggest(named[name], table)}")
        found = [h for h in table if re.search(words, h.lower()) and h not in named.values()]
        found = [named[name]] if name in named else [name] if name in table else found
        if len(found) > 1:
            raise InputError(
                f"{path}: {name} could be '{found[0]}' or '{found[1]}'. "
                f"Name one in curve_options.variables.{name}"
            )
        if found and found[0] in faults:
            raise faults[found[0]]
        if found:
            named[name] = found[0]
            columns[name] = table[found[0]] * _factor(path, found[0], name)
    if "power_kw" not in columns:
        raise InputError(
            f"{path}: there is no column power_kw. Its columns of numbers are: {', '.join(table)}"
        )
    if (lowest_kw := columns["power_kw"].min()) < 0:
        raise InputError(f"{path}: a power is {lowest_kw:g} kW. Write it as positive for either stack")
    powers_kw, rows = np.unique(columns["power_kw"], return_inverse=True)
    if not 2 <= len(powers_kw) <= _MOST_POINTS:
        raise InputError(
            f"{path}: a curve has 2 to {_MOST_POINTS:,} different powers, not {len(powers_kw):,}. "
            "Round the powers of a long log: rows at one power are averaged"
        )

    def means(values: Array) -> list[float]:
        return (np.bincount(rows, values) / np.bincount(rows)).tolist()

    values = {name: means(column) for name, column in columns.items()} | {"power_kw": powers_kw.tolist()}
    return parse_settings(Points, {"source": source, **values}, str(path))


def _factor(path: Path, header: str, name: str) -> float:
    from cosim.data.units import units_in_header

    units = units_in_header(header, "hydrogen" if name == "h2_kg_h" else "power")
    if len(units) != 1 or units[0].per_interval:
        wanted = "kg/h, g/s or Nm3/h" if name == "h2_kg_h" else "W, kW or MW"
        raise InputError(f"{path}: the header '{header}' must give its unit, such as {wanted}")
    return units[0].factor
