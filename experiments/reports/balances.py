"""A run's electricity, heat and hydrogen balances. In each, what is above zero equals what is below."""

from typing import NamedTuple

import pandas as pd

from cosim.run import Run
from cosim.units import HOUR_S, KG_PER_NM3
from experiments.output.style import COLOURS
from experiments.reports.page import Chart, Section, Table
from experiments.reports.text import number
from experiments.reports.time_axis import TimeAxis
from experiments.reports.time_chart import TimeChart, occurs


class _Term(NamedTuple):
    name: str
    device: str
    rate: pd.Series
    pattern: str = ""


class _Balance(NamedTuple):
    name: str
    title: str
    rate_unit: str
    total_unit: str
    sources: list[_Term]
    uses: list[_Term]
    caption: str
    height_px: int = 310


def _electricity(run: Run) -> _Balance:
    p = run.plant
    sources = [
        _Term("PV", "pv", p.pv_kw),
        _Term("Fuel cell", "fuel_cell", p.fuel_cell_kw),
        _Term("Battery discharge", "battery", p.battery_discharge_kw),
        _Term("Grid import", "grid", p.grid_import_kw),
        _Term("Unserved load", "unserved", p.unserved_electric_kw, "x"),
    ]
    uses = [
        _Term("Load", "load", run.inputs.load_kw),
        _Term("Boiler", "boiler", p.boiler_kw),
        _Term("Auxiliaries", "auxiliaries", p.electrolyzer_aux_kw + p.standby_kw + p.compressor_kw),
        _Term("Electrolyzer", "electrolyzer", p.electrolyzer_kw),
        _Term("Battery charge", "battery", p.battery_charge_kw, "/"),
        _Term("Grid export", "grid", p.grid_export_kw, "/"),
    ]
    caption = "Auxiliaries are the compressor and the electrolyzer's pumps and standby."
    if occurs(p.pv_curtailed_kw):
        sources.insert(1, _Term("PV not taken", "pv", p.pv_curtailed_kw, "/"))
        uses.append(_Term("Curtailment", "rejected", p.pv_curtailed_kw))
    return _Balance("electricity", "Electricity", "kW", "kWh", sources, uses, caption, 420)


def _heat(run: Run) -> _Balance:
    p, demand_kw = run.plant, run.inputs.heat_kw
    sources = [
        _Term("Electrolyzer", "electrolyzer", p.electrolyzer_recovered_kw),
        _Term("Fuel cell", "fuel_cell", p.fuel_cell_recovered_kw),
        _Term("Boiler", "boiler", p.boiler_heat_kw),
        _Term("Unserved heat", "unserved", p.unserved_heat_kw, "x"),
    ]
    uses = [
        _Term("Demand", "load", demand_kw),
        _Term("Boiler surplus", "boiler", p.heat_supplied_kw + p.unserved_heat_kw - demand_kw, "/"),
        _Term("Rejected waste heat", "rejected", p.heat_rejected_kw),
    ]
    caption = "The boiler follows its command, so any error appears as unserved heat or as surplus."
    return _Balance("heat", "Heat", "kW", "kWh", sources, uses, caption)


def _hydrogen(run: Run) -> _Balance:
    p = run.plant
    sources = [
        _Term("Electrolyzer", "electrolyzer", p.h2_produced_nm3_h),
        _Term("From the tank", "tank", p.h2_consumed_nm3_h),
    ]
    uses = [
        _Term("Fuel cell", "fuel_cell", p.h2_consumed_nm3_h),
        _Term("Into the tank", "tank", p.h2_produced_nm3_h - p.h2_lost_nm3_h, "/"),
        _Term("Purification loss", "rejected", p.h2_lost_nm3_h),
    ]
    caption = f"1 Nm³ is {KG_PER_NM3:.4f} kg. Refuelling is far faster, and has its own chart."
    return _Balance("hydrogen", "Hydrogen: the stacks", "Nm³/h", "Nm³", sources, uses, caption, 280)


def _refuelling(run: Run) -> _Balance:
    p = run.plant
    sources = [
        _Term("From the tank", "tank", p.h2_dispensed_nm3_h),
        _Term("Unserved hydrogen", "unserved", p.unserved_h2_nm3_h, "x"),
    ]
    uses = [_Term("Vehicle demand", "vehicle", run.inputs.h2_kg_h / KG_PER_NM3)]
    return _Balance("refuelling", "Hydrogen: refuelling", "Nm³/h", "Nm³", sources, uses, "", 220)


def balances(run: Run, axis: TimeAxis) -> Section:
    charts, tables = [], []
    for balance in (_electricity(run), _heat(run), _hydrogen(run), _refuelling(run)):
        chart = TimeChart(
            axis, "Power" if balance.rate_unit == "kW" else "Flow", balance.rate_unit, balance.height_px
        )
        for side, sign, terms in (("sources", 1, balance.sources), ("uses", -1, balance.uses)):
            for name, device, rate, pattern in terms:
                if occurs(rate):
                    chart.area(name, sign * rate, COLOURS[device], side, pattern)
                    total = number(float(rate.sum()) * run.step_s / HOUR_S)
                    cells = (total, "") if sign > 0 else ("", total)
                    first = len(chart.figure.data) == 1
                    tables.append((balance.title * first, name, *cells, balance.total_unit))
        if chart.figure.data:
            charts.append(Chart(balance.name, balance.title, chart.figure, balance.caption))
    header = ("Balance", "Term", "Source", "Use", "Unit")
    totals = Table("Totals over the whole run", header, tables, left=(0, 1, 4), folded=True)
    return Section("Balances", [*charts, totals], "Sources are above zero and uses below. The two are equal.")
