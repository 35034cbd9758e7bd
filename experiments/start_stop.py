"""Section VI-A: start-stop costs in the objective, or not. Run it as `python -m experiments.start_stop`."""

import math

import pandas as pd

from cosim.run import Run
from experiments.output.style import figure
from experiments.output.tables import markdown
from experiments.scenarios.options import Seeds, Workers
from experiments.scenarios.scenario import SEASONS, Scenario
from experiments.study import paper
from experiments.study.charts import Figures, dots, finish, label, paper_marks
from experiments.study.sample import Scenarios, Tables, Variants, run_variants
from experiments.study.script import Study, main
from experiments.study.statistics import in_words
from experiments.study.text import (
    COST_TERMS,
    cell,
    changed,
    currency,
    facts,
    headline_rows,
    occurring,
    percent,
    pick,
    rows_of,
)
from experiments.study.ties import Probed

# The paper compares day-ahead schedules. A change is positive where ignoring the costs loses money.
SETUPS = ("day-ahead", "day-ahead, ties broken at random", "two-stage")
CHANGES = {name: (f"{name}, left out", f"{name}, counted") for name in SETUPS}
SHOWN = COST_TERMS | {"plan_cost": "Cost of the plan", "starts": "Starts", "run_h": "Stacks running, h"}
DEARER = "Change in operating cost when left out, %"


def variants(scenario: Scenario) -> Variants:
    made = {}
    for counted, word in ((True, "counted"), (False, "left out")):
        for setup in SETUPS:
            name, _, nudged = setup.partition(",")
            variant = scenario.with_changes({"controller.name": name, "controller.start_stop_costs": counted})
            controller = Probed(variant.settings.controller, nudged=True) if nudged else None
            made[f"{setup}, {word}"] = (variant, controller)
    return made


def measure(run: Run) -> dict[str, float]:
    kpis = run.kpis
    return {
        "plan_cost": run.plans["cost"].sum(),
        "starts": kpis["electrolyzer_starts"] + kpis["fuel_cell_starts"],
        "run_h": kpis["electrolyzer_run_h"] + kpis["fuel_cell_run_h"],
    }


def study(scenarios: Scenarios = SEASONS, seeds: Seeds = 20, workers: Workers = None) -> Tables:
    """Plan with and without the start-stop costs (37) and (38). The plant pays them either way."""
    sample = run_variants(scenarios, variants, seeds, workers, measure=measure)
    means, differences = sample.means(list(SHOWN)), sample.differences(CHANGES, list(SHOWN))
    return {
        "verdicts": _verdicts(differences),
        "means": means,
        "differences": differences,
        "about": sample.about,
    }


def _verdicts(differences: pd.DataFrame) -> pd.DataFrame:
    findings = []
    for season, cost in paper.NO_START_STOP_COSTS.items():
        if len(ours := rows_of(differences, scenario=season, change="day-ahead")):
            rise_pct = paper.change_pct(cost, paper.DAY_AHEAD[season].operating_cost)
            findings += [
                paper.effect(season, DEARER, rise_pct, pick(percent(ours), kpi="operating_cost")),
                paper.effect(season, "Change in starts", math.nan, pick(ours, kpi="starts")),
                paper.effect(season, "Change in running time, h", math.nan, pick(ours, kpi="run_h")),
            ]
    return paper.verdict_table(findings)


def summary(tables: Tables) -> list[str]:
    where, means, changes = headline_rows(tables)
    shares = percent(changes)
    random = in_words(pick(shares, change=SETUPS[1], kpi="operating_cost"), "%")
    ahead, rolling = (
        changed(pick(shares, change=name, kpi="adjusted_cost"), f"{name}'s adjusted cost")
        for name in ("day-ahead", "two-stage")
    )
    headline = (
        "Each start and stop wears a stack, and the site pays for that whether or not the plan counts it. "
        f"Planning as if it were free {ahead}, and {rolling}."
    )
    if tally := paper.tally(tables["verdicts"], DEARER):
        claimed = rows_of(tables["verdicts"], claim=DEARER)["paper"].iloc[0]
        headline += f" The paper's rise of {claimed:.1f} % in a summer day's operating cost is {tally}."
    rows = [
        (
            name,
            cell(means, variant="day-ahead, counted", kpi=kpi),
            *(cell(changes, change=setup, kpi=kpi) for setup in SETUPS),
        )
        for kpi, name in occurring(SHOWN, tables).items()
    ]
    return [
        headline,
        paper.verdict_text(tables["verdicts"]),
        "A planner that pays nothing to switch may scatter running hours among hours of one price, so the "
        f"size may depend on how ties are broken. With ties broken at random, day-ahead's operating cost "
        f"changes by {random}.",
        "The first column is day-ahead's level when it counts start-stop costs. The others are the changes "
        f"when a controller ignores them ({where}; costs in {currency(tables)}):",
        markdown(("", "Level", *SETUPS), rows),
    ]


def figures(tables: Tables) -> Figures:
    differences, claimed = tables["differences"], rows_of(tables["verdicts"], claim=DEARER)
    names = list(differences["scenario"].unique())
    drawn = figure(1, 3, height_in=1.9 + 0.36 * len(names), sharey=True)
    panels = {"adjusted_cost": "Adjusted cost", "operating_cost": "Operating cost", "starts": "Starts"}
    for axes, (kpi, title) in zip(drawn.axes, panels.items(), strict=True):
        dots(axes, names, {name: rows_of(percent(differences), change=name, kpi=kpi) for name in SETUPS})
        label(axes, title, "Change (%)")
    paper_marks(drawn.axes[1], names, dict(zip(claimed["scenario"], claimed["paper"], strict=True)))
    caption = (
        "What changes when the plan ignores the cost of starting and stopping a stack. "
        f"Means over {facts(tables, 'seeds')[0]}, with 95 % intervals."
    )
    return {"start_stop": finish(drawn, caption)}


STUDY = Study("start_stop", study, summary, figures)

if __name__ == "__main__":
    main(STUDY)
