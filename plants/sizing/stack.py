"""A stack's load range, cells and balance of plant."""

import math

from cosim.errors import InputError
from plants.curves.sampling import steady_points
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.parameters.fuel_cell import FuelCellSettings
from plants.parameters.stack import require_below
from plants.sizing.facts import matched_electrolyzer, matched_fuel_cell, rated_fact
from plants.sizing.scaling import ROUNDING, S, following, of_size, replaced, with_area
from plants.steady import SampledCurve


def sized(given: S) -> S:
    """The stack with its load range, cells and balance of plant. Its lines are left to `with_lines`."""
    if not given.model_fields_set:
        return given
    s, paper = type(given).model_validate(given.model_dump(exclude_unset=True)), given.papers()
    fact = rated_fact(s)
    if not s.enabled:
        return s
    if s.curve or s.curve_points:
        if fact:
            raise InputError("a curve has its own efficiency, so leave out the rated one")
        s = replaced(s, curve_points=steady_points(s))
        low_kw, high_kw = SampledCurve(s).power_kw[[0, -1]].tolist()
    else:
        if fact and not s.rated_kw:
            s = replaced(s, rated_kw=s.max_kw)
        if s.rated_kw:
            s = _with_cells(s, paper)
        low_kw, high_kw = s.size_ratio * paper.min_kw, s.size_kw
    if s.min_load_pct:
        low_kw = s.min_load_pct / 100 * (high_kw if s.rated_kw or s.curve_points else s.max_kw)
        if "min_kw" in s.model_fields_set and not math.isclose(s.min_kw, low_kw, rel_tol=ROUNDING):
            raise InputError(f"min_load_pct is {low_kw:.4g} kW and min_kw is {s.min_kw:g}; give one of them")
    s = following(s, **of_size(dict(paper), s.size_ratio) | {"min_kw": low_kw, "max_kw": high_kw})
    s = replaced(s, thermal=following(s.thermal, **of_size(dict(paper.thermal), s.size_ratio)))
    try:
        require_below(s, "min_kw", "max_kw")
    except ValueError as error:
        raise InputError(f"{error}. For a stack of another size set rated_kw") from None
    if fact and isinstance(s, ElectrolyzerSettings):
        return matched_electrolyzer(s, fact)  # type: ignore[return-value]
    if fact and isinstance(s, FuelCellSettings):
        return matched_fuel_cell(s, fact)  # type: ignore[return-value]
    return s


def _with_cells(s: S, paper: S) -> S:
    """The area grows to the size, or if the area is set, the number of cells."""
    growth = s.size_ratio / s.area_ratio
    if s.AREA in s.model_fields_set:
        s = following(s, cells=max(round(s.cells * growth), 1))
    return with_area(s, getattr(s, s.AREA) * growth, paper)
