"""One run, as a worker makes it. All that it needs comes with it, and it leaves nothing behind."""

import pickle
import threading
import traceback
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cosim.errors import CosimError
from cosim.store import encode_result
from experiments.scenarios.scenario import prepare
from experiments.sweeps.fingerprint import installation
from experiments.sweeps.shipping import Parcel, unpack

# A cluster that is not ours may give a worker several threads, and the solvers are not written for that.
_ONE_AT_A_TIME = threading.Lock()


class Task(NamedTuple):
    scenario: bytes  # pickled, as are `profiles` and `reduce`
    profiles: bytes
    controller: Parcel
    by_name: bool  # the scenario names the controller
    reduce: bytes | None
    wants_file: bool


class Outcome(NamedTuple):
    kpis: dict[str, float]
    file: bytes | None = None
    reduced: bytes | None = None
    error: str = ""


def perform(task: Task) -> Outcome:
    try:
        scenario = pickle.loads(task.scenario)
        settings = scenario.settings.controller
        run = prepare(scenario, unpack(task.controller, settings), pickle.loads(task.profiles)).run()
        if task.by_name:
            run = replace(run, scenario={**run.scenario, "controller": settings.model_dump(mode="json")})
        kpis, file = dict(run.kpis), encode_result(vars(run)) if task.wants_file else None
        return Outcome(kpis, file, pickle.dumps(pickle.loads(task.reduce)(run)) if task.reduce else None)
    except Exception as error:
        return Outcome({}, error=cause(error))


def cause(error: Exception) -> str:
    if isinstance(error, CosimError):
        return str(error)
    last = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(last.filename).name}, line {last.lineno})"


def perform_remotely(task: bytes, expected: dict[str, str]) -> bytes:
    """Bytes in and out, so that Dask never looks inside, and nothing is loaded by another version."""
    own = installation()
    if differences := [f"{k} {own.get(k)} against {v}" for k, v in expected.items() if own.get(k) != v]:
        raise CosimError(
            f"a worker's installation differs from this one ({'; '.join(differences)}), so its numbers might "
            "too. Install the same versions everywhere, and restart what was running when they changed."
        )
    with _ONE_AT_A_TIME:
        return pickle.dumps(perform(pickle.loads(task)))
