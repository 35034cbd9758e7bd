"""`cosim report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cosim.errors import InputError
from experiments.scenarios.options import Force


def report(
    source: Annotated[
        Path,
        Argument(
            metavar="FILE.h5|FOLDER", help="A result of `cosim run`, `compare`, `attribute` or `sweep`."
        ),
    ],
    out: Annotated[Path, Option(metavar="FILE.html", help="Save the page here.")],
    force: Force = False,
) -> None:
    """Write a result as one HTML page that works offline."""
    from cosim.files import check_destination
    from experiments.reports import write_report

    if out.suffix.lower() not in (".html", ".htm"):  # so that --force cannot replace a result
        raise InputError(f"{out}: a report is a web page; give a name that ends in .html")
    check_destination(out, force)
    write_report(source, out, force=force)
    print(f"Saved {out.resolve()}")
