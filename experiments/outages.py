"""What the fuel cell and the battery buy in an outage. Run it as `python -m experiments.outages`."""

import itertools
import math
from datetime import datetime, time
from typing import Annotated, Any

from typer import Option

from cosim.clock import local
from cosim.errors import InputError
from cosim.run import Run
from cosim.units import HOUR_S, KG_PER_NM3
from experiments.output.style import COLOURS, INK, figure
from experiments.scenarios.options import Seeds, Workers
from experiments.scenarios.scenario import SEASONS, Scenario
from experiments.study.charts import Figures, band, finish, label
from experiments.study.sample import POOLED, Sample, Scenarios, Tables, Variants, run_variants
from experiments.study.script import Study, main
from experiments.study.statistics import estimates
from experiments.study.text import about, cell, facts, headline_rows, markdown, pick, rows_of
from experiments.sweeps.cases import refuse_repeats

DURATIONS_H, STARTS_H = (4.0, 12.0, 24.0), (6, 12, 18)
SEEDS = 1  # an island in winter needs the MIQP solver, so a seed takes minutes
MAX_HOURS = 24 * 14
NO_FUEL_CELL, NO_BATTERY = {"plant.fuel_cell.enabled": False}, {"plant.battery.enabled": False}
# By name: what is removed, and whether the controller is told beforehand.
SITES: dict[str, tuple[dict[str, Any], bool]] = {
    "both": ({}, False),
    "battery only": (NO_FUEL_CELL, False),
    "fuel cell only": (NO_BATTERY, False),
    "neither": (NO_FUEL_CELL | NO_BATTERY, False),
    "both, announced": ({}, True),
    "battery only, announced": (NO_FUEL_CELL, True),
}
CHANGES = {
    "adding the fuel cell": ("both", "battery only"),
    "adding the battery": ("both", "fuel cell only"),
    "announcing": ("both, announced", "both"),
    "adding the fuel cell, announced": ("both, announced", "battery only, announced"),
}
SHOWN = {
    "shed_kwh": "Load shed, kWh",
    "cold_kwh": "Heat unserved, kWh",
    "dry_kg": "Hydrogen unserved, kg",
    "burnt_kg": "Hydrogen into the fuel cell, kg",
}
KPIS = [*SHOWN, "load_kwh"]
MEAN = "mean"  # in place of a start: over all of them

Hours = Annotated[list[float] | None, Option(metavar="H", help="An outage's length. Repeatable.")]
Starts = Annotated[
    list[int] | None, Option("--at", metavar="HOUR", help="Local hour at which an outage starts. Repeatable.")
]


def measure(run: Run) -> dict[str, float]:
    """Only while the grid is away, so that forecast errors at other times do not count."""
    share = run.plant["islanded"]
    total = run.plant[share > 0].sum() * run.step_s / HOUR_S
    return {
        "shed_kwh": total["unserved_electric_kw"],
        "cold_kwh": total["unserved_heat_kw"],
        "dry_kg": total["unserved_h2_nm3_h"] * KG_PER_NM3,
        "burnt_kg": total["h2_consumed_nm3_h"] * KG_PER_NM3,
        "load_kwh": (run.inputs["load_kw"] * share).sum() * run.step_s / HOUR_S,
        "islanded_h": total["islanded"],
    }


def study(
    scenarios: Scenarios = SEASONS,
    seeds: Seeds = SEEDS,
    hours: Hours = None,
    starts: Starts = None,
    workers: Workers = None,
) -> Tables:
    """Cut the grid on each scenario's first day, with and without the fuel cell, the battery and warning."""
    durations_h, starts_h = sorted(hours or DURATIONS_H), sorted(starts or STARTS_H)
    refuse_repeats(durations_h, "the list of lengths")
    refuse_repeats(starts_h, "the list of starts")
    if not all(0 < length <= MAX_HOURS for length in durations_h):
        raise InputError(f"an outage lasts more than 0 and at most {MAX_HOURS} hours")
    if not all(start in range(24) for start in starts_h):
        raise InputError("an outage starts at a whole hour from 0 to 23")
    design = {_name(*key): key for key in itertools.product(SITES, durations_h, starts_h)}

    def variants(scenario: Scenario) -> Variants:
        plant, profiles = scenario.settings.plant, scenario.profiles()
        if plant.outages or not (
            plant.fuel_cell.enabled and plant.battery.enabled and plant.battery.capacity_kwh
        ):
            raise InputError(
                f"{scenario.settings.name}: this study removes equipment and adds outages itself, so it "
                "needs a site with a fuel cell, a battery and no plant.outages"
            )
        day, made = local(profiles.start_s, profiles.timezone).date(), {}
        for name, (site, length_h, start_h) in design.items():
            removed, announced = SITES[site]
            outage = {
                "start": datetime.combine(day, time(start_h)),
                "hours": length_h,
                "announced": announced,
            }
            span = {"start": day, "days": math.ceil((start_h + length_h) / 24)}
            made[name] = scenario.with_changes({**removed, **span, "plant.outages": [outage]})
        return made

    note = "Each run starts on the scenario's first day and ends with the day on which its outage ends."
    sample = run_variants(scenarios, variants, seeds, workers, measure=measure, notes=[note])
    for (scenario, name, _), islanded_h in sample.per_seed["islanded_h"].items():
        if scenario != POOLED and not math.isclose(islanded_h, design[name][1], abs_tol=1e-3):
            raise InputError(f"{scenario}: its days hold only {islanded_h:g} h of the outage '{name}'")
    return {**_averaged(sample, durations_h, starts_h), "about": sample.about}


def _name(site: str, length_h: float, start_h: int) -> str:
    return f"{site}, {length_h!r} h from {start_h}:00"


def _averaged(sample: Sample, durations_h: list[float], starts_h: list[int]) -> Tables:
    """Every number is that of one outage, so the pooled scenario is a mean, not a sum."""
    means: dict[tuple, Any] = {}
    differences = {}
    groups = {f"{hour:02}:00": [hour] for hour in starts_h} | {MEAN: starts_h}
    for scenario, length_h, (start, among) in itertools.product(
        sample.scenarios, durations_h, groups.items()
    ):
        count = len(among) * (len(sample.scenarios) - 1 if scenario == POOLED else 1)
        names = {site: [_name(site, length_h, hour) for hour in among] for site in SITES}
        values: Tables = {
            site: sum(sample.values(scenario, n)[KPIS] for n in names[site]) / count for site in SITES
        }
        exact = all((scenario, name) in sample.exact for name in names["both"])
        key = (scenario, length_h, start)
        means |= {(*key, site): (values[site], exact) for site in SITES}
        if start == MEAN:
            for change, (one, other) in CHANGES.items():
                differences[*key, change] = (values[one] - values[other])[list(SHOWN)], exact
    keys = ["scenario", "hours", "start"]
    return {
        "means": estimates(means, [*keys, "site"]),
        "differences": estimates(differences, [*keys, "change"]),
    }


def summary(tables: Tables) -> list[str]:
    _, means, changes = headline_rows(tables, start=MEAN)
    lengths_h = list(means["hours"].unique())
    longest = rows_of(means, hours=lengths_h[-1])
    both, battery, fuel_cell, neither, warned, _ = (
        about(pick(longest, site=site, kpi="shed_kwh").mean) for site in SITES
    )
    columns = [(kpi, length_h) for kpi in ("shed_kwh", "cold_kwh") for length_h in lengths_h]
    header = [f"{SHOWN[kpi].removesuffix(', kWh')}, {length_h:g} h" for kpi, length_h in columns]
    rows = [(site, *(cell(means, 0, site=site, kpi=k, hours=h) for k, h in columns)) for site in SITES]
    rows += [
        (f"*{name}*", *(cell(changes, 0, change=name, kpi=k, hours=h) for k, h in columns))
        for name in CHANGES
    ]
    by_scenario = rows_of(tables["means"], start=MEAN, hours=lengths_h[-1], kpi="shed_kwh")
    places = [name for name in by_scenario["scenario"].unique() if name != POOLED]
    seasons = [(site, *(cell(by_scenario, 0, site=site, scenario=name) for name in places)) for site in SITES]
    burnt_kg, dry_kg = (pick(longest, site="both", kpi=kpi).mean for kpi in ("burnt_kg", "dry_kg"))
    return [
        f"In an unannounced outage of {lengths_h[-1]:g} h, the load is about "
        f"{about(pick(longest, site='both', kpi='load_kwh').mean)} kWh. With neither battery nor fuel cell "
        f"the site sheds {neither} kWh of it. It sheds {battery} kWh with the battery alone, {fuel_cell} "
        f"kWh with the fuel cell alone and {both} kWh with both, or {warned} kWh if the controller is "
        f"warned. These are means over the days and start times, on {facts(tables, 'seeds')[0]}.",
        "The table gives the kWh that one outage leaves unserved, as a mean over the scenarios and the start "
        "times. The rows in italics are the changes from each addition.",
        markdown(("", *header), rows),
        f"Load shed in {lengths_h[-1]:g} h, kWh, by scenario:",
        markdown(("", *places), seasons),
        f"In the longest outage the fuel cell draws {burnt_kg:.1f} kg of hydrogen, and {dry_kg:.1f} kg of "
        "the vehicle's demand go unserved; a shortage after the outage is not counted. A two-stage plan "
        "reaches to midnight, so an announcement prepares nothing for the hours after it.",
    ]


def figures(tables: Tables) -> Figures:
    _, means, _ = headline_rows(tables)
    starts = [start for start in means["start"].unique() if start != MEAN]
    drawn = figure(
        2, len(starts), width_in=max(7, 1.6 * len(starts)), height_in=5.4, sharex=True, sharey="row"
    )
    colours = {"both": INK, "battery only": COLOURS["battery"], "fuel cell only": COLOURS["fuel_cell"]}
    for axes, (kpi, start) in zip(
        drawn.axes, itertools.product(("shed_kwh", "cold_kwh"), starts), strict=True
    ):
        for site, (_, announced) in SITES.items():
            rows = rows_of(means, site=site, kpi=kpi, start=start)
            colour = colours.get(site.split(",")[0], COLOURS["grid"])
            rows = rows.assign(low=rows["low"].clip(lower=0))
            band(axes, rows["hours"], rows, site, colour, "^--" if announced else "o-")
        axes.set_xticks(means["hours"].unique())
        top, unit = kpi == "shed_kwh", SHOWN[kpi].replace(", kWh", " (kWh)") if start == starts[0] else ""
        label(axes, f"From {start}" if top else "", "" if top else "Length of the outage (h)", unit)
    caption = (
        "Each line is a site with both the battery and the fuel cell, one of them, or neither. Means over "
        f"the days on {facts(tables, 'seeds')[0]}; any bands are 95 % intervals."
    )
    return {"outages": finish(drawn, caption, 3)}


STUDY = Study("outages", study, summary, figures)

if __name__ == "__main__":
    main(STUDY)
