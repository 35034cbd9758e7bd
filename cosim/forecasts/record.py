"""A run's series at the control step, with the data before it."""

from functools import cached_property

import numpy as np

from cosim.clock import local, utc_s
from cosim.profiles import COLUMNS, KNOWN, Profiles
from cosim.timing import StepGrid
from cosim.units import DAY_S, Array

PRICES = ("price_buy", "price_sell")


class Record:
    """It holds the future, so neither it nor a view of its arrays may reach a user's code."""

    def __init__(
        self,
        profiles: Profiles,
        grid: StepGrid,
        publication_hour: int | None = None,
        market_zone: str | None = None,
    ) -> None:
        self.profiles, self.grid, self._publication_hour = profiles, grid, publication_hour
        self._market_zone = market_zone or profiles.timezone
        self.per_day = DAY_S // grid.step_s
        self.known = [name for name in profiles.columns if name.startswith(KNOWN)]
        self.names = [*COLUMNS, *profiles.optional, *self.known]
        self.uncertain = profiles.uncertain

    def actual(self, name: str) -> Array:
        return self.profiles.means(name, self.grid.start_s, self.grid.step_s, self.grid.count)

    def before(self, name: str) -> Array:
        """The steps that precede the run, if any."""
        history, grid = self.profiles.history, self.grid
        if not history or history.end_s != grid.start_s or name not in history.columns:
            return np.zeros(0)
        if not (count := (history.end_s - history.start_s) // grid.step_s):
            return np.zeros(0)
        return history.means(name, grid.start_s - count * grid.step_s, grid.step_s, count)

    def table(self, names: list[str]) -> tuple[Array, int]:
        """These series (columns) before and during the run, and the row at which the run starts."""
        before = [self.before(name) for name in names]
        start = min(len(values) for values in before)
        columns = [np.append(b[len(b) - start :], self.actual(n)) for n, b in zip(names, before, strict=True)]
        return np.column_stack(columns), start

    def times_s(self, start: int) -> np.ndarray:
        """Of each row of a table."""
        return self.grid.start_s + self.grid.step_s * np.arange(-start, self.grid.count)

    def published(self, step: int) -> int:
        """How many steps' prices are known as `step` begins."""
        if self._publication_hour is None:
            return self.grid.count
        zone = self._market_zone
        now = local(self.grid.time_s(step), zone)
        last_day = now.date().toordinal() + (now.hour >= self._publication_hour)
        end_s = utc_s(now.date().fromordinal(last_day + 1), zone)
        return min(-((self.grid.start_s - end_s) // self.grid.step_s), self.grid.count)

    def guessed_prices(self, published: int, last: int) -> Array:
        """Buying and selling prices (rows) up to step `last`: the latest published 24 hours again."""
        table, start = self._prices
        latest = table[max(start + published - self.per_day, 0) : start + published]
        day = np.vstack([np.repeat(latest[:1], self.per_day - len(latest), axis=0), latest])
        return day[np.arange(last - published) % self.per_day].T

    @cached_property
    def _prices(self) -> tuple[Array, int]:
        return self.table(list(PRICES))
