"""The closed loop: sensors, controller, plant devices and recorder as SimPy processes."""

import math
from collections.abc import Callable, Generator, Mapping
from enum import IntEnum
from itertools import pairwise
from typing import Any

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority

from cosim.clock import local_text
from cosim.control import Forecast, Observation
from cosim.costs import Costs
from cosim.errors import ControllerError, InputError, PlantError
from cosim.forecasts import Forecaster, ForecastFeed
from cosim.forecasts.settings import as_settings
from cosim.guard import controller_name, decide, guarded
from cosim.log import Log
from cosim.meter import Meter, PeakMeter
from cosim.model import Linearization
from cosim.plant import SOURCES, Command, Conditions, Device, Flows, Operation, Plant
from cosim.prediction import predict
from cosim.prices import resolved, site_prices
from cosim.profiles import COLUMNS, Profiles
from cosim.run import Run
from cosim.timing import StepGrid, Timing
from cosim.units import HOUR_S

Process = Generator[simpy.Event, Any, None]
_MAX_SPANS_PER_STEP = 1000


class Phase(IntEnum):
    """The order of simultaneous events. SimPy alone would order them by when they were scheduled."""

    RECORD = 2  # closes the interval that ends now; devices integrate at SimPy's normal priority, 1
    OBSERVE = 3
    PAUSE = 4
    DECIDE = 5
    ACT = 6


class _Wait(simpy.Timeout):
    """A timeout that fires in a given phase."""

    def __init__(self, env: "_Environment", delay_s: int, phase: Phase) -> None:
        self.phase = EventPriority(phase)
        super().__init__(env, delay_s)


class _Environment(simpy.Environment):
    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        super().schedule(event, getattr(event, "phase", priority), delay)


class Simulation:
    """One run, which can be advanced a control step at a time. It pauses just before each decision."""

    observation: Observation
    forecast: Forecast

    def __init__(
        self,
        plant: Plant,
        controller: Any,
        profiles: Profiles,
        forecaster: Any = None,
        *,
        seed: int = 0,
        costs: Costs | None = None,
        timing: Timing | None = None,
        scenario: Mapping[str, Any] | None = None,
    ) -> None:
        name = controller_name(controller)
        if isinstance(controller, type) or not callable(getattr(controller, "step", None)):
            raise ControllerError(
                f"a controller is an object with a step method, which {controller!r} is not"
            )
        forecaster, costs, timing = as_settings(forecaster), costs or Costs(), timing or Timing()
        if getattr(controller, "sees_future", False):  # the oracle
            forecaster = Forecaster(model="perfect")
        self._plant, self._controller, self._profiles, self._timing = plant, controller, profiles, timing
        self.grid = grid = StepGrid.over(profiles, timing)
        self._feed = ForecastFeed(forecaster, profiles, grid, timing.window_steps, seed)
        linearization = getattr(controller, "linearization", Linearization())
        costs = plant.priced(costs) if hasattr(plant, "priced") else costs
        if hasattr(plant, "connect"):
            plant.connect(profiles.columns.keys(), costs)
        elif missed := [name for name in SOURCES if name in profiles.columns]:
            raise InputError(f"the profiles have {missed[0]}, but this plant has no `connect` to take it")
        self.site_prices = site_prices(plant, profiles, costs)
        costs, warnings = resolved(costs, self.site_prices)
        self.model = plant.start(linearization, grid.start_s, profiles.timezone, seed)
        if hasattr(controller, "start"):
            guarded(lambda: f"controller {name}, on starting,", controller.start, self.model, costs)
        if hasattr(controller, "take_bearings"):
            known = self._feed.past(), grid.time_s(grid.count)
            guarded(lambda: f"controller {name}, on starting,", controller.take_bearings, *known)
        if scenario is None:
            tables: dict[str, Any] = {"plant": getattr(plant, "settings", None), "forecast": forecaster}
            tables |= {"controller": getattr(controller, "settings", None), "costs": costs, "time": timing}
            scenario = {k: v.model_dump(mode="json") for k, v in tables.items() if hasattr(v, "model_dump")}
        self.costs = costs
        scenario = {**scenario, "costs": costs.model_dump(mode="json")}
        self.log = Log(profiles, grid, timing.row_s, costs, plant.state(), self.model, name, seed, scenario)
        self.log.notes += [*self._feed.notes, *warnings]
        self.log.notes += plant.warnings(profiles) if hasattr(plant, "warnings") else []
        self.log.notes += getattr(controller, "setting_notes", ())
        self.steps_done = 0
        self._meter, self._command = Meter(self.model.second_port), Command()
        self.peaks = PeakMeter(profiles.timezone, timing.row_s) if costs.demand_per_kw else None
        self._last: Flows | None = None
        self._env = env = _Environment(grid.start_s)
        self._tick = env.event()
        devices = [self._device(device) for device in plant.devices]
        for process in (*devices, self._observe(), self._decide(), self._act(), self._record()):
            env.process(process)
        env.run(_Wait(env, 0, Phase.PAUSE))

    @property
    def finished(self) -> bool:
        return self.steps_done == self.grid.count

    def advance(self, steps: int = 1) -> None:
        self._env.run(_Wait(self._env, steps * self.grid.step_s, Phase.PAUSE))
        self.steps_done += steps

    def run(self, on_day: Callable[["Simulation"], None] | None = None) -> Run:
        """Run to the end, calling `on_day` after each day."""
        for edge in self.grid.day_edges:
            if edge > self.steps_done:
                self.advance(edge - self.steps_done)
                if on_day:
                    on_day(self)
        return self.result()

    def result(self) -> Run:
        """The steps finished so far, marked incomplete if they are not all."""
        return self.log.to_run(self.steps_done)

    def _observe(self) -> Process:
        yield _Wait(self._env, 0, Phase.OBSERVE)
        for step in range(self.grid.count + 1):
            time_s, latest = self.grid.time_s(step), self._meter.flows
            seen = self._plant.measure(time_s, self._last)
            electrolyzer_on = bool(latest.electrolyzer_on) if latest else None
            fuel_cell_on = bool(latest.fuel_cell_on) if latest else None
            readings = {**seen.more, "month_peak_kw": self.peaks.peak_kw(time_s)} if self.peaks else seen.more
            self.observation = Observation(
                time_s, self._profiles.timezone, electrolyzer_on, fuel_cell_on, *seen
            ).plus(readings)
            if step < self.grid.count:
                self.forecast = self._feed.issue(step)
            yield _Wait(self._env, self.grid.step_s, Phase.OBSERVE)

    def _decide(self) -> Process:
        yield _Wait(self._env, 0, Phase.DECIDE)
        step_h = self.grid.step_s / HOUR_S
        while True:
            seen, forecast = self.observation, self.forecast
            decision = decide(self._controller, seen, forecast, self.model)
            given, model = decision.command, decision.model or self.model
            held = (*map(float, given.set_points_kw), None, bool(given.keep_warm))
            command, now = Command._make(held).plus(given.more), forecast.intraday.at(0)
            expected = predict(
                model, command, now, seen.soc, seen.soh, step_h, not seen.grid_available, seen.more
            )
            self._command = command._replace(
                grid_kw=expected.grid_kw if given.grid_kw is None else given.grid_kw
            )
            self.log.add_decision(seen.time_s, forecast, decision, self._command, expected)
            yield _Wait(self._env, self.grid.step_s, Phase.DECIDE)

    def _act(self) -> Process:
        env, plant, step_s = self._env, self._plant, self._timing.plant_step_s
        holds = getattr(plant, "holds", lambda time_s, span_s: False)
        yield _Wait(env, 0, Phase.ACT)
        for time_s, end_s, conditions in self._conditions():
            while time_s < end_s:
                left_s, taken_s = float(step_s), step_s
                for _ in range(_MAX_SPANS_PER_STEP):
                    operation = self._settle(conditions, time_s + step_s - left_s, left_s)
                    if operation.held_s == step_s and holds(time_s, end_s - time_s):
                        taken_s = end_s - time_s
                        operation = operation._replace(held_s=taken_s)
                    self._meter.add(operation, conditions)
                    tick, self._tick = self._tick, env.event()
                    tick.succeed(operation.held_s)
                    left_s -= operation.held_s
                    if left_s <= 0:
                        break
                    yield _Wait(env, 0, Phase.ACT)  # a store filled or emptied: let the devices catch up
                else:
                    when = local_text(time_s, self._profiles.timezone)
                    raise PlantError(f"at {when}: the plant does not settle")
                time_s += taken_s
                yield _Wait(env, taken_s, Phase.ACT)

    def _settle(self, conditions: Conditions, time_s: float, span_s: float) -> Operation:
        try:
            return self._plant.settle(self._command, conditions, time_s, span_s)
        except PlantError as error:
            raise PlantError(f"at {local_text(time_s, self._profiles.timezone)}: {error}") from None

    def _device(self, device: Device) -> Process:
        while True:
            device.advance((yield self._tick))

    def _record(self) -> Process:
        row_s, end_s = self._timing.row_s, self.grid.time_s(self.grid.count)
        for step in range(self.grid.count):
            rows = []
            for time_s in range(self.grid.time_s(step), self.grid.time_s(step + 1), row_s):
                yield _Wait(self._env, row_s, Phase.RECORD)
                rows.append(self._meter.take_row())
                self.log.add_row(self._meter, rows[-1], self._plant.state())
                if self.peaks:
                    self.peaks.add(time_s, self._meter.mean_flows(rows[-1:]).grid_kw, time_s + row_s == end_s)
            self._last = self._meter.mean_flows(rows)
            self.log.add_events(self.grid.time_s(step), self._meter.take_events())

    def _conditions(self) -> Generator[tuple[int, int, Conditions], None, None]:
        """The start, end and inputs of each run of plant steps in one row that have the same inputs.

        A day is resampled at a time, so that memory stays flat.
        """
        grid, step_s = self.grid, self._timing.plant_step_s
        optional, width = self._profiles.optional, len(COLUMNS)
        steady_s = math.gcd(self._timing.row_s, self._profiles.step_s, grid.start_s - self._profiles.start_s)
        step_s = step_s if steady_s % step_s else steady_s  # the inputs change no more often than this
        for first, last in pairwise(grid.day_edges):
            start_s, count = grid.time_s(first), (last - first) * grid.step_s // step_s
            table = np.array(
                [self._profiles.means(name, start_s, step_s, count) for name in COLUMNS + optional]
            ).T
            begins = np.arange(count) % (self._timing.row_s // step_s) == 0
            begins[1:] |= (table[1:] != table[:-1]).any(axis=1)
            edges_s = (start_s + step_s * np.append(np.flatnonzero(begins), count)).tolist()
            for (time_s, end_s), values in zip(pairwise(edges_s), table[begins].tolist(), strict=True):
                more = dict(zip(optional, values[width:], strict=True))
                yield time_s, end_s, Conditions(*values[:width]).plus(more)


def simulate(
    plant: Plant,
    controller: Any,
    profiles: Profiles,
    forecaster: Any = None,
    *,
    seed: int = 0,
    costs: Costs | None = None,
    timing: Timing | None = None,
) -> Run:
    """Run `controller` on `plant` over the whole of `profiles`, and return the `Run`.

    `forecaster` is a `Forecaster`, a model's name, or your own function, object or class. The default is
    noisy forecasts. `seed` decides forecast errors and sensor noise. `costs` is a `Costs` and `timing` a
    `Timing`; each has its defaults if left out.
    """
    return Simulation(plant, controller, profiles, forecaster, seed=seed, costs=costs, timing=timing).run()
