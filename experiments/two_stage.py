"""Table IV: day-ahead against two-stage scheduling. Run it as `python -m experiments.two_stage`."""

import pandas as pd

from cosim.plant import GRID_MAX
from cosim.run import Run
from cosim.units import DAY_S
from experiments.output.labels import OFFSET_NOTE, kpi_titles
from experiments.output.style import figure
from experiments.output.tables import markdown
from experiments.scenarios.options import Seeds, Workers
from experiments.scenarios.scenario import SEASONS, Scenario
from experiments.study import paper
from experiments.study.charts import Figures, dots, finish, label, paper_marks
from experiments.study.sample import Scenarios, Tables, Variants, run_variants
from experiments.study.script import Study, main
from experiments.study.text import (
    COST_TERMS,
    about,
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

CONTROLLERS = ("day-ahead", "two-stage")
OFFSETS = ("load_offset_pct", "electric_offset_pct", "heat_offset_pct")
SHOWN = COST_TERMS | kpi_titles(*OFFSETS, "unserved_heat_kwh", "plan_deviation_kwh")
THERMOSTAT = ", local control"
CHANGES = {f"rolling stage{kind}": (f"two-stage{kind}", f"day-ahead{kind}") for kind in ("", THERMOSTAT)}
BARE, LOCAL = CHANGES
SIMILAR = "Change in operating cost from the rolling stage, %"
_OFFSET_GAP = (
    "Day-ahead's is the larger because it is held to a forecast that is up to a day old, and two-stage to "
    "one for the next step."
)


def variants(scenario: Scenario) -> Variants:
    return {
        name + THERMOSTAT * local: scenario.with_changes(
            {"controller.name": name, "plant.local_control": local}
        )
        for local in (False, True)
        for name in reversed(CONTROLLERS)
    }


def measure(run: Run) -> dict[str, float]:
    return {"days": len(run.plant) * run.step_s / DAY_S, "banded": float(GRID_MAX in run.commands)}


def study(scenarios: Scenarios = SEASONS, seeds: Seeds = 20, workers: Workers = None) -> Tables:
    """Run day-ahead and two-stage on the same forecasts, without and with a thermostat on the boiler."""
    sample = run_variants(scenarios, variants, seeds, workers, measure=measure)
    means = sample.means([*SHOWN, "days", "banded"])
    differences = sample.differences(CHANGES, list(SHOWN))
    verdicts = _verdicts(means, differences)
    return {"verdicts": verdicts, "means": means, "differences": differences, "about": sample.about}


def _verdicts(means: pd.DataFrame, differences: pd.DataFrame) -> pd.DataFrame:
    findings = []
    for season in means["scenario"].unique():
        if season not in paper.TWO_STAGE:
            continue
        before, after = paper.DAY_AHEAD[season], paper.TWO_STAGE[season]
        ours = rows_of(differences, scenario=season, change=BARE)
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
    bare, local = (pick(percent(changes), change=name, kpi="adjusted_cost") for name in CHANGES)
    headline = (
        "Where the boiler only follows commands, as in the paper, day-ahead can leave heat unserved when its "
        f"forecast is too low. Against it, two-stage {changed(bare, 'adjusted cost')}. Where the boiler has "
        f"a thermostat, as real ones do, two-stage {changed(local, 'adjusted cost')}."
    )
    lead, left = (-pick(changes, change=name, kpi="adjusted_cost").mean for name in CHANGES)
    if bare.significant is not False and lead > max(left, 0):
        share = f"About {about(100 * (1 - left / lead), 1)} %" if left > 0 else "All"
        # Local control also lets the battery hold a band, if a controller gives one.
        band = " and grid band" * bool(rows_of(means, kpi="banded")["mean"].any())
        headline += f" {share} of its lead is therefore only the missing thermostat{band}."
    if tally := paper.tally(tables["verdicts"], SIMILAR):
        headline += f" The paper's claim of a similar operating cost is {tally}."
    blocks = [headline]
    for (change, (one, base)), words in zip(CHANGES.items(), ("Without", "With"), strict=True):
        rows = [
            (
                name,
                *(cell(means, variant=v, kpi=kpi) for v in (base, one)),
                cell(changes, change=change, kpi=kpi),
            )
            for kpi, name in occurring(SHOWN, tables).items()
        ]
        blocks += [
            f"{words} a thermostat, term by term ({where}; costs in {currency(tables)}):",
            markdown(("", *CONTROLLERS, "Paired difference"), rows),
        ]
    return [*blocks, f"{OFFSET_NOTE} {_OFFSET_GAP}", paper.verdict_text(tables["verdicts"])]


def figures(tables: Tables) -> Figures:
    means, changes = tables["means"], percent(tables["differences"])
    names = list(means["scenario"].unique())
    seeds = f"Means over {facts(tables, 'seeds')[0]}, with 95 % intervals."

    costs = figure(1, 2, height_in=1.9 + 0.3 * len(names), sharey=True)
    shown = {"boiler follows commands": BARE, "boiler has a thermostat": LOCAL}
    for axes, kpi in zip(costs.axes, ("adjusted_cost", "operating_cost"), strict=True):
        dots(axes, names, {words: rows_of(changes, change=name, kpi=kpi) for words, name in shown.items()})
        label(axes, COST_TERMS[kpi], "Change from day-ahead to two-stage (%)")
    claimed = rows_of(tables["verdicts"], claim=SIMILAR)
    paper_marks(costs.axes[1], names, dict(zip(claimed["scenario"], claimed["paper"], strict=True)))

    offsets = figure(height_in=1.7 + 0.25 * len(names))
    (axes,) = offsets.axes
    dots(axes, names, {name: rows_of(means, variant=name, kpi="load_offset_pct") for name in CONTROLLERS})
    for table in (paper.DAY_AHEAD, paper.TWO_STAGE):
        paper_marks(axes, names, {season: row.load_offset_pct for season, row in table.items()})
    label(axes, x="Load offset without a thermostat (%)")
    chosen = (
        "The default forecast errors were chosen to give the paper's offsets, so agreement confirms nothing."
    )
    return {
        "two_stage": finish(costs, f"Left of zero, two-stage is the cheaper. {seeds}"),
        "offsets": finish(offsets, f"{OFFSET_NOTE} {chosen} {seeds}"),
    }


STUDY = Study("two_stage", study, summary, figures)

if __name__ == "__main__":
    main(STUDY)
