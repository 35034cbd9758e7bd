"""Constants, and elementary functions that take arrays yet stay fast on floats."""

import math
from typing import Any, TypeAlias

import numpy as np

from cosim.units import HOUR_S, MOL_PER_NM3

# A float or an array. Laws broadcast their arguments, and return a float when given floats.
Value: TypeAlias = Any

FARADAY_C_MOL = 96485.33212
GAS_J_MOL_K = 8.314462618
ZERO_C_K = 273.15


def log(x: Value) -> Value:
    """The natural logarithm."""
    return math.log(x) if type(x) is float else np.log(x)


def exp(x: Value) -> Value:
    """The exponential."""
    return math.exp(x) if type(x) is float else np.exp(x)


def at_most(x: Value, limit: Value) -> Value:
    """The smaller of the two, element by element."""
    return min(x, limit) if type(x) is float and type(limit) is float else np.minimum(x, limit)


def faraday_nm3_h(current_a: Value, cells: int) -> Value:
    """Hydrogen in Nm³/h that `current_a` carries through `cells` in series, (5), (17).

    Each molecule takes two electrons.
    """
    return current_a * (cells * HOUR_S / (2 * FARADAY_C_MOL * MOL_PER_NM3))
