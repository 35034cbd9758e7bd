"""Issues one run's forecasts."""

from collections.abc import Mapping

import numpy as np

from cosim.control import Forecast, Horizon, Spread
from cosim.errors import InputError
from cosim.forecasts import sources
from cosim.forecasts.own import OwnForecaster
from cosim.forecasts.plausible import check_recorded
from cosim.forecasts.record import PRICES, Record
from cosim.forecasts.settings import Forecaster, as_settings, modelled
from cosim.plugins import Plugin
from cosim.profiles import COLUMNS, Profiles
from cosim.timing import StepGrid
from cosim.units import HOUR_S, Array


class ForecastFeed:
    """Issues forecasts in order. Controllers get copies, never a view of the actual values."""

    def __init__(
        self, settings: Forecaster, profiles: Profiles, grid: StepGrid, window_steps: int, seed: int
    ) -> None:
        self._settings = settings = as_settings(settings)
        self._grid, self._window, self._seed, self._optional = grid, window_steps, seed, profiles.optional
        hour = None if settings.model == "perfect" else settings.price_publication_hour
        self._record = record = Record(profiles, grid, hour, settings.price_timezone)
        names = (*COLUMNS, *profiles.optional)
        self._table = np.array(
            [record.times_s(0), np.full(grid.count, grid.step_s / HOUR_S), *map(record.actual, names)]
        )
        self._rows = {name: row for row, name in enumerate(names, start=2)}
        self.notes: list[str] = []
        self._wanted = [name for name in record.uncertain if name.removesuffix("_kw") in modelled(settings)]
        model = Plugin(settings.model)
        self._own = OwnForecaster(model, record, self._wanted) if model.is_code else None
        self._sources = {name: self._source(name) for name in record.uncertain}
        replayed = any(isinstance(source, sources.Recorded) for source in self._sources.values())
        if model == "file" and self._wanted and not replayed:
            raise InputError(
                "forecast.model = file needs recorded forecasts in the profiles, "
                "such as the columns pv_kw_day_ahead and pv_kw_intraday"
            )
        if model == "learned" and self._wanted:
            self._note_short_history()
        if record.known and model != "learned" and not self._own and model != "perfect":
            self.notes.append(f"forecast.model = {model} makes no use of {', '.join(record.known)}.")
        self._day = -1

    def past(self) -> Horizon:
        """What was measured before the run, by control step. It may have no steps."""
        table, start = self._record.table(list(self._rows))
        hours = np.full(start, self._grid.step_s / HOUR_S)
        return self._horizon(np.vstack([self._record.times_s(start)[:start], hours, table[:start].T]))

    def issue(self, step: int) -> Forecast:
        edges, published = self._grid.day_edges, self._record.published(step)
        if new_day := step == edges[self._day + 1]:
            self._day += 1
            self._reach = edges[min(self._day + 2, len(edges) - 1)]
        last = min(step + self._window, self._reach)
        own = self._own.predict(step, self._reach if new_day else last) if self._own else {}
        if new_day:
            self._day_block = self._block("day_ahead", step, self._reach, published, own)
            self._day_ahead = self._horizon(self._day_block)
            self._spread: dict[str, Spread] = {name: source.spread for name, source in self._sources.items()}
            self._spread |= self._own.spreads() if self._own else {}
        elif published != self._published:
            self._publish(edges[self._day], min(published, self._reach))
        self._published: int = published
        intraday = self._horizon(self._block("intraday", step, last, published, own))
        return Forecast(
            intraday, self._day_ahead, self._grid.time_s(edges[self._day + 1]), new_day, self._spread
        )

    def _block(self, kind: str, first: int, last: int, published: int, own: Mapping[str, Array]) -> Array:
        block = self._table[:, first:last].copy()
        for name, source in self._sources.items():
            values = own[name][: last - first] if name in own else getattr(source, kind)(first, last)
            block[self._rows[name]] = values
        if published < last:
            unknown = slice(published - first, last - first)
            for name, guess in zip(PRICES, self._record.guessed_prices(published, last), strict=True):
                block[self._rows[name], unknown] = own[name][unknown] if name in own else guess
        return block

    def _publish(self, first: int, published: int) -> None:
        """Put the prices that have come out since into the day-ahead forecast."""
        self._day_block, rows = self._day_block.copy(), [self._rows[name] for name in PRICES]
        self._day_block[rows, : published - first] = self._table[rows, first:published]
        self._day_ahead = self._horizon(self._day_block)

    def _horizon(self, block: Array) -> Horizon:
        block.flags.writeable = False  # the log reads it after the controller has
        width = len(Horizon._fields)
        return Horizon(*block[:width]).plus(dict(zip(self._optional, block[width:], strict=True)))

    def _source(self, name: str) -> sources.Perfect:
        settings, record = self._settings, self._record
        actual, errors = record.actual(name), getattr(settings, name.removesuffix("_kw"))
        spread = Spread(errors.day_ahead_pct / 100, errors.day_ahead_correlation_h)
        if settings.model == "perfect" or name not in self._wanted:
            return sources.Perfect(actual)
        if self._own:  # its values take this source's place
            return sources.Perfect(np.zeros_like(actual), spread)
        if settings.model == "noisy":
            key = [self._seed, record.uncertain.index(name)]
            return sources.Noisy(actual, errors, settings.error_scale, self._grid, key)
        if settings.model == "learned":
            return sources.Learning(record, name)
        if settings.model == "persistence":
            before = self._day_before(name, actual[0])
            return sources.Persistence(actual, before, spread, self._grid.step_s / HOUR_S, name == "pv_kw")
        day_ahead, intraday, columns = f"{name}_day_ahead", f"{name}_intraday", record.profiles.columns
        if day_ahead not in columns:
            if intraday in columns:
                raise InputError(f"forecast.model = file: the profiles have {intraday} but no {day_ahead}")
            self.notes.append(f"{name} has no recorded forecast, so it is forecast perfectly.")
            return sources.Perfect(actual)
        if intraday not in columns:
            self.notes.append(f"There is no {intraday}, so {day_ahead} serves both stages.")
            intraday = day_ahead
        for column in dict.fromkeys((day_ahead, intraday)):
            self.notes += check_recorded(record, name, column)
        return sources.Recorded(actual, record.actual(day_ahead), record.actual(intraday), spread)

    def _day_before(self, name: str, first_value: float) -> Array:
        before, count = self._record.before(name), self._record.per_day
        if len(before) >= count:
            return before[-count:]
        value = 0.0 if name == "pv_kw" else first_value
        self.notes.append(f"No data precedes the run, so persistence takes yesterday's {name} as {value:g}.")
        return np.full(count, value)

    def _note_short_history(self) -> None:
        steps = len(self._record.before(self._wanted[0]))
        if not steps:
            self.notes.append(
                "No data precedes the run, so `learned` begins with each series' first reading. "
                "Start the run later in the data to give it a past."
            )
        elif (days := steps // self._record.per_day) < 7:
            self.notes.append(f"Only {days} day(s) precede the run, and `learned` needs 7 to know the week.")
