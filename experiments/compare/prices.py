"""Whether a ranking turns on the prices of stored energy and unserved demand."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from cosim.costs import FOLLOW_SITE
from cosim.run import Run
from cosim.units import HOUR_S, KG_PER_NM3
from experiments.compare.result import RANKED_BY
from experiments.output.numbers import NEGLIGIBLE
from experiments.scenarios.pricing import at_rest, describe_prices
from experiments.scenarios.scenario import Scenario
from experiments.study.pooling import weigh
from experiments.study.weeks import Booked, book_weeks
from experiments.sweeps.context import Context

_TERMS = {"cost_unserved": "unserved demand", "cost_storage_change": "stored energy"}
_FACTORS = {2.0: "twice", 0.5: "half"}


class Priced(NamedTuple):
    """What pooling needs of a run, and what its adjusted cost gains for each unit of each price."""

    shares: dict[str, float]
    context: Context
    amounts: dict[str, float]
    prices: str
    booked: Booked | None


def weigh_and_price(run: Run, by_week: bool = False) -> Priced:
    kpis, plant, capacity_kwh = run.kpis, run.plant, run.model["battery"]["capacity_kwh"]
    lost_kg = plant["h2_lost_nm3_h"].sum() * run.step_s / HOUR_S * KG_PER_NM3
    gains = {
        "battery_{}_per_kwh": kpis["soc_drift"] * capacity_kwh if capacity_kwh else 0.0,
        "h2_{}_per_kg": kpis["h2_produced_kg"]
        - lost_kg
        - sum(kpis[f"h2_{k}_kg"] for k in ("consumed", "dispensed", "sold")),
        "heat_{}_per_kwh": 0.0,
    }
    if "heat_store_kwh" in plant and (store := run.scenario["plant"].get("heat_store")):
        gains["heat_{}_per_kwh"] = (
            plant["heat_store_kwh"].iloc[-1] - store["initial_level"] * store["capacity_kwh"]
        )
    amounts = {name: kpis[name.replace("_per_", "_")] for name in FOLLOW_SITE if name.startswith("unserved")}
    for name, gain in gains.items():
        amounts |= {name.format("gain"): -max(gain, 0.0), name.format("loss"): max(-gain, 0.0)}
    return Priced(*weigh(run), amounts, describe_prices(run), book_weeks(run) if by_week else None)


def price_notes(runs: pd.DataFrame, places: Mapping[str, Scenario], ranked: Sequence[str]) -> list[str]:
    """A note for each change of prices that changes the order. `runs` were reduced by `weigh_and_price`."""

    def means(values: pd.Series) -> pd.Series:
        return values.groupby(runs["controller"]).mean()

    def swap(change: pd.Series) -> str:
        before, after = means(runs[RANKED_BY]), means(runs[RANKED_BY] + change)
        for one, other in combinations(ranked, 2):
            if before[other] - before[one] > NEGLIGIBLE < after[one] - after[other]:
                return f"{other} would rank above {one}"
        return ""

    notes = []
    for term, subject in _TERMS.items():
        for factor, word in _FACTORS.items():
            if swapped := swap(runs[term] * (factor - 1)):
                notes.append(
                    f"The ranking turns on the prices of {subject}: at {word} these prices, {swapped}."
                )
                break
    rises: dict[str, dict[str, float]] = {place: {} for place in places}
    for place, scenario in places.items():
        costs = scenario.settings.costs
        if given := [name for name in FOLLOW_SITE if name not in costs.from_site]:
            own = at_rest(scenario).site_prices
            rises[place] = {name: own[name].value - getattr(costs, name) for name in given}
    changes = [
        sum(priced.amounts[name] * rise for name, rise in rises[place].items())
        for place, priced in zip(runs["scenario"], runs["reduced"], strict=True)
    ]
    if swapped := swap(pd.Series(changes, runs.index)):
        notes.append(f"The ranking turns on the prices given in `costs`: at the site's own, {swapped}.")
    return notes
