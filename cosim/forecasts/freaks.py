"""Readings that say nothing of the future."""

import numpy as np

from cosim.units import Array

_FREAK_H = 3.0


def without_freaks(values: Array, step_h: float) -> Array:
    """Cut off what is over twice as high as anything that the series has reached for three hours in all.

    One faulty reading would otherwise be expected again each week, and outweigh all other errors.
    """
    if len(values) * step_h < 24 * _FREAK_H:
        return values
    rank = -round(_FREAK_H / step_h) - 1
    return np.minimum(values, 2 * np.partition(values, rank)[rank] or np.inf)
