"""Table IV: day-ahead against two-stage scheduling. Run it as `python -m experiments.two_stage`."""

import pandas as pd

from cosim.run import Run
from cosim.units import DAY_S
from experiments.output.labels import kpi_titles
from experiments.output.style import figure
from experiments.output.tables import markdown
from experiments.scenarios.options import Seeds, Workers
from experiments.scenarios.scenario import SEASONS, Scenario
from experiments.study import paper
from experiments.study.charts import Figures, dots, finish, label, paper_marks
from experiments.study.sample import Scenarios, Tables, Variants, run_variants
from experiments.study.script import Study, main
from experiments.study.statistics import in_words
from experiments.study.text import COST_TERMS, cell, currency, facts, headline_rows, percent, pick, rows_of

CONTROLLERS = ("day-ahead", "two-stage")
OFFSETS = ("load_offset_pct", "electric_offset_pct", "heat_offset_pct")
SHOWN = COST_TERMS | kpi_titles(*OFFSETS, "unserved_heat_kwh", "plan_deviation_kwh")
SIMILAR = "Change in operating cost from the rolling stage, %"


def variants(scenario: Scenario) -> Variants:
    return {name: scenario.with_changes({"controller.name": name}) for name in reversed(CONTROLLERS)}


def measure(run: Run) -> dict[str, float]:
    return {"days": len(run.plant) * run.step_s / DAY_S}


def study(scenarios: Scenarios = SEASONS, seeds: Seeds = 20, workers: Workers = None) -> Tables:
    """Run the paper's day-ahead and two-stage controllers on the same forecasts."""
    sample = run_variants(scenarios, variants, seeds, workers, measure=measure)
    means = sample.means([*SHOWN, "days"])
    differences = sample.differences({"rolling stage": ("two-stage", "day-ahead")}, list(SHOWN))
    verdicts = _verdicts(means, differences)
    return {"verdicts": verdicts, "means": means, "differences": differences, "about": sample.about}


def _verdicts(means: pd.DataFrame, differences: pd.DataFrame) -> pd.DataFrame:
    findings = []
    for season in means["scenario"].unique():
        if season not in paper.TWO_STAGE:
            continue
        before, after = paper.DAY_AHEAD[season], paper.TWO_STAGE[season]
        ours = rows_of(differences, scenario=season)
        findings += [
            paper.no_change(
                season,
                SIMILAR,
                paper.change_pct(after.operating_cost, before.operating_cost),
                pick(percent(ours), kpi="operating_cost"),
                paper.SAME_COST_PCT,
            ),
            paper.assumed(
                season,
                "Change in load offset, points",
                after.load_offset_pct - before.load_offset_pct,
                pick(ours, kpi="load_offset_pct"),
                "forecast errors",
            ),
            *paper.levels(season, "day-ahead", before, means),
            *paper.levels(season, "two-stage", after, means),
        ]
    return paper.verdict_table(findings)


def summary(tables: Tables) -> list[str]:
    where, means, changes = headline_rows(tables)
    cost, adjusted = (
        in_words(pick(percent(changes), kpi=k), "%") for k in ("operating_cost", "adjusted_cost")
    )
    before, after = (pick(means, variant=name, kpi="load_offset_pct").mean for name in CONTROLLERS)
    headline = (
        f"The rolling stage changes operating cost by {cost} and adjusted cost, which charges assumed "
        f"prices for unserved demand, by {adjusted}. The load offset goes from {before:.1f} % to "
        f"{after:.1f} %, which the assumed forecast errors set."
    )
    if tally := paper.tally(tables["verdicts"], SIMILAR):
        headline += f" The paper's claim of a similar cost is {tally}."
    rows = [
        (name, *(cell(means, variant=c, kpi=kpi) for c in CONTROLLERS), cell(changes, kpi=kpi))
        for kpi, name in SHOWN.items()
    ]
    return [
        headline,
        paper.verdict_text(tables["verdicts"]),
        f"Term by term ({where}; costs in {currency(tables)}):",
        markdown(("", *CONTROLLERS, "Paired difference"), rows),
    ]


def figures(tables: Tables) -> Figures:
    means, changes = tables["means"], percent(tables["differences"])
    names = list(means["scenario"].unique())
    drawn = figure(1, 3, height_in=1.9 + 0.3 * len(names), sharey=True)
    offsets, *costs = drawn.axes
    dots(offsets, names, {name: rows_of(means, variant=name, kpi="load_offset_pct") for name in CONTROLLERS})
    for table in (paper.DAY_AHEAD, paper.TWO_STAGE):
        paper_marks(offsets, names, {season: row.load_offset_pct for season, row in table.items()})
    label(offsets, "Load offset", "%")
    for axes, kpi in zip(costs, ("operating_cost", "adjusted_cost"), strict=True):
        dots(axes, names, {"two-stage less day-ahead": rows_of(changes, kpi=kpi)}, first=2)
        label(axes, COST_TERMS[kpi], "Change (%)")
    claimed = rows_of(tables["verdicts"], claim=SIMILAR)
    paper_marks(costs[0], names, dict(zip(claimed["scenario"], claimed["paper"], strict=True)))
    caption = (
        f"Means over {facts(tables, 'seeds')[0]}, 95 % intervals. The default forecast errors were chosen to "
        "give the paper's offsets, so agreement on those confirms nothing."
    )
    return {"two_stage": finish(drawn, caption)}


STUDY = Study("two_stage", study, summary, figures)

if __name__ == "__main__":
    main(STUDY)
