"""How wrong the forecast may be, from the forecaster's own account and from what the meters have shown."""

import numpy as np

from controllers.algebra import Number
from controllers.task import Task
from cosim.control import Horizon, Spread
from cosim.plant import Conditions, Flows
from cosim.timing import OFFSET_STEP_S
from cosim.units import HOUR_S, Array

# Measured errors have the long tails of a Laplace distribution. These are steps along it, in standard
# deviations, and the mean chance that an error reaches into each.
_EDGES = np.array([0.0, 1.0, 2.0, 3.2, 5.0])
CHANCES = -np.diff(np.exp(-np.sqrt(2) * _EDGES)) / (2 * np.sqrt(2) * np.diff(_EDGES))
_PRIOR_DAYS = 1.0  # of readings, for which the forecaster's account counts
_MEMORY_DAYS = 28


class Errors:
    """The errors of one run, whose control step is `step_h` long."""

    def __init__(self, step_h: float) -> None:
        self.step_h = step_h
        self.metered_h = max(step_h, OFFSET_STEP_S / HOUR_S)  # a demand charge sees nothing shorter
        self._by_hour = np.ones(24)  # the load's variance in each hour of the UTC day, over its mean
        self._seen: dict[str, Array] = {}  # by series: squared errors, the expected ones, and their days
        self._usual_heat_kw = 0.0
        self._heat_scale, self._heat_chance = 1.0, 0.5
        self._expected: tuple[Horizon, dict[str, Spread]] | None = None

    def study(self, past: Horizon) -> None:
        """The load is taken to be least sure in the hours in which it has changed least regularly."""
        per_day = round(24 / self.step_h)
        if (days := min((past.steps - 1) // per_day, _MEMORY_DAYS)) < 2:
            return
        self._usual_heat_kw = float(np.sqrt(np.mean(past.heat_kw[-7 * per_day :] ** 2)))
        last = slice(-days * per_day, None)
        hour = (past.time_s[last] // HOUR_S % 24).astype(int)
        changes_kw = np.diff(past.load_kw)[last].reshape(days, per_day)
        squares = (changes_kw - changes_kw.mean(axis=0)).ravel() ** 2, past.load_kw[last] ** 2
        odd, usual = (sum(np.bincount((hour + k) % 24, s, 24) for k in (-1, 0, 0, 1)) for s in squares)
        if np.any(odd):
            ratio = odd / np.maximum(usual, 1e-3 * np.mean(usual)) * (np.sum(usual) / np.sum(odd))
            self._by_hour = (ratio * days + _PRIOR_DAYS) / (days + _PRIOR_DAYS)

    def observe(self, task: Task, coming: Horizon) -> None:
        """Hold the last step's meters against its forecast, and remember the next one's."""
        model, last = task.model, task.observation.last
        if last and self._expected:
            forecast, spread = self._expected
            for name in spread.keys() - {"heat_kw"}:
                if variance := self._variance(name, spread[name], forecast, self.step_h).item(0):
                    # Only errors that raise the import matter, and one freak must not outweigh all others.
                    square = min(2 * max(_rise_kw(name, forecast.at(0), last), 0.0) ** 2, 100 * variance)
                    kept = self._seen.get(name, 0.0) * (1 - self.step_h / 24 / _MEMORY_DAYS)
                    self._seen[name] = kept + np.array([square, variance, self.step_h / 24])
            # No meter tells the demand for heat while it is exceeded, so only its shortfalls teach.
            if 0 < last.boiler_kw < 0.999 * model.boiler_max_kw and self._heat_chance < 0.5:
                missed = (last.unserved_heat_kw > 0) - self._heat_chance
                self._heat_scale = min(max(self._heat_scale * (1 + 0.15 * missed), 0.15), 3.0)
        self._expected = coming, dict(task.spread)
        self._heat_chance = self._heat_chances(task, coming)[0]

    def _variance(self, name: str, spread: Spread, horizon: Horizon, lead_h: float) -> Array:
        share = spread.relative_sd**2 * -np.expm1(-2 * lead_h / spread.correlation_h)
        if name == "load_kw":
            share *= self._by_hour[(horizon.time_s / HOUR_S + horizon.duration_h / 2).astype(int) % 24]
        return share * getattr(horizon, name, np.zeros(horizon.steps)) ** 2

    def rise_kw(self, task: Task, horizon: Horizon, sds: Number, lead_h: float = np.inf) -> Array:
        """How far an error of so many standard deviations raises the import, `lead_h` after a reading."""
        demand = supply = np.zeros(horizon.steps)
        for name, spread in task.spread.items():
            variance = self._variance(name, spread, horizon, lead_h)
            if name in self._seen:
                square, expected, days = self._seen[name]
                variance *= max(square / expected, 0.02) ** (days / (days + _PRIOR_DAYS))
            if name == "heat_kw":
                demand = demand + variance * task.model.local_control / task.model.boiler_efficiency**2
            elif name == "load_kw":
                demand = demand + variance
            else:
                supply = supply + variance
        # Generation cannot fall below zero.
        return np.minimum(sds * np.sqrt(demand + supply), horizon.generation_kw + sds * np.sqrt(demand))

    def tail_kw(self, task: Task, horizon: Horizon) -> Array:
        """How much further the import may rise within each step (column) with each of `CHANCES` (row)."""
        return np.diff(self.rise_kw(task, horizon, _EDGES[:, None], self.metered_h), axis=0)

    def _heat_chances(self, task: Task, horizon: Horizon) -> Array:
        """A boiler on command should fall short in the share of steps that its price is of the penalty."""
        model, seen = task.model, task.observation
        if model.local_control or any(seen.more[f"{store.name}_kwh"] for store in model.stores):
            return np.full(horizon.steps, 0.5)
        price = task.costs.import_price(horizon) / model.boiler_efficiency
        return np.clip(price / (task.costs.unserved_heat_per_kwh or 1e-9), 1e-3, 0.5)

    def spare_heat_kw(self, task: Task, horizon: Horizon) -> Array:
        """The heat to make beyond the forecast."""
        if "heat_kw" not in task.spread:
            return np.zeros(horizon.steps)
        sds = -np.log(2 * self._heat_chances(task, horizon)) / np.sqrt(2)
        if self._usual_heat_kw:  # a small demand is no surer than a usual one
            horizon = horizon._replace(heat_kw=np.hypot(horizon.heat_kw, self._usual_heat_kw) / np.sqrt(2))
        variance = self._variance("heat_kw", task.spread["heat_kw"], horizon, self.step_h)
        return self._heat_scale * np.sqrt(variance) * sds


def _rise_kw(name: str, forecast: Conditions, met: Flows) -> float:
    """How far one series' error raised the import."""
    if name == "load_kw":
        return met.load_served_kw + met.unserved_electric_kw - forecast.load_kw
    return getattr(forecast, name) - getattr(met, name) - getattr(met, name.replace("_kw", "_curtailed_kw"))
