"""A run's electricity, heat and hydrogen balances. In each, what is above zero equals what is below."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from cosim.run import Run
from cosim.signals import (
    CARRIERS,
    ELECTRICITY,
    HEAT,
    HYDROGEN,
    OFFTAKE,
    SOURCE,
    SPILLED,
    USE,
    Signal,
    balance,
)
from cosim.units import HOUR_S, KG_PER_NM3
from experiments.output.labels import unit
from experiments.output.numbers import precise
from experiments.output.style import device_colour
from experiments.output.tables import Table
from experiments.reports.page import Chart, Section
from experiments.reports.time_axis import TimeAxis
from experiments.reports.time_chart import TimeChart, occurs


class _Look(NamedTuple):
    name: str
    title: str
    height_px: int
    caption: str = ""


_LOOKS = {
    ELECTRICITY: _Look("electricity", "Electricity", 420),
    HEAT: _Look(
        "heat",
        "Heat",
        310,
        "The boiler follows its command, so any error appears as unserved heat or as surplus.",
    ),
    HYDROGEN: _Look(
        "hydrogen",
        "Hydrogen: the stacks",
        280,
        f"1 Nm³ is {KG_PER_NM3:.4f} kg. Refuelling is far faster, and has its own chart.",
    ),
    OFFTAKE: _Look("refuelling", "Hydrogen: refuelling", 220),
}
_PATTERNS = ("", "/", ".", "-")  # tell the terms of one device apart


def _terms(run: Run, carrier: str) -> Iterator[tuple[Signal, pd.Series, str]]:
    """Each with its rate and pattern. What is spilled stands on both sides, so that it shows."""
    seen: Counter[str] = Counter()
    for signal, rate in balance(carrier, run.inputs, run.plant):
        pattern = "x" if signal.device == "unserved" else _PATTERNS[seen[signal.device] % len(_PATTERNS)]
        seen[signal.device] += 1
        if signal.sign == SPILLED:
            yield signal._replace(label=f"{signal.label}, on offer", sign=SOURCE), rate, pattern
            yield signal._replace(device="rejected", sign=USE), rate, ""
        else:
            yield signal, rate, pattern


def balances(run: Run, axis: TimeAxis) -> Section:
    charts, rows = [], []
    for carrier in CARRIERS:
        look = _LOOKS.get(carrier, _Look(carrier, carrier.capitalize(), 280))
        terms = sorted((t for t in _terms(run, carrier) if occurs(t[1])), key=lambda t: -t[0].sign)
        if not terms:
            continue
        rate_unit = unit(terms[0][0].name, run.currency)
        quantity, total_unit = (
            ("Power", "kWh") if rate_unit == "kW" else ("Flow", rate_unit.removesuffix("/h"))
        )
        chart = TimeChart(axis, quantity, rate_unit, look.height_px)
        for place, (signal, rate, pattern) in enumerate(terms):
            total = precise(float(rate.sum()) * run.step_s / HOUR_S)
            side, cells = ("sources", (total, "")) if signal.sign == SOURCE else ("uses", ("", total))
            chart.area(signal.label, signal.sign * rate, device_colour(signal.device), side, pattern)
            rows.append(("" if place else look.title, signal.label, *cells, total_unit))
        charts.append(Chart(look.name, look.title, chart.figure, look.caption))
    header = ("Balance", "Term", "Source", "Use", "Unit")
    totals = Table("Totals over the whole run", header, rows, left=(0, 1, 4), folded=True)
    return Section("Balances", [*charts, totals], "Sources are above zero and uses below. The two are equal.")
