"""What a study says about the runs behind its numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from cosim.plugins import Plugin
from cosim.run import Run
from experiments.output.labels import describe_span
from experiments.scenarios.scenario import Scenario

_TROUBLE = {
    "time_limits": "hit the solver's time limit, so their results depend on this computer's speed",
    "fallbacks": "fell back to the rule at least once, after a solve that failed",
}


class Context(NamedTuple):
    span: str
    notes: tuple[str, ...]


def context_of(run: Run) -> Context:
    return Context(describe_span(run), tuple(run.notes))


def describe_scenario(scenario: Scenario, context: Context) -> str:
    settings = scenario.settings
    model = Plugin(settings.plant.model)
    plant = f"plant {model}" if model.is_code else f"{settings.plant.preset} plant"
    plant += " (linear)" * (model == "linear")
    plant += ", local control" * settings.plant.local_control
    return f"{settings.name}: {context.span}, {plant}, {settings.forecast.model} forecasts"


def describe_seeds(seeds: Sequence[int]) -> str:
    if len(seeds) == 1:
        return f"seed {seeds[0]}"
    in_order = list(seeds) == list(range(seeds[0], seeds[0] + len(seeds)))
    return f"{len(seeds)} seeds" + (f" ({seeds[0]} to {seeds[-1]})" if in_order else "")


def run_notes(runs: pd.DataFrame, contexts: Sequence[Context], by: str) -> list[str]:
    """The runs' own notes, once each, and any trouble with the solver in each group of the column `by`."""
    notes = list(dict.fromkeys(note for context in contexts for note in context.notes))
    for kpi, trouble in _TROUBLE.items():
        if kpi in runs and len(groups := runs.loc[runs[kpi] > 0, by].unique()):
            notes.append(f"Runs of {', '.join(groups)} {trouble}.")
    return notes


def kpi_columns(runs: pd.DataFrame) -> list[str]:
    names = list(runs.columns)
    return names[names.index("status") + 1 : names.index("currency")]
