"""A run's electricity, heat and hydrogen balances. In each, what is above zero equals what is below."""

from cosim.balances import TITLES, drawn_terms
from cosim.run import Run
from cosim.signals import CARRIERS, ELECTRICITY, HEAT, HYDROGEN, OFFTAKE, SOURCE
from cosim.units import HOUR_S, KG_PER_NM3
from experiments.output.labels import unit
from experiments.output.numbers import precise
from experiments.output.tables import Table
from experiments.reports.page import Chart, Section
from experiments.reports.time_axis import TimeAxis
from experiments.reports.time_chart import TimeChart

_HEIGHTS_PX = {ELECTRICITY: 420, HEAT: 310, OFFTAKE: 220}


def _caption(run: Run, carrier: str) -> str:
    if carrier == HYDROGEN:
        return f"1 Nm³ is {KG_PER_NM3:.4f} kg. What leaves the site has its own chart."
    if carrier != HEAT:
        return ""
    if run.model.get("local_control"):
        return "Under local control the boiler makes up what is missing, as far as it can."
    if any(device["store"] for device in run.model.get("devices", ())):
        return "The boiler follows its command. The store takes up any error until it is full or empty."
    if "heat_pump_kw" in run.plant and "heat_pump_kw" not in run.commands:
        return "The boiler follows its command, and the heat pump makes up what it can of the rest."
    return "The boiler follows its command, so any error appears as unserved heat or as surplus."


def balances(run: Run, axis: TimeAxis) -> Section:
    charts, rows = [], []
    for carrier in CARRIERS:
        title, terms = TITLES.get(carrier, carrier), drawn_terms(carrier, run.inputs, run.plant)
        if not terms:
            continue
        rate_unit = unit(terms[0][0].name, run.currency)
        quantity, total_unit = (
            ("Power", "kWh") if rate_unit == "kW" else ("Flow", rate_unit.removesuffix("/h"))
        )
        chart = TimeChart(axis, quantity, rate_unit, _HEIGHTS_PX.get(carrier, 280))
        for place, (signal, rate, colour, pattern) in enumerate(terms):
            total = precise(float(rate.sum()) * run.step_s / HOUR_S)
            side, cells = ("sources", (total, "")) if signal.sign == SOURCE else ("uses", ("", total))
            chart.area(signal.label, signal.sign * rate, colour, side, pattern)
            rows.append(("" if place else title, signal.label, *cells, total_unit))
        name = "refuelling" if carrier == OFFTAKE else carrier
        charts.append(Chart(name, title, chart.figure, _caption(run, carrier)))
    header = ("Balance", "Term", "Source", "Use", "Unit")
    totals = Table("Totals over the whole run", header, rows, left=(0, 1, 4), folded=True)
    return Section("Balances", [*charts, totals], "Sources are above zero and uses below. The two are equal.")
