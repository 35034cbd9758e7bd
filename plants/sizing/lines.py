"""The lines that a controller with published coefficients gets."""

import math

import numpy as np

from cosim.errors import InputError
from cosim.units import KG_PER_NM3, Array
from plants.parameters.fuel_cell import FuelCellSettings
from plants.parameters.points import Points
from plants.parameters.stack import StackSettings
from plants.regression import at_knots, least_squares, minimax
from plants.sizing.facts import rated_fact
from plants.sizing.scaling import INTERCEPTS, S, following, replaced
from plants.steady import steady_curve

_SAMPLES = 201
_HYDROGEN, _HEAT = ("hydrogen_slope_nm3_kwh", "hydrogen_intercept_nm3_h"), ("heat_slope", "heat_intercept_kw")


def with_lines(s: S) -> S:
    """The paper's lines for so much cell area, or where those describe another stack, lines of its own."""
    if not (s.enabled and s.model_fields_set):
        return s
    paper = s.papers()
    is_papers = _keeps_papers_lines(s, paper)
    s = following(s, **{name: getattr(paper, name) * s.area_ratio for name in INTERCEPTS})
    if is_papers and not s.knots:
        return s
    power_kw = np.linspace(s.min_kw, s.max_kw, _SAMPLES)
    # A published line knows nothing of a planted bias or of wear.
    new = {"hydrogen_scale": 1.0, "shape": "equations", "ageing": paper.ageing}
    hydrogen_nm3_h, heat_kw = steady_curve(s.model_copy(update=new), power_kw)
    if not is_papers:
        hydrogen = minimax(power_kw, hydrogen_nm3_h)
        # Relative errors mean nothing where there is next to no heat.
        heat = (minimax if heat_kw.min() > 0.02 * heat_kw.max() else least_squares)(power_kw, heat_kw)
        if hydrogen.slope <= 0:
            raise InputError("its hydrogen flow does not rise with its power")
        for line, keys in ((hydrogen, _HYDROGEN), (heat, _HEAT)):
            if s.model_fields_set.isdisjoint(keys):  # half of a fit is no fit
                s = following(s, **dict(zip(keys, (line.slope, line.intercept), strict=True)))
    if not s.knots:
        return s
    return replaced(s, knots=_completed(s, s.knots, power_kw, hydrogen_nm3_h, heat_kw))


def _keeps_papers_lines(s: StackSettings, paper: StackSettings) -> bool:
    if s.curve_points or rated_fact(s):
        return False
    if s.area_ratio == 1 and not (s.rated_kw or s.min_load_pct):
        # A wider range of the paper's own stack is a test of its lines, and gets a warning.
        return s.max_kw > paper.min_kw
    # A fuel cell's net power depends on auxiliaries, which follow the size and not the cells.
    if isinstance(s, FuelCellSettings) and not math.isclose(s.size_ratio, s.area_ratio, rel_tol=0.01):
        return False
    return s.min_kw > 0.95 * s.area_ratio * paper.min_kw and s.max_kw < 1.05 * s.area_ratio * paper.max_kw


def _completed(
    s: StackSettings, given: Points, power_kw: Array, hydrogen_nm3_h: Array, heat_kw: Array
) -> Points:
    """The user's line within the load range, with what it leaves out fitted to the sampled curve."""
    low_kw, high_kw = given.power_kw[0], given.power_kw[-1]
    if low_kw > s.min_kw * (1 + 1e-9) or high_kw < s.max_kw * (1 - 1e-9):
        raise InputError(
            f"knots cover {low_kw:g} to {high_kw:g} kW, and the load range is {s.min_kw:.10g} to "
            f"{s.max_kw:.10g} kW. Extend them, or set min_kw and max_kw"
        )
    inner = (kw for kw in given.power_kw if s.min_kw * (1 + 1e-9) < kw < s.max_kw * (1 - 1e-9))
    knots_kw = np.array([s.min_kw, *inner, s.max_kw])
    columns = {}
    for name, true in (("h2_kg_h", KG_PER_NM3 * hydrogen_nm3_h), ("heat_kw", heat_kw)):
        own = getattr(given, name)
        line = np.interp(knots_kw, given.power_kw, own) if own else at_knots(power_kw, true, knots_kw)
        columns[name] = line.tolist()
    if min(columns["h2_kg_h"]) <= 0:
        raise InputError("knots.h2_kg_h must be above zero throughout the load range")
    return Points(source=given.source, power_kw=knots_kw.tolist(), **columns)
