"""What each section of the results runs, and at what size."""

import inspect
from collections.abc import Callable
from typing import NamedTuple

from experiments import effects, forecast_size, outages, schedules, sequences, start_stop, two_stage, year
from experiments.results import year_pages, years
from experiments.scenarios.scenario import load_scenario
from experiments.study.charts import Figures
from experiments.study.sample import Tables
from experiments.study.script import Study
from experiments.validate import section as validation

Build = Callable[[int | None], tuple[Tables, Figures]]  # takes the number of workers


class Section(NamedTuple):
    question: str
    method: str
    command: str
    build: Build | None  # None on the measured years, whose sections are run together
    summary: Callable[[Tables], list[str]]  # blocks of Markdown, of which the first is the answer
    picture: str = ""  # the figure beside the answer; default: the first


def _builder(study: Study, changes: dict[str, str] | None = None) -> Build:
    """A study at its own default size, so that its command gives the same tables."""

    def build(workers: int | None) -> tuple[Tables, Figures]:
        options = {"workers": workers} if "workers" in inspect.signature(study.run).parameters else {}
        tables = study.run([load_scenario(name, changes) for name in study.scenarios], **options)
        return tables, study.figures(tables)

    return build


def _section(study: Study, question: str, method: str) -> Section:
    return Section(question, method, f"python -m experiments.{study.name}", _builder(study), study.summary)


_OFFICE = next(iter(years.SITES.values()))
#: By section, what draws the figures from the tables of the measured years.
MEASURED = {
    years.ERRORS: year_pages.errors_figures,
    years.ROLLING: year_pages.rolling_figures,
    years.SEQUENCES: year_pages.sequences_figures,
    years.RANKING: year_pages.ranking_figures,
}
#: Studies that are built only when named, and have no page.
UNLISTED = {each.STUDY.name: _builder(each.STUDY) for each in (forecast_size, effects, year)} | {
    "outages": _builder(outages.STUDY, {"plant.preset": "physical"})
}
SECTIONS = {
    years.ERRORS: Section(
        "What do straight lines and forecast errors cost?",
        "Forecast error is two-stage's cost with learned forecasts less that with perfect ones, which "
        "`cosim attribute` gives as forecast plus interaction. The other runs have perfect forecasts, and "
        "split the plant's effect in three, as [the manual](../../docs/attribution.md) describes.",
        f"cosim attribute {_OFFICE}",
        None,
        year_pages.errors_summary,
    ),
    years.ROLLING: Section(
        "What does correcting the plan through the day gain?",
        "Both controllers plan each midnight from the same forecast, and each runs with and without "
        "`plant.local_control`. Percentages refer to day-ahead's cost.",
        f"cosim compare {_OFFICE} --controllers two-stage,day-ahead --set plant.local_control=false",
        None,
        year_pages.rolling_summary,
    ),
    years.SEQUENCES: Section(
        "Does it pay to keep the battery and the stacks from feeding each other?",
        "Two-stage runs with the two rules in both its stages and in neither, each with and without "
        "`plant.local_control`. Percentages refer to the cost without the rules.",
        f"cosim run {_OFFICE} --set controller.sequences=false",
        None,
        year_pages.sequences_summary,
    ),
    years.RANKING: Section(
        "How far is each controller from the least possible cost?",
        "[The controllers](../../docs/controllers.md) meet the same forecasts and prices. The percentages "
        "refer to [the bound](../../docs/comparing.md#the-bound), or to two-stage's cost. The bound is that "
        "of `cosim bound --seconds 0`, so [a part of each distance](../../docs/comparing.md#how-tight-it-is) "
        "is the bound's own slack. These years are no blind test. The constants of `least-cost` were chosen "
        "on the office's fortnights from 4 February, 8 April, 8 July and 7 October, its hedges on Rye's "
        "February, March, April and November, and the forecaster's constants on every other week of both. "
        "To save time, `economic+lookahead` is not run on spot prices.",
        f"cosim compare {_OFFICE} --controllers {','.join(years.CONTROLLERS)} --bound",
        None,
        year_pages.ranking_summary,
    ),
    "validation": Section(
        "How well do the paper's straight lines describe the stacks?",
        "Each of the paper's four lines (its Figures 2-5) is held against the stack's equations, over the "
        "load range that the controller uses.",
        "cosim validate --out out/validation  # and with --set plant.preset=physical",
        validation.build,
        validation.summary,
    ),
    "two_stage": _section(
        two_stage.STUDY,
        "Do the two controllers cost about the same, as in the paper's Table IV?",
        "Both controllers make the same plan from the same forecast. Each runs with and without "
        "`plant.local_control`, which gives the boiler a thermostat.",
    ),
    "sequences": _section(
        sequences.STUDY,
        "Do the operation sequences save what the paper's Table V says?",
        "Two-stage runs with the two rules in both stages (case 2) and in neither (case 1). A run with them "
        "in the plan alone splits the difference between the stages. Both cases run again with the plan's "
        "prices moved slightly, which picks another of the equally cheap plans.",
    ),
    "start_stop": _section(
        start_stop.STUDY,
        "Should the plan count the cost of starting a stack?",
        "The plan is made with and without start-stop costs in its objective. Every cost shown includes "
        "them.",
    ),
    "schedules": _section(
        schedules.STUDY,
        "What does one day look like?",
        "Two-stage runs with and without start-stop costs. The figures match the paper's Figures 8-12.",
    )._replace(picture="figure_11_operation"),
}
