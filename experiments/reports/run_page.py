"""The report of one run."""

from cosim.data.timeline import duration_text
from cosim.kpis import monthly_peaks_kw
from cosim.run import Run
from cosim.signals import KPIS
from experiments.output.labels import OFFSET_NOTE, cost_terms, describe_run, kpi_label, titled, unit
from experiments.output.numbers import precise
from experiments.output.style import COLOURS, INK, MUTED, device_colour
from experiments.output.tables import Table
from experiments.reports.balances import balances
from experiments.reports.curves import curves
from experiments.reports.layout import categories, figure
from experiments.reports.modes import modes
from experiments.reports.operation import forecasts, set_points, stores
from experiments.reports.page import Card, Chart, Page, Section
from experiments.reports.provenance import settings_table, versions_table
from experiments.reports.time_axis import TimeAxis
from experiments.reports.time_chart import occurs
from experiments.scenarios.pricing import describe_prices

_COST_COLOURS = {
    "cost_start_stop": MUTED,
    "cost_storage_change": COLOURS["tank"],
    "cost_demand": COLOURS["grid"],
    "cost_co2": COLOURS["grid"],
    "cost_h2_sales": COLOURS["sales"],
    "cost_devices": COLOURS["heat_pump"],
}


def _cards(run: Run) -> list[Card]:
    def told(**names: str) -> str:
        return ", ".join(
            f"{word} {precise(run.kpis[name])}\N{NO-BREAK SPACE}{unit(name, run.currency)}"
            for word, name in names.items()
        )

    # The headline is the gravest shortfall, so that none hides in the small print behind a zero.
    unserved = {
        "electricity": "unserved_electric_kwh",
        "hydrogen": "unserved_h2_kg",
        "heat": "unserved_heat_kwh",
    }
    gravest = unserved.pop(next((word for word, name in unserved.items() if occurs(run.kpis[name])), "heat"))
    charged = run.kpis.get("cost_demand") or run.kpis.get("cost_co2")
    operating = "grid" + " and its charges" * bool(charged) + ", wear and switching"
    operating += ", less sales" * bool(run.kpis.get("cost_h2_sales"))
    sold = {"sold": "h2_sold_kg"} if run.kpis.get("h2_sold_kg") else {}
    charge = f"; {told(**{'demand charge': 'cost_demand'})}" if run.kpis.get("cost_demand") else ""
    details = {
        "operating_cost": operating,
        "adjusted_cost": "with unserved demand and stored energy",
        gravest: told(**unserved),
        "h2_produced_kg": told(consumed="h2_consumed_kg", dispensed="h2_dispensed_kg", **sold),
        "peak_import_kw": f"highest 15-minute mean{charge}",
        **({"co2_kg": "by the grid, for what was imported"} if "co2_kg_kwh" in run.inputs else {}),
        "load_offset_pct": "rates the forecast, not the control",
    }
    return [
        Card(kpi_label(name), precise(run.kpis[name]), unit(name, run.currency), text)
        for name, text in details.items()
    ]


def _costs(run: Run) -> Chart:
    terms = {
        name: label
        for name, label in cost_terms().items()
        if name in run.kpis and (run.kpis[name] or not KPIS[name].optional)
    }
    values, labels = [run.kpis[name] for name in terms], list(terms.values())
    bases, colours, reached = [], [], 0.0
    for name, value in zip(terms, values, strict=True):
        is_term = bool(KPIS[name].part)
        bases.append(reached if is_term else 0.0)
        colours.append(_COST_COLOURS.get(name, device_colour(name.removeprefix("cost_")) if is_term else INK))
        reached = bases[-1] + value
    drawn = figure(
        titled("Cost", run.currency),
        "",
        50 + 30 * len(terms),
        yaxis=categories(labels, downward=True),
        margin_r=64,
    )
    drawn.add_bar(
        x=values,
        base=bases,
        orientation="h",
        marker_color=colours,
        text=[precise(value) for value in values],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    return Chart(
        "costs",
        "Cost by term",
        drawn,
        f"Each dark bar is the sum of the terms above it. {describe_prices(run)}",
    )


def _peaks(run: Run) -> list[Table]:
    if not (charged := run.kpis.get("cost_demand")):
        return []
    peaks_kw = monthly_peaks_kw(run)
    rows = [(month, precise(kw), precise(charged * kw / peaks_kw.sum())) for month, kw in peaks_kw.items()]
    header = ("Month", "Peak import (kW)", titled("Charge", run.currency))
    caption = "On the highest 15-minute mean of each calendar month. A part of a month is charged in full."
    return [Table("Demand charge", header, rows, caption)]


def _warnings(run: Run) -> list[str]:
    found, kpis = [], run.kpis
    if run.status != "complete":
        found.append(
            f"This run is {run.status}: its last step starts at {run.plant.index[-1]:%Y-%m-%d %H:%M}. "
            "Every number here covers only the steps that finished."
        )
    for name, what in (
        ("fallbacks", "failed and fell back to the rule"),
        ("time_limits", "hit the time limit"),
    ):
        if kpis[name]:
            found.append(f"{kpis[name]:,} of {kpis['solves']:,} solves {what}.")
    return found


def run_page(run: Run, max_rows: int | None = None) -> Page:
    axis, notes = TimeAxis(run, max_rows), list(run.notes)
    if axis.step_s != run.step_s:
        notes.append(
            f"The run has a row every {duration_text(run.step_s)}. To keep this page small, its time charts "
            f"hold means over {duration_text(axis.step_s)}; the KPIs and tables use every row."
        )
    kpis = [
        (kpi_label(name), name, precise(value), unit(name, run.currency)) for name, value in run.kpis.items()
    ]
    record = [
        Table("Every KPI", ("KPI", "Key", "Value", "Unit"), kpis, OFFSET_NOTE, left=(0, 1, 3), folded=True),
        settings_table({**run.scenario, "seed": run.seed}),
        versions_table(run.versions),
    ]
    sections = [
        balances(run, axis),
        stores(run, axis),
        set_points(run, axis),
        forecasts(run, axis),
        modes(run, axis),
        curves(run),
        Section("Costs", [_costs(run), *_peaks(run)]),
        Section("Record", record),
    ]
    name = run.scenario.get("name")
    subtitle = describe_run(run).removeprefix(f"{name}: ")
    return Page("Run", name or run.controller, subtitle, sections, _cards(run), _warnings(run), notes, axis)
