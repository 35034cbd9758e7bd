"""A run's stores, prices, set points and forecasts over time."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.kpis import monthly_peaks_kw
from cosim.plant import GRID_MAX, GRID_MIN, H2_SALE, MAX_GENERATION, SOURCES
from cosim.profiles import seconds
from cosim.run import Run
from cosim.units import HOUR_S, KG_PER_NM3, Array
from experiments.output.numbers import precise
from experiments.output.style import COLOURS, INK, MUTED, device_colour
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
    "heat_pump": ("Heat pump", "Electric power."),
    "heat_store": ("Heat store", "Charging is positive. It also takes any surplus and covers any shortfall."),
}
_FORECASTS = {
    "pv": ("PV available", "pv"),
    "wind": ("Wind available", "wind"),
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


def _title(device: str) -> str:
    return device.replace("_", " ").capitalize()


def _level(
    run: Run, axis: TimeAxis, name: str, device: str, initial: float, limits: tuple[float, float]
) -> TimeChart:
    """In kWh, or for a share in per cent."""
    scale, quantity, unit = (1, "Energy", "kWh") if name.endswith("_kwh") else (100, name.upper(), "%")
    chart = TimeChart(axis, quantity, unit)
    chart.level("Actual", scale * initial, scale * run.plant[name], device_colour(device))
    if (planned := _planned(run, name, level=True)) is not None:
        marker = {"size": 4, "color": "white", "line": {"width": 1, "color": MUTED}}
        chart.level("Day-ahead plan", np.nan, scale * planned, MUTED, mode="markers", marker=marker)
    for limit in limits:
        chart.figure.add_hline(scale * limit, line={"width": 1, "dash": "dot", "color": MUTED}, layer="below")
    return chart


def stores(run: Run, axis: TimeAxis) -> Section:
    charts = []
    for name, device, title in (("soc", "battery", "Battery level"), ("soh", "tank", "Tank level")):
        store = run.model[device]
        if device == "battery" and not store["capacity_kwh"]:
            continue
        initial = run.kpis[f"final_{name}"] - run.kpis[f"{name}_drift"]
        low, high = store[f"min_{name}"], store[f"max_{name}"]
        chart = _level(run, axis, name, device, initial, (low, high))
        chart.figure.update_yaxes(range=[-3, 103], dtick=25)
        meaning = "State of charge" if name == "soc" else "State of hydrogen: pressure over rated pressure"
        charts.append(
            Chart(
                name,
                title,
                chart.figure,
                f"{meaning}. Dotted: its limits, {100 * low:g} and {100 * high:g} %.",
            )
        )
    for added in run.model.get("devices", ()):
        if added["store"]:
            name, full_kwh = f"{added['name']}_kwh", added["store"]["capacity_kwh"]
            chart = _level(run, axis, name, added["name"], np.nan, (0, full_kwh))
            chart.figure.update_yaxes(range=[-0.03 * full_kwh, 1.03 * full_kwh])
            caption = f"Dotted: empty, and full at {full_kwh:,g} kWh."
            charts.append(Chart(name, f"{_title(added['name'])} level", chart.figure, caption))

    prices = TimeChart(axis, "Price", f"{run.currency}/kWh")
    prices.line("Import", run.inputs.price_buy, INK, band=True)
    prices.line("Export", run.inputs.price_sell, COLOURS["grid"], band=True)
    prices.figure.update_yaxes(rangemode="tozero")
    charts.append(Chart("prices", "Electricity prices", prices.figure))
    if "co2_kg_kwh" in run.inputs:
        intensity = TimeChart(axis, "CO2", "kg/kWh", 200)
        intensity.line("Import", run.inputs.co2_kg_kwh, INK, band=True)
        intensity.figure.update_yaxes(rangemode="tozero")
        charts.append(Chart("co2", "CO2 intensity of the grid", intensity.figure, "Export earns no credit."))

    temperatures = TimeChart(axis, "Temperature", "°C")
    for stack in ("electrolyzer", "fuel_cell"):
        if np.ptp(values := run.plant[f"{stack}_c"].to_numpy()) > 0:
            temperatures.level(_DEVICES[stack][0], np.nan, values, COLOURS[stack])
    if temperatures.figure.data:
        temperatures.line("Ambient", run.inputs.ambient_c, MUTED, band=True, width=1)
        charts.append(
            Chart(
                "temperatures",
                "Stack temperatures",
                temperatures.figure,
                "A stack whose temperature never changes is not drawn.",
            )
        )
    return Section("Stores and prices", charts)


def _against_command(
    run: Run, axis: TimeAxis, actual: ArrayLike, name: str, device: str, obeyed: bool = True
) -> TimeChart | None:
    """`name` is the set point's, in the commands and the plans. None if nothing was done or asked."""
    commanded, planned = run.commands.get(name) if obeyed else None, _planned(run, name)
    if not occurs(*[values for values in (actual, commanded, planned) if values is not None]):
        return None
    chart = TimeChart(axis, *(("Flow", "kg/h") if name == H2_SALE else ("Power", "kW")))
    chart.actual(actual, device_colour(device))
    if commanded is not None:
        chart.line("Command", commanded, INK, width=1.25)
    if planned is not None:
        chart.line("Day-ahead plan", planned, MUTED, width=1.5, dash=_DASHES)
    return chart


def _grid_limits(run: Run, chart: TimeChart) -> str:
    """Adds what the site's import is held to, and returns the words for it."""
    caption = ""
    edges = {"Band, upper edge": GRID_MAX, "Band, lower edge": GRID_MIN}
    for label, name in edges.items() if run.model.get("local_control") else ():
        # An edge beyond the connection's own limits binds nothing, and would flatten the chart.
        edge_kw = run.commands.get(name, pd.Series(np.nan))
        inside = (-run.model["max_export_kw"] < edge_kw) & (edge_kw < run.model["max_import_kw"])
        if inside.any():
            chart.line(label, edge_kw.where(inside), COLOURS["battery"], width=1.25, dash="dot")
            caption = " Under local control the battery acts within the step to keep the grid in the band."
    if run.kpis.get("cost_demand"):
        months = run.plant.index.tz_localize(None).to_numpy().astype("datetime64[M]").astype(str)
        chart.line("Month's peak", monthly_peaks_kw(run)[months], COLOURS["unserved"], width=1.25)
        caption += " The demand charge is paid on each month's peak."
    return caption


def _curtailment(run: Run, axis: TimeAxis) -> list[Chart]:
    sources = [name for name in ("pv_kw", *SOURCES) if name in run.plant]
    offered_kw, taken_kw = run.inputs[sources].sum(axis=1), run.plant[sources].sum(axis=1)
    if not occurs(offered_kw - taken_kw):
        return []
    chart = TimeChart(axis, "Power", "kW")
    chart.actual(taken_kw, COLOURS["pv"])
    chart.line("Available", offered_kw, MUTED, width=1.5, dash=_DASHES)
    if (cap_kw := run.commands.get(MAX_GENERATION)) is not None:
        chart.line("Commanded cap", cap_kw.where(cap_kw <= offered_kw.max()), INK, width=1.25)
    caption = "What was available and not taken is curtailed, on command or because it could not be exported."
    caption += " A cap gives way where it would push import above the band or the limit." * (
        cap_kw is not None
    )
    return [Chart("generation", "Generation and curtailment", chart.figure, caption)]


def set_points(run: Run, axis: TimeAxis) -> Section:
    charts, idle = [], []
    added = [device["name"] for device in run.model.get("devices", ()) if not device["source"]]
    for device in ("grid", "battery", "electrolyzer", "fuel_cell", "boiler", *added):
        name, (title, caption) = f"{device}_kw", _DEVICES.get(device, (_title(device), ""))
        thermostat = device == "boiler" and run.model.get("local_control")
        if not (chart := _against_command(run, axis, run.plant[name], name, device, not thermostat)):
            idle.append(title.lower())
            continue
        if thermostat:
            caption += " Under local control it follows the heat demand, and takes no command."
        elif name not in run.commands:
            caption += " It was given no command, so it followed its own rule."
        elif device == "grid":
            caption += _grid_limits(run, chart)
        charts.append(Chart(device, title, chart.figure, caption))
    if "h2_sold_nm3_h" in run.plant:
        sold_kg_h = run.plant["h2_sold_nm3_h"] * KG_PER_NM3
        if chart := _against_command(run, axis, sold_kg_h, H2_SALE, "sales"):
            caption = "Without a command, only what a full tank cannot take is sold."
            charts.append(Chart("h2_sales", "Hydrogen sales", chart.figure, caption))
    charts += _curtailment(run, axis)
    intro = (
        "Where command and actual differ, a limit, a local rule or an error of forecast or model was at work."
    )
    if run.plans.empty:
        intro += " This controller recorded no day-ahead plan."
    if idle:
        intro += f" Absent, or never asked to run: {', '.join(idle)}."
    return Section("Plan, command, actual", charts, intro)


def forecasts(run: Run, axis: TimeAxis) -> Section:
    charts, errors = [], []
    for series, (title, device) in _FORECASTS.items():
        if f"{series}_kw_day_ahead" not in run.forecasts:
            continue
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
