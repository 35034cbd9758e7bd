"""What days beyond the forecast will probably be like, from the site's own past and the calendar."""

import numpy as np

from cosim.units import DAY_S, Array

_WEEKS = 3
_YEAR_DAYS = 365.2422
_SOLSTICE_DAY = 171.5  # of June, counted from 1970
_LAG_DAYS = 25.0  # by which demand follows the sun
_PRIOR_DAYS = 2.0  # of evidence, at the height of a season, that there are no seasons


def typical_days(known: Array, end_s: float, count: int, follows_sun: np.ndarray) -> Array:
    """The `count` days from `end_s`, given whole days up to then. Both are by series, day and hour.

    A day is the mean of the latest ones of its weekday, moved along a yearly wave whose height is fitted to
    all that are known. The wave peaks at either solstice, so the data tell the hemisphere.
    """
    have = known.shape[1]
    days = np.arange(-have, count)
    lag = np.where(follows_sun, 0.0, _LAG_DAYS)[:, None]
    wave = np.cos(2 * np.pi * (end_s / DAY_S + days + 0.5 - _SOLSTICE_DAY - lag) / _YEAR_DAYS)
    daily, swing = known.mean(axis=2), wave[:, :have] - wave[:, :have].mean(axis=1, keepdims=True)
    height = (swing * daily).sum(axis=1) / ((swing**2).sum(axis=1) + _PRIOR_DAYS)
    mean = daily.mean(axis=1, keepdims=True)
    level = np.maximum(
        mean + height[:, None] * (wave - wave[:, :have].mean(axis=1, keepdims=True)), 0.1 * mean
    )
    season = np.where((mean > 0) & (daily.min(axis=1, keepdims=True) >= 0), level, 1.0)
    plain = known / season[:, :have, None]
    week = [
        plain[:, np.arange(have - 7 + day, -1, -7)[:_WEEKS] if have >= 7 else slice(None)].mean(axis=1)
        for day in range(7)
    ]
    return np.stack(week, axis=1)[:, np.arange(count) % 7] * season[:, have:, None]
