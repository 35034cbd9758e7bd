"""The marks that the studies' figures are made of."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.output.fonts import add_fonts
from experiments.output.labels import floor_of
from experiments.output.style import INK, MUTED, PALETTE, literal

Figures = dict[str, Figure]


def label(axes: Axes, title: str = "", x: str = "", y: str = "") -> None:
    axes.set_title(literal(title), loc="left", fontsize=9.5, color=INK)
    axes.set_xlabel(literal(x), fontsize=9)
    axes.set_ylabel(literal(y), fontsize=9)


def _floored(rows: pd.DataFrame) -> pd.DataFrame:
    """The level of a KPI that cannot be negative has no interval below zero. A change in it may."""
    if "kpi" not in rows or {"change", "effect", "part", "against", "base"} & set(rows):
        return rows
    return rows.assign(low=rows["low"].clip(lower=rows["kpi"].map(floor_of).astype(float).to_numpy()))


def dots(axes: Axes, names: Sequence[str], series: Mapping[str, pd.DataFrame], first: int = 0) -> None:
    """A row for each name, and in it a mean with its interval from each series. `first` picks the style."""
    for i, (name, rows) in enumerate(series.items()):
        values = _floored(rows)[["mean", "low", "high"]].to_numpy(float)
        mean, low, high = values.round(6).T  # round-off is no change
        places = np.arange(len(names)) + (i - (len(series) - 1) / 2) * 0.6 / len(series)
        colour, marker = PALETTE[first + i], "osD^v<>P"[first + i]
        axes.hlines(places, low, high, color=colour, linewidth=1.4)
        axes.plot(mean, places, marker, color=colour, markersize=4, label=literal(name))
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.set_yticks(range(len(names)), [literal(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)


def paper_marks(axes: Axes, names: Sequence[str], values: Mapping[str, float]) -> None:
    if shown := [(values[name], row) for row, name in enumerate(names) if name in values]:
        axes.plot(*zip(*shown, strict=True), "x", color=INK, markersize=6, label="paper")


def band(axes: Axes, x: Any, rows: pd.DataFrame, name: str, colour: str, line: str = "o-") -> None:
    """A curve of means inside their intervals."""
    axes.fill_between(x, _floored(rows)["low"], rows["high"], color=colour, alpha=0.18, linewidth=0)
    axes.plot(x, rows["mean"], line, color=colour, markersize=3.5, linewidth=1.4, label=literal(name))


def finish(drawn: Figure, caption: str, columns: int = 4) -> Figure:
    """One legend for all panels, and the caption, which must travel with the picture."""
    entries: dict[str, Any] = {}
    for axes in drawn.axes:
        handles, names = axes.get_legend_handles_labels()
        entries |= {name: handle for handle, name in zip(handles, names, strict=True) if name not in entries}
    if len(entries) > 1:
        drawn.legend(
            entries.values(), entries, loc="outside upper center", ncols=columns, frameon=False, fontsize=8.5
        )
    if lines := [textwrap.fill(line, int(17.2 * drawn.get_figwidth())) for line in caption.splitlines()]:
        drawn.supxlabel(literal("\n".join(lines)), fontsize=7.5, color=MUTED)
    add_fonts(drawn)  # a notebook draws it without saving it
    return drawn
