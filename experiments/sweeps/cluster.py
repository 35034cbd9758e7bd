"""A Dask client: of a local cluster on the loopback interface, or of an existing scheduler."""

import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from cosim.errors import CosimError, InputError
from experiments.sweeps.worker import LOOPBACK, QUIET

_CONNECT_S = 10
_FAILED_STARTS = 3
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# Called while waiting, with the number of tasks that have come back, finished or lost.
Tend = Callable[[int], None]


def _reap(process: subprocess.Popen) -> None:
    assert process.stdin
    process.kill()
    process.stdin.close()
    process.wait()


class _Workers:
    """Plain subprocesses. Dask's own would import the user's script again, and need a `__main__` guard."""

    def __init__(self, count: int, folder: str) -> None:
        self._folder, self._address = folder, ""
        self._deaths, self._answers, self._most_deaths = 0, 0, _FAILED_STARTS * count
        self._processes = [self._start() for _ in range(count)]

    def _start(self) -> subprocess.Popen:
        path = os.pathsep.join(folder or os.curdir for folder in sys.path)
        return subprocess.Popen(
            [sys.executable, "-P", "-c", "from experiments.sweeps.worker import main; main()", self._folder],
            stdin=subprocess.PIPE,
            bufsize=0,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": path},
            start_new_session=True,  # Ctrl-C is for the client, which then ends them
        )

    def connect(self, address: str) -> None:
        self._address = address
        for process in self._processes:
            self._direct(process)

    def _direct(self, process: subprocess.Popen) -> None:
        assert process.stdin
        with suppress(OSError):  # it has died already, and `tend` will see that
            process.stdin.write(f"{self._address}\n".encode())

    def tend(self, answers: int) -> None:
        """Replace the dead."""
        if answers > self._answers:
            self._deaths, self._answers = 0, answers
        for number, process in enumerate(self._processes):
            if process.poll() is None:
                continue
            self._deaths += 1
            if self._deaths > self._most_deaths:
                raise CosimError(
                    f"worker processes keep ending (exit status {process.returncode}) as they start. "
                    "Try --workers 1, which runs in this process."
                )
            _reap(process)
            self._processes[number] = self._start()
            self._direct(self._processes[number])

    def close(self) -> None:
        for process in self._processes:
            _reap(process)


@contextmanager
def _quiet_dask(config: dict[str, Any]) -> Iterator[None]:
    """What goes wrong is reported once, in our words."""
    import dask
    import distributed  # noqa: F401  # sets the levels that are saved below

    levels = {log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB", **config}):
            yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextmanager
def local_cluster(count: int) -> Iterator[tuple[Any, Tend]]:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        workers = _Workers(count, folder)  # first, so that they import while this process does
        stack.callback(workers.close)
        # A lost run comes straight back to us, and a worker deep in a solver is not taken for dead.
        patience = {"distributed.scheduler.allowed-failures": 0, "distributed.scheduler.worker-ttl": None}
        stack.enter_context(_quiet_dask({**QUIET, **patience, "temporary-directory": folder}))
        from distributed import Client, LocalCluster

        cluster = LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            host=LOOPBACK,
            silence_logs=logging.CRITICAL,
            # Dask opens an HTTP port even without a dashboard. This one has no routes.
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
        )
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        stack.callback(workers.close)  # before the scheduler, which would wait for the runs in hand
        workers.connect(cluster.scheduler_address)
        yield client, workers.tend


@contextmanager
def existing_cluster(address: str) -> Iterator[tuple[Any, Tend]]:
    with _quiet_dask({}):
        from distributed import Client

        try:
            client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"scheduler {address}: cannot connect: {error}. An address looks like tcp://HOST:8786."
            ) from None
        told = False

        def tend(answers: int) -> None:
            nonlocal told
            empty = not client.nthreads()
            if empty and not told:
                print(f"The scheduler at {address} has no workers. Waiting for one.", file=sys.stderr)
            told = empty

        with client:
            yield client, tend
