"""A run's stores, prices, set points and forecasts over time."""

import numpy as np

from cosim.profiles import seconds
from cosim.run import Run
from cosim.units import HOUR_S, Array
from experiments.output.numbers import precise
from experiments.output.style import COLOURS, INK, MUTED
from experiments.output.tables import Table
from experiments.reports.page import Chart, Section
from experiments.reports.time_axis import TimeAxis
from experiments.reports.time_chart import TimeChart, occurs

_DEVICES = {
    "grid": ("Grid", "Import is positive. The command is the import that the controller expected."),
    "battery": ("Battery", "Charging is positive."),
    "electrolyzer": ("Electrolyzer", "Stack power, without its auxiliaries."),
    "fuel_cell": ("Fuel cell", "Net power."),
    "boiler": ("Boiler", "Electric power."),
}
_FORECASTS = {
    "pv": ("PV available", "pv"),
    "load": ("Electric load", "load"),
    "heat": ("Heat demand", "load"),
}
_DASHES = "4px,3px"


def _planned(run: Run, name: str, *, level: bool = False) -> Array | None:
    """A column of the plans on the run's rows. It is NaN where no plan holds, or has no level to give."""
    if not {name, "duration_h"} <= set(run.plans):
        return None
    times_s, starts_s = seconds(run.plant.index), seconds(run.plans.index)
    order = starts_s.argsort(kind="stable")
    rows = order[(starts_s[order].searchsorted(times_s, side="right") - 1).clip(0)]
    ends_s = (starts_s + np.round(run.plans["duration_h"].to_numpy() * HOUR_S))[rows]
    holds = times_s + run.step_s == ends_s if level else (starts_s[rows] <= times_s) & (times_s < ends_s)
    return np.where(holds, run.plans[name].to_numpy()[rows], np.nan)


def stores(run: Run, axis: TimeAxis) -> Section:
    charts = []
    for name, device, title in (("soc", "battery", "Battery level"), ("soh", "tank", "Tank level")):
        store = run.model[device]
        if device == "battery" and not store["capacity_kwh"]:
            continue
        chart = TimeChart(axis, name.upper(), "%")
        initial = run.kpis[f"final_{name}"] - run.kpis[f"{name}_drift"]
        chart.level("Actual", 100 * initial, 100 * run.plant[name], COLOURS[device])
        if (planned := _planned(run, name, level=True)) is not None:
            marker = {"size": 4, "color": "white", "line": {"width": 1, "color": MUTED}}
            chart.level("Day-ahead plan", np.nan, 100 * planned, MUTED, mode="markers", marker=marker)
        low, high = 100 * store[f"min_{name}"], 100 * store[f"max_{name}"]
        for limit in (low, high):
            chart.figure.add_hline(limit, line={"width": 1, "dash": "dot", "color": MUTED}, layer="below")
        chart.figure.update_yaxes(range=[-3, 103], dtick=25)
        meaning = "State of charge" if name == "soc" else "State of hydrogen: pressure over rated pressure"
        charts.append(
            Chart(name, title, chart.figure, f"{meaning}. Dotted: its limits, {low:g} and {high:g} %.")
        )

    prices = TimeChart(axis, "Price", f"{run.currency}/kWh")
    prices.line("Import", run.inputs.price_buy, INK, band=True)
    prices.line("Export", run.inputs.price_sell, COLOURS["grid"], band=True)
    prices.figure.update_yaxes(rangemode="tozero")
    charts.append(Chart("prices", "Electricity prices", prices.figure))

    temperatures = TimeChart(axis, "Temperature", "°C")
    for stack in ("electrolyzer", "fuel_cell"):
        if np.ptp(values := run.plant[f"{stack}_c"].to_numpy()) > 0:
            temperatures.level(_DEVICES[stack][0], np.nan, values, COLOURS[stack])
    if temperatures.figure.data:
        temperatures.line("Ambient", run.inputs.ambient_c, MUTED, band=True, width=1)
        charts.append(Chart("temperatures", "Stack temperatures", temperatures.figure))
    return Section("Stores and prices", charts)


def set_points(run: Run, axis: TimeAxis) -> Section:
    charts, idle = [], []
    for device, (title, caption) in _DEVICES.items():
        name = f"{device}_kw"
        planned = _planned(run, name)
        if not occurs(run.plant[name], run.commands[name], 0 if planned is None else planned):
            idle.append(title.lower())
            continue
        chart = TimeChart(axis, "Power", "kW")
        chart.actual(run.plant[name], COLOURS[device])
        chart.line("Command", run.commands[name], INK, width=1.25)
        if planned is not None:
            chart.line("Day-ahead plan", planned, MUTED, width=1.5, dash=_DASHES)
        charts.append(Chart(device, title, chart.figure, caption))
    intro = "Where command and actual differ, the plant did not do what the controller asked or expected."
    if run.plans.empty:
        intro += " This controller recorded no day-ahead plan."
    if idle:
        intro += f" Absent, or never asked to run: {', '.join(idle)}."
    return Section("Plan, command, actual", charts, intro)


def forecasts(run: Run, axis: TimeAxis) -> Section:
    charts, errors = [], []
    for series, (title, device) in _FORECASTS.items():
        actual_kw = run.inputs[f"{series}_kw"]
        ahead_kw, near_kw = (run.forecasts[f"{series}_kw_{kind}"] for kind in ("day_ahead", "intraday"))
        if not occurs(actual_kw, ahead_kw, near_kw):
            continue
        chart = TimeChart(axis, "Power", "kW")
        chart.actual(actual_kw, COLOURS[device])
        chart.line("Intra-day forecast", near_kw, INK, width=1.25)
        chart.line("Day-ahead forecast", ahead_kw, MUTED, width=1.5, dash=_DASHES)
        charts.append(Chart(f"{series}_forecast", title, chart.figure))
        for kind, error_kw in (("day-ahead", ahead_kw - actual_kw), ("intra-day", near_kw - actual_kw)):
            absolute_kw, mean_kw = error_kw.abs().mean(), actual_kw.mean()
            errors.append(
                (
                    f"{title}, {kind}",
                    precise(error_kw.mean(), sign=True),
                    precise(absolute_kw),
                    precise(100 * absolute_kw / mean_kw if mean_kw else None),
                )
            )
    header = ("Forecast", "Bias (kW)", "Mean absolute error (kW)", "Of the mean actual (%)")
    table = Table("Forecast errors", header, errors, "Forecast minus actual, over every recorded row.")
    intro = "The intra-day forecast is the one for the step about to begin."
    return Section("Forecasts", [*charts, table] if charts else [], intro)
