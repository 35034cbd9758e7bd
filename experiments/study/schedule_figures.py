"""Figures 8-12, from the tables of `experiments.schedules`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cosim.signals import ELECTRICITY, HEAT, HYDROGEN, SIGNALS, SOURCE, USE, Signal
from experiments.output.style import COLOURS, INK, PALETTE, device_colour, figure
from experiments.study.charts import Figures, finish, label
from experiments.study.sample import Tables
from experiments.study.text import currency, facts

# A schedule's own columns, each of which stands for several signals.
_NET = (
    Signal("other_kw", "", "auxiliaries", ELECTRICITY, USE),
    Signal("battery_kw", "", "battery", ELECTRICITY, USE),
    Signal("grid_kw", "", "grid", ELECTRICITY, SOURCE),
    Signal("heat_recovered_kw", "", "recovered_heat", HEAT, SOURCE),
)
_COLOURS = {"load": "#CBD2D9", "recovered_heat": COLOURS["vehicle"]}
_NAMES = {"pv": "PV", "load": "electric load", "auxiliaries": "auxiliaries, other"}


def terms(table: pd.DataFrame, carrier: str) -> list[Signal]:
    """The columns of a schedule that enter the balance of `carrier`."""
    return [s for s in (*SIGNALS.values(), *_NET) if s.carrier == carrier and s.sign and s.name in table]


def figures(tables: Tables) -> Figures:
    about = f"{facts(tables, 'run')[0]}, {facts(tables, 'seeds')[0]}"
    drawn = {
        "figure_08_inputs": (_inputs(tables["inputs"], currency(tables)), "Inputs"),
        "figure_09_plan": (_schedule(tables["plan"]), "The day-ahead plan"),
        "figure_10_plan_without_start_stop": (
            _schedule(tables["plan_without_start_stop"]),
            "The plan without start-stop costs",
        ),
        "figure_11_operation": (_schedule(tables["operation"]), "The plant under two-stage"),
        "figure_12_adjustments": (_adjustments(tables["plan"], tables["operation"]), "Plan and operation"),
    }
    for made, _ in drawn.values():
        for axes in made.axes:
            axes.set_xlim(0, _edges_h(tables["inputs"])[-1])
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 4, 8, 10]))
        for axes in made.axes[-2:]:
            axes.set_xlabel("Time from the start (h)", fontsize=9)
    return {name: finish(made, f"{title} ({about}).", 5) for name, (made, title) in drawn.items()}


def _edges_h(table: pd.DataFrame) -> np.ndarray:
    return np.append(table["start_h"], table["start_h"].iloc[-1] + table["duration_h"].iloc[-1])


def _steps(axes: Axes, table: pd.DataFrame, column: str, name: str, colour: str, **style: Any) -> None:
    axes.stairs(table[column], _edges_h(table), baseline=None, color=colour, label=name, **style)


def _stack(axes: Axes, table: pd.DataFrame, carrier: str) -> None:
    """Positive values pile up from zero and negative ones down."""
    for sign in (1, -1):
        level = np.zeros(len(table))
        for term in terms(table, carrier):
            values, name = (
                term.sign * table[term.name],
                _NAMES.get(term.device, term.device.replace("_", " ")),
            )
            colour = _COLOURS.get(term.device) or device_colour(term.device)
            top = level + sign * np.maximum(sign * values.to_numpy(), 0)
            axes.stairs(
                top, _edges_h(table), baseline=level, fill=True, color=colour, label=name, linewidth=0
            )
            level = top
    axes.use_sticky_edges = False


def _inputs(table: pd.DataFrame, money: str) -> Figure:
    drawn = figure(3, 2, height_in=6.0, sharex=True)
    series = {"pv_kw": "(a) PV", "load_kw": "(b) Electric load", "heat_kw": "(c) Heat load"}
    for axes, (column, title) in zip(drawn.axes, series.items(), strict=False):
        _steps(axes, table, f"{column}_day_ahead", "day-ahead forecast", PALETTE[1])
        _steps(axes, table, f"{column}_intraday", "intra-day forecast", PALETTE[4])
        _steps(axes, table, column, "actual", INK)
        label(axes, title, y="kW")
    known = {
        "h2_kg_h": ("(d) Hydrogen load", "kg/h"),
        "price_buy": ("(e) Price of electricity", f"{money}/kWh"),
        "ambient_c": ("(f) Ambient temperature", "°C"),
    }
    for axes, (column, (title, unit)) in zip(drawn.axes[3:], known.items(), strict=True):
        _steps(axes, table, column, "actual", INK)
        label(axes, title, y=unit)
    return drawn


def _schedule(table: pd.DataFrame) -> Figure:
    drawn = figure(2, 2, height_in=5.6, sharex=True)
    power, hydrogen, levels, heat = drawn.axes
    _stack(power, table, ELECTRICITY)
    label(power, "(a) Electric balance, supply above zero", y="kW")
    _stack(hydrogen, table, HYDROGEN)
    label(hydrogen, "(b) Hydrogen made and used", y="Nm³/h")
    for column, name, device in (("soc", "battery", "battery"), ("soh", "tank", "tank")):
        values = [table[f"initial_{column}"].iloc[0], *table[column]]
        if np.isfinite(values[0]):  # else the site has no such store
            levels.plot(_edges_h(table), values, color=COLOURS[device], label=name)
    levels.set_ylim(0, 1)
    label(levels, "(c) Battery and tank", y="Share of capacity")
    _stack(heat, table.drop(columns="heat_kw"), HEAT)
    _steps(heat, table, "heat_kw", "heat load", INK, linewidth=1.2)
    label(heat, "(d) Heat", y="kW")
    return drawn


def _adjustments(plan: pd.DataFrame, operation: pd.DataFrame) -> Figure:
    drawn = figure(2, 2, height_in=4.8, sharex=True)
    titles = {
        "electrolyzer_kw": "(a) Electrolyzer",
        "fuel_cell_kw": "(b) Fuel cell, net",
        "boiler_kw": "(c) Boiler",
        "battery_kw": "(d) Battery, charging above zero",
    }
    for axes, (column, title) in zip(drawn.axes, titles.items(), strict=True):
        _steps(axes, plan, column, "day-ahead plan", PALETTE[1], linewidth=2.4)
        _steps(axes, operation, column, "two-stage operation", PALETTE[0], linewidth=1.1)
        label(axes, title, y="kW")
    return drawn
