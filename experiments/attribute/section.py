"""The results' section on `cosim attribute`: each season on each preset."""

import itertools
from functools import partial

import pandas as pd

from experiments.attribute.analysis import attribute_errors
from experiments.attribute.design import FITTED_PLANT, PLANT_ONLY
from experiments.attribute.tables import CAUSES, MEANINGS, part_name, step_name
from experiments.attribute.verdict import HEADLINE, verdict_word
from experiments.output.labels import change_unit, kpi_label
from experiments.output.style import figure
from experiments.scenarios.scenario import SEASONS, load_scenario
from experiments.study.charts import Figures, dots, finish, label
from experiments.study.sample import Tables, about_table
from experiments.study.text import about, cell, currency, facts, markdown, rows_of
from experiments.sweeps.context import describe_seeds

SEEDS = 20
PRESETS = ("paper", "physical")
EFFECTS = (*CAUSES, "forecast", "interaction")
DECIMALS = {"adjusted_cost": 1, "soh_drift": 3}


def build(workers: int | None) -> tuple[Tables, Figures]:
    found = {
        (preset, season): attribute_errors(
            load_scenario(season, {"plant.preset": preset}), seeds=SEEDS, workers=workers
        )
        for preset, season in itertools.product(PRESETS, SEASONS)
    }
    keys, tables = ["preset", "scenario"], {}
    for name in ("effects", "linearization_parts", "breakdown", "lines"):
        table = pd.concat({key: getattr(one, name) for key, one in found.items()}, names=keys).reset_index(
            keys
        )
        tables[name] = table[table["kpi"].isin(HEADLINE)] if "kpi" in table else table
    verdicts = [(*key, kpi, one.dominant[kpi]) for key, one in found.items() for kpi in HEADLINE]
    tables["dominant"] = pd.DataFrame(verdicts, columns=[*keys, "kpi", "dominant"])
    costs = {key: one.runs.groupby("variant")["adjusted_cost"].mean() for key, one in found.items()}
    gains = [
        (*key, "adjusted_cost", "refitting", cost[FITTED_PLANT] - cost[PLANT_ONLY])
        for key, cost in costs.items()
    ]
    tables["refitting"] = pd.DataFrame(gains, columns=[*keys, "kpi", "effect", "mean"])
    every = list(found.values())
    notes = [
        f"{season.capitalize()}, {preset}: {note}"
        for (preset, season), one in found.items()
        for note in one.notes
    ]
    tables["about"] = about_table(
        every[0].currency, describe_seeds(every[0].seeds), [one.scenario for one in every], notes
    )
    return tables, figures(tables)


def _changes(tables: Tables, kpi: str) -> pd.DataFrame:
    causes = tables["linearization_parts"].rename(columns={"part": "effect"})
    return rows_of(pd.concat([tables["effects"], causes, tables["refitting"]]), kpi=kpi)


def _span(tables: Tables, effect: str, preset: str) -> str:
    """Over the seasons, to two digits."""
    means = rows_of(_changes(tables, "adjusted_cost"), preset=preset, effect=effect)["mean"]
    return " to ".join(dict.fromkeys(about(round(end)) for end in (means.min(), means.max())))


def summary(tables: Tables) -> list[str]:
    dominant, columns = tables["dominant"], ("baseline", *EFFECTS, "total")
    physical, paper = (partial(_span, tables, preset=preset) for preset in ("physical", "paper"))
    blocks = [
        f"On the physical plant a day's adjusted cost is {physical('total')} {currency(tables)}, by season. "
        "Linearization, which is the curvature that even the best straight lines miss, adds "
        f"{physical('curvature')} of that. Forecast error adds {physical('forecast')}, with our assumed "
        "errors and no thermostat on the boiler. Dynamics (temperature, wear and a booster for refuelling) "
        f"add {physical('dynamics')}. The paper's coefficients describe another plant, which accounts for "
        f"{physical('coefficients')}; giving the controller the best lines changes the cost by "
        f"{physical('refitting')}.",
        f"On the paper plant, linearization adds {paper('curvature')} {currency(tables)} a day.",
        f"{MEANINGS} The last column says whether it or the forecast error is significantly the larger.",
    ]
    for kpi, decimals in DECIMALS.items():
        effects = _changes(tables, kpi)
        rows = [
            (
                row.preset,
                row.scenario,
                *(
                    cell(effects, decimals, preset=row.preset, scenario=row.scenario, effect=e)
                    for e in columns
                ),
                verdict_word(row.dominant),
            )
            for row in rows_of(dominant, kpi=kpi).itertuples()
        ]
        header = ("Plant", "Season", *map(step_name, columns), "Larger error")
        blocks += [
            f"{kpi_label(kpi)} ({_unit(kpi, tables)}):",
            markdown(header, rows, (0, 1, len(header) - 1)),
        ]
    parts = rows_of(tables["breakdown"], kpi="adjusted_cost")
    names = parts[["by", "part"]].drop_duplicates().to_numpy().tolist()
    rows = [
        (*key, *(cell(group, by=by, part=part) for by, part in names))
        for key, group in parts.groupby(["preset", "scenario"], sort=False)
    ]
    titles = [f"Joint, {by}" if part == "joint" else part_name(part) for by, part in names]
    return [
        *blocks,
        f"The change in adjusted cost ({currency(tables)}) with one device nonlinear, or one series "
        "imperfect. Joint is what they do together beyond their sum:",
        markdown(("Plant", "Season", *titles), rows, (0, 1)),
    ]


def _unit(kpi: str, tables: Tables) -> str:
    return change_unit(kpi, currency(tables)) or "share of the tank"


def figures(tables: Tables) -> Figures:
    costs = _changes(tables, "adjusted_cost")
    drawn = figure(1, len(PRESETS), height_in=3.9, sharex=True, sharey=True)
    for axes, preset in zip(drawn.axes, PRESETS, strict=True):
        seasons = rows_of(costs, preset=preset).groupby("scenario", sort=False)
        rows = {str(name): own.set_index("effect", drop=False).loc[list(EFFECTS)] for name, own in seasons}
        dots(axes, list(map(step_name, EFFECTS)), rows)
        label(axes, f"{preset.capitalize()} plant", f"Change in a day's adjusted cost ({currency(tables)})")
    caption = f"{MEANINGS} Means over {facts(tables, 'seeds')[0]}, with 95 % intervals."
    return {"attribution": finish(drawn, caption)}
