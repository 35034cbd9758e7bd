"""What each section of the results runs, and at what size."""

import inspect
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
    title: str
    method: str
    command: str
    build: Callable[[int | None], tuple[Tables, Figures]]  # takes the number of workers
    summary: Callable[[Tables], list[str]]


def _section(study: Study, title: str, method: str, changes: Mapping[str, Any] | None = None) -> Section:
    """A study at its own default size, so that the command gives the same tables."""

    def build(workers: int | None) -> tuple[Tables, Figures]:
        options = {"workers": workers} if "workers" in inspect.signature(study.run).parameters else {}
        tables = study.run([load_scenario(name, changes) for name in study.scenarios], **options)
        return tables, study.figures(tables)

    flags = "".join(f" --set {key}={value}" for key, value in (changes or {}).items())
    return Section(title, method, f"python -m experiments.{study.name}{flags}", build, study.summary)


SECTIONS = {
    "validation": Section(
        "The four lines (Figures 2-5)",
        "Each published line is held against the paper's own equations over the scheduler's load range. "
        "The error is (line − curve) / curve.",
        "cosim validate --out out/validation",
        validation.build,
        validation.summary,
    ),
    "attribution": Section(
        "Linearization against forecast error",
        "Two-stage with the published lines runs on {linear, nonlinear plant} × {perfect, noisy forecasts}. "
        "The baseline is linear and perfect, and it and the three effects add up to the total.",
        f"cosim attribute summer --seeds {attribution.SEEDS} --set plant.preset=physical  # and the others",
        attribution.build,
        attribution.summary,
    ),
    "two_stage": _section(
        two_stage.STUDY,
        "Day-ahead against two-stage (Table IV)",
        "Both controllers make the same plan from the same forecast; day-ahead then holds its commands.",
    ),
    "sequences": _section(
        sequences.STUDY,
        "Operation sequences (Table V)",
        "Two-stage runs with (46) and (50) in both stages (case 2), in neither (case 1), and in the plan "
        "alone, which splits the difference between the stages. Both cases run again on nudged prices.",
    ),
    "start_stop": _section(
        start_stop.STUDY,
        "Start-stop costs",
        "The plan is made with and without (37) and (38) in its objective. Every cost shown includes them.",
    ),
    "schedules": _section(
        schedules.STUDY, "One summer day (Figures 8-12)", "Two-stage runs with and without start-stop costs."
    ),
    "forecast_size": _section(
        forecast_size.STUDY,
        "Size of the forecast errors",
        "`forecast.error_scale` multiplies the day-ahead and intra-day errors of PV, load and heat together.",
    ),
    "year": _section(
        year.STUDY,
        "A year on both plants",
        "Two-stage with the published lines runs without a break, on the same forecasts for both presets. "
        "One seed gives no interval.",
    ),
    "effects": _section(
        effects.STUDY,
        "Physical effects",
        "Two-stage keeps the published lines, except in the last row, while the plant gains one effect.",
    ),
    "outages": _section(
        outages.STUDY,
        "Outages",
        "Two-stage runs until the grid fails; the plant's own island rule then takes over. Unserved energy "
        "is counted while the grid is away.",
        {"plant.preset": "physical"},
    ),
    "leaderboard": _section(
        leaderboard.STUDY,
        "Controllers",
        "Every controller meets the same forecasts. The oracle knows the future and is a yardstick, not a "
        "proven bound.",
        leaderboard.WEEKS,
    ),
}
