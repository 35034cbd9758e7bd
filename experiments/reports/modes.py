"""A run's timeline of operating modes and events."""

import numpy as np
import pandas as pd

from cosim.profiles import seconds
from cosim.run import Run
from cosim.units import NEGLIGIBLE_KW
from experiments.output.numbers import precise
from experiments.output.style import COLOURS, MUTED
from experiments.output.tables import Table
from experiments.reports.layout import categories
from experiments.reports.page import Chart, Section
from experiments.reports.time_axis import TimeAxis
from experiments.reports.time_chart import TimeChart

_MODES = (
    ("Electrolyzer on", "electrolyzer_on", "electrolyzer"),
    ("Fuel cell on", "fuel_cell_on", "fuel_cell"),
    ("Battery charging", "battery_charge_kw", "battery"),
    ("Battery discharging", "battery_discharge_kw", "battery"),
    ("Heat pump on", "heat_pump_kw", "heat_pump"),
    ("Refuelling", "h2_dispensed_nm3_h", "vehicle"),
    ("Selling hydrogen", "h2_sold_nm3_h", "sales"),
    ("Exporting", "grid_export_kw", "grid"),
    ("Grid outage", "islanded", "unserved"),
    ("Sequence broken", "sequence_violated", "unserved"),
)
_INTEGRALS = {"kW": "kWh", "Nm³/h": "Nm³"}


def _during(run: Run, events: pd.DataFrame) -> np.ndarray:
    """Whether each row lies in a control step with one of `events`, which carry its start as their stamp."""
    step_s = run.scenario.get("time", {}).get("control_step_s", run.step_s)
    times_s = seconds(run.plant.index)
    return np.isin(times_s - (times_s - times_s[0]) % step_s, seconds(events.index))


def _summary(events: pd.DataFrame) -> tuple[str, ...]:
    unit, hours = events["unit"].iloc[0].replace("Nm3", "Nm³"), float(events["duration_h"].sum())
    total = float((events["amount"] * events["duration_h"]).sum())
    return (
        precise(events.index.nunique()),
        precise(hours) if hours else "",
        f"{precise(total)} {_INTEGRALS[unit]}" if hours and unit in _INTEGRALS else "",
        f"{precise(float(events['amount'].max()))} {unit}" if unit != "1" else "",
        f"{events.index[0]:%Y-%m-%d %H:%M}",
    )


def modes(run: Run, axis: TimeAxis) -> Section:
    lanes = [
        (name, run.plant[signal] > NEGLIGIBLE_KW, COLOURS[device])
        for name, signal, device in _MODES
        if signal in run.plant
    ]
    rows = []
    for (source, kind), events in run.events.groupby(["source", "kind"]):
        name = f"{source}: {kind}".replace("_", " ").capitalize().replace("Pv:", "PV:")
        colour = COLOURS["unserved"] if kind == "unserved" else COLOURS.get(str(source), MUTED)
        lanes.append((name, _during(run, events), colour))
        rows.append((name, *_summary(events)))
    lanes = [lane for lane in lanes if lane[1].any()]

    blocks: list[Chart | Table] = []
    if lanes:
        chart = TimeChart(axis, "", "", 70 + 24 * len(lanes))
        for lane in lanes:
            chart.lane(*lane)
        chart.figure.update_layout(
            yaxis=categories([name for name, *_ in lanes], downward=True), showlegend=False
        )
        caption = (
            "A step is marked if this happened at any time in it, so two marks in one step need not have "
            "overlapped. Where steps are merged, a darker mark means more of them."
        )
        blocks.append(Chart("timeline", "Timeline", chart.figure, caption))
    if rows:
        header = ("Event", "Steps", "Hours", "Total", "Largest", "First")
        caption = "Amounts are what was refused or missed. A slack is a constraint that a solve had to relax."
        blocks.append(Table("Events", header, rows, caption))
    intro = "" if rows else "No command was clipped, no demand went unserved, and no solve needed slack."
    return Section("Modes and events", blocks, intro)
