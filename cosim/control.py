"""What a controller is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from cosim.clock import local
from cosim.costs import Costs
from cosim.model import Linearization, SystemModel
from cosim.plant import Command, Conditions, Flows, Notice
from cosim.units import HOUR_S, Array


class Observation(NamedTuple):
    """The measured state at the start of a control step."""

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

    @property
    def time(self) -> datetime:
        """Local time."""
        return local(self.time_s, self.timezone)


class Horizon(NamedTuple):
    """Expected means over coming intervals. Refuelling, prices and temperature are known exactly."""

    time_s: Array
    duration_h: Array
    pv_kw: Array
    load_kw: Array
    heat_kw: Array
    h2_kg_h: Array
    price_buy: Array
    price_sell: Array
    ambient_c: Array

    @property
    def steps(self) -> int:
        return len(self.time_s)

    @property
    def series(self) -> tuple[Array, ...]:
        """The fields that `Conditions` has, in its order."""
        return self[-len(Conditions._fields) :]

    def at(self, step: int) -> Conditions:
        return Conditions(*[values.item(step) for values in self.series])

    def between(self, start_s: float, end_s: float) -> "Horizon":
        """The intervals that start in [start_s, end_s)."""
        first, last = self.time_s.searchsorted((start_s, end_s))
        return Horizon(*[values[first:last] for values in self])

    def followed_by(self, later: "Horizon") -> "Horizon":
        return Horizon(*[np.concatenate(pair) for pair in zip(self, later, strict=True)])

    def coarsened(self, step_s: int, edge_s: float) -> "Horizon":
        """Means over intervals of `step_s`, one of which ends at `edge_s`. The outer two may be shorter."""
        _, firsts = np.unique((self.time_s - edge_s) // step_s, return_index=True)
        duration_h = np.add.reduceat(self.duration_h, firsts)
        means = [np.add.reduceat(values * self.duration_h, firsts) / duration_h for values in self.series]
        return Horizon(self.time_s[firsts], duration_h, *means)

    @property
    def end_s(self) -> int:
        return round(self.time_s[-1] + self.duration_h[-1] * HOUR_S)


class Spread(NamedTuple):
    """A forecaster's own account of its day-ahead error in one series."""

    relative_sd: float
    correlation_h: float


class Forecast(NamedTuple):
    intraday: Horizon  # issued now, starting now
    day_ahead: Horizon  # issued at the start of this day, through the end of the next
    day_end_s: int  # when the next plan is due, or the run ends
    new_day: bool  # `day_ahead` was issued just now
    spread: Mapping[str, Spread]


@dataclass(frozen=True)
class Solve:
    """One optimization, for the /solver table."""

    stage: str  # day-ahead, rolling
    path: str  # what produced the answer: a solver's name, a fast path, or fallback
    status: str  # optimal, time_limit, failed
    seconds: float
    objective: float
    slack: tuple[Notice, ...] = ()  # each named slack that the answer uses


@dataclass(frozen=True)
class Plan:
    """A day's schedule. `columns` holds duration_h, cost, the set points and the end-of-step levels."""

    time_s: Array
    columns: Mapping[str, Array]

    @property
    def cost(self) -> float:
        """Objective (33) without slack penalties."""
        return float(self.columns["cost"].sum())


@dataclass(frozen=True)
class Decision:
    """A command together with what the controller wants logged."""

    command: Command
    solves: tuple[Solve, ...] = ()
    plan: Plan | None = None  # given once, when it is made
    model: SystemModel | None = field(default=None, repr=False)  # if not the one given at the start


class Controller:
    """Subclass this and write `step`. Any object with such a `step` method works too."""

    linearization = Linearization()
    model: SystemModel
    costs: Costs

    def start(self, model: SystemModel, costs: Costs) -> None:
        """Called before each run. Reset any memory here."""
        self.model, self.costs = model, costs

    def step(self, observation: Observation, forecast: Forecast) -> Command | Decision:
        raise NotImplementedError("a controller must define step(observation, forecast)")
