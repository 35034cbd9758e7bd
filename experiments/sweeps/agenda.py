"""Checks every case before any runs, and holds what each will need."""

import json
import pickle
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from pathlib import PurePath
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

from controllers import make_controller
from controllers.registry import is_installed_name
from cosim.errors import InputError
from cosim.forecasts import ForecastFeed
from cosim.guard import controller_name
from cosim.installed import PRODUCT
from cosim.model import Linearization
from cosim.plugins import Plugin, plugins_in
from cosim.run import Run
from cosim.timing import StepGrid
from cosim.units import DAY_S
from experiments.scenarios.own_plant import make_plant
from experiments.scenarios.scenario import Scenario
from experiments.sweeps.cases import MAX_RUNS, Case, check_controller
from experiments.sweeps.fingerprint import digest, product_digest, profiles_digest
from experiments.sweeps.named_files import is_code
from experiments.sweeps.packing import Packed, pack, unpacked
from experiments.sweeps.shipping import Parcel, parcel_of
from experiments.sweeps.task import Task, frozen, thawed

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
    parcel: Place | None
    by_name: bool
    currency: str


def describe(labels: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in labels.items())


def label(value: Any) -> Any:
    """A setting's value as one cell of a table."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or isinstance(value, str | int | float):
        return str(value) if isinstance(value, Plugin) else value
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, default=label)
    return str(value) if isinstance(value, date | PurePath) else str(Plugin(value))


def _packed(things: Any, what: str) -> Packed:
    try:
        with unpacked((packed := pack(things)).content):  # better to fail here than in every run
            return packed
    except Exception as error:
        raise InputError(
            f"{what} cannot be copied for each run: {error}. "
            "Open files, locks and solvers in its start method, or name it as FILE.py:Name."
        ) from None


class Agenda:
    """`rows` has each case's labels and key; `jobs` has one entry for each distinct key.

    Scenarios and profiles wait in a nameless temporary file, so that a long sweep does not fill the memory.
    """

    def __init__(self, cases: Iterable[Case], reduce: Callable[[Run], Any] | None = None) -> None:
        self.rows: list[tuple[dict[str, Any], str]] = []
        self.jobs: dict[str, Job] = {}
        self.reduce = parcel_of(_packed(reduce, "reduce")) if reduce else None
        self._spool: IO[bytes] = SpooledTemporaryFile(_SPOOL_BYTES)  # noqa: SIM115
        self._inputs: dict[str, _Input] = {}
        self._parcels: dict[
            str, tuple[Place | None, str]
        ] = {}  # with its digest, by all that it is made from
        self._places: dict[str, Place] = {}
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
        parcel = pickle.loads(self._read(job.parcel)) if job.parcel else None
        return Task(scenario, profiles, parcel, job.by_name, self.reduce, wants_file)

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
            profiles = self._input(scenario, resolved)
            content, parcel, own = self._parcel(scenario, controller, profiles, resolved)
        except InputError as error:
            if labels:
                error.add_note(f"Nothing was run. The first case with this fault: {describe(labels)}")
            raise
        key = digest(product_digest(), resolved, profiles.digest, own)[:20]
        self.rows.append((labels, key))
        if key not in self.jobs:
            currency = scenario.settings.costs.currency
            self.jobs[key] = Job(self._write(content), profiles, parcel, controller is None, currency)

    def _parcel(
        self, scenario: Scenario, controller: Any, profiles: _Input, resolved: dict[str, Any]
    ) -> tuple[bytes, Place | None, str]:
        """The scenario as bytes, and the place and digest of what is the user's own in this case."""
        plugins = list(plugins_in(scenario.settings))
        held = [plugin.held for _, plugin in plugins if plugin.held is not None]
        objects = None
        if controller is not None:
            check_controller(controller)
            plugins = [(key, plugin) for key, plugin in plugins if not key.startswith("controller.")]
        if held or controller is not None:  # for each case, since a generator may change an object in between
            names = [f"controller {controller_name(controller)}"] * (controller is not None)
            names += [f"{key} = {plugin}" for key, plugin in plugins if plugin.held is not None]
            objects = _packed((controller, held), " or ".join(names))
        content = frozen(scenario, held)
        tables = [resolved[name] for name in ("controller", "plant", "forecast", "time")]
        key = digest(objects and objects.digest, controller is None, tables, profiles.digest)
        if key not in self._parcels:
            installed = controller is None and is_installed_name(scenario.settings.controller.name)
            parcel = self._rehearse(content, objects, plugins, profiles, installed)
            if parcel and parcel.digest not in self._places:
                self._places[parcel.digest] = self._write(pickle.dumps(parcel))
            self._parcels[key] = (self._places[parcel.digest], parcel.digest) if parcel else (None, "")
        return content, *self._parcels[key]

    def _rehearse(
        self,
        content: bytes,
        objects: Packed | None,
        plugins: list[tuple[str, Plugin]],
        given: _Input,
        installed: bool,
    ) -> Parcel | None:
        """Make the run's parts once, which refuses a bad one early and shows the files that they read."""
        files = [plugin for _, plugin in plugins]
        own = objects or files or installed
        objects = objects or (pack((None, [])) if own else None)
        with thawed(content, objects and parcel_of(objects, files)) as (scenario, controller, contents):
            for key, plugin in plugins:
                if plugin.attribute is not None and key != "controller.name":
                    plugin.resolve(key)
            by_name = controller is None
            controller = (
                make_controller(**scenario.settings.controller.model_dump()) if by_name else controller
            )
            read = contents.seen.read() if own else set()
            # It goes as it is made if a worker could not make it: from an entry point, or from data here.
            if by_name and (installed or not all(map(is_code, read))):
                package = type(controller).__module__.partition(".")[0]
                with suppress(Exception):
                    packages = {package} - {*PRODUCT, *sys.stdlib_module_names}
                    with unpacked((made := pack((controller, contents.objects[1]), packages)).content):
                        objects = made
            self._check(scenario, controller, given)
        return parcel_of(objects, files, contents.seen.read()) if objects else None

    def _input(self, scenario: Scenario, resolved: dict[str, Any]) -> _Input:
        key = digest(resolved["profiles"], resolved["start"], resolved["days"])
        if key not in self._inputs:
            profiles = scenario.profiles()
            days = (profiles.end_s - profiles.start_s) / DAY_S
            self._inputs[key] = _Input(self._write(pickle.dumps(profiles)), profiles_digest(profiles), days)
        return self._inputs[key]

    def _check(self, scenario: Scenario, controller: Any, given: _Input) -> None:
        """The faults that show only when settings meet each other or the data."""
        settings = scenario.settings
        lines = getattr(controller, "linearization", Linearization())
        feed = digest(given.digest, settings.time.model_dump_json(), settings.forecast.model_dump_json())
        plant = digest(given.digest, settings.plant.model_dump_json())
        feeds = feed not in self._checked or any(plugins_in(settings.forecast))
        starts = (plant not in self._checked and lines == Linearization()) or any(plugins_in(settings.plant))
        if not (feeds or starts):
            return
        profiles = pickle.loads(self._read(given.place))
        grid = StepGrid.over(profiles, settings.time)
        if feeds:
            ForecastFeed(settings.forecast, profiles, grid, settings.time.window_steps, settings.seed)
        if starts:
            make_plant(settings.plant).start(lines, grid.start_s, profiles.timezone, settings.seed)
        self._checked |= {feed, plant} if starts else {feed}

    def _write(self, content: bytes) -> Place:
        return self._spool.seek(0, 2), self._spool.write(content)

    def _read(self, place: Place) -> bytes:
        self._spool.seek(place[0])
        return self._spool.read(place[1])
