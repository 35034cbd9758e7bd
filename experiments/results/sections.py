"""What each section of the results runs, and at what size."""

import inspect
import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from experiments import (
    effects,
    forecast_size,
    leaderboard,
    outages,
    schedules,
    sequences,
    start_stop,
    two_stage,
    year,
)
from experiments.attribute import section as attribution
from experiments.scenarios.scenario import load_scenario
from experiments.study.charts import Figures
from experiments.study.sample import Tables
from experiments.study.script import Study
from experiments.validate import section as validation


class Section(NamedTuple):
    question: str
    method: str
    command: str
    build: Callable[[int | None], tuple[Tables, Figures]]  # takes the number of workers
    summary: Callable[[Tables], list[str]]  # blocks of Markdown, of which the first is the answer
    picture: str = ""  # the figure beside the answer; default: the first


def _section(study: Study, question: str, method: str, changes: Mapping[str, Any] | None = None) -> Section:
    """A study at its own default size, so that the command gives the same tables."""

    def build(workers: int | None) -> tuple[Tables, Figures]:
        options = {"workers": workers} if "workers" in inspect.signature(study.run).parameters else {}
        tables = study.run([load_scenario(name, changes) for name in study.scenarios], **options)
        return tables, study.figures(tables)

    flags = "".join(
        f" --set {key}={json.dumps(value).strip(chr(34))}" for key, value in (changes or {}).items()
    )
    return Section(question, method, f"python -m experiments.{study.name}{flags}", build, study.summary)


SECTIONS = {
    "validation": Section(
        "How well do straight lines describe the stacks?",
        "Each of the paper's four lines (its Figures 2-5) is held against the stack's equations, over the "
        "load range that the controller uses.",
        "cosim validate --out out/validation  # and with --set plant.preset=physical",
        validation.build,
        validation.summary,
    ),
    "attribution": Section(
        "What costs more, linearization or forecast error?",
        "Two-stage runs with the paper's lines on a linear and on the true plant, each with perfect and with "
        "noisy forecasts. Further runs with the best lines split the plant's effect in three, as "
        "[the manual](../../docs/attribution.md) describes.",
        f"cosim attribute summer --seeds {attribution.SEEDS} --set plant.preset=physical  # and the others",
        attribution.build,
        attribution.summary,
    ),
    "two_stage": _section(
        two_stage.STUDY,
        "What does correcting the plan every 15 minutes gain?",
        "Both controllers make the same plan from the same forecast, as in the paper's Table IV. Each runs "
        "with and without `plant.local_control`, which gives the boiler a thermostat.",
    ),
    "sequences": _section(
        sequences.STUDY,
        "Does it pay to keep the battery and the stacks from feeding each other?",
        "As in the paper's Table V, two-stage runs with the two rules in both stages (case 2) and in neither "
        "(case 1). A run with them in the plan alone splits the difference between the stages. Both cases "
        "run again with the plan's prices moved slightly, which picks another of the equally cheap plans.",
    ),
    "start_stop": _section(
        start_stop.STUDY,
        "Should the plan count the cost of starting a stack?",
        "The plan is made with and without start-stop costs in its objective. Every cost shown includes "
        "them.",
    ),
    "forecast_size": _section(
        forecast_size.STUDY,
        "How does cost grow with forecast error?",
        "`forecast.error_scale` multiplies the day-ahead and intra-day errors of PV, load and heat together.",
    ),
    "effects": _section(
        effects.STUDY,
        "Which of the physics that the paper leaves out matters?",
        "Two-stage keeps the paper's lines, except in the last row, while the plant gains one effect.",
    ),
    "year": _section(
        year.STUDY,
        "Does the difference between the plants last over a year?",
        "Two-stage runs with the paper's lines without a break, on the same forecasts for both plants. "
        "One seed gives no interval.",
    ),
    "outages": _section(
        outages.STUDY,
        "What do the battery and the fuel cell buy when the grid fails?",
        "Two-stage runs until the grid fails; the plant's own island rule then takes over. Unserved energy "
        "is counted while the grid is away.",
        {"plant.preset": "physical"},
    ),
    "leaderboard": _section(
        leaderboard.STUDY,
        "Which controller is the cheapest?",
        "Every controller meets the same forecasts and prices, and is measured from a proven lower bound on "
        "what any controller could reach with perfect foresight.",
        leaderboard.WEEKS,
    ),
    "schedules": _section(
        schedules.STUDY,
        "What does one day look like?",
        "Two-stage runs with and without start-stop costs. The figures match the paper's Figures 8-12.",
    )._replace(picture="figure_11_operation"),
}
