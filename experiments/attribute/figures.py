"""The figures of an attribution."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.attribute.result import Attribution
from experiments.attribute.tables import (
    BREAKDOWNS,
    LINE_NAMES,
    MEANINGS,
    change_title,
    effects_of,
    part_name,
    step_name,
)
from experiments.output.labels import OFFSET_NOTE
from experiments.output.style import COLOURS, MUTED, figure
from experiments.study.basis import Basis
from experiments.study.charts import dots, finish, label
from experiments.study.statistics import NEGLIGIBLE

_PANELS = (
    "adjusted_cost",
    "operating_cost",
    "load_offset_pct",
    "unserved_heat_kwh",
    "unserved_h2_kg",
    "soh_drift",
)


def figures(result: Attribution) -> dict[str, Figure]:
    return {"effects": _effects(result), "breakdown": _breakdown(result), "lines": _lines(result)}


def _caption(result: Attribution) -> str:
    basis = Basis(result.over, result.seeds, result.weeks)
    return f"{result.scenario}; {result.controller}; {basis.words}" + ", 95 % intervals" * basis.has_intervals


def _remark(axes: Axes, text: str, across: float) -> None:
    axes.text(across, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=MUTED, fontsize=9)


def _effects(result: Attribution) -> Figure:
    drawn, summary = figure(3, 2, height_in=6.0, sharey=True), result.to_dict()
    shown = _PANELS if result.kpi in _PANELS else (result.kpi, *_PANELS[:1], *_PANELS[2:])
    for axes, kpi in zip(drawn.axes, shown, strict=True):
        changes = dict(list(effects_of(summary, kpi).items())[1:-1])
        rows = pd.DataFrame(changes.values())
        dots(axes, list(map(step_name, changes)), {"change": rows})
        label(axes, x=change_title(kpi, result.currency))
        axes.locator_params(axis="x", nbins=4)
        if (rows["mean"].abs() <= NEGLIGIBLE).all():
            axes.set(xticks=[0], xlim=(-1, 1))
            _remark(axes, "no change", 0.75)
    return finish(drawn, f"{_caption(result)}.\n{MEANINGS} {OFFSET_NOTE}")


def _breakdown(result: Attribution) -> Figure:
    groups = list(result.breakdown[result.breakdown["kpi"] == result.kpi].groupby("by", sort=False))
    sizes = [len(rows) for _, rows in groups]
    height_in = 0.8 + 0.22 * sum(sizes) + 0.35 * len(sizes)
    drawn = figure(len(groups), 1, height_in=height_in, sharex=True, height_ratios=sizes)
    for axes, (by, rows) in zip(drawn.axes, groups, strict=True):
        dots(axes, list(map(part_name, rows["part"])), {"change": rows}, first=int(by == "series"))
        label(axes, BREAKDOWNS[by], change_title(result.kpi, result.currency) * (axes is drawn.axes[-1]))
    return finish(drawn, _caption(result))


def _lines(result: Attribution) -> Figure:
    drawn, points = figure(2, 2, height_in=4.6, sharex="row"), result.operating_points
    for axes, (line, name) in zip(drawn.axes, LINE_NAMES.items(), strict=True):
        own = points[points["id"] == line]
        label(axes, name)
        if own.empty:
            _remark(axes, "never ran a whole step", 0.5)
            axes.set(xticks=[], yticks=[])
            continue
        colour = COLOURS["electrolyzer" if line.startswith("ael") else "fuel_cell"]
        area = 6 + 150 * own["counted_h"] / own["counted_h"].max()
        axes.scatter(own["power_kw"], own["bias_pct"].round(6), s=area, color=colour, alpha=0.7, linewidths=0)
        axes.axhline(0, color=MUTED, linewidth=0.8)
        axes.margins(0.06, 0.15)
        label(axes, name, "Power (kW)", "(line − plant) / plant (%)")
    return finish(drawn, "Error of each line where the stack ran; a larger dot is more hours.")
