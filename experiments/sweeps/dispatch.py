"""Hands tasks to workers a few at a time, and gets every one back."""

import os
import pickle
import queue
import secrets
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from numbers import Real
from typing import Any

from cosim.errors import CosimError, InputError
from experiments.sweeps.cluster import Tend, existing_cluster, local_cluster
from experiments.sweeps.fingerprint import installation
from experiments.sweeps.in_hand import InHand
from experiments.sweeps.task import Outcome, Task, perform
from experiments.sweeps.worker import STARTED, Terms, perform_remotely

MAX_WORKERS = 256
_IN_PROCESS_DAYS = 20  # simulated; about what a cluster's start costs
_TRIES = 3
_LONGEST_LIMIT_S = 1e6  # a timer on Windows holds about four times this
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


def check_limit(limit_s: Any) -> None:
    number = isinstance(limit_s, Real) and not isinstance(limit_s, bool)
    if limit_s is not None and not (number and 0 < limit_s <= _LONGEST_LIMIT_S):
        raise InputError(f"run limit {limit_s!r}: give seconds above 0, and at most {_LONGEST_LIMIT_S:,.0f}")


def _cores() -> int:
    from dask.system import CPU_COUNT  # heeds affinity and container quotas

    return min(CPU_COUNT, MAX_WORKERS)


def outcomes(
    keys: Sequence[str],
    task: Callable[[str], Task],
    days: float,
    workers: int | None,
    scheduler: str | None,
    limit_s: float | None,
    in_hand: InHand,
) -> Outcomes:
    """Each key with its outcome, as they finish. `days` is their total simulated length."""
    if not keys:
        return
    if workers is None and scheduler is None:
        scheduler = os.environ.get("COSIM_SCHEDULER") or None
    count = workers or (min(_cores(), len(keys)) if days > _IN_PROCESS_DAYS else 1)
    if scheduler is None and count == 1 and limit_s is None:
        for key in keys:
            in_hand.begin(key)
            outcome = perform(task(key))
            del in_hand.since_s[key]
            yield key, outcome
        return
    terms = Terms(scheduler is not None, limit_s and float(limit_s), os.getpid())
    with existing_cluster(scheduler) if scheduler else local_cluster(min(count, len(keys))) as (client, tend):
        try:
            yield from _gather(client, tend, keys, task, terms, in_hand)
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


def _gather(
    client: Any, tend: Tend, keys: Sequence[str], task: Callable[[str], Task], terms: Terms, in_hand: InHand
) -> Outcomes:
    from distributed import KilledWorker

    waiting, suspects, losses = deque(keys), deque[str](), Counter[str]()
    sent: dict[str, tuple[str, Any]] = {}  # the key and the future, by the task's name
    news: queue.SimpleQueue[tuple[str, bool]] = queue.SimpleQueue()  # a name, and whether it has ended
    room, tended_s = 0, -_TEND_S
    client.subscribe_topic(STARTED, lambda event: news.put((event[1], False)))

    def await_end(future: Any) -> None:
        future.add_done_callback(lambda ended: news.put((ended.key, True)))

    def send(key: str) -> None:
        name, work = f"run-{secrets.token_hex(8)}", pickle.dumps((task(key), terms))
        sent[name] = key, client.submit(perform_remotely, name, work, installation(), key=name)
        await_end(sent[name][1])

    def take_back(name: str) -> str:
        key, future = sent.pop(name)
        future.release()
        in_hand.since_s.pop(key, None)
        return key

    while waiting or suspects or sent:
        if time.monotonic() - tended_s >= _TEND_S:
            tend()
            # One running and one ready on each worker: none idles, and few results are ever in memory.
            room, tended_s = 2 * len(client.nthreads()) or 1, time.monotonic()
        for name, (key, future) in list(sent.items()) if terms.limit_s else ():
            if terms.limit_s and in_hand.age_s(key) > terms.limit_s and future.status != "finished":
                yield take_back(name), Outcome({}, error=f"stopped at the run limit of {terms.limit_s:,g} s")
                # Its worker is about to end, and that is no fault of a run that is given to it meanwhile.
                losses.subtract([*(other for other, _ in sent.values()), *suspects])
        while waiting and len(sent) < room:
            send(waiting.popleft())
        if suspects and not sent:  # alone, so that a run which ends its worker takes no other with it
            send(suspects.popleft())
        try:
            name, ended = news.get(timeout=_TEND_S)
        except queue.Empty:
            continue
        if name not in sent:  # taken back, or another client's
            continue
        key, future = sent[name]
        if not ended:
            in_hand.begin(key)
            continue
        try:
            outcome = pickle.loads(future.result(timeout=60))
        except TimeoutError:  # its worker went with the answer, and the scheduler is making it again
            await_end(future)
            continue
        except KilledWorker:
            losses[key] += 1
            outcome = _CRASHED
        take_back(name)
        if outcome is _CRASHED and losses[key] < _TRIES:
            suspects.append(key)
        else:
            yield key, outcome
