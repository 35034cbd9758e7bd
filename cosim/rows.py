"""A run's tables as plain arrays, which become DataFrames only when they are read.

A run that is just summarised and saved thus never imports pandas, which takes longer than to simulate a day.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cosim.profiles import frame, seconds

if TYPE_CHECKING:
    import pandas as pd


class Rows(NamedTuple):
    times_s: np.ndarray  # UTC
    columns: dict[str, np.ndarray]


def rows_of(table: pd.DataFrame | Rows) -> Rows:
    if isinstance(table, Rows):
        return table
    return Rows(seconds(table.index), {name: values.to_numpy() for name, values in table.items()})


def rows(run: Any, table: str) -> Rows:
    """The run's table of this name, without the need for pandas."""
    return rows_of(vars(run)[table])


class LazyFrame:
    """A field of a `Run` that may be given as `Rows`, and is read as a DataFrame."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, run: Any, table: pd.DataFrame | Rows) -> None:
        vars(run)[self._name] = table

    def __get__(self, run: Any, _: type) -> Any:
        if run is None:
            return self
        if isinstance(table := vars(run)[self._name], Rows):
            table = vars(run)[self._name] = frame(*table, run.timezone)
        return table
