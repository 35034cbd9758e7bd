"""Table V: do the battery's two sequences save money, and how? Run as `python -m experiments.sequences`."""

import numpy as np
import pandas as pd

from cosim.run import Run
from cosim.units import DAY_S, HOUR_S
from experiments.output.labels import OFFSET_NOTE, kpi_titles
from experiments.output.style import MUTED, figure
from experiments.output.tables import markdown
from experiments.scenarios.options import Seeds, Workers
from experiments.scenarios.scenario import SEASONS, Scenario
from experiments.study import paper
from experiments.study.charts import Figures, dots, finish, label, paper_marks
from experiments.study.sample import Sample, Scenarios, Tables, Variants, run_variants
from experiments.study.script import Study, main
from experiments.study.statistics import in_words, signed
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
from experiments.study.ties import NUDGE, Probed

# Each is the first variant less the second, so a saving is negative. The two stages add up to the whole.
CHANGES = {
    "sequences": ("case 2", "case 1"),
    "through the plan": ("plan only", "case 1"),
    "through the rolling stage": ("case 2", "plan only"),
    "sequences, random ties": ("case 2, nudged", "case 1, nudged"),
    "the nudge alone": ("case 1, nudged", "case 1"),
}
FLOWS = {
    "battery_to_electrolyzer_kwh": "Battery to electrolyzer, kWh",
    "fuel_cell_to_battery_kwh": "Fuel cell to battery, kWh",
    "planned_crossflow_kwh": "Both, in the plan, kWh",
    "battery_discharge_kwh": "Battery discharge, kWh",
    **kpi_titles("fuel_cell_run_h", "fuel_cell_starts", "electrolyzer_run_h", "electrolyzer_starts"),
    **kpi_titles("h2_consumed_kg", "unserved_heat_kwh"),
}
CROSSFLOWS = ["battery_to_electrolyzer_kwh", "fuel_cell_to_battery_kwh"]
KPIS = [*COST_TERMS, "plan_cost", "load_offset_pct", *FLOWS]
SAME_COST, SAME_KW = 0.01, 0.1  # below these, two plans differ by round-off
SAVING = "Change in operating cost from sequences, %"
SET_POINTS = ["electrolyzer_kw", "fuel_cell_kw", "battery_kw", "boiler_kw"]


def variants(scenario: Scenario) -> Variants:
    on, off = (
        scenario.with_changes({"controller.name": "two-stage", "controller.sequences": sequences})
        for sequences in (True, False)
    )
    return {
        "case 2": on,
        "case 1": off,
        "plan only": (off, Probed(off.settings.controller, plan_sequences=True)),
        "case 2, nudged": (on, Probed(on.settings.controller, nudged=True)),
        "case 1, nudged": (off, Probed(off.settings.controller, nudged=True)),
    }


def crossflows_kwh(flows: pd.DataFrame, duration_h: float | pd.Series) -> tuple[float, float]:
    """The most that can have gone from battery to electrolyzer, and from fuel cell to battery."""
    pairs = ((-flows["battery_kw"], flows["electrolyzer_kw"]), (flows["fuel_cell_kw"], flows["battery_kw"]))
    to_electrolyzer, to_battery = (
        float((np.minimum(*pair).clip(lower=0) * duration_h).sum()) for pair in pairs
    )
    return to_electrolyzer, to_battery


def measure(run: Run) -> dict[str, float]:
    step_h = run.step_s / HOUR_S
    to_electrolyzer_kwh, to_battery_kwh = crossflows_kwh(run.plant, step_h)
    return {
        "battery_to_electrolyzer_kwh": to_electrolyzer_kwh,
        "fuel_cell_to_battery_kwh": to_battery_kwh,
        "planned_crossflow_kwh": sum(crossflows_kwh(run.plans, run.plans["duration_h"])),
        "battery_discharge_kwh": run.plant["battery_discharge_kw"].sum() * step_h,
        "plan_cost": run.plans["cost"].sum(),
        "days": len(run.plant) * run.step_s / DAY_S,
    }


def first_plan(run: Run) -> pd.DataFrame:
    """Only the first day's plans start from the same state in every variant."""
    return run.plans.loc[run.plans.index.date == run.plans.index[0].date(), [*SET_POINTS, "cost"]]


def study(scenarios: Scenarios = SEASONS, seeds: Seeds = 20, workers: Workers = None) -> Tables:
    """Run two-stage with (case 2) and without (case 1) sequences (46) and (50), and trace the difference."""
    sample = run_variants(scenarios, variants, seeds, workers, measure=measure, keep=first_plan)
    means, differences = sample.means([*KPIS, "days"]), sample.differences(CHANGES, KPIS)
    return {
        "verdicts": _verdicts(means, differences),
        "means": means,
        "differences": differences,
        "pairs": _pairs(sample),
        "about": sample.about,
    }


def _pairs(sample: Sample) -> pd.DataFrame:
    """Seed by seed: what a study of one day and one forecast would have found."""
    rows = []
    for scenario, variant, seed in sample.kept:
        if variant == "case 1":
            cost, plan = {}, {}
            for name in sample.per_seed.index.unique("variant"):
                cost[name] = sample.values(scenario, name).loc[seed, "operating_cost"]
                plan[name] = sample.kept[scenario, name, seed]
            free = sample.values(scenario, "plan only").loc[seed]
            apart = plan["case 2"] - plan["case 1"]
            rows.append(
                {
                    "scenario": scenario,
                    "seed": seed,
                    "sequences_pct": 100 * (cost["case 2"] - cost["case 1"]) / abs(cost["case 1"]),
                    "other_ties_pct": 100 * (cost["case 1, nudged"] - cost["case 1"]) / abs(cost["case 1"]),
                    "rolling_stage_change": cost["case 2"] - cost["plan only"],
                    "rolling_stage_crossflow_kwh": free[CROSSFLOWS].sum(),
                    "plan_cost_change": apart["cost"].sum(),
                    "plans_differ": apart[SET_POINTS].abs().to_numpy().max() > SAME_KW,
                }
            )
    return pd.DataFrame(rows)


def _verdicts(means: pd.DataFrame, differences: pd.DataFrame) -> pd.DataFrame:
    findings = []
    for season in means["scenario"].unique():
        if season not in paper.NO_SEQUENCES:
            continue
        off, on = paper.NO_SEQUENCES[season], paper.TWO_STAGE[season]
        ours = rows_of(differences, scenario=season, change="sequences")
        saving_pct = paper.change_pct(on.operating_cost, off.operating_cost)
        findings += [
            paper.effect(season, SAVING, saving_pct, pick(percent(ours), kpi="operating_cost")),
            paper.no_change(
                season,
                "Change in load offset, points",
                on.load_offset_pct - off.load_offset_pct,
                pick(ours, kpi="load_offset_pct"),
                paper.SAME_OFFSET_POINTS,
            ),
            *paper.levels(season, "case 1", off, means),
            *paper.levels(season, "case 2", on, means),
        ]
    return paper.verdict_table(findings)


def summary(tables: Tables) -> list[str]:
    pairs, money = tables["pairs"], currency(tables)
    where, levels, changes = headline_rows(tables)

    def share(change: str, kpi: str = "operating_cost") -> str:
        return in_words(pick(percent(changes), change=change, kpi=kpi), "%")

    operating, adjusted, ties = (
        pick(percent(changes), change=change, kpi=kpi)
        for change, kpi in (
            ("sequences", "operating_cost"),
            ("sequences", "adjusted_cost"),
            ("the nudge alone", "operating_cost"),
        )
    )
    headline = (
        "The paper has two rules, called operation sequences, that bar the battery from discharging while "
        "the electrolyzer runs and from charging while the fuel cell runs. Keeping them "
        f"{changed(operating, 'operating cost')} and {changed(adjusted, 'adjusted cost')}."
    )
    if tally := paper.tally(tables["verdicts"], SAVING):
        claimed = -rows_of(tables["verdicts"], claim=SAVING)["paper"]
        span = " to ".join(dict.fromkeys(f"{end:.1f}" for end in (claimed.min(), claimed.max())))
        headline += f" The paper's saving of {span} % is {tally}."
    headline += f" For scale, a random pick among equally cheap plans {changed(ties, 'operating cost')}."
    tied = pairs["plan_cost_change"].abs() <= SAME_COST
    crossed = pairs["rolling_stage_crossflow_kwh"] > SAME_KW
    rolling = pairs["rolling_stage_change"]
    to_electrolyzer_kwh, to_battery_kwh, discharge_kwh = (
        pick(levels, variant="case 1", kpi=kpi).mean for kpi in (*CROSSFLOWS, "battery_discharge_kwh")
    )
    return [
        headline,
        paper.verdict_text(tables["verdicts"]),
        f"Case 1 is without the sequences, and case 2 with them. {OFFSET_NOTE}",
        f"**The plan.** A constraint cannot make a plan cheaper. With and without sequences the first plan "
        f"costs the same in {tied.sum()} of {len(pairs)} pairs of runs, and in "
        f"{(tied & ~pairs['plans_differ']).sum()} it is the same schedule. Through the plan, sequences "
        f"change operating cost by {share('through the plan')}.",
        "**The rolling stage.** On one and the same plan, sequences in the rolling stage change operating "
        f"cost by {share('through the rolling stage')} and adjusted cost by "
        f"{share('through the rolling stage', 'adjusted_cost')}. That stage sees no prices, so without "
        "sequences it is free to pass energy between the stores just to stay near the plan. It does so in "
        f"{crossed.sum()} of the {len(pairs)} pairs, {pairs['rolling_stage_crossflow_kwh'].sum():,.0f} kWh "
        f"in all. Sequences change the operating cost of those by {signed(rolling[crossed].sum(), 1)} "
        f"{money} in all, and that of the others by {signed(rolling[~crossed].sum(), 1)}. Where a few runs "
        "carry a mean, its interval is only approximate.",
        f"**Repeated conversion** is the cause that the paper gives. In case 1 ({where}) at most "
        f"{to_electrolyzer_kwh:,.1f} kWh go from battery to electrolyzer and {to_battery_kwh:,.1f} kWh from "
        f"fuel cell to battery, of {discharge_kwh:,.0f} kWh that the battery delivers.",
        "**Tie-breaking.** Many plans are equally cheap, and they fare differently when the forecast is "
        f"wrong. Nudging the plan's prices by at most {100 * NUDGE:g} % picks among them at random, alike "
        f"in both cases. Sequences then change operating cost by {share('sequences, random ties')}. The "
        f"nudge alone, without sequences, changes it by {share('the nudge alone')}, and in single runs by "
        f"{pairs['other_ties_pct'].min():+.1f} to {pairs['other_ties_pct'].max():+.1f} %, where sequences "
        f"do by {pairs['sequences_pct'].min():+.1f} to {pairs['sequences_pct'].max():+.1f} %.",
        f"The level in case 1, and how each step changes it ({where}; costs in {money}):",
        markdown(
            ("", "Case 1", *(name.capitalize() for name in CHANGES)),
            [
                (
                    name,
                    cell(levels, variant="case 1", kpi=kpi),
                    *(cell(changes, change=change, kpi=kpi) for change in CHANGES),
                )
                for kpi, name in occurring(
                    COST_TERMS | {"plan_cost": "Cost of the plan"} | FLOWS, tables
                ).items()
            ],
        ),
    ]


def figures(tables: Tables) -> Figures:
    differences, verdicts = tables["differences"], rows_of(tables["verdicts"], claim=SAVING)
    names, (where, _, terms) = list(differences["scenario"].unique()), headline_rows(tables)
    caption = (
        f"Left of zero, the sequences save money. Means over {facts(tables, 'seeds')[0]}, 95 % intervals."
    )

    costs = figure(1, 2, height_in=1.9 + 0.3 * len(names), sharex=True, sharey=True)
    shown = {
        "sequences": "the controller's own plan",
        "sequences, random ties": "an equally cheap plan, at random",
    }
    for axes, kpi in zip(costs.axes, ("operating_cost", "adjusted_cost"), strict=True):
        dots(axes, names, {v: rows_of(percent(differences), change=k, kpi=kpi) for k, v in shown.items()})
        label(axes, COST_TERMS[kpi], "Change when the sequences are kept (%)")
    paper_marks(costs.axes[0], names, dict(zip(verdicts["scenario"], verdicts["paper"], strict=True)))

    split = figure(1, 2, height_in=4.0, width_ratios=(3, 2))
    titles = occurring(COST_TERMS, tables)
    terms = terms[terms["kpi"].isin(titles)]
    dots(split.axes[0], list(titles.values()), {c: rows_of(terms, change=c) for c in list(CHANGES)[:3]})
    label(split.axes[0], f"By term and stage, {where}", f"Change ({currency(tables)})")
    pairs, axes = tables["pairs"], split.axes[1]
    spread = np.linspace(-0.25, 0.25, len(pairs))
    for place, column in enumerate(("sequences_pct", "other_ties_pct")):
        axes.plot(place + spread, pairs[column], ".", color=MUTED, markersize=4)
    axes.set_xticks((0, 1), ("sequences", "the nudge\nalone"))
    axes.set_xlim(-0.6, 1.6)
    label(axes, "Single runs", y="Change in operating cost (%)")
    alone = (
        " Right: each point is one scenario on one seed; the nudge changes only which cheapest plan is used."
    )
    return {"costs": finish(costs, caption), "mechanism": finish(split, caption + alone)}


STUDY = Study("sequences", study, summary, figures)

if __name__ == "__main__":
    main(STUDY)
