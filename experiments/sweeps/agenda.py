"""Checks every case before any runs, and holds what each will need."""

import json
import pickle
from collections.abc import Callable, Iterable
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

from cosim.errors import InputError
from cosim.forecasts import ForecastFeed
from cosim.model import Linearization
from cosim.run import Run
from cosim.timing import StepGrid
from cosim.units import DAY_S
from experiments.scenarios.scenario import Scenario
from experiments.sweeps.cases import MAX_RUNS, Case, check_controller
from experiments.sweeps.fingerprint import digest, product_digest, profiles_digest
from experiments.sweeps.shipping import Parcel, pack, pack_named, pack_object
from experiments.sweeps.task import Task
from plants import Community

RESERVED = ("status", "error", "file", "currency", "reduced")
_SPOOL_BYTES = 16_000_000

Place = tuple[int, int]  # offset and length in the spool


class _Input(NamedTuple):
    place: Place
    digest: str
    days: float


class Job(NamedTuple):
    scenario: Place
    profiles: _Input
    controller: Parcel
    by_name: bool
    currency: str


def describe(labels: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in labels.items())


def label(value: Any) -> Any:
    """A setting's value as one cell of a table."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or isinstance(value, str | int | float):
        return value
    return json.dumps(value, default=str) if isinstance(value, list | tuple | dict) else str(value)


class Agenda:
    """`rows` has each case's labels and key; `jobs` has one entry for each distinct key.

    Scenarios and profiles wait in a nameless temporary file, so that a long sweep does not fill the memory.
    """

    def __init__(self, cases: Iterable[Case], reduce: Callable[[Run], Any] | None = None) -> None:
        self.rows: list[tuple[dict[str, Any], str]] = []
        self.jobs: dict[str, Job] = {}
        self.reduce = pack(reduce).content if reduce else None
        self._spool: IO[bytes] = SpooledTemporaryFile(_SPOOL_BYTES)  # noqa: SIM115
        self._inputs: dict[str, _Input] = {}
        self._named: dict[str, Parcel] = {}
        self._objects: dict[int, tuple[Any, Parcel]] = {}
        self._checked: set[str] = set()
        try:
            for case in cases:
                self._add(case)
            if not self.rows:
                raise InputError("there is no case to run")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._spool.close()

    def task(self, key: str, wants_file: bool) -> Task:
        job = self.jobs[key]
        scenario, profiles = self._read(job.scenario), self._read(job.profiles.place)
        return Task(scenario, profiles, job.controller, job.by_name, self.reduce, wants_file)

    def _add(self, case: Case) -> None:
        if len(self.rows) == MAX_RUNS:
            raise InputError(f"there are more cases than the limit of {MAX_RUNS:,}. Split them up.")
        labels = {name: label(value) for name, value in case.labels.items()}
        if taken := [name for name in labels if name in RESERVED]:
            raise InputError(f"'{taken[0]}' is a column of the results, so it cannot be a label")
        scenario, controller = case.scenario, case.controller
        try:
            if isinstance(controller, str):
                scenario, controller = scenario.with_changes({"controller.name": controller}), None
            resolved = scenario.settings.model_dump(mode="json")
            parcel = self._parcel(scenario, controller, resolved)
            profiles = self._input(scenario, resolved)
            self._check(scenario, profiles, resolved, controller is None and parcel.form == "name")
        except InputError as error:
            if labels:
                error.add_note(f"Nothing was run. The first case with this fault: {describe(labels)}")
            raise
        key = digest(product_digest(), resolved, profiles.digest, parcel.digest)[:20]
        self.rows.append((labels, key))
        if key not in self.jobs:
            currency = scenario.settings.costs.currency
            self.jobs[key] = Job(self._keep(scenario), profiles, parcel, controller is None, currency)

    def _parcel(self, scenario: Scenario, controller: Any, resolved: dict[str, Any]) -> Parcel:
        if controller is None:
            if (key := digest(resolved["controller"])) not in self._named:
                self._named[key] = pack_named(scenario.settings.controller)
            return self._named[key]
        if id(controller) not in self._objects:  # the object is kept too, or its id could come again
            check_controller(controller)
            self._objects[id(controller)] = (controller, pack_object(controller))
        return self._objects[id(controller)][1]

    def _input(self, scenario: Scenario, resolved: dict[str, Any]) -> _Input:
        key = digest(resolved["profiles"], resolved["start"], resolved["days"])
        if key not in self._inputs:
            profiles = scenario.profiles()
            days = (profiles.end_s - profiles.start_s) / DAY_S
            self._inputs[key] = _Input(self._keep(profiles), profiles_digest(profiles), days)
        return self._inputs[key]

    def _check(self, scenario: Scenario, given: _Input, resolved: dict[str, Any], built_in: bool) -> None:
        """The faults that show only when settings meet each other or the data."""
        settings = scenario.settings
        fitted = {"piecewise", "oracle"} & set(settings.controller.name.split("+"))
        published = built_in and not fitted and settings.controller.coefficients == "published"
        feed = digest(given.digest, resolved["time"], resolved["forecast"])
        plant = digest(given.digest, resolved["plant"]) if published else feed
        if {feed, plant} <= self._checked:
            return
        profiles = pickle.loads(self._read(given.place))
        grid = StepGrid.over(profiles, settings.time)
        ForecastFeed(settings.forecast, profiles, grid, settings.time.window_steps, settings.seed)
        if published:
            Community(settings.plant).start(Linearization(), grid.start_s, profiles.timezone, settings.seed)
        self._checked |= {feed, plant}

    def _keep(self, thing: Any) -> Place:
        return self._spool.seek(0, 2), self._spool.write(pickle.dumps(thing))

    def _read(self, place: Place) -> bytes:
        self._spool.seek(place[0])
        return self._spool.read(place[1])
