"""`cosim init`."""

import os
import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def init(
    folder: Annotated[Path, Argument(help="Made if it does not exist.")] = Path(),
    example: Annotated[
        str | None, Option(metavar="NAME", help="Start from house, office or wind-hydrogen.")
    ] = None,
) -> None:
    """Write a commented scenario, sample data and a sample controller. Never replaces a file."""
    from experiments.scenarios.starter import CONTROLLER, SCENARIO, write_starter

    for path in write_starter(folder, example):
        print(f"Saved {path}")
    print("\nNext:")
    if folder.resolve() != Path.cwd().resolve():
        place = f"./{folder}" if str(folder).startswith("-") else str(folder)
        print("  cd", f'"{place}"' if os.name == "nt" else shlex.quote(place))
    print(f"  cosim run {SCENARIO} --out run.h5")
    print("  cosim report run.h5 --out run.html")
    print(f"  cosim run {SCENARIO} --controller {CONTROLLER}:MyController")
