"""Means over seeds with 95 % confidence intervals. Pass differences, seed by seed, for a paired interval."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

CONFIDENCE = 0.95
NEGLIGIBLE = 1e-6  # in a KPI's own unit: a solver's round-off is no finding


class Estimate(NamedTuple):
    """`low` and `high` are NaN where one seed cannot give an interval."""

    mean: float
    low: float
    high: float

    @property
    def significant(self) -> bool | None:
        """Whether the interval leaves out zero; None without an interval."""
        return None if math.isnan(self.low) else bool(self.low > NEGLIGIBLE or self.high < -NEGLIGIBLE)


def estimate(values: ArrayLike, exact: bool = False) -> Estimate:
    """Student's t interval of the mean. `exact` says that no seed could change the value.

    A NaN is never skipped: a mean over the seeds that happened to work would be biased.
    """
    sample = np.asarray(values, dtype=float)
    if exact:
        return Estimate(*[float(sample[0])] * 3)
    mean, count = float(sample.mean()), len(sample)
    if count < 2:
        return Estimate(mean, math.nan, math.nan)
    half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * sample.std(ddof=1)) / math.sqrt(count)
    return Estimate(mean, mean - half, mean + half)


def larger_in_size(first: ArrayLike, second: ArrayLike, exact: bool = False) -> bool | None:
    """Whether |mean of first| is significantly above |mean of second|, from paired values.

    It must exceed both `second` and its negative, since the sign of `second` may itself be uncertain.
    """
    one, other = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    lows = [estimate(np.sign(one.mean()) * one + sign * other, exact).low for sign in (1, -1)]
    return None if math.isnan(lows[0]) else min(lows) > NEGLIGIBLE


def decimals_for(*values: float) -> int:
    """Two, or as many as show two digits of the largest value."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    return 2 if largest < NEGLIGIBLE else max(2, 1 - math.floor(math.log10(largest)))


def signed(value: float, decimals: int = 2) -> str:
    if math.isnan(value):
        return "n/a"
    return f"{value:+,.{decimals}f}" if round(value, decimals) else f"{0:.{decimals}f}"


def plus_minus(value: Estimate, decimals: int = 2, sign: bool = True) -> str:
    """For a table: the mean and, if there is one, the half width of its interval."""
    text = signed(value.mean, decimals)
    half = value.high - value.mean
    return (text if sign else text.lstrip("+")) + (f" ± {half:,.{decimals}f}" if half > NEGLIGIBLE else "")


def in_words(value: Estimate, unit: str) -> str:
    """For a sentence: the mean with its unit and interval."""
    decimals = decimals_for(value.mean, value.high - value.mean)
    text = f"{signed(value.mean, decimals)} {unit}".strip()
    if value.high - value.mean > NEGLIGIBLE:
        text += f" (95 % interval {signed(value.low, decimals)} to {signed(value.high, decimals)})"
    return text
