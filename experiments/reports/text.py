"""Numbers, units and names as a reader sees them."""

import math
from typing import Any

from cosim.run import unit_of

_UNITS = {"1": "", "Nm3": "Nm³", "Nm3/h": "Nm³/h", "degC": "°C"}
# Plotly reads tags and entities in every label, %{...} in templates, and $...$ as TeX.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "$": "&#36;", "{": "&#123;"})


def inert(text: Any) -> str:
    """`text` as a Plotly label that shows it literally."""
    return str(text).translate(_ENTITIES)


def unit(name: str, currency: str) -> str:
    found = unit_of(name, currency)
    return _UNITS.get(found, found)


def titled(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def number(value: Any, *, signed: bool = False) -> str:
    """Counts in full; measures to at least three significant digits, so that small is not shown as zero."""
    sign = "+" if signed else ""
    if value is None or not math.isfinite(value):
        return "n/a"
    if abs(value) < 5e-7:  # round-off
        return "0"
    if isinstance(value, int):
        decimals = 0
    else:
        decimals = 0 if abs(value) >= 1e4 else max(2, 2 - math.floor(math.log10(abs(value))))
    return f"{value:{sign},.{min(decimals, 6)}f}".replace("-", "−")


def duration(span_s: int) -> str:
    if span_s % 3600 == 0:
        return f"{span_s // 3600} h"
    return f"{span_s} s" if span_s % 60 else f"{span_s // 60} min"
