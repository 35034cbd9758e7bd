"""The fits that are set beside a claimed line."""

import numpy as np

from cosim.model import Line, Linearization
from cosim.units import Array
from plants.claims.lines import Claim, Pieces
from plants.linearize import linearize
from plants.regression import minimax
from plants.settings import PlantSettings

MAX_SEGMENTS = 12


def whole(line: Line, power_kw: Array) -> Pieces:
    return Pieces((float(power_kw[0]), float(power_kw[-1])), (line,))


def controllers_fit(plant: PlantSettings, claim: Claim, segments: int) -> Pieces:
    """The very least-squares fit that a controller is handed."""
    other = "fuel_cell" if claim.stack == "electrolyzer" else "electrolyzer"
    alone = plant.model_copy(update={other: getattr(plant, other).model_copy(update={"enabled": False})})
    parts = getattr(linearize(alone, Linearization("fitted", segments)), claim.stack).segments
    knots_kw = (parts[0].min_kw, *(part.max_kw for part in parts))
    return Pieces(knots_kw, tuple(getattr(part, claim.signal) for part in parts))


def fewest_pieces(power_kw: Array, true: Array, tolerance_pct: float) -> Pieces | None:
    """The fewest lines that stay within the tolerance, or None if that is over `MAX_SEGMENTS`."""
    best = _cover(power_kw, true, tolerance_pct, MAX_SEGMENTS)
    if best is None or len(best.lines) == 1:
        return best
    # The last piece got what was left. Tightening the tolerance shares the error out evenly.
    low, high = 0.0, tolerance_pct
    for _ in range(8):
        middle = (low + high) / 2
        if tighter := _cover(power_kw, true, middle, len(best.lines)):
            best, high = tighter, middle
        else:
            low = middle
    return best


def _cover(power_kw: Array, true: Array, tolerance_pct: float, most: int) -> Pieces | None:
    """Each minimax line reaches as far as it can, which no other choice of knots can beat."""

    def within(first: int, last: int) -> Line | None:
        x, y = power_kw[first : last + 1], true[first : last + 1]
        line = minimax(x, y)
        return line if 100 * np.max(np.abs(line(x) / y - 1)) <= tolerance_pct else None

    end = len(power_kw) - 1
    places = [0]
    lines: list[Line] = []
    while places[-1] < end:
        first = min(places[-1], end - 2)  # two samples would fit any tolerance
        low, high, line = first + 2, end, within(first, first + 2)
        if line is None or len(lines) == most:
            return None
        while low < high:
            middle = (low + high + 1) // 2
            if longer := within(first, middle):
                low, line = middle, longer
            else:
                high = middle - 1
        places.append(low)
        lines.append(line)
    return Pieces(tuple(power_kw[places].tolist()), tuple(lines))
