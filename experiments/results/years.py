"""The runs of the three measured years, which four sections of the results share, and their tables."""

import multiprocessing
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from cosim.control import Forecast, Observation
from cosim.errors import CosimError, InputError
from cosim.plant import Command
from cosim.run import Run
from experiments.attribute.design import BOTH, PLANT_ONLY, design
from experiments.bound.analysis import bound_by_week
from experiments.scenarios.pricing import describe_prices, priced
from experiments.scenarios.scenario import Scenario
from experiments.scenarios.toml_files import read_toml
from experiments.study.sample import Tables, about_table
from experiments.study.statistics import Estimate
from experiments.study.weeks import Booked, Weeks, book_weeks, stacked
from experiments.sweeps import Case, run_cases
from experiments.sweeps.context import Context, context_of, describe_scenario, run_notes

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
#: By title, the scenario file. Its paths are taken from the folder of the data.
SITES = {
    "Office, tariff": "office-2019.toml",
    "Office, spot prices": "office-2019-spot.toml",
    "Rye": "rye-2020.toml",
}
RYE = "Rye"  # its stacks are straight lines, and it has no demand that the grid alone could not serve
CONTROLLERS = ("economic+lookahead", "least-cost", "rule-based", "two-stage", "day-ahead")
LEFT_OUT = ("Office, spot prices", "economic+lookahead")  # it takes five times as long as two-stage
ERRORS, ROLLING, SEQUENCES, RANKING = ("attribution", "rolling_stage", "operation_sequences", "leaderboard")
WITHOUT, WITH = "without local control", "with local control"
BASELINE, BOUND, LEAD = "two-stage", "bound", "lead"
COST = "adjusted_cost"
SHOWN = (COST, "cost_demand", "cost_unserved", "unserved_electric_kwh", "unserved_heat_kwh", "unserved_h2_kg")


class Plan(NamedTuple):
    """What one section asks of one site."""

    variants: dict[str, tuple[Scenario, object]]  # with a controller object, or None
    changes: dict[str, tuple[Mapping[str, int], str]]  # a signed sum of variants, and the one that is 100 %


class Year(NamedTuple):
    costs: pd.DataFrame  # `stacked`
    booked: Booked
    context: Context
    prices: str


class NoAction:
    sees_future = True  # so that no forecaster is built

    def step(self, observation: Observation, forecast: Forecast) -> Command:
        return Command()


def scenarios(data: Path) -> dict[str, Scenario]:
    if not EXAMPLES.is_dir():
        raise InputError(f"{EXAMPLES}: the measured years' scenarios are not here. Run this in a checkout.")
    found = {}
    for site, name in SITES.items():
        given = {"name": site, **read_toml(EXAMPLES / name)}
        profiles = Scenario(given, name).settings.profiles.relative_to(data)
        found[site] = Scenario(given | {"profiles": profiles.model_dump(exclude_unset=True)}, name)
    return found


def missing_files(data: Path) -> list[Path]:
    files = (path for scenario in scenarios(data).values() for path in scenario.settings.profiles.files())
    return [path for path in dict.fromkeys(files) if not path.is_file()]


def _plan(section: str, site: str, scenario: Scenario) -> Plan:
    if section == RANKING:
        wanted = [name for name in CONTROLLERS if (site, name) != LEFT_OUT]
        named = {name: (scenario.with_changes({"controller.name": name}), None) for name in wanted}
        return Plan({**named, **({"no action": (scenario, NoAction())} if site == RYE else {})}, {})
    if section == ERRORS:
        whole = design(scenario, physics=False)
        sums = ({} if site == RYE else whole.causes) | {"forecast": {BOTH: 1, PLANT_ONLY: -1}}
        names = dict.fromkeys([BOTH, *(name for weights in sums.values() for name in weights)])
        variants = {name: (whole.variants[name], whole.controllers.get(name)) for name in names}
        return Plan(variants, {name: (weights, BOTH) for name, weights in sums.items()})
    change: dict[str, object]
    other, change = "day-ahead", {"controller.name": "day-ahead"}
    if section == SEQUENCES:
        other, change = "no sequences", {"controller.sequences": False}
    plan = Plan({}, {})
    for kind in (WITHOUT, WITH):
        own = scenario.with_changes({"plant.local_control": kind == WITH})
        one, base = f"{BASELINE} {kind}", f"{other} {kind}"
        plan.variants.update({base: (own.with_changes(change), None), one: (own, None)})
        plan.changes[kind] = {one: 1, base: -1}, base
    return plan


def _year(run: Run) -> Year:
    booked = book_weeks(run)
    return Year(
        stacked(pd.Series(run.kpis)[list(SHOWN)], [booked]), booked, context_of(run), describe_prices(run)
    )


def measure(
    sites: Mapping[str, Scenario], sections: Collection[str], workers: int | None
) -> dict[str, Tables]:
    """The tables of each section. A run that several of them need is made once."""
    sites = {site: priced(scenario) for site, scenario in sites.items()}
    plans = {
        (name, site): _plan(name, site, scenario) for name in sections for site, scenario in sites.items()
    }
    cases = [
        Case({"section": section, "site": site, "variant": name}, *variant)
        for (section, site), plan in plans.items()
        for name, variant in plan.variants.items()
    ]
    cases.sort(key=lambda case: case.labels["section"] != RANKING)  # the slowest first
    bounded = list(sites.values()) * (RANKING in sections)
    if workers == 1:
        runs, bounds = run_cases(cases, workers=1, reduce=_year), list(map(bound_by_week, bounded))
    else:
        with multiprocessing.get_context("spawn").Pool(1) as pool:  # beside the runs, so that no core idles
            proving = pool.map_async(bound_by_week, bounded)
            runs, bounds = run_cases(cases, workers=workers, reduce=_year), proving.get()
    proofs = dict(zip(sites, bounds, strict=False))
    made = {}
    for section in sections:
        parts = {}
        for site, rows in runs[runs["section"] == section].groupby("site", sort=False):
            proof = proofs[site] if section == RANKING else None
            parts[site] = _tabulate(sites[site], plans[section, site], rows, proof)
        made[section] = {
            name: pd.concat({site: part[name] for site, part in parts.items()}, names=["site"]).reset_index(
                "site"
            )
            for name in ("changes", "totals", "weeks")
        } | {"about": pd.concat([part["about"] for part in parts.values()])}
    return made


def _tabulate(scenario: Scenario, plan: Plan, runs: pd.DataFrame, proof: list[float] | None) -> Tables:
    years: dict[str, Year] = dict(zip(runs["variant"], runs["reduced"], strict=True))
    first, sums = next(iter(years.values())), dict(plan.changes)
    weeks, currency = Weeks(first.booked.days), scenario.settings.costs.currency
    costs = {name: year.costs[COST] for name, year in years.items()}
    if proof:
        winner, second, *_ = ranked = sorted(costs, key=lambda name: costs[name].iloc[0])
        sums |= {
            f"{name} against {BASELINE}": ({name: 1, BASELINE: -1}, BASELINE)
            for name in ranked
            if name != BASELINE
        }
        sums[LEAD] = {second: 1, winner: -1}, winner
        # The bound cuts a run of whole weeks where `book_weeks` does.
        costs[BOUND] = pd.Series([sum(proof), *proof], first.costs.index)
        sums = {name: ({name: 1, BOUND: -1}, BOUND) for name in ranked} | sums
    rows = []
    for name, (weights, base) in sums.items():
        change = sum((weight * costs[variant] for variant, weight in weights.items()), 0 * costs[base])
        mean, low, high = weeks.estimate(change)
        if base == BOUND and mean < 0:
            raise CosimError(f"{scenario.settings.name}: the bound is wrong, since {name} costs less")
        rows.append((name, mean, max(low, 0.0) if base == BOUND else low, high, costs[base].iloc[0]))

    # How a file was read is for `cosim check` to say, and would name a folder of this computer.
    files = [str(path) for path in scenario.settings.profiles.files()]
    notes = [first.prices, *run_notes(runs, [year.context for year in years.values()], "variant")]
    notes = [f"{scenario.settings.name}: {note}" for note in notes if not any(file in note for file in files)]
    totals = pd.DataFrame({name: year.costs.iloc[0] for name, year in years.items()}).T
    by_week = pd.DataFrame(costs)[1:].set_axis(weeks.days.index).round(2)
    return {
        "changes": pd.DataFrame(rows, columns=["change", *Estimate._fields, "base"]).assign(
            currency=currency
        ),
        "totals": totals.rename_axis("variant").reset_index(),
        "weeks": by_week.assign(days=weeks.days).reset_index(),
        "about": about_table(currency, "", [describe_scenario(scenario, first.context)], notes),
    }
