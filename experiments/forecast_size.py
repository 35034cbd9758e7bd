"""Offset and cost against the size of forecast errors. Run it as `python -m experiments.forecast_size`."""

from typing import Annotated

import pandas as pd
from typer import Option

from cosim.errors import InputError
from experiments.output.labels import OFFSET_NOTE, kpi_titles
from experiments.output.style import PALETTE, figure
from experiments.scenarios.options import Seeds, Workers
from experiments.scenarios.scenario import SEASONS, Scenario
from experiments.study.charts import Figures, band, finish, label
from experiments.study.sample import Scenarios, Tables, Variants, run_variants
from experiments.study.script import Study, main
from experiments.study.text import (
    cell,
    changed,
    facts,
    headline_rows,
    markdown,
    overall,
    percent,
    pick,
    rows_of,
)
from experiments.sweeps.cases import refuse_repeats

SCALES = (0.5, 1.0, 1.5, 2.0)
CONTROLLERS = ("day-ahead", "two-stage")
COSTS = kpi_titles("operating_cost", "adjusted_cost")
KPIS = ["load_offset_pct", "electric_offset_pct", "heat_offset_pct", "unserved_heat_kwh", *COSTS]

Scales = Annotated[
    list[float] | None,
    Option("--scale", metavar="X", help="A forecast.error_scale. Repeatable; 0 is always run."),
]


def study(
    scenarios: Scenarios = SEASONS, seeds: Seeds = 10, scales: Scales = None, workers: Workers = None
) -> Tables:
    """Scale every forecast error, and run day-ahead and two-stage on the same draws at each size."""
    refuse_repeats(scales or (), "the list of scales")
    sizes = sorted({0.0, *map(float, scales or SCALES)})
    points = {f"{name} at {size!r}": (name, size) for name in CONTROLLERS for size in sizes}

    def variants(scenario: Scenario) -> Variants:
        if (model := scenario.settings.forecast.model) != "noisy":
            raise InputError(
                f"{scenario.settings.name}: only noisy forecasts have a size, not '{model}' ones"
            )
        return {
            key: scenario.with_changes(
                {"controller.name": name, "forecast.error_scale": size}, source="scales"
            )
            for key, (name, size) in points.items()
        }

    def placed(table: pd.DataFrame, column: str) -> pd.DataFrame:
        table.insert(1, "controller", [points[key][0] for key in table[column]])
        table.insert(2, "error_scale", [points[key][1] for key in table[column]])
        return table

    sample = run_variants(scenarios, variants, seeds, workers)
    against_none = {key: (key, f"{name} at 0.0") for key, (name, _) in points.items()}
    return {
        "means": placed(sample.means(KPIS), "variant"),
        "differences": placed(sample.differences(against_none, list(COSTS)), "change"),
        "about": sample.about,
    }


def _overall(tables: Tables) -> tuple[pd.DataFrame, pd.DataFrame]:
    _, means, changes = headline_rows(tables)
    return rows_of(means, kpi="load_offset_pct"), percent(changes)


def summary(tables: Tables) -> list[str]:
    offsets, costs = _overall(tables)
    sizes = list(offsets["error_scale"].unique())
    sentences = []
    for size in dict.fromkeys((1.0 if 1.0 in sizes else sizes[-1], sizes[-1])):
        ahead, rolling = (
            changed(
                pick(costs, controller=name, error_scale=size, kpi="adjusted_cost"), f"{name}'s adjusted cost"
            )
            for name in CONTROLLERS
        )
        error = "the assumed forecast error" if size == 1 else f"{size:g} times the assumed error"
        sentences.append(f"Against perfect forecasts, {error} {ahead} and {rolling}.")
    rows = [
        (
            f"{size:g}",
            name,
            cell(offsets, 2, controller=name, error_scale=size),
            *(cell(costs, controller=name, error_scale=size, kpi=kpi) for kpi in COSTS),
        )
        for name in CONTROLLERS
        for size in sizes
    ]
    return [
        " ".join(sentences),
        f"Costs are changes from the same controller without forecast error. {OFFSET_NOTE} What is left of "
        "it at scale 0 comes from the linear model and, under day-ahead, from holding one command for a "
        "whole step of the plan.",
        markdown(
            ("Scale", "Controller", "Load offset, %", *(f"{name}, %" for name in COSTS.values())),
            rows,
            (0, 1),
        ),
    ]


def figures(tables: Tables) -> Figures:
    offsets, costs = _overall(tables)
    drawn = figure(1, 3, height_in=3.2, sharex=True)
    panels = {COSTS[kpi]: rows_of(costs, kpi=kpi) for kpi in reversed(COSTS)} | {"Load offset": offsets}
    for axes, (title, table) in zip(drawn.axes, panels.items(), strict=True):
        for name, colour in zip(CONTROLLERS, PALETTE, strict=False):
            rows = rows_of(table, controller=name)
            band(axes, rows["error_scale"], rows, name, colour)
        label(
            axes,
            title,
            "Scale of forecast errors",
            "%" if table is offsets else "Change (%)",
        )
    drawn.axes[0].sharey(drawn.axes[1])
    drawn.axes[0].autoscale()
    caption = (
        f"{overall(offsets).capitalize()}: means over {facts(tables, 'seeds')[0]}, 95 % intervals. "
        "Costs are changes from perfect forecasts. "
        f"Scale 1 is the scenario's own error, which is an assumption. {OFFSET_NOTE}"
    )
    return {"forecast_size": finish(drawn, caption)}


STUDY = Study("forecast_size", study, summary, figures)

if __name__ == "__main__":
    main(STUDY)
