"""A worker process of the local cluster. It reads the scheduler's address from standard input."""

import asyncio
import gc
import os
import shutil
import sys
import threading

LOOPBACK = "127.0.0.1"
# Dask's own monitoring costs a few percent of a core, and nothing here reads it.
QUIET = {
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
}


def _end_with_parent(folder: str) -> None:
    """The pipe closes when the parent ends, however it ends."""
    os.read(0, 1)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


async def _serve(address: str, folder: str) -> None:
    from distributed import Worker

    async with Worker(
        address,
        host=LOOPBACK,
        nthreads=1,
        memory_limit=0,
        dashboard=False,
        dashboard_address=f"{LOOPBACK}:0",
        local_directory=folder,
    ) as worker:
        await worker.finished()


def main() -> None:
    os.dup2(2, 1)  # what a controller prints must not reach the client's standard output
    import logging

    import dask

    from experiments.sweeps.fingerprint import installation

    installation()
    dask.config.set(QUIET)
    import distributed  # noqa: F401  # sets up its logging, which the next line then quietens

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    gc.freeze()  # or every full collection would walk all that was just imported
    if address := sys.stdin.readline().strip():
        threading.Thread(target=_end_with_parent, args=(sys.argv[1],), daemon=True).start()
        asyncio.run(_serve(address, sys.argv[1]))
