"""What a controller is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from cosim.clock import local
from cosim.costs import Costs
from cosim.extensible import Extensible
from cosim.model import Linearization, SystemModel
from cosim.plant import Command, Conditions, Flows, Notice, generation_kw
from cosim.units import HOUR_S, Array


class _Observation(NamedTuple):
    time_s: int  # UTC
    timezone: str
    electrolyzer_on: bool | None  # None at the start of a run, when switching is free
    fuel_cell_on: bool | None
    soc: float
    soh: float
    electrolyzer_c: float = 0.0
    fuel_cell_c: float = 0.0
    electrolyzer_ready: bool = True  # warm enough to make hydrogen now
    grid_available: bool = True
    last: Flows | None = None  # means over the last control step


class Observation(Extensible, _Observation):
    """The measured state at the start of a control step.

    `soc` and `soh` are the levels of the battery and the tank, from 0 to 1. `last` has the mean flows of the
    step before. It and the two `_on` fields are None in the first step.

    Where the site has them, there are also `heat_store_kwh`, `h2_sold_today_kg` and, under a demand charge,
    `month_peak_kw`. `more` holds those by name.
    """

    @property
    def time(self) -> datetime:
        """Local time."""
        return local(self.time_s, self.timezone)


class _Horizon(NamedTuple):
    time_s: Array
    duration_h: Array
    pv_kw: Array
    load_kw: Array
    heat_kw: Array
    h2_kg_h: Array
    price_buy: Array
    price_sell: Array
    ambient_c: Array


class Horizon(Extensible, _Horizon):
    """Expected means over coming intervals, as arrays with one element for each.

    `time_s` is each interval's start, and prices are per kWh. `more` has the optional series that the site
    has, such as `wind_kw`.
    """

    @property
    def steps(self) -> int:
        """The number of intervals."""
        return len(self.time_s)

    @property
    def series(self) -> tuple[Array, ...]:
        """The arrays from `pv_kw` to `ambient_c`, in the order of the fields."""
        return self[-len(Conditions._fields) :]

    @property
    def generation_kw(self) -> Array:
        """PV and every other source, before curtailment."""
        return generation_kw(self)

    def at(self, step: int) -> Conditions:
        """The values of the interval with the index `step`, as numbers under the same names."""
        now = Conditions(*[values.item(step) for values in self.series])
        return now.plus({name: values.item(step) for name, values in self.more.items()})

    def between(self, start_s: float, end_s: float) -> "Horizon":
        """The intervals that start in [start_s, end_s)."""
        if self.steps and start_s <= self.time_s.item(0) and self.time_s.item(-1) < end_s:
            return self
        first, last = self.time_s.searchsorted((start_s, end_s))
        part = Horizon(*[values[first:last] for values in self])
        return part.plus({name: values[first:last] for name, values in self.more.items()})

    def followed_by(self, later: "Horizon") -> "Horizon":
        """One horizon of these intervals and then those of `later`."""
        both = Horizon(*[np.concatenate(pair) for pair in zip(self, later, strict=True)])
        return both.plus({name: np.concatenate([v, later.more[name]]) for name, v in self.more.items()})

    def coarsened(self, step_s: int, edge_s: float) -> "Horizon":
        """Means over intervals of `step_s`, one of which ends at `edge_s`. The outer two may be shorter."""
        _, firsts = np.unique((self.time_s - edge_s) // step_s, return_index=True)
        duration_h = np.add.reduceat(self.duration_h, firsts)

        def means(values: Array) -> Array:
            return np.add.reduceat(values * self.duration_h, firsts) / duration_h

        coarse = Horizon(self.time_s[firsts], duration_h, *map(means, self.series))
        return coarse.plus({name: means(values) for name, values in self.more.items()})

    @property
    def end_s(self) -> int:
        """When the last interval ends, in UTC seconds."""
        return round(self.time_s.item(-1) + self.duration_h.item(-1) * HOUR_S)


class Spread(NamedTuple):
    """A forecaster's own account of its day-ahead error in one series."""

    relative_sd: float
    correlation_h: float


class Forecast(NamedTuple):
    """What a controller is told of the future at one step.

    `intraday` is a `Horizon` issued now. `day_ahead` was issued at the start of this day, and reaches
    through the next; `new_day` is true in that step. `day_end_s` is when the next plan is due, or the run
    ends. `spread` gives the size and correlation time of each series' day-ahead error.
    """

    intraday: Horizon
    day_ahead: Horizon
    day_end_s: int
    new_day: bool
    spread: Mapping[str, Spread]


@dataclass(frozen=True)
class Solve:
    """One optimization, as a row of `run.solver`.

    `stage` is "day-ahead" or "rolling", `path` names what gave the answer, and `status` says whether that is
    optimal. `seconds` is wall time. `slack` lists what the answer had to give up, and `gap` is how far the
    optimum may lie below `objective`, as a share of it.
    """

    stage: str
    path: str  # what produced the answer: a solver's name, a fast path, or fallback
    status: str  # optimal, work_limit, time_limit, failed
    seconds: float
    objective: float
    slack: tuple[Notice, ...] = ()
    gap: float = float("nan")


@dataclass(frozen=True)
class Plan:
    """A day's schedule. `columns` holds duration_h, cost, the set points and the end-of-step levels."""

    time_s: Array
    columns: Mapping[str, Array]

    @property
    def cost(self) -> float:
        """The planned operating cost, in the currency of the run, without the penalties of slack."""
        return float(self.columns["cost"].sum())


@dataclass(frozen=True)
class Decision:
    """A command, further set points, and what the controller wants logged.

    `set_points` may hold `heat_pump_kw` (electric), `heat_store_kw` (charging positive), `h2_sale_kg_h` and
    `max_generation_kw`, a cap on PV and wind together. A device without one follows its own rule.
    `grid_band_kw` is the lowest and highest import, which the battery holds under `plant.local_control`.
    """

    command: Command
    solves: tuple[Solve, ...] = ()
    plan: Plan | None = None  # given once, when it is made
    model: SystemModel | None = field(default=None, repr=False)  # if not the one given at the start
    set_points: Mapping[str, float] = field(default_factory=dict)
    grid_band_kw: tuple[float, float] | None = None


class Controller:
    """Subclass this and write `step`. Any object with such a `step` method works too.

    `self.model` is the `SystemModel` that `linearization` asks for, and `self.costs` has the prices.
    """

    linearization = Linearization()
    model: SystemModel
    costs: Costs

    def start(self, model: SystemModel, costs: Costs) -> None:
        """Called before each run with the plant's `SystemModel` and the `Costs`. Reset any memory here."""
        self.model, self.costs = model, costs

    def step(self, observation: Observation, forecast: Forecast) -> Command | Decision:
        """Called at every control step with an `Observation` and a `Forecast`.

        Returns the `Command` or `Decision` that the plant is to hold until the next step.
        """
        raise NotImplementedError("a controller must define step(observation, forecast)")
