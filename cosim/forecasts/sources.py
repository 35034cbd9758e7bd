"""The built-in forecast models, each for one series."""

import math

import numpy as np

from cosim import noise
from cosim.control import Spread
from cosim.data.wallclock import wall_s
from cosim.forecasts.freaks import without_freaks
from cosim.forecasts.learning import MEMORY_DAYS, NO_IDEA, Learned
from cosim.forecasts.record import Record
from cosim.forecasts.settings import SeriesErrors
from cosim.profiles import resample
from cosim.timing import StepGrid
from cosim.units import DAY_S, HOUR_S, Array

_EXACT = Spread(0.0, 1.0)
# Lead time over which an intra-day forecast loses its edge over the day-ahead one.
_NOWCAST_H = 6.0
_DRAW_S = 900
_WINDOWS_AT_ONCE = 100
_RUN_UP_DAYS = 3  # long enough for an intra-day error to forget where its series began


class Perfect:
    """Forecasts of one series, by control step. The other models override what they get wrong."""

    def __init__(self, actual: Array, spread: Spread = _EXACT) -> None:
        self.actual, self.spread = actual, spread

    def day_ahead(self, first: int, last: int) -> Array:
        return self.actual[first:last]

    def intraday(self, first: int, last: int) -> Array:
        return self.actual[first:last]


class Noisy(Perfect):
    """Errors are drawn for quarter hours and keyed by date, so that runs which differ in their first day,
    length or control step still meet the same ones."""

    def __init__(
        self, actual: Array, errors: SeriesErrors, scale: float, grid: StepGrid, key: list[int]
    ) -> None:
        super().__init__(actual)
        self.spread = Spread(scale * errors.day_ahead_pct / 100, errors.day_ahead_correlation_h)
        self._grid, self._key, self._step_h = grid, key, grid.step_s / HOUR_S
        self._near_variance = math.log1p((scale * errors.intraday_pct / 100) ** 2)
        days = range(grid.start_s // DAY_S - _RUN_UP_DAYS, grid.time_s(grid.count) // DAY_S + 1)
        shocks = np.concatenate([self._shocks(0, day, DAY_S // _DRAW_S) for day in days])
        near = noise.autocorrelated(shocks, _DRAW_S / HOUR_S, errors.intraday_correlation_h)
        near = resample(near, _DRAW_S, grid.start_s - days[0] * DAY_S, grid.step_s, grid.count)
        self._near = math.sqrt(self._near_variance) * near
        self._weight = 1 - np.exp(-np.arange(DAY_S // grid.step_s + 1) * self._step_h / _NOWCAST_H)

    def _shocks(self, stream: int, date: int, count: int) -> Array:
        return np.random.default_rng([*self._key, stream, date % 2**63]).standard_normal(count)

    def day_ahead(self, first: int, last: int) -> Array:
        step_s, draw_h = self._grid.step_s, _DRAW_S / HOUR_S
        lead_h = draw_h * np.arange(math.ceil((last - first) * step_s / _DRAW_S))
        sd = noise.day_ahead_log_sd(self.spread.relative_sd, lead_h)
        shocks = self._shocks(1, self._grid.time_s(first), len(lead_h))
        far = sd * noise.autocorrelated(shocks, draw_h, self.spread.correlation_h)
        self._issued, self._steps = first, range(0)
        self._sd, self._far, factor = (
            resample(values, _DRAW_S, 0, step_s, last - first)
            for values in (sd, far, noise.factor(far, sd**2))
        )
        return self.actual[first:last] * factor

    def intraday(self, first: int, last: int) -> Array:
        """Worked out for many coming steps at once, each of which is told only its own row."""
        if first not in self._steps or last - first > self._windows.shape[1]:
            self._steps, weight = range(first, first + _WINDOWS_AT_ONCE), self._weight[: last - first]
            ahead = np.add.outer(self._steps, np.arange(last - first)) - self._issued
            ahead = np.minimum(ahead, len(self._far) - 1)
            error = self._near[self._issued + ahead] + weight * self._far[ahead]
            factor = noise.factor(error, self._near_variance + (weight * self._sd[ahead]) ** 2)
            self._windows: Array = self.actual[self._issued + ahead] * factor
        return self._windows[first - self._steps.start, : last - first]


class Persistence(Perfect):
    """The last 24 hours again; intra-day, shifted by the latest measured difference, which fades."""

    def __init__(
        self, actual: Array, before: Array, spread: Spread, step_h: float, dark_stays_dark: bool
    ) -> None:
        super().__init__(actual)
        self.spread, self._day, self._dark_stays_dark = spread, len(before), dark_stays_dark
        self._past = np.concatenate([before, actual])  # index k is one day before step k
        self._fade = np.exp(-np.arange(self._day + 1) * step_h / _NOWCAST_H)

    def day_ahead(self, first: int, last: int) -> Array:
        return np.resize(self._past[first : first + self._day], last - first)

    def intraday(self, first: int, last: int) -> Array:
        yesterday = self.day_ahead(first, last)
        shift = self.actual[first - 1] - self._past[first - 1] if first else 0.0
        values = np.maximum(yesterday + shift * self._fade[: last - first], 0)
        return values * (yesterday > 0) if self._dark_stays_dark else values


class Recorded(Perfect):
    def __init__(self, actual: Array, day_ahead: Array, intraday: Array, spread: Spread) -> None:
        super().__init__(actual)
        self._day_ahead, self._intraday, self.spread = day_ahead, intraday, spread

    def day_ahead(self, first: int, last: int) -> Array:
        return self._day_ahead[first:last]

    def intraday(self, first: int, last: int) -> Array:
        return self._intraday[first:last]


class Learning(Perfect):
    """`Learned`, fitted again for each plan. It is handed the series only up to the present."""

    def __init__(self, record: Record, name: str) -> None:
        from threadpoolctl import ThreadpoolController

        self._libraries = ThreadpoolController()
        # The actual temperature would tell generation of each coming cloud.
        demand = name in ("load_kw", "heat_kw")
        table, self._start = record.table([name, *record.known, *["ambient_c"] * demand])
        super().__init__(table[:, 0].copy(), NO_IDEA)
        self._known, self._per_day, self._step_s = table[:, 1:], record.per_day, record.grid.step_s
        self._solar = name == "pv_kw"
        # People follow the local clock through its changes, and the weather does not.
        times_s = record.times_s(self._start)
        self._clock_s = wall_s(times_s, record.profiles.timezone)
        if not demand:
            self._clock_s = times_s + (self._clock_s - times_s)[self._start]

    def _past(self, step: int) -> Array:
        return self.actual[self._first : self._start + step]

    def _fit(self, step: int) -> None:
        self._first = max(self._start + step - MEMORY_DAYS * self._per_day, 0)
        rows = slice(self._first, self._start + self._reach)
        past = without_freaks(self._past(step), self._step_s / HOUR_S)
        # On matrices this small, threads gain nothing, and on a busy computer they take ten times as long.
        with self._libraries.limit(limits=1, user_api="blas"):
            self._model = Learned(past, self._clock_s[rows], self._known[rows], self._step_s, self._solar)
            self.spread = self._model.spread(past)

    def day_ahead(self, first: int, last: int) -> Array:
        self._reach = last
        if self._start + first >= self._per_day:
            self._fit(first)
        return self.intraday(first, last)

    def intraday(self, first: int, last: int) -> Array:
        if not self._start + first:  # what the meter reads as the run begins
            return np.full(last - first, self.actual[0])
        if self._start + first <= self._per_day:  # in the first day every step is news
            self._fit(first)
        return self._model.predict(self._past(first), last - first)
