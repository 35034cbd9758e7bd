"""Waits for a solver in a way that Ctrl-C and SIGTERM can end."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import TypeVar

_Result = TypeVar("_Result")
_POLL_S, _POLLS_TO_STOP = 0.05, 14


def interruptibly(run: Callable[[], _Result], stop: Callable[[], object]) -> _Result:
    """`run()`, in a thread of its own, since Python handles no signal while its main thread is in a solver.

    If the wait is interrupted, `stop()` asks the solver to end. One that is slow to do so is left behind.
    """
    outcome: Future[_Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(run())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        Thread(target=work, daemon=True).start()
        while not outcome.done():
            wait([outcome], _POLL_S)
    finally:
        for _ in range(_POLLS_TO_STOP):  # a solver that is only starting forgets the request
            if not outcome.done():
                stop()
                wait([outcome], _POLL_S)
    return outcome.result()
