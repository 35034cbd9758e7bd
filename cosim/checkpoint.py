"""Runs a simulation to a file, so that its finished days survive whatever stops it."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cosim.errors import CosimError, InputError
from cosim.files import check_destination, sibling
from cosim.loop import Simulation
from cosim.run import Run

# A kill loses the days since the last snapshot. Snapshots are spaced to take a twentieth of the run.
_LEAST_SPACING_S = 2.0
_SPACING_PER_SNAPSHOT_S = 20


def run_to_file(
    simulation: Simulation, path: Path, force: bool, on_day: Callable[[Simulation], None] | None = None
) -> Run:
    """Until the run completes, its finished days are in NAME.incomplete-XXXX.h5 beside `path`."""
    check_destination(path, force)
    snapshot = sibling(path, "incomplete")
    due_s, warned = time.monotonic() + _LEAST_SPACING_S, False

    def after_day(simulation: Simulation) -> None:
        nonlocal due_s, warned
        began_s = time.monotonic()
        if began_s >= due_s and not simulation.finished:
            try:
                simulation.result().save(snapshot, force=True)
            except CosimError as error:
                if not warned:
                    print(f"Warning: {error}. The run goes on, and tries again later.", file=sys.stderr)
                warned = True
            now_s = time.monotonic()
            due_s = now_s + max(_LEAST_SPACING_S, _SPACING_PER_SNAPSHOT_S * (now_s - began_s))
        if on_day:
            on_day(simulation)

    try:
        run = simulation.run(after_day)
        run.save(path, force=force)
    except BaseException as error:
        if simulation.finished and isinstance(error, InputError):  # the whole run is kept under another name
            snapshot.unlink(missing_ok=True)
        if simulation.steps_done and not simulation.finished:
            with suppress(CosimError):  # a full disk leaves the last snapshot as it was
                simulation.result().save(snapshot, force=True)
        if snapshot.exists():
            error.add_note(f"The finished days are in {snapshot}, marked incomplete.")
        raise
    snapshot.unlink(missing_ok=True)
    return run
