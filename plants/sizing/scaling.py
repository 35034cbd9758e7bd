"""How each of a stack's settings scales."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

from cosim.settings import Settings
from plants.parameters.fuel_cell import FuelCellSettings
from plants.parameters.stack import StackSettings

T = TypeVar("T", bound=Settings)
S = TypeVar("S", bound=StackSettings)

# Settings in proportion to the size, and to the area of all cells.
_WITH_SIZE = ("min_kw", "max_kw", "heat_loss_kw", "heat_loss_slope_kw_k", "standby_kw", "cooling_kw_k")
_THERMAL = ("heat_capacity_kj_k", "heater_kw")
_COLUMNS = ("power_kw", "h2_kg_h", "heat_kw")
INTERCEPTS = ("hydrogen_intercept_nm3_h", "heat_intercept_kw")
# A datasheet's figure has three digits.
ROUNDING = 0.005


def following(table: T, **values: Any) -> T:
    """`table` with those of `values` that the user has not set."""
    given = table.model_fields_set
    return replaced(table, **{name: value for name, value in values.items() if name not in given})


def replaced(table: T, **values: Any) -> T:
    """`table` with all of `values`, none of which becomes marked as set."""
    copy = table.model_copy(update=values)
    copy.model_fields_set.intersection_update(table.model_fields_set)
    return copy


def resized(values: Mapping[str, Any], factor: float) -> dict[str, Any]:
    """A stack's settings, of those in `values`, for `factor` such stacks in parallel."""
    new = dict(values) | of_size(values, factor)
    new |= {
        key: values[key] * factor
        for key in (*INTERCEPTS, "area_m2", "area_cm2", "rated_current_a")
        if key in values
    }
    if "thermal" in values:
        new["thermal"] = {**values["thermal"], **of_size(values["thermal"], factor)}
    if "knots" in values:
        knots = dict(values["knots"])
        new["knots"] = knots | {k: [v * factor for v in knots[k]] for k in _COLUMNS if k in knots}
    return new | _of_fuel_cell_area(values, factor)


def of_size(values: Mapping[str, Any], factor: float) -> dict[str, Any]:
    """Those of `values` that follow the size and not the cells, at `factor` times the size."""
    new = {key: values[key] * factor for key in (*_WITH_SIZE, *_THERMAL) if values.get(key) is not None}
    if polynomial := values.get("aux_coefficients"):
        new["aux_coefficients"] = tuple(k * factor ** (1 - power) for power, k in enumerate(polynomial))
    return new


def _of_fuel_cell_area(values: Mapping[str, Any], factor: float) -> dict[str, Any]:
    """(14) takes the current, not its density: f2 makes up for that at every temperature."""
    new = {"contact_ohm": values["contact_ohm"] / factor} if "contact_ohm" in values else {}
    if "f2_v_k" in values:
        f4_v_k = values.get("f4_v_k", FuelCellSettings.model_fields["f4_v_k"].default)
        new["f2_v_k"] = values["f2_v_k"] - f4_v_k * math.log(factor)
    return new


def with_area(s: S, area: float, paper: S) -> S:
    """With cells of this area unless theirs is set, and what follows from the area."""
    s = following(s, **{s.AREA: area})
    factor = getattr(s, s.AREA) / getattr(paper, s.AREA)
    if isinstance(s, FuelCellSettings):
        return following(s, **_of_fuel_cell_area(dict(paper) | {"f4_v_k": s.f4_v_k}, factor))
    return following(s, rated_current_a=factor * dict(paper)["rated_current_a"])
