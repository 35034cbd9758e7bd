"""A user's forecaster: what it is shown, and the checks on what it returns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.clock import local_text
from cosim.control import Spread
from cosim.errors import ControllerError, suggest
from cosim.forecasts.plausible import absurd_kw
from cosim.forecasts.record import PRICES, Record
from cosim.forecasts.settings import PREDICT
from cosim.guard import guarded
from cosim.plugins import Plugin
from cosim.profiles import frame
from cosim.units import Array


class OwnForecaster:
    """Asked once a control step, for the series in `wanted`."""

    def __init__(self, model: Plugin, record: Record, wanted: list[str]) -> None:
        self._name, self._record, self._wanted = f"forecaster {model}", record, wanted
        self._own = own = model.load("forecaster", PREDICT, function=PREDICT)
        self._predict = getattr(own, "predict", own)
        if callable(getattr(own, "start", None)):
            guarded(lambda: f"{self._name}, on starting,", own.start)
        self._table, self._start = record.table(record.names)
        # `past` is a view of this, not of the table. A row is written only when its time has passed.
        self._past, self._filled = np.full_like(self._table, np.nan), 0
        empty = frame(record.times_s(self._start), {}, record.profiles.timezone)
        self._index, self._columns = empty.index, empty.reindex(columns=record.names).columns
        self._is_known = ~self._columns.isin(record.uncertain)
        self._known_columns = self._columns[self._is_known]
        self._is_price = self._known_columns.isin(PRICES)
        self._absent = [name for name in wanted if not record.actual(name).any()]
        self._absurd_kw = absurd_kw(record)

    def predict(self, step: int, last: int) -> dict[str, Array]:
        """Its forecasts for the steps from `step` to `last`, and its prices if it gives any."""
        import pandas as pd

        now, end = self._start + step, self._start + last
        self._past[self._filled : now], self._filled = self._table[self._filled : now], now
        seen = self._past[:now]
        seen.flags.writeable = False
        known = self._table[now:end, self._is_known]  # a copy, since a mask selects it
        published = self._record.published(step) - step
        known[published:, self._is_price] = np.nan
        past = pd.DataFrame(seen, self._index[:now], self._columns.view(), copy=False)
        ahead = pd.DataFrame(known, self._index[now:end], self._known_columns.view(), copy=False)

        def what() -> str:
            when = local_text(self._record.grid.time_s(step), self._record.profiles.timezone)
            return f"{self._name}, at simulated time {when}{'' if now else ' and with no data before it'},"

        answer = guarded(what, self._predict, past, ahead)
        if not isinstance(answer, Mapping | pd.DataFrame):
            raise ControllerError(
                f"{what()} returned {type(answer).__name__}, not a dict or DataFrame with "
                f"{', '.join(self._wanted)}"
            )
        try:
            return self._checked(answer, last - step, published)
        except ValueError as error:
            raise ControllerError(f"{what()} {error}") from None

    def _checked(self, answer: Any, steps: int, published: int) -> dict[str, Array]:
        for name in answer:
            if name not in self._record.names and name != "wind_kw":
                raise ValueError(f"returned '{name}', which is no series. {suggest(str(name), self._wanted)}")
        issued = {}
        for name in (*self._wanted, *[name for name in PRICES if name in answer and published < steps]):
            if name not in answer and name not in self._absent:
                key = (
                    "set forecast.with_wind = false"
                    if name == "wind_kw"
                    else "leave it out of forecast.series"
                )
                raise ValueError(f"returned no {name}. To have it forecast perfectly, {key}.")
            try:
                values = np.array(answer.get(name, 0.0), float)
            except (TypeError, ValueError):
                raise ValueError(f"returned a {name} that is not a list of numbers") from None
            if values.shape not in ((), (steps,)):
                shape = " by ".join(map(str, values.shape))
                raise ValueError(f"returned {shape} values of {name} for the {steps} rows of `ahead`")
            issued[name] = values = np.full(steps, values)
            if name in PRICES:
                bad, right = ~np.isfinite(values) & (np.arange(steps) >= published), "a price"
            else:
                bad = ~((values >= 0) & (values <= self._absurd_kw))
                right = f"a power from 0 to {self._absurd_kw:,.0f} kW"
            if bad.any():
                row = int(bad.argmax())
                raise ValueError(f"returned {name} = {values[row]:g} for row {row} of `ahead`, not {right}")
        return issued

    def spreads(self) -> dict[str, Spread]:
        """What its attribute `spread` says of its day-ahead errors, if it has one."""
        stated = guarded(lambda: f"{self._name}, on reading `spread`,", getattr, self._own, "spread", {})
        try:
            spreads = {name: Spread(*map(float, pair)) for name, pair in stated.items()}
            fine = all(0 <= sd <= 10 and 0 < hours < np.inf for sd, hours in spreads.values())
        except (AttributeError, TypeError, ValueError):
            fine = False
        if not fine or not set(spreads) <= {*self._record.uncertain, "wind_kw"}:
            raise ControllerError(
                f"{self._name} has spread = {stated!r:.80}. Expected is a relative standard deviation and a "
                "correlation time in hours by series, such as {'pv_kw': (0.4, 3)}."
            )
        return {name: spread for name, spread in spreads.items() if name in self._wanted}
