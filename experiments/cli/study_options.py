"""The options of commands that make many runs."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from experiments.cli.options import scenario_from_options, show_parameters

Workers = Annotated[int | None, Option(metavar="N", help="Local worker processes. Default: one a core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="An existing Dask scheduler, as tcp://HOST:8786.")
]
Seeds = Annotated[int, Option(metavar="N", help="Number of seeds, counted up from --seed.")]
OutFolder = Annotated[
    Path | None, Option(metavar="FOLDER", help="Keep runs, tables and figures here, and resume from it.")
]
_Scenarios = Annotated[
    list[str] | None,
    Argument(
        metavar="[SCENARIO]...",
        help="TOML files, or spring, summer (the default), autumn, winter or year. Several are pooled.",
    ),
]


def takes_scenarios(command: Callable[..., None]) -> Callable[..., None]:
    """As `takes_scenario`, for a command that takes a list of scenarios and names its own controllers."""
    shared = {
        k: p for k, p in inspect.signature(scenario_from_options).parameters.items() if k != "controller"
    }
    shared["scenario"] = shared["scenario"].replace(annotation=_Scenarios, default=None)
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def with_scenarios(**values: Any) -> None:
        common = {name: values.pop(name) for name in shared}
        names = common.pop("scenario") or ["summer"]
        command([scenario_from_options(name, **common) for name in names], **values)

    show_parameters(with_scenarios, [*own, *shared.values()])
    return with_scenarios
