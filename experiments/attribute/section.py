"""The results' section on `cosim attribute`: each season on each preset."""

import itertools

import pandas as pd

from experiments.attribute.analysis import attribute_errors
from experiments.attribute.verdict import HEADLINE
from experiments.output.labels import change_unit, kpi_label
from experiments.output.style import figure
from experiments.scenarios.scenario import SEASONS, load_scenario
from experiments.study.charts import Figures, dots, finish, label
from experiments.study.sample import Tables, about_table
from experiments.study.text import cell, currency, facts, markdown, rows_of
from experiments.sweeps.context import describe_seeds

SEEDS = 20
PRESETS = ("paper", "physical")
EFFECTS = ("linearization", "forecast", "interaction")
DECIMALS = {"adjusted_cost": 1, "load_offset_pct": 2, "soh_drift": 3}


def build(workers: int | None) -> tuple[Tables, Figures]:
    found = {
        (preset, season): attribute_errors(
            load_scenario(season, {"plant.preset": preset}), seeds=SEEDS, workers=workers
        )
        for preset, season in itertools.product(PRESETS, SEASONS)
    }
    keys, tables = ["preset", "scenario"], {}
    for name in ("effects", "breakdown", "lines"):
        table = pd.concat({key: getattr(one, name) for key, one in found.items()}, names=keys).reset_index(
            keys
        )
        tables[name] = table[table["kpi"].isin(HEADLINE)] if "kpi" in table else table
    verdicts = [(*key, kpi, one.dominant[kpi]) for key, one in found.items() for kpi in HEADLINE]
    tables["dominant"] = pd.DataFrame(verdicts, columns=[*keys, "kpi", "dominant"])
    every = list(found.values())
    notes = [note for one in every for note in one.notes]
    tables["about"] = about_table(
        every[0].currency, describe_seeds(every[0].seeds), [one.scenario for one in every], notes
    )
    return tables, figures(tables)


def _dominance(tables: Tables, preset: str, kpi: str) -> str:
    words = {"undetermined": "neither is significantly larger", "neither": "neither acts"}
    found = rows_of(tables["dominant"], preset=preset, kpi=kpi)["dominant"]
    return ", ".join(
        f"{words.get(verdict, f'{verdict} error dominates')} in {count} of {len(found)} seasons"
        for verdict, count in found.value_counts().items()
    )


def _span(tables: Tables, preset: str, effect: str) -> str:
    means = rows_of(tables["effects"], preset=preset, kpi="adjusted_cost", effect=effect)["mean"]
    return f"{means.min():+,.0f} to {means.max():+,.0f}"


def summary(tables: Tables) -> list[str]:
    dominant, columns = tables["dominant"], ("baseline", *EFFECTS, "total")
    sentences = [
        f"On the {preset} plant, linearization changes a day's adjusted cost by "
        f"{_span(tables, preset, 'linearization')} {currency(tables)} and forecast error by "
        f"{_span(tables, preset, 'forecast')}: {_dominance(tables, preset, 'adjusted_cost')}."
        for preset in dominant["preset"].unique()
    ]
    blocks = [" ".join([*sentences, "The forecast effect is as large as the assumed errors make it."])]
    for kpi, decimals in DECIMALS.items():
        effects = rows_of(tables["effects"], kpi=kpi)
        rows = [
            (
                row.preset,
                row.scenario,
                *(
                    cell(effects, decimals, preset=row.preset, scenario=row.scenario, effect=e)
                    for e in columns
                ),
                row.dominant,
            )
            for row in rows_of(dominant, kpi=kpi).itertuples()
        ]
        header = ("Plant", "Season", *map(str.capitalize, columns), "Dominant")
        blocks += [f"{kpi_label(kpi)} ({_unit(kpi, tables)}):", markdown(header, rows, (0, 1, 7))]
    parts = rows_of(tables["breakdown"], kpi="adjusted_cost")
    names = parts[["by", "part"]].drop_duplicates().to_numpy().tolist()
    rows = [
        (*key, *(cell(group, by=by, part=part) for by, part in names))
        for key, group in parts.groupby(["preset", "scenario"], sort=False)
    ]
    titles = [f"joint, {by}" if part == "joint" else part.replace("_", " ") for by, part in names]
    return [
        *blocks,
        f"Adjusted cost ({currency(tables)}) with one device nonlinear, or one series imperfect. Joint is "
        "what they do together beyond their sum:",
        markdown(("Plant", "Season", *titles), rows, (0, 1)),
    ]


def _unit(kpi: str, tables: Tables) -> str:
    return change_unit(kpi, currency(tables)) or "share of the tank"


def figures(tables: Tables) -> Figures:
    effects = tables["effects"]
    presets, seasons = effects["preset"].unique(), list(effects["scenario"].unique())
    drawn = figure(len(presets), len(DECIMALS), height_in=5.2, sharex="col", sharey=True)
    for axes, (preset, kpi) in zip(drawn.axes, itertools.product(presets, DECIMALS), strict=True):
        dots(axes, seasons, {name: rows_of(effects, preset=preset, kpi=kpi, effect=name) for name in EFFECTS})
        unit = f"Change ({_unit(kpi, tables)})" if preset == presets[-1] else ""
        label(axes, f"{kpi_label(kpi)}, {preset}", unit)
    caption = (
        f"Changes from a linear plant with perfect forecasts. Means over {facts(tables, 'seeds')[0]}, "
        "paired 95 % intervals."
    )
    return {"attribution": finish(drawn, caption)}
