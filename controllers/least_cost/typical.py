"""What days beyond the forecast will probably be like, from the site's own past and the calendar."""

from collections.abc import Sequence

import numpy as np

from cosim.units import DAY_S, Array

_WEEKS = 3
_YEAR_DAYS, _SOLSTICE_DAY = 365.2422, 171.5  # of June, counted from 1970
_LAG_DAYS = 25.0  # by which all else follows the sun
# A season's height as a share of the year's mean, for each hour by which the longest day exceeds twelve.
_USUAL_HEIGHT = {"pv_kw": 0.19, "heat_kw": -0.19}
_HEIGHTS, _HEIGHT_SD = np.linspace(-0.9, 0.9, 37), 0.15
_SPELL_DAYS = 4.0  # of like weather, which count as one piece of evidence


def typical_days(known: Array, names: Sequence[str], end_s: float, count: int) -> Array:
    """The `count` days from `end_s`, given whole days up to then. Both are by series, day and time of day.

    A day is the mean of the latest ones of its weekday, moved along a yearly wave. The wave's height is first
    guessed from the hours of daylight, which tell the latitude, and then fitted to the days that are known.
    Prices are guessed like any other series. The air's temperature, and a series with a day below zero, get
    no wave. With less than a week known, every day is the mean of all.
    """
    have = known.shape[1]
    days = end_s / DAY_S + np.arange(-have, count) + 0.5 - _SOLSTICE_DAY
    sun, later = (np.cos(2 * np.pi * (days - lag) / _YEAR_DAYS) for lag in (0.0, _LAG_DAYS))
    light_h = 24 * (known[names.index("pv_kw")] > 0).mean(axis=1)
    wave = sun[:have] * ((light_h > 0) & (light_h < 24))
    longer_h = wave @ (light_h - 12) / (wave @ wave + 0.5)
    seasons = np.ones((len(names), len(days)))
    for season, name, daily in zip(seasons, names, known.mean(axis=2), strict=True):
        if name != "ambient_c" and daily.min() >= 0 and daily.any():
            wave = sun if name == "pv_kw" else later
            season += wave * _height(daily, wave[:have], _USUAL_HEIGHT.get(name, 0.0) * longer_h)
    plain = known / seasons[:, :have, None]
    alike = [np.arange(have - 7 + day, -1, -7)[:_WEEKS] if have >= 7 else np.arange(have) for day in range(7)]
    week = np.stack([plain[:, each].mean(axis=1) for each in alike], axis=1)
    return week[:, np.arange(count) % 7] * seasons[:, have:, None]


def _height(daily: Array, wave: Array, usual: float) -> float:
    """The most probable one. The more the days scatter, the nearer it stays to the usual one."""
    shapes = 1 + _HEIGHTS[:, None] * wave
    misses = ((daily / daily.mean() - shapes / shapes.mean(axis=1, keepdims=True)) ** 2).sum(axis=1)
    scatter = _SPELL_DAYS * (misses.min() + 0.01) / len(daily)
    return float(_HEIGHTS[(misses / scatter + ((_HEIGHTS - usual) / _HEIGHT_SD) ** 2).argmin()])
