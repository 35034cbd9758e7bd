"""A long run on both presets. Run it as `python -m experiments.year`."""

import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from cosim.run import Run
from cosim.units import HOUR_S, KG_PER_NM3
from experiments.output.labels import OFFSET_NOTE, kpi_titles
from experiments.output.style import PALETTE, figure
from experiments.scenarios.options import Seeds, Workers
from experiments.scenarios.scenario import Scenario
from experiments.study.charts import Figures, finish, label
from experiments.study.sample import Scenarios, Tables, Variants, run_variants
from experiments.study.script import Study, main
from experiments.study.text import (
    COST_TERMS,
    about,
    cell,
    currency,
    headline_rows,
    markdown,
    occurring,
    percent,
    pick,
    rows_of,
)

PRESETS = ("paper", "physical")
SHOWN = COST_TERMS | {
    **kpi_titles("load_offset_pct", "unserved_electric_kwh", "unserved_heat_kwh", "unserved_h2_kg"),
    **kpi_titles("h2_produced_kg", "h2_consumed_kg", "h2_dispensed_kg"),
    **kpi_titles("electrolyzer_run_h", "electrolyzer_starts", "fuel_cell_run_h", "fuel_cell_starts"),
    **kpi_titles("electrolyzer_health", "fuel_cell_health", "solves_with_slack", "fallbacks"),
}
DECIMALS = {"load_offset_pct": 2, "unserved_h2_kg": 1, "electrolyzer_health": 3, "fuel_cell_health": 3}


def variants(scenario: Scenario) -> Variants:
    return {preset: scenario.with_changes({"plant.preset": preset}) for preset in PRESETS}


def daily(run: Run) -> pd.DataFrame:
    days, step_h = run.plant.groupby(run.plant.index.strftime("%Y-%m-%d").rename("date")), run.step_s / HOUR_S
    total = days.sum() * step_h
    table = {
        "grid_cost": total["import_cost_per_h"] - total["export_revenue_per_h"],
        "h2_produced_kg": total["h2_produced_nm3_h"] * KG_PER_NM3,
        "fuel_cell_run_h": total["fuel_cell_on"],
        "unserved_heat_kwh": total["unserved_heat_kw"],
        "unserved_h2_kg": total["unserved_h2_nm3_h"] * KG_PER_NM3,
        "final_soh": days["soh"].last(),
        "lowest_soh": days["soh"].min(),
    }
    return pd.DataFrame(table).round(4).reset_index()


def study(scenarios: Scenarios = "year", seeds: Seeds = 1, workers: Workers = None) -> Tables:
    """Run the scenario's controller on the paper and the physical plant. Days are those of the first seed."""
    sample = run_variants(scenarios, variants, seeds, workers, keep=daily)
    first = next(iter(sample.kept))[2]
    days = {key[:2]: table for key, table in sample.kept.items() if key[2] == first}
    return {
        "means": sample.means(list(SHOWN)),
        "differences": sample.differences({"physical": ("physical", "paper")}, list(SHOWN)),
        "days": pd.concat(days, names=["scenario", "variant"]).reset_index(["scenario", "variant"]),
        "about": sample.about,
    }


def summary(tables: Tables) -> list[str]:
    _, means, changes = headline_rows(tables)
    paper, physical = (rows_of(means, variant=name).set_index("kpi")["mean"] for name in PRESETS)
    days = [rows_of(tables["days"], variant=name) for name in PRESETS]
    change_pct = pick(percent(changes), kpi="adjusted_cost").mean
    rows = [
        (name, *(cell(means, places, variant=p, kpi=kpi) for p in PRESETS), cell(changes, places, kpi=kpi))
        for kpi, name in occurring(SHOWN, tables).items()
        for places in [DECIMALS.get(kpi, 0)]
    ]
    return [
        f"Over {len(days[0])} days, the adjusted cost is about {about(paper['adjusted_cost'])} "
        f"{currency(tables)} on the paper plant. On the physical one it is {about(abs(change_pct))} % "
        f"{'lower' if change_pct < 0 else 'higher'}. Of the hydrogen demand, "
        f"{about(paper['unserved_h2_kg'])} kg go unserved on the paper plant and "
        f"{about(physical['unserved_h2_kg'])} kg on the physical one.",
        f"The tank ends the average day at a level of {days[0]['final_soh'].mean():.3f} on the paper plant "
        f"and {days[1]['final_soh'].mean():.3f} on the physical one, and its lowest levels are "
        f"{days[0]['lowest_soh'].min():.3f} and {days[1]['lowest_soh'].min():.3f}. A level is the tank's "
        f"pressure over its rating. {OFFSET_NOTE} Costs are in {currency(tables)}:",
        markdown(("", *PRESETS, "Difference"), rows),
    ]


def figures(tables: Tables) -> Figures:
    drawn = {}
    for number, (_, days) in enumerate(tables["days"].groupby("scenario", sort=False), 1):
        made = figure(2, 2, height_in=4.8, sharex=True)
        panels = (
            ("final_soh", "Tank at the end of each day", "Share of rated pressure", False),
            ("grid_cost", "Grid cost, accumulated", currency(tables), True),
            ("fuel_cell_run_h", "Fuel cell running, accumulated", "h", True),
            ("unserved_heat_kwh", "Unserved heat, accumulated", "kWh", True),
        )
        for axes, (column, title, unit, accumulated) in zip(made.axes, panels, strict=True):
            for preset, colour in zip(PRESETS, PALETTE, strict=False):
                rows = rows_of(days, variant=preset)
                values = rows[column].cumsum() if accumulated else rows[column]
                style = ".-" if len(rows) < 32 else "-"
                axes.plot(pd.to_datetime(rows["date"]), values, style, color=colour, lw=1, label=preset)
            locator = AutoDateLocator(minticks=2, maxticks=7)
            axes.xaxis.set(
                major_locator=locator, major_formatter=ConciseDateFormatter(locator, show_offset=False)
            )
            label(axes, title, y=unit)
        caption = (
            f"Both plants on one seed, from {days['date'].iloc[0]} (scenario {days['scenario'].iloc[0]})."
        )
        drawn["days" if number == 1 else f"days_{number}"] = finish(made, caption)
    return drawn


STUDY = Study("year", study, summary, figures, ("year",))

if __name__ == "__main__":
    main(STUDY)
