"""What each physical effect does to cost, hydrogen and offsets. Run it as `python -m experiments.effects`."""

from typing import Any

from cosim.run import Run
from cosim.units import HOUR_S, KG_PER_NM3
from experiments.output.labels import OFFSET_NOTE, kpi_titles
from experiments.output.style import figure
from experiments.scenarios.options import Seeds, Workers
from experiments.scenarios.scenario import SEASONS, Scenario
from experiments.study.charts import Figures, dots, finish, label
from experiments.study.sample import Scenarios, Tables, Variants, run_variants
from experiments.study.script import Study, main
from experiments.study.statistics import Estimate, rounded
from experiments.study.text import (
    cell,
    changed,
    currency,
    facts,
    headline_rows,
    markdown,
    percent,
    pick,
    rows_of,
)
from plants import EFFECTS

BASE, ALL = "paper", "all (physical)"
WORN = {"plant.electrolyzer.ageing.initial_health": 0.5, "plant.fuel_cell.ageing.initial_health": 0.5}
CHANGES: dict[str, dict[str, Any]] = {
    **{name: {f"plant.{key}": value for key, value in keys.items()} for name, keys in EFFECTS.items()},
    ALL: {"plant.preset": "physical"},
    "all, stacks at half life": {"plant.preset": "physical", **WORN},  # new ones hardly age in a day
    "all, fitted lines": {"plant.preset": "physical", "controller.coefficients": "fitted"},
}
WORDS = {
    "faraday_efficiency": "a Faraday efficiency below 1",
    "thermoneutral_voltage": "the true thermoneutral voltage",
    "air_supply": "the fuel cell's supply with air",
    "electrolyzer_thermal": "the electrolyzer's temperature",
    "fuel_cell_thermal": "the fuel cell's temperature",
    "electrolyzer_ageing": "the electrolyzer's wear",
    "fuel_cell_ageing": "the fuel cell's wear",
    "real_gas": "a real gas in the tank",
    "compressor_pressure": "compression to the tank's pressure",
    "refuelling_booster": "a booster for refuelling",
}
SHOWN = {
    **kpi_titles("adjusted_cost", "operating_cost", "h2_produced_kg"),
    "h2_gained_kg": "Tank's gain, kg",
    **kpi_titles("unserved_h2_kg", "electric_offset_pct", "heat_offset_pct"),
}


def variants(scenario: Scenario) -> Variants:
    base = scenario.with_changes({"plant.preset": "paper"})
    return {BASE: base} | {name: base.with_changes(keys, source=name) for name, keys in CHANGES.items()}


def measure(run: Run) -> dict[str, float]:
    """In kg, since a real gas changes what one point of SOH holds."""
    lost_kg = run.plant["h2_lost_nm3_h"].sum() * run.step_s / HOUR_S * KG_PER_NM3
    drawn_kg = sum(run.kpis[name] for name in ("h2_consumed_kg", "h2_dispensed_kg", "h2_sold_kg"))
    return {"h2_gained_kg": run.kpis["h2_produced_kg"] - lost_kg - drawn_kg}


def study(scenarios: Scenarios = SEASONS, seeds: Seeds = 5, workers: Workers = None) -> Tables:
    """Turn on each of plants.EFFECTS alone over the paper preset, and then all, under one controller."""
    sample = run_variants(scenarios, variants, seeds, workers, measure=measure)
    differences = sample.differences({name: (name, BASE) for name in CHANGES}, list(SHOWN))
    return {"differences": differences, "means": sample.means(list(SHOWN)), "about": sample.about}


def summary(tables: Tables) -> list[str]:
    where, means, changes = headline_rows(tables)
    costs = rows_of(percent(changes), kpi="adjusted_cost")
    alone = costs[costs["change"].isin(EFFECTS)].sort_values("mean", key=abs, ascending=False)
    largest = " and ".join(
        f"{WORDS.get(row.change, row.change)} ({rounded(Estimate(row.mean, row.low, row.high))} %)"
        for row in alone.head(2).itertuples()
    )
    rows = [(f"{BASE}: level", *(f"{pick(means, variant=BASE, kpi=kpi).mean:,.2f}" for kpi in SHOWN))]
    rows += [(name, *(cell(changes, 2, change=name, kpi=kpi) for kpi in SHOWN)) for name in CHANGES]
    return [
        "Under one and the same controller, going from the paper plant to the physical one "
        f"{changed(pick(costs, change=ALL), 'adjusted cost')}. The largest single effects are {largest}.",
        "Operating cost does not see hydrogen that comes out of the tank. Adjusted cost charges for it at "
        "the price of stored hydrogen, which need not be what it costs to make again: a long run measures "
        f"that. Part of any gain from fitted lines is this difference. {OFFSET_NOTE}",
        f"Changes from the paper plant ({where}; costs in {currency(tables)}; offsets in points):",
        markdown(("", *SHOWN.values()), rows),
    ]


def figures(tables: Tables) -> Figures:
    where, _, changes = headline_rows(tables)
    drawn = figure(1, 2, height_in=4.2, sharey=True)
    panels = (
        ("Adjusted cost", "Change (%)", rows_of(percent(changes), kpi="adjusted_cost")),
        ("Hydrogen left in the tank", "Change (kg)", rows_of(changes, kpi="h2_gained_kg")),
    )
    for axes, (title, unit, rows) in zip(drawn.axes, panels, strict=True):
        dots(axes, [WORDS.get(name, name) for name in CHANGES], {"change": rows})
        axes.axhline(len(EFFECTS) - 0.5, color="black", linewidth=0.5)
        label(axes, title, unit)
    caption = (
        f"Each effect added alone to the paper plant, then all together. {where.capitalize()}: means over "
        f"{facts(tables, 'seeds')[0]}, with 95 % intervals."
    )
    return {"effects": finish(drawn, caption)}


STUDY = Study("effects", study, summary, figures)

if __name__ == "__main__":
    main(STUDY)
