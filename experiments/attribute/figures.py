"""The figures of an attribution."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cosim.units import unit_of
from experiments.attribute.verdict import HEADLINE
from experiments.output.style import COLOURS, EFFECT_COLOURS, INK, MUTED, figure, literal
from experiments.study.statistics import NEGLIGIBLE
from experiments.sweeps.context import describe_seeds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from experiments.attribute.analysis import Attribution

_PANELS = (
    "adjusted_cost",
    "operating_cost",
    "load_offset_pct",
    "unserved_heat_kwh",
    "unserved_h2_kg",
    "soh_drift",
)
BREAKDOWNS = {
    "device": "Linearization error, by device",
    "series": "Forecast error, by series",
    "physics": "Each physical effect, on against off",
}
LINE_NAMES = {
    "ael_hydrogen": "Electrolyzer hydrogen",
    "ael_heat": "Electrolyzer heat",
    "fc_hydrogen": "Fuel cell hydrogen",
    "fc_heat": "Fuel cell heat",
}


def figures(result: "Attribution") -> dict[str, "Figure"]:
    return {"effects": _effects(result), "breakdown": _breakdown(result), "lines": _lines(result)}


def _change(kpi: str, currency: str) -> str:
    unit = {"%": " (points)", "1": ""}.get(unit_of(kpi, currency), f" ({unit_of(kpi, currency)})")
    return literal(f"Change in {HEADLINE[kpi]}{unit}")


def _caption(drawn: "Figure", result: "Attribution") -> None:
    seeds = describe_seeds(result.seeds) + (", 95 % intervals" if len(result.seeds) > 1 else "")
    drawn.suptitle(
        literal(f"{result.scenario}; {result.controller}; {seeds}"), fontsize=8, color=MUTED, wrap=True
    )


def _bars(axes: Any, rows: pd.DataFrame, names: pd.Series, colour: Any) -> None:
    values, places = rows[["mean", "low", "high"]].to_numpy(), np.arange(len(rows))
    mean, low, high = np.where(np.abs(values) <= NEGLIGIBLE, 0, values).T
    axes.barh(places, mean, height=0.6, color=colour)
    wide = high > low
    axes.errorbar(mean[wide], places[wide], xerr=(high - mean)[wide], fmt="none", color=INK, capsize=2, lw=1)
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.set_yticks(places, names.str.replace("_", " ").str.replace("faraday", "Faraday").replace("pv", "PV"))
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=4)


def _effects(result: "Attribution") -> "Figure":
    drawn = figure(3, 2, height_in=4.6, sharey=True)
    shown = _PANELS if result.kpi in _PANELS else (result.kpi, *_PANELS[:1], *_PANELS[2:])
    for axes, kpi in zip(drawn.axes, shown, strict=True):
        rows = result.effects[(result.effects["kpi"] == kpi) & result.effects["effect"].isin(EFFECT_COLOURS)]
        _bars(axes, rows, rows["effect"], list(EFFECT_COLOURS.values()))
        axes.set_xlabel(_change(kpi, result.currency), fontsize=9)
        if (rows["mean"].abs() <= NEGLIGIBLE).all():
            axes.set(xticks=[0], xlim=(-1, 1))
            axes.text(
                0.75,
                0.5,
                "no change",
                transform=axes.transAxes,
                ha="center",
                va="center",
                color=MUTED,
                fontsize=9,
            )
    _caption(drawn, result)
    return drawn


def _breakdown(result: "Attribution") -> "Figure":
    groups = list(result.breakdown[result.breakdown["kpi"] == result.kpi].groupby("by", sort=False))
    sizes = [len(rows) for _, rows in groups]
    height_in = 0.8 + 0.22 * sum(sizes) + 0.35 * len(sizes)
    drawn = figure(len(groups), 1, height_in=height_in, sharex=True, height_ratios=sizes)
    for axes, (by, rows) in zip(drawn.axes, groups, strict=True):
        _bars(axes, rows, rows["part"], EFFECT_COLOURS["forecast" if by == "series" else "linearization"])
        axes.set_title(BREAKDOWNS[by], fontsize=9, loc="left")
        axes.locator_params(axis="x", nbins=8)
    drawn.axes[-1].set_xlabel(_change(result.kpi, result.currency), fontsize=9)
    _caption(drawn, result)
    return drawn


def _lines(result: "Attribution") -> "Figure":
    drawn, points = figure(2, 2, height_in=4.6, sharex="row"), result.operating_points
    for axes, (line, name) in zip(drawn.axes, LINE_NAMES.items(), strict=True):
        own = points[points["id"] == line]
        axes.set_title(name, fontsize=9, loc="left")
        if own.empty:
            axes.text(
                0.5,
                0.5,
                "never ran a whole step",
                transform=axes.transAxes,
                ha="center",
                color=MUTED,
                fontsize=9,
            )
            axes.set(xticks=[], yticks=[])
            continue
        colour = COLOURS["electrolyzer" if line.startswith("ael") else "fuel_cell"]
        area = 6 + 150 * own["counted_h"] / own["counted_h"].max()
        axes.scatter(own["power_kw"], own["bias_pct"].round(6), s=area, color=colour, alpha=0.7, linewidths=0)
        axes.axhline(0, color=MUTED, linewidth=0.8)
        axes.margins(0.06, 0.15)
        axes.set_xlabel("Power (kW)", fontsize=9)
        axes.set_ylabel("(line − plant) / plant (%)", fontsize=9)
    drawn.suptitle(
        "Error of each line where the stack ran; a larger dot is more hours", fontsize=9, color=MUTED
    )
    return drawn
