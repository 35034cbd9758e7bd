"""The built-in site's demands: our own shapes, standing in for the paper's unpublished data."""

from datetime import date

import numpy as np

from cosim.data.settings import StandIn
from cosim.data.wallclock import Seconds, second_of_typical_year, weekday
from cosim.units import DAY_S, HOUR_S, Array

STEP_S = 900
TIMEZONE = "+08:00"

# Of the Tuesdays, Wednesdays and Thursdays in April, July, October and January 2023, the one nearest to its
# month's mean daily PV energy and temperature, each measured in standard deviations.
TYPICAL_DAYS = {
    "spring": date(2023, 4, 19),
    "summer": date(2023, 7, 20),
    "autumn": date(2023, 10, 4),
    "winter": date(2023, 1, 4),
}

_CUT_IN_M_S, _RATED_M_S, _CUT_OUT_M_S = 3, 12, 25

# Hour of the day: share of the peak.
_OCCUPANCY = {0: 0, 6: 0, 7: 0.15, 9: 1, 11.5: 1, 12.5: 0.75, 14: 1, 17: 0.95, 19: 0.35, 22: 0.05, 24: 0}
_HOT_WATER = {0: 0.15, 5: 0.15, 8: 0.8, 10: 0.5, 12.5: 0.85, 15: 0.45, 18.5: 1, 21: 0.55, 23: 0.2, 24: 0.15}


def load_kw(sizes: StandIn, clock_s: Seconds, ambient_c: Array) -> Array:
    occupancy = _daily(_OCCUPANCY, clock_s) * np.where(weekday(clock_s) < 5, 1, 0.25)
    cooling_kw = sizes.cooling_kw_per_k * np.maximum(ambient_c - 20, 0)
    heating_kw = sizes.heating_kw_per_k * np.maximum(12 - ambient_c, 0)
    return sizes.base_kw + sizes.office_kw * occupancy + (cooling_kw + heating_kw) * (0.2 + 0.8 * occupancy)


def heat_kw(sizes: StandIn, clock_s: Seconds) -> Array:
    # Mains water is coldest at the start of February.
    season = 0.8 + 0.2 * np.cos(2 * np.pi * (second_of_typical_year(clock_s) // DAY_S - 31) / 365)
    share = _daily(_HOT_WATER, clock_s)
    return sizes.hot_water_peak_kw * season * share * np.where(weekday(clock_s) < 5, 1, 0.6)


def h2_kg_h(sizes: StandIn, clock_s: Seconds) -> Array:
    refuelling = (weekday(clock_s) < 5) & (clock_s % DAY_S // STEP_S == 8 * HOUR_S // STEP_S)
    return refuelling * (sizes.refuelling_kg * HOUR_S / STEP_S)


def wind_kw(sizes: StandIn, share_of_mean: Array) -> Array:
    """A generic turbine: power rises with the cube of the speed from cut-in to its rating."""
    speed_m_s = sizes.wind_mean_m_s * share_of_mean
    share = (speed_m_s**3 - _CUT_IN_M_S**3) / (_RATED_M_S**3 - _CUT_IN_M_S**3)
    return sizes.wind_peak_kw * share.clip(0, 1) * (speed_m_s < _CUT_OUT_M_S)


def _daily(shape: dict[float, float], clock_s: Seconds) -> Array:
    middle_h = (clock_s % DAY_S // STEP_S + 0.5) * STEP_S / HOUR_S
    return np.interp(middle_h, list(shape), list(shape.values()))
