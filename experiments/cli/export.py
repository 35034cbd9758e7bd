"""`cosim export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.scenarios.options import Force


def export(
    file: Annotated[Path, Argument(metavar="FILE.h5", help="A result of `cosim run`.")],
    out: Annotated[
        Path,
        Option(help="NAME.xlsx or a folder: every table. NAME.csv: the time series."),
    ],
    force: Force = False,
) -> None:
    """Write a result as CSV or xlsx."""
    from cosim import load_run
    from experiments.output.spreadsheets import export_run

    run = load_run(file)
    for path in export_run(run, out, force):
        print(f"Saved {path}")
    if run.status != "complete":
        print(f"Note: this run is {run.status}.")
