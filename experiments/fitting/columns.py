"""Finds current, voltage and temperature in a table, by the units in its headers."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from cosim.errors import InputError, suggest
from cosim.units import Array

# Unit as a pattern: quantity, name, factor and offset to A, A/cm², V or °C.
_PER = r"[ _·⋅*.]*(?:/|per)?[ _]*"
_SQUARED = r"\^?\(?-?2\)?"
_UNITS = {
    rf"ma{_PER}cm{_SQUARED}": ("current", "mA/cm²", 1e-3, 0.0),
    rf"a{_PER}cm{_SQUARED}": ("current", "A/cm²", 1.0, 0.0),
    rf"ka{_PER}m{_SQUARED}": ("current", "kA/m²", 0.1, 0.0),
    rf"a{_PER}m{_SQUARED}": ("current", "A/m²", 1e-4, 0.0),
    "ma": ("current", "mA", 1e-3, 0.0),
    "ka": ("current", "kA", 1e3, 0.0),
    "a|amps?|amperes?": ("current", "A", 1.0, 0.0),
    f"mv(?:{_PER}cell)?": ("voltage", "mV", 1e-3, 0.0),
    f"(?:v|volts?)(?:{_PER}cell)?": ("voltage", "V", 1.0, 0.0),
    "(?:[°o] ?|deg(?:rees?)?[ _]?)?c|celsius": ("temperature", "°C", 1.0, 0.0),
    "k|kelvin": ("temperature", "K", 1.0, -273.15),
    "(?:° ?|deg(?:rees?)?[ _]?)f|fahrenheit": ("temperature", "°F", 5 / 9, -160 / 9),
}
_EXAMPLES = {
    "current": "'I [A]' or 'J [mA/cm^2]'",
    "voltage": "'V [V]' for the stack or 'Vcell [V]' for one cell",
    "temperature": "'T [°C]' or 'T [K]'",
}
QUANTITIES = tuple(_EXAMPLES)
# Headers that name a quantity, whatever their unit.
_NAMES = {
    "current": re.compile(r"^[ij](?![a-z])|current|strom|电流"),
    "voltage": re.compile(r"^[uv](?:cell|stack)?(?![a-z])|voltage|spannung|电压"),
    "temperature": re.compile(r"temp|温度|^t(?:cell|stack)\b|^t[ _]*[(\[](?!s\b|sec|min|h\b|ms\b)"),
}
# Millivolts would give no cell's voltage and be refused, so this needs no unit.
_CELL_VOLTAGE = re.compile(r"[uv][ _]?cell|cell[ _]?voltage")
# Before a unit, as in 'I m A' or 'J / 10^-3 A cm-2', these would change it.
_MULTIPLIER = re.compile(r"(?:^|[ _,/])(?:[mkuμ]|milli|kilo|micro)$|10+\^?-?\d*$|\de-?\d+$")
_NOT_THE_STACK = re.compile(r"amb|room|outdoor|outside")
_OF_ONE_CELL = re.compile(r"cell|zell|单体|单池|单片|小室")


class Column(NamedTuple):
    header: str
    unit: str  # as written
    values: Array  # in A, A/cm², V or °C
    stated: str = ""  # the unit as an option gives it

    @property
    def is_density(self) -> bool:
        return "/" in self.unit

    @property
    def is_per_cell(self) -> bool:
        words = re.sub(r"fuel[ _-]*cell|brennstoffzell", "", _plain(self.header))
        return "cell" in self.stated or (bool(_OF_ONE_CELL.search(words)) and "stack" not in words)


def find_columns(
    table: Mapping[str, Array],
    chosen: Mapping[str, str | None],
    units: Mapping[str, str | None] | None = None,
) -> dict[str, Column]:
    """By quantity; only the temperature may be absent. The user's `chosen` headers and `units` come first."""
    found = {}
    for quantity in QUANTITIES:
        header, stated = chosen.get(quantity), (units or {}).get(quantity)
        if header and header not in table:
            raise InputError(f"no column of numbers is headed '{header}'. {suggest(header, table)}")
        among = [h for h in table if quantity != "temperature" or not _NOT_THE_STACK.search(_plain(h))]
        named = [
            h for h in among if _NAMES[quantity].search(_plain(h)) or (h, quantity) == ("T", "temperature")
        ]
        headers = [header] if header else [h for h in among if _unit(h, quantity)]
        if not headers and not stated and quantity == "voltage":
            headers, stated = [h for h in among if _CELL_VOLTAGE.fullmatch(_plain(h))], "V"
        elif not headers and (stated or quantity == "temperature"):
            headers = named or (among if stated else [])
        if len(headers) > 1:
            raise InputError(
                f"columns {_listed(headers)} could each be the {quantity}. Choose with --{quantity}-column."
            )
        if not headers:
            if quantity == "temperature":
                continue
            raise _no_unit(
                quantity, f"no header ends in a unit of {quantity}; they are {_listed(list(table))}"
            )
        if not (unit := _unit(f"[{'°F' if stated == 'F' else stated}]" if stated else headers[0], quantity)):
            if stated:
                known = ", ".join(name for of, name, *_ in _UNITS.values() if of == quantity)
                raise InputError(f"--{quantity}-unit {stated}: use one of {known}")
            raise _no_unit(quantity, f"column '{headers[0]}' does not end in a unit of {quantity}")
        found[quantity] = Column(
            headers[0], unit[0], table[headers[0]] * unit[1] + unit[2], _plain(stated or "")
        )
    return found


def same_unit(written: str, column: Column) -> bool:
    """Whether a unit that is written in the cells is the one in which `column` is read."""
    return any((unit := _unit(f"[{written}]", of)) and unit[0] == column.unit for of in QUANTITIES)


def _unit(header: str, quantity: str) -> tuple[str, float, float] | None:
    unit = next((unit for pattern, unit in _UNITS.items() if _ends_in(_plain(header), pattern)), None)
    return unit[1:] if unit and unit[0] == quantity else None


def _ends_in(header: str, unit: str) -> bool:
    """A unit fills the last brackets, or stands apart from the name. A bare 'V' or 'A' is a name."""
    if re.search(rf"[(\[{{]\s*(?:in )?(?:{unit})\s*[)\]}}]$", header):
        return True
    apart = re.fullmatch(rf"(.*?\S)[ _,/]+(?:{unit})", header)
    return apart is not None and not _MULTIPLIER.search(apart[1])


def _plain(header: str) -> str:
    text = unicodedata.normalize("NFKC", header.replace("º", "°").replace("˚", "°"))
    text = re.sub(r"\^?\{?\\circ\}? ?", "°", text)  # LaTeX, as in a plot's label
    text = re.sub(r"(?:\\[a-z]+|(?<=[_^]))\{([^{}]*)\}|\$", r"\1", text)
    return text.replace("−", "-").lower().strip()


def _listed(headers: list[str]) -> str:
    return ", ".join(f"'{header}'" for header in headers[:12]) + (", ..." if headers[12:] else "")


def _no_unit(quantity: str, cause: str) -> InputError:
    return InputError(f"{cause}. Write the header like {_EXAMPLES[quantity]}, or give --{quantity}-unit.")
