"""From a stack's `curve` to its steady points, held against thermodynamics."""

import numpy as np

from cosim.errors import InputError
from cosim.units import Array
from plants.curves.models import UserModel, balance_heat_kw
from plants.laws.gas import GIBBS_KWH_KG, HHV_KWH_KG
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.parameters.points import Points
from plants.parameters.stack import StackSettings
from plants.parameters.tables import read_points

# A function is cheap, and a model with a state has to settle at each power.
_SAMPLES, _SETTLED_SAMPLES = 401, 41
# Energy out per energy in. The first is the error of a good meter; the paper's electrolyzer reaches 1.04.
_DOUBTFUL, _IMPOSSIBLE = 1.01, 1.2


def steady_points(s: StackSettings) -> Points:
    """The points that the settings hold if they are those of `curve`, else fresh ones. All have heat."""
    points = s.curve_points
    if s.curve and not (points and points.source == str(s.curve)):
        if s.curve.file and not s.curve.is_code and s.curve.file.suffix.lower() != ".fmu":
            points = read_points(s.curve.file, s.curve_options, str(s.curve))
        else:
            points = _sampled(s, UserModel(s))
    assert points
    name = points.source or "the curve"
    if not points.h2_kg_h:
        raise InputError(f"{name} has no column h2_kg_h")
    if points.has_state and not s.curve:
        raise InputError("curve_points.has_state needs the model itself in `curve`")
    heat_kw = points.heat_kw or [
        balance_heat_kw(s, *point) for point in zip(points.power_kw, points.h2_kg_h, strict=True)
    ]
    # A row at zero power is the stack switched off, which is no part of its load range.
    rows = [row for row in zip(points.power_kw, points.h2_kg_h, heat_kw, strict=True) if row[0] > 0]
    if len(rows) < 2:
        raise InputError(f"{name} needs two points above zero power")
    for power_kw, h2_kg_h, heat in rows:
        if h2_kg_h <= 0 or heat < 0:
            raise InputError(
                f"{name} has {h2_kg_h:g} kg/h of hydrogen and {heat:g} kW of heat at {power_kw:g} kW. For "
                "either stack, hydrogen is above zero and heat is not below it. Start it at the minimum load"
            )
    columns = dict(zip(("power_kw", "h2_kg_h", "heat_kw"), zip(*rows, strict=True), strict=True))
    points = points.model_copy(update=columns)
    _require_possible(s, points, name)
    return points


def _sampled(s: StackSettings, model: UserModel) -> Points:
    given, paper = s.model_fields_set, type(s).model_fields
    high_kw = model.max_kw or s.rated_kw or (s.max_kw if "max_kw" in given else None)
    if high_kw is None:
        raise InputError(f"curve {s.curve} has no max_kw of its own, so set the stack's rated_kw")
    share = paper["min_kw"].default / paper["max_kw"].default
    if s.min_load_pct:
        share = s.min_load_pct / 100
    elif "min_kw" in given:
        share = s.min_kw / (s.rated_kw or high_kw)
    low_kw = model.min_kw or share * high_kw
    if low_kw >= high_kw:
        raise InputError(f"curve {s.curve}: min_kw ({low_kw:g}) must be below max_kw ({high_kw:g})")
    power_kw = np.linspace(low_kw, high_kw, _SETTLED_SAMPLES if model.has_state else _SAMPLES).tolist()
    h2_kg_h, heat_kw = zip(*map(model.steady, power_kw), strict=True)
    return Points(
        source=str(s.curve), power_kw=power_kw, h2_kg_h=h2_kg_h, heat_kw=heat_kw, has_state=model.has_state
    )


def _energy_ratio(s: StackSettings, points: Points) -> Array:
    """Energy out per energy in at each point, with hydrogen at its higher heating value."""
    power_kw, heat_kw = np.array(points.power_kw), np.array(points.heat_kw)
    hydrogen_kw = HHV_KWH_KG * np.array(points.h2_kg_h)
    if isinstance(s, ElectrolyzerSettings):
        return (hydrogen_kw + heat_kw) / power_kw
    return (power_kw + heat_kw) / hydrogen_kw


def _require_possible(s: StackSettings, points: Points, name: str) -> None:
    makes = isinstance(s, ElectrolyzerSettings)
    kwh_kg = np.array(points.power_kw) / np.array(points.h2_kg_h)
    worst = int(kwh_kg.argmin() if makes else kwh_kg.argmax())
    if (kwh_kg[worst] < GIBBS_KWH_KG) == makes:
        law = "splitting water takes at least" if makes else "hydrogen can give at most"
        raise InputError(
            f"{name} beats thermodynamics: it {'takes' if makes else 'gives'} {kwh_kg[worst]:.3g} kWh per kg "
            f"at {points.power_kw[worst]:g} kW, and {law} {GIBBS_KWH_KG:.3g}. "
            "Check its units, and that it is this stack's curve"
        )
    ratio = _energy_ratio(s, points)
    if ratio.max() > _IMPOSSIBLE:
        raise InputError(f"{name} beats thermodynamics: {_surplus(points, ratio)}. Check its units")


def energy_surplus(s: StackSettings) -> tuple[float, str] | None:
    """Energy out per energy in, and a sentence on it, if a user's curve gives more than it takes."""
    if not s.curve_points or (ratio := _energy_ratio(s, s.curve_points)).max() <= _DOUBTFUL:
        return None
    stack = "electrolyzer" if isinstance(s, ElectrolyzerSettings) else "fuel cell"
    return float(ratio.max()), (
        f"The {stack}'s curve beats thermodynamics unless it is fed heat: {_surplus(s.curve_points, ratio)}. "
        "The run charges nothing for that."
    )


def _surplus(points: Points, ratio: Array) -> str:
    return (
        f"at {points.power_kw[int(ratio.argmax())]:g} kW it gives out {100 * ratio.max():.0f} % of the "
        "energy that it takes in, with hydrogen at its higher heating value"
    )
