"""Hands tasks to workers a few at a time, and gets every one back."""

import pickle
import queue
import secrets
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from cosim.errors import CosimError, InputError
from experiments.sweeps.cluster import Tend, existing_cluster, local_cluster
from experiments.sweeps.fingerprint import installation
from experiments.sweeps.task import Outcome, Task, perform, perform_remotely

MAX_WORKERS = 256
_IN_PROCESS_DAYS = 20  # simulated; about what a cluster's start costs
_TRIES = 3
_TEND_S = 0.5
_CRASHED = Outcome(
    {}, error=f"its worker process ended on each of {_TRIES} tries: a crash, or too little memory"
)

Outcomes = Generator[tuple[str, Outcome], None, None]


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("give workers or a scheduler, not both: an existing cluster has its own workers")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers = {workers!r}: give a whole number from 1 to {MAX_WORKERS}")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler = {scheduler!r}: give an address, such as tcp://HOST:8786")


def _cores() -> int:
    from dask.system import CPU_COUNT  # heeds affinity and container quotas

    return min(CPU_COUNT, MAX_WORKERS)


def outcomes(
    keys: Sequence[str], task: Callable[[str], Task], days: float, workers: int | None, scheduler: str | None
) -> Outcomes:
    """Each key with its outcome, as they finish. `days` is their total simulated length."""
    if not keys:
        return
    count = workers or (min(_cores(), len(keys)) if days > _IN_PROCESS_DAYS else 1)
    if scheduler is None and count == 1:
        yield from ((key, perform(task(key))) for key in keys)
        return
    with existing_cluster(scheduler) if scheduler else local_cluster(min(count, len(keys))) as (client, tend):
        try:
            yield from _gather(client, tend, keys, task)
        except CosimError:
            raise
        except Exception as error:
            if isinstance(error, CancelledError | OSError) or client.status != "running":
                raise CosimError(
                    f"the connection to the scheduler was lost ({type(error).__name__})"
                ) from error
            raise CosimError(
                f"the cluster could not take a run: {error!r}. "
                "The scheduler and every worker need this version of cies-cosim."
            ) from error


def _gather(client: Any, tend: Tend, keys: Sequence[str], task: Callable[[str], Task]) -> Outcomes:
    from distributed import KilledWorker

    waiting, suspects, losses = deque(keys), deque[str](), Counter[str]()
    sent: dict[Any, str] = {}
    finished: queue.SimpleQueue = queue.SimpleQueue()
    answers, room, tended_s = 0, 0, -_TEND_S

    def send(key: str) -> None:
        name = f"run-{secrets.token_hex(8)}"
        future = client.submit(perform_remotely, pickle.dumps(task(key)), installation(), key=name)
        sent[future] = key
        future.add_done_callback(finished.put)

    while waiting or suspects or sent:
        if time.monotonic() - tended_s >= _TEND_S:
            tend(answers)
            # One running and one ready on each worker: none idles, and few results are ever in memory.
            room, tended_s = 2 * len(client.nthreads()) or 1, time.monotonic()
        while waiting and len(sent) < room:
            send(waiting.popleft())
        if suspects and not sent:  # alone, so that a run which ends its worker takes no other with it
            send(suspects.popleft())
        try:
            future = finished.get(timeout=_TEND_S)
        except queue.Empty:
            continue
        key = sent.pop(future)
        try:
            outcome = pickle.loads(future.result(timeout=60))
        except TimeoutError:  # its worker went with the answer, and the scheduler is making it again
            sent[future] = key
            future.add_done_callback(finished.put)
            continue
        except KilledWorker:
            losses[key] += 1
            outcome = _CRASHED
        answers += 1
        future.release()
        if outcome is _CRASHED and losses[key] < _TRIES:
            suspects.append(key)
        else:
            yield key, outcome
