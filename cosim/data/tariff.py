"""Time-of-use prices on the local clock."""

import math
import re
from datetime import time
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from cosim.data.wallclock import Seconds, month, weekday
from cosim.settings import Settings
from cosim.units import DAY_S, HOUR_S, Array

DEFAULT_SELL_CNY = 0.1
_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_GROUPS = {"weekdays": _DAYS[:5], "weekends": _DAYS[5:]}
Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def _minute(clock: str) -> int:
    hours, minutes = clock.split(":")
    return 60 * int(hours) + int(minutes)


class Period(Settings):
    """Prices that hold at some hours of some days of some months."""

    buy: float | None = Field(None, description="Import price per kWh.")
    sell: float | None = Field(None, description="Export price per kWh.")
    start: str = Field("00:00", description="Local time at which the period begins.")
    end: str = Field("24:00", description="Local time at which it ends; before `start`, it spans midnight.")
    days: tuple[Day, ...] = Field(
        ("mon", "tue", "wed", "thu", "fri", "sat", "sun"),
        min_length=1,
        description='Calendar days on which it holds: a list, "weekdays" or "weekends".',
    )
    months: tuple[int, ...] = Field(
        tuple(range(1, 13)), min_length=1, description="Months in which it holds, 1 to 12."
    )

    @field_validator("start", "end", mode="before")
    @classmethod
    def _clock(cls, value: Any) -> str:
        text = value.isoformat() if isinstance(value, time) else str(value)
        match = re.fullmatch(r"(\d\d?)(?::([0-5]\d)(?::00)?)?", text.strip())
        if not match or _minute(clock := f"{int(match[1]):02}:{match[2] or '00'}") > 24 * 60:
            raise ValueError(f'{value!r} is not a time from "00:00" to "24:00"')
        return clock

    @field_validator("days", mode="before")
    @classmethod
    def _groups(cls, value: Any) -> Any:
        return _GROUPS.get(value, (value,)) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.buy is None and self.sell is None:
            raise ValueError("a period needs `buy` or `sell`")
        if self.start == self.end or (self.start, self.end) == ("24:00", "00:00"):
            raise ValueError("`start` equals `end`; leave both out for the whole day")
        if not all(1 <= number <= 12 for number in self.months):
            raise ValueError("months run from 1 to 12")
        return self


class Tariff(Settings):
    """The default is Jiangsu's time-of-use tariff in CNY, with the paper's export price."""

    periods: tuple[Period, ...] = Field(
        default_factory=lambda: (
            Period(buy=0.658),
            Period(buy=0.276, start="00:00", end="08:00"),
            Period(buy=1.132, start="08:00", end="11:00"),
            Period(buy=1.132, start="17:00", end="22:00"),
        ),
        description="Tables of `buy`, `sell`, `start`, `end`, `days` and `months`. Later ones override "
        "earlier ones, and together they give every moment an import price. Default: 0.276 from 0 to 8 h, "
        "1.132 from 8 to 11 h and from 17 to 22 h, otherwise 0.658.",
    )
    sell: float | None = Field(
        None,
        description="Export price per kWh where no period gives one. "
        "Default: the paper's 0.1 CNY, or 0 if `price_buy` is in another currency.",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        unpriced = np.argwhere(np.isnan(self._table("buy")))
        if len(unpriced):
            month_index, day, slot = unpriced[0]
            hours, minutes = divmod(slot * self.step_s // 60, 60)
            raise ValueError(
                f"no period gives `buy` at {hours:02}:{minutes:02} on {_DAYS[day]} in month "
                f"{month_index + 1}. Begin with a period that has only `buy`."
            )
        return self

    @property
    def step_s(self) -> int:
        """The longest step on which prices never change in mid-interval."""
        return math.gcd(HOUR_S, *(60 * _minute(edge) for p in self.periods for edge in (p.start, p.end)))

    def is_default(self, side: Literal["buy", "sell"]) -> bool:
        """Whether any of this side's prices is a built-in CNY amount."""
        if side == "buy":
            return self.periods == Tariff().periods
        return self.sell is None and self.model_copy(update={"sell": math.inf}).levels(side)[-1] == math.inf

    def prices(self, side: Literal["buy", "sell"], clock_s: Seconds) -> Array:
        return self._table(side)[month(clock_s) - 1, weekday(clock_s), clock_s % DAY_S // self.step_s]

    def levels(self, side: Literal["buy", "sell"]) -> list[float]:
        """The prices that occur, from the lowest."""
        return np.unique(self._table(side)).tolist()

    def _table(self, side: Literal["buy", "sell"]) -> Array:
        minutes = np.arange(0, DAY_S, self.step_s) // 60
        sell = DEFAULT_SELL_CNY if self.sell is None else self.sell
        table = np.full((12, 7, len(minutes)), sell if side == "sell" else np.nan)
        for period in self.periods:
            if (price := getattr(period, side)) is not None:
                begun, unfinished = minutes >= _minute(period.start), minutes < _minute(period.end)
                slots = begun & unfinished if period.start < period.end else begun | unfinished
                days = np.array([_DAYS.index(day) for day in period.days])
                table[np.ix_(np.array(period.months) - 1, days, np.flatnonzero(slots))] = price
        return table
