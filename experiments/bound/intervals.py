"""A run cut into intervals, with what the plant meets in each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from cosim.profiles import COLUMNS, Profiles, frame
from cosim.timing import OFFSET_STEP_S, StepGrid
from cosim.units import HOUR_S, Array
from plants.devices.grid import Grid


@dataclass(frozen=True)
class Intervals:
    """Each series has its mean, lowest and highest value, so that a bound can take the favourable one.

    Beside the profiles there are `generation_kw`, `import_price`, and the shares of time `connected`,
    `exportable` and `refuelling`.
    """

    time_s: np.ndarray
    hours: Array
    day: np.ndarray  # local, counted from 1970
    mean: Mapping[str, Array]
    low: Mapping[str, Array]
    high: Mapping[str, Array]

    @property
    def month(self) -> np.ndarray:
        return self.day.astype("datetime64[D]").astype("datetime64[M]").astype(int)

    def flat(self) -> "Intervals":
        """As if nothing changed within an interval."""
        return replace(self, low=self.mean, high=self.mean)

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, part: slice) -> "Intervals":
        mean, low, high = ({k: v[part] for k, v in t.items()} for t in (self.mean, self.low, self.high))
        return Intervals(self.time_s[part], self.hours[part], self.day[part], mean, low, high)


@dataclass(frozen=True)
class Inputs:
    """The series as the plant sees them, at a step within which none of them changes."""

    time_s: np.ndarray
    step_s: int
    series: Mapping[str, Array]
    timezone: str

    @classmethod
    def of(
        cls, profiles: Profiles, grid: StepGrid, plant_step_s: int, outages: Grid, co2_per_kg: float
    ) -> "Inputs":
        step_s = math.gcd(profiles.step_s, grid.start_s - profiles.start_s, grid.step_s, OFFSET_STEP_S)
        if step_s % plant_step_s:
            step_s = plant_step_s
        count = grid.count * grid.step_s // step_s
        series = {
            name: profiles.means(name, grid.start_s, step_s, count) for name in (*COLUMNS, *profiles.optional)
        }
        time_s, connected = grid.start_s + step_s * np.arange(count), np.ones(count)
        now_s = float(grid.start_s)
        while now_s < grid.time_s(grid.count):
            islanded, lasts_s = outages.status(now_s)
            if islanded:
                connected -= np.clip(now_s + lasts_s - time_s, 0, step_s) / step_s
                connected += np.clip(now_s - time_s, 0, step_s) / step_s
            now_s += lasts_s
        series |= {
            "generation_kw": series["pv_kw"] + series.get("wind_kw", 0.0),
            "import_price": series["price_buy"] + co2_per_kg * series.get("co2_kg_kwh", 0.0),
            "connected": connected.clip(0, 1),
            "exportable": connected.clip(0, 1) * (series["price_sell"] >= 0),
            "refuelling": np.sign(series["h2_kg_h"]),
        }
        return cls(time_s, step_s, series, profiles.timezone)

    def every(self, step_s: int, origin_s: int = 0, also: np.ndarray | None = None) -> Intervals:
        """Intervals of `step_s`, counted from `origin_s`, and cut again at each row that `also` marks."""
        cuts = np.diff((self.time_s - origin_s) // step_s, prepend=np.nan) != 0
        firsts = np.flatnonzero(cuts if also is None else cuts | also)
        rows = np.diff(firsts, append=len(self.time_s))
        mean, low, high = (
            {name: how.reduceat(values, firsts) for name, values in self.series.items()}
            for how in (np.add, np.minimum, np.maximum)
        )
        time_s = self.time_s[firsts]
        days = frame(time_s, {}, self.timezone).index.tz_localize(None).to_numpy().astype("datetime64[D]")
        # Rounding must not put a mean outside its extremes.
        mean = {name: np.clip(total / rows, low[name], high[name]) for name, total in mean.items()}
        return Intervals(time_s, rows * self.step_s / HOUR_S, days.astype(int), mean, low, high)

    def quarters(self) -> Intervals:
        """Quarter hours, cut wherever a price changes, so that every price is exact."""
        prices = np.array([self.series["import_price"], self.series["price_sell"]])
        return self.every(OFFSET_STEP_S, also=np.abs(np.diff(prices, prepend=prices[:, :1])).sum(axis=0) > 0)
