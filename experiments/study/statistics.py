"""Means over seeds with 95 % confidence intervals. Pass differences, seed by seed, for a paired interval."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from experiments.output.numbers import NEGLIGIBLE as NEGLIGIBLE
from experiments.output.numbers import decimals_for
from experiments.output.numbers import signed as signed

CONFIDENCE = 0.95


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


Method = Callable[[ArrayLike, bool], Estimate]  # `estimate`, or its like for other samples than seeds


def estimates(
    samples: Mapping[Any, tuple[pd.DataFrame, bool]], keys: Sequence[str], method: Method = estimate
) -> pd.DataFrame:
    """A row of `keys`, kpi, mean, low and high for each column of each sample.

    A sample has a row for each seed, and comes with whether it is exact. Its key is a tuple.
    """
    rows = [
        (*key, kpi, *method(values[kpi], exact)) for key, (values, exact) in samples.items() for kpi in values
    ]
    return pd.DataFrame(rows, columns=[*keys, "kpi", *Estimate._fields])


def with_significance(table: pd.DataFrame) -> pd.DataFrame:
    values = table[list(Estimate._fields)].to_numpy()
    return table.assign(significant=[Estimate(*row).significant for row in values])


def from_json(mean: float | None, interval: Sequence[float | None]) -> Estimate:
    """JSON has null where a number is not defined."""
    return Estimate(*[math.nan if value is None else value for value in (mean, *interval)])


def larger_in_size(
    first: ArrayLike, second: ArrayLike, exact: bool = False, method: Method = estimate
) -> bool | None:
    """Whether |mean of first| is significantly above |mean of second|, from paired values.

    It must exceed both `second` and its negative, since the sign of `second` may itself be uncertain.
    """
    one, other = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    size = np.sign(method(one, exact).mean) * one
    lows = [method(size + sign * other, exact).low for sign in (1, -1)]
    return None if math.isnan(lows[0]) else min(lows) > NEGLIGIBLE


def _signed(value: float, decimals: int) -> str:
    """`decimals` below zero round to tens, hundreds and so on."""
    return signed(round(value, decimals), max(decimals, 0))


def plus_minus(value: Estimate, decimals: int = 2, sign: bool = True) -> str:
    """For a table: the mean and, if there is one, the half width of its interval."""
    half = value.high - value.mean
    text = _signed(value.mean, decimals) + f" ± {_signed(half, decimals).lstrip('+')}" * (half > NEGLIGIBLE)
    return text if sign else text.lstrip("+")


def estimate_text(value: Estimate, *, sign: bool = False, decimals: int = 2) -> str:
    """With more decimals where the value is too small for that many."""
    return plus_minus(value, max(decimals, decimals_for(value.mean, value.high - value.mean)), sign)


def supported_decimals(value: Estimate) -> int:
    """As many as show one digit of the interval's half width, or two if the first is a 1."""
    half = value.high - value.mean
    if not half > NEGLIGIBLE:
        return decimals_for(value.mean)
    decimals = -math.floor(math.log10(half / 2))
    # Large numbers of one digit each would hide which of two means is the larger.
    return decimals + (decimals < 0 and max(half, abs(value.mean)) < 10 ** (1 - decimals))


def rounded(value: Estimate, sign: bool = True) -> str:
    """The mean ± the half width, to the digits that the interval supports."""
    return plus_minus(value, supported_decimals(value), sign)


def in_words(value: Estimate, unit: str) -> str:
    """For a sentence: the mean with its unit and interval, to the digits that the interval supports."""
    decimals = supported_decimals(value)
    text = f"{_signed(value.mean, decimals)} {unit}".strip()
    if value.high - value.mean > NEGLIGIBLE:
        # An interval that leaves out zero must not seem to touch it.
        low, high = (
            _signed(
                end, max(decimals, -math.floor(math.log10(2 * abs(end)))) if value.significant else decimals
            )
            for end in value[1:]
        )
        text += f" (95 % interval {low} to {high})"
    return text
