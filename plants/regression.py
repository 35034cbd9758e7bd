"""Straight and piecewise-linear fits to a sampled curve. `x` rises; `relative` weighs errors by 1/|y|."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError, PlantError
from cosim.model import Line
from cosim.units import Array


@dataclass(frozen=True)
class Polyline:
    """A continuous piecewise-linear function, by its values at rising knots."""

    knots: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, x: Array) -> Array:
        return np.interp(x, self.knots, self.values)

    @property
    def lines(self) -> tuple[Line, ...]:
        slopes = np.diff(self.values) / np.diff(self.knots)
        corners = zip(slopes.tolist(), self.knots, self.values, strict=False)
        return tuple(Line(slope, y - slope * x) for slope, x, y in corners)


def least_squares(x: Array, y: Array, relative: bool = False) -> Line:
    return piecewise(x, [y], 1, relative)[0].lines[0]


def minimax(x: Array, y: Array, relative: bool = True) -> Line:
    """The line whose largest error is least, by Remez's exchange. Claimed bounds are relative errors."""
    scale = _scale(y, relative)
    signs = np.array([1.0, -1.0, 1.0])
    points = [0, len(x) // 2, len(x) - 1]
    for _ in range(10 * len(x)):
        system = np.column_stack([x[points], np.ones(3), signs * scale[points]])
        slope, intercept, level = np.linalg.solve(system, y[points])
        errors = (y - slope * x - intercept) / scale
        worst = int(np.argmax(np.abs(errors)))
        if abs(errors[worst]) <= abs(level) + 1e-12 * np.max(np.abs(y) / scale):
            return Line(float(slope), float(intercept))
        # Swap the worst point in, so that the signs still alternate.
        like_ends = (errors[worst] > 0) == (level >= 0)
        first, middle, last = points
        if like_ends:
            points = [worst, middle, last] if worst < middle else [first, middle, worst]
        elif worst < first:
            points = [worst, first, middle]
        else:
            points = [first, worst, last] if worst < last else [middle, last, worst]
    raise PlantError("the minimax fit did not converge")


def piecewise(x: Array, curves: Sequence[Array], segments: int, relative: bool = False) -> list[Polyline]:
    """Continuous least-squares fits with shared knots, one for each curve.

    The knots start evenly spaced and move among the samples while that lowers the summed squares, in which
    each curve counts relative to its size. That finds a local optimum, never worse than even spacing.
    """
    if not 1 <= segments <= (len(x) - 1) // 2:
        raise InputError(f"segments must be from 1 to {(len(x) - 1) // 2}, not {segments}")
    weights = [1 / _scale(y, relative) for y in curves]

    def fit(places: list[int]) -> tuple[float, list[Array]]:
        hats = np.column_stack([np.interp(x, x[places], unit) for unit in np.eye(segments + 1)])
        cost = 0.0
        fits: list[Array] = []
        for y, w in zip(curves, weights, strict=True):
            fits.append(np.linalg.lstsq(hats * w[:, None], y * w)[0].astype(float))
            cost += float(np.sum((w * (hats @ fits[-1] - y)) ** 2) / (np.sum((w * y) ** 2) or 1.0))
        return cost, fits

    places = [round(i * (len(x) - 1) / segments) for i in range(segments + 1)]
    best, values = fit(places)
    stride = len(x) // (4 * segments)
    while stride:
        before = best
        for i in range(1, segments):
            for place in (places[i] - stride, places[i] + stride):
                if places[i - 1] < place < places[i + 1]:
                    trial = [*places[:i], place, *places[i + 1 :]]
                    cost, fits = fit(trial)
                    if cost < best * (1 - 1e-6) - 1e-24:
                        best, values, places = cost, fits, trial
        if best == before:
            stride //= 2
    return [Polyline(tuple(x[places].tolist()), tuple(v.tolist())) for v in values]


def at_knots(x: Array, y: Array, knots: Array, relative: bool = False) -> Array:
    """The values at given `knots` of the continuous least-squares fit."""
    # Close knots may have no sample between them.
    filled = np.union1d(x, knots)
    hats = np.column_stack([np.interp(filled, knots, unit) for unit in np.eye(len(knots))])
    y = np.interp(filled, x, y)
    scale = _scale(y, relative)
    return np.linalg.lstsq(hats / scale[:, None], y / scale)[0].astype(float)


def _scale(y: Array, relative: bool) -> Array:
    if not relative:
        return np.ones(len(y))
    if not np.all(y):
        raise InputError("a relative error is undefined where the curve is zero")
    return np.abs(y)
