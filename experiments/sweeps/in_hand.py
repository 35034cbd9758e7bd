"""The runs that are under way, named when a sweep stalls or is stopped."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE_S = 60.0
_LISTED = 10


class InHand:
    def __init__(self, name: Callable[[str], str]) -> None:
        self._name = name
        self.since_s: dict[str, float] = {}  # by key

    def begin(self, key: str) -> None:
        self.since_s[key] = time.monotonic()

    def age_s(self, key: str) -> float:
        now_s = time.monotonic()
        return now_s - self.since_s.get(key, now_s)

    def text(self) -> str:
        keys = sorted(self.since_s.copy(), key=self.age_s, reverse=True)
        lines = [f"  {self._name(key)} (for {self.age_s(key):,.0f} s)" for key in keys[:_LISTED]]
        more = [f"  and {len(keys) - _LISTED:,} more"] * (len(keys) > _LISTED)
        return "\n".join(["Runs in hand:", *lines, *more])

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Name them whenever the oldest is twice as old as any before, so that slow runs fill no screen."""
        done = threading.Event()

        def report() -> None:
            patience_s = _PATIENCE_S
            while not done.wait(_PATIENCE_S / 20):
                if max(map(self.age_s, self.since_s.copy()), default=0) > patience_s:
                    print(self.text(), file=sys.stderr)
                    patience_s *= 2

        threading.Thread(target=report, daemon=True).start()
        try:
            yield
        finally:
            done.set()
