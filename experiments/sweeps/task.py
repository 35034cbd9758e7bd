"""One run, as a worker makes it. All that it needs comes with it, and it leaves nothing behind."""

import io
import pickle
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cosim.errors import CosimError
from cosim.run import Run
from cosim.store import encode_result
from experiments.scenarios.scenario import Scenario, prepare
from experiments.sweeps.shipping import Opened, Parcel, opened


class Task(NamedTuple):
    scenario: bytes  # from `frozen`
    profiles: bytes  # pickled
    parcel: Parcel | None  # its objects are the controller or None, and those that the settings hold
    by_name: bool  # the scenario names the controller
    reduce: Parcel | None
    wants_file: bool


class Outcome(NamedTuple):
    kpis: dict[str, float]
    file: bytes | None = None
    reduced: bytes | None = None
    error: str = ""
    doubt: str = ""  # why it may not be reused


def frozen(scenario: Scenario, held: Sequence[Any]) -> bytes:
    """The scenario without the objects that it holds, which travel once, in the parcel."""
    if not held:
        return pickle.dumps(scenario)
    numbers = {id(thing): number for number, thing in enumerate(held)}

    class Pickler(pickle.Pickler):
        def persistent_id(self, thing: Any) -> int | None:
            return numbers.get(id(thing))

    Pickler(content := io.BytesIO()).dump(scenario)
    return content.getvalue()


@contextmanager
def thawed(
    scenario: bytes, parcel: Parcel | None, remote: bool = False
) -> Iterator[tuple[Scenario, Any, Opened]]:
    """The scenario and the controller object, sharing nothing with any other run."""
    if parcel is None:
        yield pickle.loads(scenario), None, Opened()
        return
    with opened(parcel, remote) as contents:
        controller, held = contents.objects

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> Any:
                return held[number]

        yield Unpickler(io.BytesIO(scenario)).load(), controller, contents


def reduced(reduce: Parcel, run: Run, remote: bool = False) -> Any:
    with opened(reduce, remote) as contents:
        return contents.objects(run)


def perform(task: Task, remote: bool = False) -> Outcome:
    try:
        profiles = pickle.loads(task.profiles)
        with thawed(task.scenario, task.parcel, remote) as (scenario, controller, contents):
            run = prepare(scenario, controller, profiles).run()
        if task.by_name:
            named = scenario.settings.controller.model_dump(mode="json")
            run = replace(run, scenario={**run.scenario, "controller": named})
        kpis, file = dict(run.kpis), encode_result(vars(run)) if task.wants_file else None
        value = pickle.dumps(reduced(task.reduce, run, remote)) if task.reduce else None
        return Outcome(kpis, file, value, doubt=contents.doubt)
    except (Exception, SystemExit) as error:
        return Outcome({}, error=cause(error))


def cause(error: BaseException) -> str:
    if isinstance(error, CosimError):
        return str(error)
    last = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(last.filename).name}, line {last.lineno})"
