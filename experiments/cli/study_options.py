"""The options of commands that make many runs."""

from pathlib import Path
from typing import Annotated

from typer import Option

Workers = Annotated[int | None, Option(metavar="N", help="Local worker processes. Default: one a core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="An existing Dask scheduler, as tcp://HOST:8786.")
]
Seeds = Annotated[int, Option(metavar="N", help="Number of seeds, counted up from --seed.")]
OutFolder = Annotated[
    Path | None, Option(metavar="FOLDER", help="Keep runs, tables and figures here, and resume from it.")
]
