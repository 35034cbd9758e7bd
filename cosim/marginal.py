"""What a little more or less in each store at the end would cost a run that ends where it began.

The run is a small linear program, in which stacks may run for any share of an interval.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import highspy
import numpy as np

from cosim.units import Array

Value = float | Array
_NUDGE = 1e-3  # of a store's range


class Activity(NamedTuple):
    """A rate from zero to `most`, what a unit costs for an hour, and what it adds to each balance."""

    most: Value
    cost: Value
    adds: Mapping[str, Value]


class Reserve(NamedTuple):
    """A store, which is also a balance. What cannot be put back for less is priced at `ceiling`."""

    initial: float
    low: float
    high: float
    leak_per_h: float
    ceiling: float


def marginal_values(
    hours: Array,
    demands: Mapping[str, Value],
    activities: Sequence[Activity],
    stores: Mapping[str, Reserve],
    peak_price: float,
) -> dict[str, tuple[float, float]]:
    """For each store, what a unit less would save and what a unit more would cost; empty if unsolved.

    Activities meet `demands` in every interval. The highest rate of the balance "import" costs `peak_price`.
    """
    steps = np.arange(len(hours))
    names = list(dict.fromkeys([*demands, *stores, *(name for each in activities for name in each.adds)]))
    row = {name: place * len(steps) + steps for place, name in enumerate(names)}
    end = {name: len(names) * len(steps) + place for place, name in enumerate(stores)}
    needs = np.zeros(len(names) * len(steps) + len(stores))
    for name, demand in demands.items():
        needs[row[name]] = demand
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")  # it takes longer than it saves

    def add(cost: Value, low: Value, high: Value, entries: Sequence[tuple[np.ndarray, Value]]) -> None:
        rows = np.array([rows for rows, _ in entries], np.int32).T
        values = np.array([np.broadcast_to(value, len(rows)) for _, value in entries], float).T
        costs, lower, upper = (np.broadcast_to(each, len(rows)).astype(float) for each in (cost, low, high))
        starts = np.arange(len(rows), dtype=np.int32) * len(entries)
        highs.addCols(len(rows), costs, lower, upper, rows.size, starts, rows.ravel(), values.ravel())

    for name, store in stores.items():  # levels are counted from the initial one
        needs[row[name]] += store.leak_per_h * max(store.initial - store.low, 0.0)
    highs.addRows(
        len(needs), needs, needs, 0, np.zeros(len(needs), np.int32), np.empty(0, np.int32), np.empty(0)
    )
    for each in activities:
        if np.any(each.most):
            add(each.cost * hours, 0.0, each.most, [(row[name], value) for name, value in each.adds.items()])
    if "import" in row:
        add(0.0, 0.0, np.inf, [(row["import"], 1.0)])
        add(peak_price, 0.0, np.inf, [(row["import"][step : step + 1], -1.0) for step in steps])
    nudges = {name: _NUDGE * (store.high - store.low) for name, store in stores.items()}
    for name, store in stores.items():
        leeway = 2 * nudges[name] * (steps == steps[-1])  # so that a full store has a value too
        low, high = (
            min(store.low - store.initial, 0.0) - leeway,
            max(store.high - store.initial, 0.0) + leeway,
        )
        onward = np.append(row[name][1:], end[name]), np.append(1 / hours[1:], 1.0)
        add(0.0, low, high, [(row[name], -1 / hours - store.leak_per_h), onward])
        add(store.ceiling, 0.0, np.inf, [(np.array([end[name]]), 1.0)])
        add(0.0, 0.0, np.inf, [(np.array([end[name]]), -1.0)])

    sides = []
    for sign in (-1.0, 1.0):
        for name, nudge in nudges.items():
            highs.changeRowBounds(end[name], sign * nudge, sign * nudge)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return {}
        sides.append(highs.getSolution().row_dual[len(needs) - len(stores) :])
    return {name: (max(0.0, min(pair)), max(0.0, *pair)) for name, *pair in zip(stores, *sides, strict=True)}
