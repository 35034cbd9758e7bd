"""Day-ahead and intra-day forecasts of PV, load and heat."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field, model_validator

from cosim import noise
from cosim.control import Forecast, Horizon, Spread
from cosim.errors import InputError
from cosim.profiles import COLUMNS, UNCERTAIN, Profiles, resample
from cosim.settings import Settings, merged
from cosim.timing import StepGrid
from cosim.units import DAY_S, HOUR_S, Array

Series = Literal["pv", "load", "heat"]
SERIES: tuple[Series, ...] = ("pv", "load", "heat")
_UNCERTAIN_ROWS = [Horizon._fields.index(name) for name in UNCERTAIN]
# Lead time over which an intra-day forecast loses its edge over the day-ahead one.
_NOWCAST_H = 6.0
_DRAW_S = 900
_RUN_UP_DAYS = 3  # long enough for an intra-day error to forget where its series began


class SeriesErrors(Settings):
    day_ahead_pct: float = Field(ge=0, le=200, description="Relative standard deviation at 12 h lead.")
    intraday_pct: float = Field(ge=0, le=200, description="The same for the step about to start.")
    day_ahead_correlation_h: float = Field(default=4, gt=0, description="Correlation time, day-ahead.")
    intraday_correlation_h: float = Field(default=1, gt=0, description="Correlation time, intra-day.")


# Inputs, not findings: chosen so that the built-in days give load offsets near the paper's 18 % and 4 %.
_ERRORS = {
    "pv": SeriesErrors(day_ahead_pct=25, intraday_pct=5.5),
    "load": SeriesErrors(day_ahead_pct=17, intraday_pct=3.5),
    "heat": SeriesErrors(day_ahead_pct=17, intraday_pct=3.5),
}


class Forecaster(Settings):
    """How forecasts are made. Under one seed every controller gets the same ones."""

    model: Literal["noisy", "perfect", "persistence", "file"] = Field(
        default="noisy", description="Random errors, none, yesterday's values, or recorded forecasts."
    )
    series: tuple[Series, ...] = Field(
        default=SERIES, description="The series that the model applies to. The others are forecast perfectly."
    )
    error_scale: float = Field(default=1, ge=0, le=10, description="Multiplies every size of `noisy`.")
    pv: SeriesErrors = _ERRORS["pv"]
    load: SeriesErrors = _ERRORS["load"]
    heat: SeriesErrors = _ERRORS["heat"]

    @model_validator(mode="before")
    @classmethod
    def _fill_sizes(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        return merged({name: errors.model_dump() for name, errors in _ERRORS.items()}, values)


class _Perfect:
    """Forecasts of one series, by control step. The other models override what they get wrong."""

    spread = Spread(0.0, 1.0)

    def __init__(self, actual: Array) -> None:
        self.actual = actual

    def day_ahead(self, first: int, last: int) -> Array:
        return self.actual[first:last]

    def intraday(self, first: int, last: int) -> Array:
        return self.actual[first:last]


class _Noisy(_Perfect):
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
        self._issued = first
        self._sd, self._far, factor = (
            resample(values, _DRAW_S, 0, step_s, last - first)
            for values in (sd, far, noise.factor(far, sd**2))
        )
        return self.actual[first:last] * factor

    def intraday(self, first: int, last: int) -> Array:
        weight, part = self._weight[: last - first], slice(first - self._issued, last - self._issued)
        error = self._near[first:last] + weight * self._far[part]
        return self.actual[first:last] * noise.factor(
            error, self._near_variance + (weight * self._sd[part]) ** 2
        )


class _Persistence(_Perfect):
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


class _Recorded(_Perfect):
    def __init__(self, actual: Array, day_ahead: Array, intraday: Array, spread: Spread) -> None:
        super().__init__(actual)
        self._day_ahead, self._intraday, self.spread = day_ahead, intraday, spread

    def day_ahead(self, first: int, last: int) -> Array:
        return self._day_ahead[first:last]

    def intraday(self, first: int, last: int) -> Array:
        return self._intraday[first:last]


class ForecastFeed:
    """Issues one run's forecasts, in order. Controllers get copies, never a view of the actual values."""

    def __init__(
        self, settings: Forecaster, profiles: Profiles, grid: StepGrid, window_steps: int, seed: int
    ) -> None:
        self._settings, self._profiles, self._grid, self._seed = settings, profiles, grid, seed
        self._window = window_steps
        self._table = np.array(
            [
                grid.start_s + grid.step_s * np.arange(grid.count, dtype=float),
                np.full(grid.count, grid.step_s / HOUR_S),
                *[self._on_grid(name) for name in (*COLUMNS, *profiles.optional)],
            ]
        )
        self.notes: list[str] = []
        self._sources = [self._source(series) for series in SERIES]
        if settings.model == "file" and not any(isinstance(s, _Recorded) for s in self._sources):
            raise InputError(
                "forecast.model = file needs recorded forecasts in the profiles, "
                "such as the columns pv_kw_day_ahead and pv_kw_intraday"
            )
        self._spread = {name: source.spread for name, source in zip(UNCERTAIN, self._sources, strict=True)}
        self._day = -1

    def issue(self, step: int) -> Forecast:
        edges = self._grid.day_edges
        new_day = step == edges[self._day + 1]
        if new_day:
            self._day += 1
            self._reach = edges[min(self._day + 2, len(edges) - 1)]
            self._day_ahead = self._horizon("day_ahead", step, self._reach)
        intraday = self._horizon("intraday", step, min(step + self._window, self._reach))
        return Forecast(
            intraday, self._day_ahead, self._grid.time_s(edges[self._day + 1]), new_day, self._spread
        )

    def _horizon(self, kind: str, first: int, last: int) -> Horizon:
        block = self._table[:, first:last].copy()
        for row, source in zip(_UNCERTAIN_ROWS, self._sources, strict=True):
            block[row] = getattr(source, kind)(first, last)
        block.flags.writeable = False  # the log reads it after the controller has
        width = len(Horizon._fields)
        return Horizon(*block[:width]).plus(dict(zip(self._profiles.optional, block[width:], strict=True)))

    def _on_grid(self, name: str) -> Array:
        return self._profiles.means(name, self._grid.start_s, self._grid.step_s, self._grid.count)

    def _source(self, series: Series) -> _Perfect:
        settings, name = self._settings, f"{series}_kw"
        actual, errors = self._on_grid(name), getattr(settings, series)
        spread = Spread(errors.day_ahead_pct / 100, errors.day_ahead_correlation_h)
        if settings.model == "perfect" or series not in settings.series:
            return _Perfect(actual)
        if settings.model == "noisy":
            return _Noisy(
                actual, errors, settings.error_scale, self._grid, [self._seed, SERIES.index(series)]
            )
        if settings.model == "persistence":
            before = self._day_before(name, actual[0])
            return _Persistence(actual, before, spread, self._grid.step_s / HOUR_S, series == "pv")
        day_ahead, intraday = f"{name}_day_ahead", f"{name}_intraday"
        if day_ahead not in self._profiles.columns:
            if intraday in self._profiles.columns:
                raise InputError(f"forecast.model = file: the profiles have {intraday} but no {day_ahead}")
            self.notes.append(f"{name} has no recorded forecast, so it is forecast perfectly.")
            return _Perfect(actual)
        if intraday not in self._profiles.columns:
            self.notes.append(f"There is no {intraday}, so {day_ahead} serves both stages.")
            intraday = day_ahead
        return _Recorded(actual, self._on_grid(day_ahead), self._on_grid(intraday), spread)

    def _day_before(self, name: str, first_value: float) -> Array:
        history, grid = self._profiles.history, self._grid
        count = DAY_S // grid.step_s
        if history and history.end_s == grid.start_s:
            return history.means(name, grid.start_s - DAY_S, grid.step_s, count)
        value = 0.0 if name == "pv_kw" else first_value
        self.notes.append(f"No data precedes the run, so persistence takes yesterday's {name} as {value:g}.")
        return np.full(count, value)
