"""What a stretch of code takes from outside, as Python's audit events tell it."""

import os
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from experiments.sweeps.named_files import is_users_file

_OPENING = ("open", "sqlite3.connect", "ctypes.dlopen")
_REACHING = {
    **dict.fromkeys(("subprocess.Popen", "os.system", "os.posix_spawn", "os.fork"), "starts a program"),
    **dict.fromkeys(("socket.connect", "socket.sendto"), "uses the network"),
}
_ASKING_THE_SYSTEM = ("ctypes.util", "platform")  # as many libraries do on import


class Seen:
    def __init__(self) -> None:
        self.reaches = ""  # beyond files
        self.opened: dict[str, bool] = {}  # whether for reading, at first
        self.bystanders = {thread.ident for thread in threading.enumerate()} - {threading.get_ident()}

    def read(self) -> set[str]:
        """The user's files that it has read, and did not write first."""
        paths = [path for path, reading in self.opened.copy().items() if reading and is_users_file(path)]
        real = {os.path.realpath(path) for path in paths if os.path.isfile(path)}  # noqa: PTH113
        return set(filter(is_users_file, real))


_watches: list[Seen] = []


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if not _watches or threading.get_ident() in (seen := _watches[-1]).bystanders:
        return
    if event in _REACHING:
        callers = {frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(None)}
        if callers.isdisjoint(_ASKING_THE_SYSTEM):
            seen.reaches = _REACHING[event]
    elif event in _OPENING and isinstance(arguments[0], str | bytes | os.PathLike):
        flags, path = arguments[2] if event == "open" else 0, str(Path(os.fsdecode(arguments[0])).absolute())
        if flags & (os.O_TRUNC | os.O_EXCL):
            seen.opened.setdefault(path, False)
        elif not flags & os.O_WRONLY:
            seen.opened.setdefault(path, True)


@cache
def _listen() -> None:
    sys.addaudithook(_hear)  # which cannot be taken out again


@contextmanager
def watching() -> Iterator[Seen]:
    _listen()
    _watches.append(seen := Seen())
    try:
        yield seen
    finally:
        _watches.pop()
