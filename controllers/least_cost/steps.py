"""Uneven steps: short ones where prices or power change, and long ones where they do not."""

import numpy as np

from cosim.control import Horizon
from cosim.model import SystemModel
from cosim.units import HOUR_S, Array

_LONGEST_H = 4.0
_PRICE_CHANGE = 0.25  # of the mean price, which is worth a step of its own


def table(horizon: Horizon) -> Array:
    """Its times, durations and series, as rows."""
    return np.array([*horizon, *horizon.more.values()])


def names(horizon: Horizon) -> list[str]:
    """Of the rows of `table`."""
    return [*horizon._fields, *horizon.more]


def like(horizon: Horizon, rows: Array) -> Horizon:
    """The inverse of `table`."""
    return Horizon(*rows[: len(horizon)]).plus(dict(zip(horizon.more, rows[len(horizon) :], strict=True)))


def merged(horizon: Horizon, begins: np.ndarray) -> Horizon:
    """Means over the steps from each one that `begins` marks."""
    firsts, rows = np.flatnonzero(begins), table(horizon)
    hours = np.add.reduceat(rows[1], firsts)
    means = np.add.reduceat(rows[2:] * rows[1], firsts, axis=1) / hours
    return like(horizon, np.vstack([rows[0, firsts], hours, means]))


def changes(horizon: Horizon, hourly: np.ndarray) -> np.ndarray:
    """Those of the steps marked `hourly` by which prices and power have moved enough since the last."""
    hours, begins = merged(horizon, hourly), np.zeros(horizon.steps, bool)
    net_kw = hours.load_kw + hours.heat_kw - hours.generation_kw
    price = _PRICE_CHANGE * np.abs([hours.price_buy, hours.price_sell]).mean(axis=1).max()
    moves = np.abs(np.diff([hours.price_buy, hours.price_sell])).max(axis=0) / (price or 1.0)
    moves += np.abs(np.diff(net_kw)) / (np.abs(net_kw).mean() or 1.0) + hours.duration_h[1:] / _LONGEST_H
    moved = 0.0
    for step, move in zip(np.flatnonzero(hourly)[1:].tolist(), moves.tolist(), strict=True):
        begins[step] = (moved := moved + move) >= 1
        moved *= moved < 1
    begins[0] = True
    return begins


def outage_edges(horizon: Horizon, model: SystemModel) -> np.ndarray:
    """The steps at which the grid goes or returns."""
    out, ends_s = np.zeros(horizon.steps, bool), horizon.time_s + np.round(horizon.duration_h * HOUR_S)
    for start_s, end_s in model.planned_outages_s:
        out |= (horizon.time_s < end_s) & (ends_s > start_s)
    return np.diff(out, prepend=out[0])
