"""Numbers, units and names as a reader sees them."""

import json
import math
from typing import Any

from cosim.units import unit_of
from experiments.output.labels import KPI_LABELS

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


def kpi_label(name: str) -> str:
    """A name that can stand alone, which the indented ones of a summary cannot."""
    label = KPI_LABELS.get(name, " ")
    plain = name.removesuffix("_pct").replace("_", " ").capitalize().replace("Soh", "SOH")
    return plain if label.startswith(" ") else label


def kpi_title(name: str, currency: str) -> str:
    return titled(kpi_label(name), unit(name, currency) or "fraction")


def shortened(name: str, most: int = 32) -> str:
    """For a chart. It keeps more of the end, where a controller's path has its class."""
    return name if len(name) <= most else f"{name[:8]}…{name[9 - most :]}"


def setting_text(value: Any) -> str:
    """As it is written in a scenario file, but for the quotes."""
    if value is None or value != value:
        return "not set"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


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
