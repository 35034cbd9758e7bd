"""A Dask client: of a local cluster on the loopback interface, or of an existing scheduler."""

import asyncio
import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from typing import Any

from cosim.errors import CosimError, InputError

_LOOPBACK = "127.0.0.1"
_CONNECT_S = 10
_LOCAL: dict[str, Any] = {
    # A lost run comes straight back to us, and a worker deep in a solver is not taken for dead.
    "distributed.scheduler.allowed-failures": 0,
    "distributed.scheduler.worker-ttl": None,
    "distributed.deploy.lost-worker-timeout": "1h",  # or one that restarts slowly is closed for good
    "distributed.worker.daemon": False,  # a user's code may start processes
    "distributed.worker.multiprocessing-method": "spawn",
    # Dask's own monitoring costs a few percent of a core, and nothing here reads it.
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.low-level-log-length": 10,
    "distributed.admin.log-length": 10,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing-interval": "1s",
    "distributed.worker.profile.enabled": False,
    "distributed.worker.http.routes": [],
    "distributed.scheduler.http.routes": [],
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}
_NO_WORKERS = "the worker processes do not start{}. Try --workers 1, which runs in this process."

Tend = Callable[[], None]  # called while waiting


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
def _spawning() -> Iterator[None]:
    """Spare the user's script a `__main__` guard, and its environment the variables that Dask sets."""
    script, environment = sys.modules["__main__"], dict(os.environ)
    spec = getattr(script, "__spec__", None)
    script.__spec__ = ModuleSpec("__main__", None)  # multiprocessing does not run a module of this name again
    try:
        yield
    finally:
        script.__spec__ = spec
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)


async def _end(nannies: list[Any]) -> None:
    await asyncio.gather(*(nanny.close(timeout=0.5) for nanny in nannies), return_exceptions=True)


@contextmanager
def local_cluster(count: int) -> Iterator[tuple[Any, Tend]]:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        stack.enter_context(_quiet_dask({**_LOCAL, "temporary-directory": folder}))
        stack.enter_context(_spawning())
        from distributed import Client, LocalCluster, Status

        try:
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                processes=True,
                memory_limit=0,
                host=_LOOPBACK,
                silence_logs=logging.CRITICAL,
                preload=["experiments.sweeps.worker"],
                # Dask opens an HTTP port even without a dashboard. This one has no routes.
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            )
        except (RuntimeError, OSError) as error:
            raise CosimError(_NO_WORKERS.format(f" ({error.__cause__ or error})")) from error
        stack.enter_context(cluster)
        nannies = list(cluster.workers.values())
        stack.callback(cluster.sync, _end, nannies)  # the cluster would wait for the runs in hand

        def tend() -> None:
            if all(nanny.status in (Status.closed, Status.failed) for nanny in nannies):
                raise CosimError(_NO_WORKERS.format(" again"))

        yield stack.enter_context(Client(cluster, set_as_default=False)), tend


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

        def tend() -> None:
            nonlocal told
            empty = not client.nthreads()
            if empty and not told:
                print(f"The scheduler at {address} has no workers. Waiting for one.", file=sys.stderr)
            told = empty

        with client:
            yield client, tend
