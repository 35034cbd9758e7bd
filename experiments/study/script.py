"""Turns a study into a command, and writes and reads its folder."""

import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import pandas as pd
from typer import Argument, Option

from cosim.errors import InputError
from cosim.files import check_destination
from experiments.output.folders import write_folder, writers
from experiments.output.shell import launch
from experiments.output.spreadsheets import undefused, write_csv
from experiments.scenarios.options import show_parameters, takes_scenarios
from experiments.scenarios.scenario import SEASONS, Scenario
from experiments.study.charts import Figures
from experiments.study.sample import Tables
from experiments.study.text import facts, provenance

ABOUT = "about.csv"

Force = Annotated[bool, Option("--force", help="Replace the files of an earlier run.")]


class Study(NamedTuple):
    name: str
    run: Callable[..., Tables]  # takes scenarios; its other parameters become the command's options
    summary: Callable[[Tables], list[str]]  # blocks of Markdown, the headline first
    figures: Callable[[Tables], Figures]
    scenarios: Sequence[str] = SEASONS


def check_folder(folder: Path, force: bool) -> None:
    """Refuse, before any run is made, a folder that could not or should not be written."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file; give a folder")
    if not force and folder.is_dir() and any(folder.iterdir()):
        raise InputError(
            f"{folder}: this folder is not empty. Choose another, or write into it with --force."
        )
    check_destination(folder / ABOUT, force)


def save(tables: Tables, figures: Figures, folder: Path, force: bool, kinds: Sequence[str]) -> None:
    """about.csv lists the rest and comes last, so a folder that has it is whole."""
    data = {name: table for name, table in tables.items() if name != "about"}
    if force:
        (folder / ABOUT).unlink(missing_ok=True)
    write_folder(folder, writers(data, figures, kinds, digits=7), force)
    listed = [("table", name) for name in data] + [("figure", name) for name in figures]
    write_csv(
        pd.concat([tables["about"], pd.DataFrame(listed, columns=["key", "value"])]), folder / ABOUT, force
    )


def load(folder: Path) -> Tables:
    """The tables that `save` wrote."""

    def read(path: Path, **options: Any) -> pd.DataFrame:
        try:
            table = pd.read_csv(path, keep_default_na=False, **options)
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot read this table: {error}") from None
        return table.map(lambda value: undefused(value) if isinstance(value, str) else value)

    tables = {"about": read(folder / ABOUT, dtype=str, usecols=["key", "value"])}
    return tables | {name: read(folder / f"{name}.csv", na_values=[""]) for name in facts(tables, "table")}


def main(study: Study) -> None:
    """Run a study from the command line."""
    own = list(inspect.signature(study.run).parameters.values())[1:]

    def command(
        scenarios: list[Scenario],
        out: Annotated[Path, Option(metavar="FOLDER", help="For tables and figures.")] = Path(
            "out", study.name
        ),
        force: Force = False,
        **options: Any,
    ) -> None:
        check_folder(out, force)
        tables = study.run(scenarios, **options)
        save(tables, study.figures(tables), out, force, ("png", "pdf"))
        print(*study.summary(tables), provenance(tables), f"Tables and figures are in {out}", sep="\n\n")

    fixed = list(inspect.signature(command).parameters.values())[:-1]
    show_parameters(command, [*fixed, *own])
    with_scenarios = takes_scenarios(command)

    def with_default(scenario: list[str] | None, **values: Any) -> None:
        # A file of profiles replaces a built-in scenario's days, so it would be run once for each season.
        default = study.scenarios[:1] if values["profiles"] or values["start"] else study.scenarios
        with_scenarios(scenario=scenario or list(default), **values)

    text = f"TOML files or built-in names. Several are pooled. Default: {', '.join(study.scenarios)}."
    parameters = dict(inspect.signature(with_scenarios).parameters)
    parameters["scenario"] = parameters["scenario"].replace(
        annotation=Annotated[list[str] | None, Argument(metavar="[SCENARIO]...", help=text)]
    )
    show_parameters(with_default, list(parameters.values()))
    with_default.__doc__ = study.run.__doc__
    launch(with_default)
