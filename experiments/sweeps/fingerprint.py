"""Digests of what decides a result, so that a stale one is never reused."""

import hashlib
import json
import sys
import time
from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from cosim.installed import PRODUCT, records
from cosim.profiles import Profiles
from cosim.run import versions

_NUMERICAL = ("numpy", "pandas", "simpy", "highspy", "pyscipopt", "daqp")


def digest(*parts: Any) -> str:
    return sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def file_digest(path: str | Path) -> str | None:
    """None if it cannot be read."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, sha256).hexdigest()
    except (OSError, ValueError):
        return None


def profiles_digest(profiles: Profiles) -> str:
    """Of the values as read, so it covers the data files and the code that read them."""
    columns = {
        name: sha256(np.ascontiguousarray(values, dtype=float).tobytes()).hexdigest()
        for name, values in profiles.columns.items()
    }
    history = profiles_digest(profiles.history) if profiles.history else None
    return digest(profiles.start_s, profiles.step_s, profiles.timezone, profiles.notes, columns, history)


def _sources() -> dict[str, Path]:
    """The code between a run's profiles and its result file."""
    here = Path(__file__).parent
    ours = (
        here.parent / "scenarios" / "scenario.py",
        here.parent / "scenarios" / "own_plant.py",
        here / "task.py",
    )
    found = {f"experiments/{path.name}": path for path in ours}
    for package in PRODUCT[:3]:
        root = Path(import_module(package).__path__[0])
        found |= {f"{package}/{path.relative_to(root).as_posix()}": path for path in root.rglob("*.py")}
    return {name: path for name, path in found.items() if not name.startswith("cosim/data/")}


@cache
def installation() -> dict[str, str]:
    """What a worker must share with the client to give the same numbers."""
    code = {name: path.read_text("utf-8") for name, path in _sources().items()}
    libraries = {name: versions().get(name, "none") for name in _NUMERICAL}
    return {"cies-cosim code": digest(code)[:16], "python": "{}.{}".format(*sys.version_info), **libraries}


def _since_edit(paths: Iterable[Path]) -> float | None:
    """Code edited since this process began may not be the code that it imported, as in a long-lived notebook.

    Its results are then good for this process only, and this is a mark of the process.
    """
    import psutil

    started_s = psutil.Process().create_time()
    return started_s if any(started_s + 2 < path.stat().st_mtime < time.time() for path in paths) else None


@cache
def product_digest() -> str:
    return digest(installation(), versions(), _since_edit(_sources().values()))


@cache
def libraries_digest() -> str:
    """Of all that is installed, since a user's code may call any of it."""
    lists = [path for folder in dict.fromkeys(sys.path) for path in records(folder or ".")]
    return digest(sorted({str(file_digest(path)) for path in lists}), _since_edit(lists))
