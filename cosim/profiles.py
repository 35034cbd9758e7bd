"""What really happens at the site: regular series of interval means."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import TYPE_CHECKING

import numpy as np

from cosim.clock import local, local_text, utc_s, zone
from cosim.errors import InputError
from cosim.plant import SOURCES, Conditions
from cosim.units import DAY_S, Array

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = Conditions._fields
OPTIONAL = (*SOURCES, "co2_kg_kwh")  # a site has these only if they are given
UNCERTAIN = ("pv_kw", "load_kw", "heat_kw")
# Recorded forecasts, which profiles may carry beside the actual values.
RECORDED = tuple(f"{name}_{kind}" for name in UNCERTAIN for kind in ("day_ahead", "intraday"))
HISTORY_DAYS = 56
KNOWN = "known_"  # begins the name of a further column that forecasters see ahead of time
_SIGNED = ("price_buy", "price_sell", "ambient_c")


def resample(values: Array, step_s: int, offset_s: int, new_step_s: int, count: int) -> Array:
    """Means over `count` intervals that begin `offset_s` into a stepwise series. Conserves its integral."""
    edges_s = offset_s + new_step_s * np.arange(count + 1)
    first, last = edges_s[:-1] // step_s, (edges_s[1:] - 1) // step_s
    if np.array_equal(first, last):  # no interval straddles two values, so copy them exactly
        return values[first]
    cuts_s = np.union1d(edges_s, step_s * np.arange(first[0] + 1, last[-1] + 1))
    pieces = values[cuts_s[:-1] // step_s] * np.diff(cuts_s)
    return np.add.reduceat(pieces, np.searchsorted(cuts_s, edges_s[:-1])) / new_step_s


@dataclass(frozen=True, eq=False)
class Profiles:
    """A site's time series, in steps of `step_s` from `start_s`. `read_profiles` makes them.

    `columns` holds an array for each series. Each value is the mean over the interval that starts at its
    stamp. `history` has the days before the start, for forecasters, and `notes` the repairs and defaults.
    """

    start_s: int
    step_s: int
    columns: Mapping[str, Array]
    timezone: str = "UTC"
    history: Profiles | None = None  # the days before the start, for forecasters
    notes: tuple[str, ...] = ()  # defaults and repairs that the user should hear of
    currency: str = ""  # of the prices, where the data names it

    def __post_init__(self) -> None:
        zone(self.timezone)
        if missing := [name for name in COLUMNS if name not in self.columns]:
            raise InputError(f"profiles lack {', '.join(missing)}")
        if self.step_s <= 0 or not len(self):
            raise InputError("profiles hold no interval")
        for name, values in self.columns.items():
            if len(values) != len(self):
                raise InputError(f"profiles: {name} has {len(values)} values and pv_kw has {len(self)}")
            signed = name in _SIGNED or name.startswith(KNOWN)
            bad = ~np.isfinite(values) if signed else ~np.isfinite(values) | (values < 0)
            if bad.any():
                row = int(bad.argmax())
                when = local_text(self.start_s + row * self.step_s, self.timezone)
                raise InputError(f"profiles: {name} cannot be {values[row]} (at {when})")

    def __len__(self) -> int:
        return len(self.columns["pv_kw"])

    @property
    def end_s(self) -> int:
        """When the last interval ends, in UTC seconds."""
        return self.start_s + self.step_s * len(self)

    @property
    def optional(self) -> tuple[str, ...]:
        """The optional series that these profiles have."""
        return tuple(name for name in OPTIONAL if name in self.columns)

    @property
    def uncertain(self) -> tuple[str, ...]:
        """The series that are forecast."""
        return tuple(name for name in (*UNCERTAIN, *SOURCES) if name in self.columns)

    def means(self, name: str, start_s: int, step_s: int, count: int) -> Array:
        """The means of the column `name` over `count` intervals of `step_s` from `start_s`, as an array.

        The intervals must lie inside the profiles.
        """
        return resample(self.columns[name], self.step_s, start_s - self.start_s, step_s, count)

    def window(self, start: date | None = None, days: int | None = None) -> Profiles:
        """`days` local days from midnight of `start`. Either, left out, follows the data.

        The days before become the result's `history`.
        """
        first_day = start or local(self.start_s, self.timezone).date()
        start_s = utc_s(start, self.timezone) if start else self.start_s
        end_s = utc_s(first_day + timedelta(days), self.timezone) if days else self.end_s
        if not self.start_s <= start_s < end_s <= self.end_s:
            covered = " to ".join(local_text(t, self.timezone) for t in (self.start_s, self.end_s))
            asked = f"{days} day(s) from {first_day}" if days else f"a start on {first_day}"
            raise InputError(f"the data covers {covered}, which does not hold {asked}")
        history = self.history if start_s == self.start_s else self._before(start_s)
        return replace(
            self._between(start_s, end_s), history=history, notes=self.notes, currency=self.currency
        )

    def _before(self, start_s: int) -> Profiles | None:
        """The whole days before `start_s`, as many as `history` has or `HISTORY_DAYS`."""
        whole, older, most_s = self, self.history, HISTORY_DAYS * DAY_S
        if older and older.end_s == self.start_s and older.columns.keys() == self.columns.keys():
            step_s = int(np.gcd(self.step_s, older.step_s))
            columns = {
                name: np.concatenate([np.repeat(p.columns[name], p.step_s // step_s) for p in (older, self)])
                for name in self.columns
            }
            whole = Profiles(older.start_s, step_s, columns, self.timezone)
            most_s = max(most_s, older.end_s - older.start_s)
        span_s = min(start_s - whole.start_s, most_s) // DAY_S * DAY_S
        return Profiles._between(whole, start_s - span_s, start_s) if span_s else None

    def _between(self, start_s: int, end_s: int) -> Profiles:
        # Midnight may cut an interval, as with hourly UTC data in India.
        step_s = int(np.gcd.reduce([self.step_s, start_s - self.start_s, end_s - start_s]))
        count = (end_s - start_s) // step_s
        columns = {name: self.means(name, start_s, step_s, count) for name in self.columns}
        return Profiles(start_s, step_s, columns, self.timezone)

    def to_frame(self) -> pd.DataFrame:
        """The series as a DataFrame, indexed by local time."""
        times_s = self.start_s + self.step_s * np.arange(len(self))
        return frame(times_s, self.columns, self.timezone)


def frame(times_s: np.ndarray, columns: Mapping[str, np.ndarray], timezone: str) -> pd.DataFrame:
    """A table indexed by local time."""
    import pandas as pd

    stamps = np.asarray(times_s, dtype="int64").astype("datetime64[s]")
    index = pd.DatetimeIndex(stamps, name="time", tz="UTC").tz_convert(zone(timezone))
    return pd.DataFrame(dict(columns), index=index)


def seconds(index: pd.Index) -> np.ndarray:
    """A time index as UTC seconds."""
    return index.as_unit("s").asi8
