"""What a notebook shows of a result."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from textwrap import shorten
from typing import Any

from cosim.signals import KPIS

#: To stand wherever the load offset is shown.
OFFSET_NOTE = (
    "The load offset is how far grid power and heat were from what the controller expected. "
    "It rates the forecast, not the control."
)
#: A title, a header and rows of text.
Grid = tuple[str, Sequence[str], Iterable[Sequence[str]]]


def summary_html(title: str, tables: Iterable[Grid], notes: Iterable[str] = ()) -> str:
    """A heading, tables and notes, which take their look from the notebook. All text is shown literally."""

    def tag(name: str, text: str) -> str:
        # A notebook reads what lies between two dollar signs of one element as a formula.
        return f"<{name}>{escape(str(text)).replace('$', '<span>$</span>')}</{name}>"

    parts = [f"<p>{tag('b', title)}</p>"]
    for caption, header, rows in tables:
        lines = ["".join(tag("th", cell) for cell in header)]
        lines += ["".join(tag("td", cell) for cell in row) for row in rows]
        parts.append(f"<table>{tag('caption', caption)}<tr>{'</tr><tr>'.join(lines)}</tr></table>")
    return f"<div>{''.join([*parts, *(tag('p', note) for note in notes)])}</div>"


def run_html(title: str, kpis: Mapping[str, float], currency: str, notes: Iterable[str]) -> str:
    """The KPIs that are shown after every run, each with the key that it has in `run.kpis`."""
    rows = [
        (kpi.label, f"{value:,.{0 if isinstance(value, int) else 2}f}", unit * (unit != "1"), name)
        for name, kpi in KPIS.items()
        for value, unit in [(kpis.get(name, math.nan), kpi.unit(currency))]
        if kpi.summary and not math.isnan(value) and (value or not (kpi.optional or kpi.part))
    ]
    return summary_html(title, [("", ("KPI", "Value", "Unit", "Key"), rows)], [*notes, OFFSET_NOTE])


def settings_html(title: str, given: Mapping[str, Any]) -> str:
    """Nested settings, by their dotted keys."""

    def rows(table: Mapping[str, Any], prefix: str) -> Iterable[tuple[str, str]]:
        for key, value in table.items():
            nested = isinstance(value, Mapping)
            yield from rows(value, f"{prefix}{key}.") if nested else [(prefix + key, shorten(str(value), 80))]

    table = (
        "The settings that were given. All others have their defaults.",
        ("Setting", "Value"),
        rows(given, ""),
    )
    return summary_html(title, [table])
