"""What runs in a Dask worker's process."""

import faulthandler
import gc
import os
import pickle
import signal
import threading
from typing import Any, NamedTuple

from cosim.errors import CosimError
from experiments.sweeps.fingerprint import installation
from experiments.sweeps.task import perform

STARTED = "cosim-started"  # the topic on which a worker names the task that it begins
_GRACE_S = 2  # in which the client takes an overdue run back, so that no other worker is given it
# A cluster that is not ours may give a worker several threads, and the solvers are not written for that.
_ONE_AT_A_TIME = threading.Lock()


class Terms(NamedTuple):
    remote: bool
    limit_s: float | None
    client_pid: int


def dask_setup(worker: Any) -> None:
    """Dask calls this as a worker of the local cluster starts."""
    os.dup2(2, 1)  # what a controller prints must not reach the client's standard output
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the client, which then ends the workers
    installation()
    gc.freeze()  # or every full collection would walk all that was just imported


def perform_remotely(name: str, work: bytes, expected: dict[str, str]) -> bytes:
    """Bytes in and out, so that Dask never looks inside, and nothing is loaded by another version."""
    from distributed import get_worker

    own = installation()
    if differences := [f"{k} {own.get(k)} against {v}" for k, v in expected.items() if own.get(k) != v]:
        raise CosimError(
            f"a worker's installation differs from this one ({'; '.join(differences)}), so its numbers might "
            "too. Install the same versions everywhere, and restart what was running when they changed."
        )
    task, terms = pickle.loads(work)
    with _ONE_AT_A_TIME, open(os.devnull, "w") as nowhere:  # noqa: PTH123
        get_worker().log_event(STARTED, name)
        # Only the end of its process stops a run that is deep in a solver. This timer needs no interpreter.
        if timed := terms.limit_s and os.getpid() != terms.client_pid:
            faulthandler.dump_traceback_later(terms.limit_s + _GRACE_S, exit=True, file=nowhere)
        try:
            return pickle.dumps(perform(task, terms.remote))
        finally:
            if timed:
                faulthandler.cancel_dump_traceback_later()
