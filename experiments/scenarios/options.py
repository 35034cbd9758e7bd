"""The options that commands and study scripts share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Force = Annotated[bool, Option("--force", help="Replace an existing file.")]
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


def scenario_from_options(
    scenario: Annotated[
        str,
        Argument(help="A TOML file; spring, summer, autumn, winter or year; house, office or wind-hydrogen."),
    ] = "summer",
    profiles: Annotated[
        Path | None, Option(metavar="FILE", help="Your own data. All of it runs, unless --start or --days.")
    ] = None,
    start: Annotated[str | None, Option(metavar="DATE", help="First day, as 2023-07-20.")] = None,
    days: Annotated[int | None, Option(metavar="N", help="Number of days.")] = None,
    controller: Annotated[
        str | None, Option(metavar="NAME", help="Such as two-stage, economic+adaptive or my.py:MyController.")
    ] = None,
    solver: Annotated[str | None, Option(metavar="NAME", help="highs, scip or gurobi.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Seed of forecast errors and sensor noise.")] = None,
    assignments: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change any setting. Repeatable.")
    ] = None,
) -> Any:
    from experiments.scenarios.scenario import load_scenario
    from experiments.scenarios.toml_files import parse_assignments

    flags = {"profiles.file": profiles, "start": start, "days": days, "seed": seed}
    flags |= {"controller.name": controller, "controller.solver": solver}
    changes = parse_assignments(assignments or []) | {k: v for k, v in flags.items() if v is not None}
    return load_scenario(scenario).with_changes(changes, source="command line")


def show_parameters(function: Any, parameters: list[inspect.Parameter]) -> None:
    """Have Typer see `parameters` on a function that takes keywords."""
    function.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])
    function.__annotations__ = {p.name: p.annotation for p in parameters}


def takes_scenario(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command SCENARIO and the common options. Its first parameter receives the Scenario."""
    shared = inspect.signature(scenario_from_options).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def with_scenario(**values: Any) -> None:
        command(scenario_from_options(**{name: values.pop(name) for name in shared}), **values)

    show_parameters(with_scenario, [*own, *shared.values()])
    return with_scenario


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
