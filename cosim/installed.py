"""Tells the files of Python, of libraries and of this product from the user's own."""

import os
import sysconfig
from functools import cache, lru_cache
from pathlib import Path

PRODUCT = ("cosim", "plants", "controllers", "experiments")
_HOME = Path(__file__).resolve().parents[1]
_ROOTS = {_HOME / name for name in PRODUCT} | {Path(sysconfig.get_path("stdlib")).resolve()}


def records(folder: str | Path) -> list[Path]:
    """The installer's list of files, for each library in `folder`."""
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208
    except OSError:
        return []
    lists = (Path(folder, name, "RECORD") for name in names if name.endswith(".dist-info"))
    return [path for path in lists if path.is_file()]


@cache
def _libraries_in(folder: Path) -> set[str]:
    lines = (line for path in records(folder) for line in path.read_text("utf-8", "replace").splitlines())
    return {line.partition(",")[0].partition("/")[0] for line in lines}


@lru_cache(maxsize=50_000)
def is_installed(path: str) -> bool:
    """Libraries may lie anywhere, through PYTHONPATH or `pip --target`; their installer's list tells."""
    real = Path(os.path.realpath(path))
    if {"site-packages", "dist-packages"} & {*real.parts, *Path(path).parts}:
        return True
    return any(
        place in _ROOTS or place.suffix == ".egg-info" or place.name in _libraries_in(place.parent)
        for place in (real, *real.parents)
    )
