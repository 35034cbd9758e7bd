"""The statistical model of forecast errors: drawing them, and estimating their size from records."""

import math

import numpy as np

from cosim.errors import InputError
from cosim.profiles import Profiles
from cosim.units import HOUR_S, Array


def autocorrelated(shocks: Array, step_h: float, correlation_h: float) -> Array:
    """A stationary AR(1) series of unit variance, from independent standard normal shocks."""
    memory = math.exp(-step_h / correlation_h)
    fresh = math.sqrt(1 - memory**2)
    values = shocks.tolist()
    for step in range(1, len(values)):
        values[step] = memory * values[step - 1] + fresh * values[step]
    return np.array(values)


def day_ahead_log_sd(relative_sd: float, lead_h: np.ndarray) -> Array:
    """Of the log error. Its variance grows in line with lead time and has the stated size at 12 h."""
    return np.sqrt(math.log1p(relative_sd**2) * (24 + lead_h) / 36)


def factor(log_error: Array, log_variance: Array) -> Array:
    """A log-normal factor of mean one: it keeps a forecast unbiased, never negative, and zero at night."""
    return np.exp(log_error - log_variance / 2)


def estimate_forecast_errors(profiles: Profiles) -> dict[str, dict[str, float]]:
    """The noisy model's settings that match the recorded forecasts in `profiles`, by series.

    A size is RMS error over RMS value. A correlation time comes from the errors one hour apart.
    """
    lag = max(1, HOUR_S // profiles.step_s)
    days = profiles.to_frame().index.day.to_numpy()
    same_day = days[lag:] == days[:-lag]  # a day-ahead forecast is issued afresh for each day
    estimates: dict[str, dict[str, float]] = {}
    for name in profiles.uncertain:
        actual = profiles.columns[name]
        overlap = same_day @ (actual[lag:] * actual[:-lag])
        for kind in ("day_ahead", "intraday"):
            if f"{name}_{kind}" not in profiles.columns or not overlap:
                continue
            error = profiles.columns[f"{name}_{kind}"] - actual
            variance = error @ error / (actual @ actual)
            memory = same_day @ (error[lag:] * error[:-lag]) / overlap / variance if variance else 0.0
            correlation_h = -lag * profiles.step_s / HOUR_S / math.log(min(max(memory, 0.01), 0.99))
            series = estimates.setdefault(name.removesuffix("_kw"), {})
            series[f"{kind}_pct"] = round(100 * math.sqrt(variance), 2)
            series[f"{kind}_correlation_h"] = round(correlation_h, 2)
    if not estimates:
        raise InputError("no recorded forecast, such as a pv_kw_day_ahead column, beside actual values")
    return estimates
