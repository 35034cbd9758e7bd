"""`python -m experiments.results`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cosim.errors import CosimError, InputError, suggest
from cosim.files import check_destination, replacing
from experiments.output.shell import launch
from experiments.results.index import PAGE, pages
from experiments.results.sections import SECTIONS
from experiments.scenarios.options import Workers
from experiments.study.script import Force, check_folder, save
from experiments.sweeps.dispatch import check_workers


def results(
    sections: Annotated[
        list[str] | None, Argument(metavar="[SECTION]...", help=f"Default: all of {', '.join(SECTIONS)}.")
    ] = None,
    index: Annotated[bool, Option("--index", help="Run nothing; write the pages from the tables.")] = False,
    out: Annotated[Path, Option(metavar="FOLDER", help="Where the sections and the page go.")] = Path(
        "results"
    ),
    force: Force = False,
    workers: Workers = None,
) -> None:
    """Rebuild sections of the results, and then their pages."""
    if unknown := [name for name in sections or () if name not in SECTIONS]:
        raise InputError(f"there is no section '{unknown[0]}'. {suggest(unknown[0], SECTIONS)}")
    if index and sections:
        raise InputError("--index runs nothing, so it takes no section")
    check_workers(workers, None)
    names, page = [] if index else list(dict.fromkeys(sections or SECTIONS)), out / PAGE
    check_destination(page, force)
    for name in names:
        check_folder(out / name, force)

    failed = []
    for name in names:
        print(f"Building {name}", flush=True)
        try:
            save(*SECTIONS[name].build(workers), out / name, force, ("png",))
        except CosimError as error:  # the others are still worth having
            print(f"{name}: {error}", file=sys.stderr)
            failed.append(name)
    for path, text in pages(out, failed).items():
        with replacing(path, True) as draft:  # the pages of the sections follow the one that was checked
            draft.write_text(text, encoding="utf-8", newline="\n")
    print(f"Wrote {page}")
    if failed:
        raise CosimError(f"these sections failed, and the page leaves them out: {', '.join(failed)}")


if __name__ == "__main__":
    launch(results)
