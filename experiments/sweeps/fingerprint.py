"""Digests of what decides a result, so that a stale one is never reused."""

import json
import sys
import time
from functools import cache
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from cosim.profiles import Profiles
from cosim.run import versions

PRODUCT = ("cosim", "plants", "controllers", "experiments")
_NUMERICAL = ("numpy", "pandas", "simpy", "highspy", "pyscipopt", "daqp")


def digest(*parts: Any) -> str:
    return sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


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
    found = {
        f"experiments/{p.name}": p for p in (here.parent / "scenarios" / "scenario.py", here / "task.py")
    }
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


@cache
def product_digest() -> str:
    import psutil

    # Code edited since this process began may not be the code that it imported, as in a long-lived notebook.
    # Its results are then good for this process only.
    started_s = psutil.Process().create_time()
    edited = any(started_s + 2 < path.stat().st_mtime < time.time() for path in _sources().values())
    return digest(installation(), versions(), started_s if edited else None)
