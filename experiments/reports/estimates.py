"""Charts of means with their intervals, which every study's report uses."""

from collections.abc import Sequence
from typing import Any

from plotly.graph_objects import Figure

from experiments.output.style import INK
from experiments.reports.layout import categories, figure
from experiments.reports.page import Card
from experiments.study.statistics import NEGLIGIBLE, Estimate, rounded


def estimate_card(label: str, value: Estimate, unit: str, detail: str, *, sign: bool = False) -> Card:
    mean, _, half = rounded(value, sign).partition(" ")
    return Card(label, mean, f"{half} {unit}".strip(), detail)


def half_widths(values: Sequence[Estimate], floor: float | None = None) -> list[float | None]:
    """None draws no bar: where there is no interval, or the seed changes nothing.

    With a `floor`, these are the lower halves, which stop there.
    """
    return [
        None if not half > NEGLIGIBLE else half if floor is None else min(half, max(value.mean - floor, 0.0))
        for value in values
        for half in [value.high - value.mean]
    ]


def error_bars(values: Sequence[Estimate], colour: str = INK, floor: float | None = None) -> dict[str, Any]:
    """No whisker reaches below `floor`."""
    ends = {"array": half_widths(values), "arrayminus": half_widths(values, floor), "symmetric": False}
    return ends | {"color": colour, "thickness": 1.5, "width": 0}


def rows_figure(title: str, labels: Sequence[str], details: Sequence[str]) -> Figure:
    """An empty chart with a row for each label, and its number under the label."""
    rows = categories(labels, details, downward=True)
    return figure(title, "", 70 + 42 * len(labels), yaxis=rows, showlegend=False, hovermode=False)


def change_bars(title: str, changes: dict[str, Estimate], colours: Sequence[str] | str) -> Figure:
    """Bars from zero."""
    values = list(changes.values())
    drawn = rows_figure(title, list(changes), list(map(rounded, values)))
    means = [0.0 if abs(value.mean) <= NEGLIGIBLE else value.mean for value in values]
    return drawn.add_bar(
        x=means, orientation="h", width=0.6, marker_color=colours, error_x=error_bars(values)
    )
