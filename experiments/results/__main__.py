"""`python -m experiments.results`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cosim.errors import CosimError, InputError, suggest
from cosim.files import check_destination, replacing
from experiments.output.shell import launch
from experiments.results import years
from experiments.results.index import PAGE, pages
from experiments.results.sections import MEASURED, SECTIONS, UNLISTED
from experiments.scenarios.options import Workers
from experiments.study.charts import Figures
from experiments.study.sample import Tables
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
    data: Annotated[
        Path | None,
        Option(
            metavar="FOLDER", help="The public files of the measured years, which are skipped without them."
        ),
    ] = None,
) -> None:
    """Rebuild sections of the results, and then their pages."""
    if unknown := [name for name in sections or () if name not in SECTIONS | UNLISTED]:
        raise InputError(f"there is no section '{unknown[0]}'. {suggest(unknown[0], SECTIONS | UNLISTED)}")
    if index and sections:
        raise InputError("--index runs nothing, so it takes no section")
    check_workers(workers, None)
    names, page = [] if index else list(dict.fromkeys(sections or SECTIONS)), out / PAGE
    check_destination(page, force)
    measured = [name for name in names if name in MEASURED]
    if measured and (lack := _lack(data)):
        print(f"Skipping {', '.join(measured)}: {lack}. Any tables that they have are kept.", flush=True)
        names, measured = [name for name in names if name not in measured], []
    for name in names:
        check_folder(out / name, force)

    failed = []
    for group in [[name] for name in names if name not in measured] + [measured] * bool(measured):
        print(f"Building {', '.join(group)}", flush=True)
        try:
            for name, (tables, figures) in _build(group, data, workers).items():
                save(tables, figures, out / name, force, ("png",))
        except CosimError as error:  # the others are still worth having
            print(f"{', '.join(group)}: {error}", file=sys.stderr)
            failed += group
    for path, text in pages(out, failed).items():
        with replacing(path, True) as draft:  # the pages of the sections follow the one that was checked
            draft.write_text(text, encoding="utf-8", newline="\n")
    print(f"Wrote {page}")
    if failed:
        raise CosimError(f"these sections failed, and the page leaves them out: {', '.join(failed)}")


def _lack(data: Path | None) -> str:
    """Why the measured years cannot be run, if they cannot."""
    if data is None:
        return "they need public files, whose folder `make results DATA=folder` or --data gives"
    if not data.is_dir():
        raise InputError(f"{data}: this is not a folder. Give the one that holds the measured years' files.")
    names = ", ".join(path.relative_to(data.absolute()).as_posix() for path in years.missing_files(data))
    return names and f"{data} lacks {names}. The scenario files in examples/ say where to get them"


def _build(names: list[str], data: Path | None, workers: int | None) -> dict[str, tuple[Tables, Figures]]:
    if build := UNLISTED.get(names[0]) or SECTIONS[names[0]].build:
        return {names[0]: build(workers)}
    assert data is not None
    made = years.measure(years.scenarios(data), names, workers)
    return {name: (tables, MEASURED[name](tables)) for name, tables in made.items()}


if __name__ == "__main__":
    launch(results)
