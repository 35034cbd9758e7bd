"""How a claim's verdict depends on temperature and on the constants that the paper does not state."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from cosim.errors import PlantError
from cosim.units import Array
from plants.claims.lines import Claim, Stack, error_pct, sample
from plants.laws.pem import OXYGEN_IN_AIR, saturation_bar
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.presets import EFFECTS

_SEARCH_SAMPLES = 61
_SWEEP_POINTS = 29
_TEXTBOOK_THERMONEUTRAL_V = 1.481

# Settings whose default was chosen to make one of the paper's lines fit, and that line.
CALIBRATED = {"thermoneutral_v": "ael_heat", "oxygen_bar": "fc_hydrogen", "liquid_water_share": "fc_heat"}


class Sweep(NamedTuple):
    """One setting varied with all else held, the line included."""

    values: list[float]
    measured_pct: list[float]  # NaN where the stack cannot cover its load range
    best_value: float
    best_pct: float
    holds_from: float  # around the present value if the claim holds there, else around the best
    holds_to: float


def ranges(claim: Claim, stack: Stack) -> dict[str, tuple[float, float]]:
    """The settings in use that the claim is tested against, and over what range."""
    found: dict[str, tuple[float, float]] = {}
    if stack.curve_points:
        return found
    if not isinstance(stack, ElectrolyzerSettings):
        if stack.cathode == "constant":
            found["oxygen_bar"] = (0.15, 1.5)
            if claim.quantity == "heat":
                found["liquid_water_share"] = (0.0, 1.0)
    elif claim.quantity == "hydrogen":
        found["a1"] = (0.9, 1.15)
    elif stack.thermoneutral == "constant":
        found["thermoneutral_v"] = (1.46, 1.58)
    if stack.min_valid_c < stack.max_valid_c:
        found["temperature_c"] = (stack.min_valid_c, stack.max_valid_c)
    return found


def calibrated(claim: Claim, stack: Stack) -> dict[str, float]:
    """The calibrated defaults that this claim's curve rests on."""
    values = {name: getattr(stack, name) for name in ranges(claim, stack) if name in CALIBRATED}
    return {name: value for name, value in values.items() if value == type(stack).model_fields[name].default}


def cases(claim: Claim, stack: Stack) -> Iterator[tuple[str, dict[str, Any]]]:
    """Named changes that put an independent value in place of a calibrated or impossible one."""
    if stack.curve_points:
        return
    rests_on = calibrated(claim, stack)
    if isinstance(stack, ElectrolyzerSettings):
        if stack.a1 > 1 and (claim.quantity == "hydrogen" or stack.faraday_loss_heats):
            yield "usual Faraday efficiency", {"a1": EFFECTS["faraday_efficiency"]["electrolyzer.a1"]}
        if "thermoneutral_v" in rests_on:
            yield "textbook thermoneutral voltage", {"thermoneutral_v": _TEXTBOOK_THERMONEUTRAL_V}
            yield "thermoneutral voltage from temperature", {"thermoneutral": "temperature"}
        # The paper states its bounds for Table I's load range, yet schedules from Table III's 84 kW.
        if claim.is_papers(stack) and stack.min_kw < stack.max_kw / 2:
            yield "Table I's load range, 50 to 100 %", {"min_kw": stack.max_kw / 2}
        return
    if "oxygen_bar" in rests_on:
        yield "oxygen pressure of dry air", {"oxygen_bar": OXYGEN_IN_AIR * stack.air_bar}
    if "liquid_water_share" in rests_on:
        yield "all product water as vapour", {"liquid_water_share": 0.0}
        yield "all product water as liquid", {"liquid_water_share": 1.0}
    if rests_on and stack.air_bar > saturation_bar(stack.temperature_c):
        yield "oxygen and water from the air supply", {"cathode": "air"}


def changed_errors_pct(
    claim: Claim, stack: Stack, changes: Mapping[str, Any], count: int
) -> tuple[Array, Array] | None:
    """Power and the line's error on a changed stack; None if that stack cannot cover its load range."""
    changed = stack.model_copy(update=changes)
    boils = getattr(changed, "cathode", "") == "air" and (
        saturation_bar(changed.temperature_c) >= getattr(changed, "air_bar", math.inf)
    )
    try:
        points = sample(changed, count)
        errors_pct = error_pct(claim.line(stack), points["power_kw"], points[claim.signal])
    except (PlantError, ValueError, ArithmeticError):
        return None
    return None if boils else (points["power_kw"], errors_pct)


def sweep(claim: Claim, stack: Stack, name: str, low: float, high: float) -> Sweep:
    present, bound_pct = getattr(stack, name), claim.bound_pct(stack)
    unreachable_pct = 1e9  # finite, for the searches

    def worst_pct(value: float) -> float:
        found = changed_errors_pct(claim, stack, {name: float(value)}, _SEARCH_SAMPLES)
        return float(np.abs(found[1]).max()) if found else unreachable_pct

    grid = np.linspace(min(low, present), max(high, present), _SWEEP_POINTS).round(10).tolist()
    known = {value: worst_pct(value) for value in sorted({*grid, present})}
    # A claim may hold in a window far narrower than the grid, so find the bottom of the dip.
    values = list(known)
    place = values.index(min(known, key=known.__getitem__))
    around = values[max(place - 1, 0)], values[min(place + 1, len(values) - 1)]
    options = {"xatol": 1e-4 * (around[1] - around[0])}
    dip = minimize_scalar(worst_pct, bounds=around, method="bounded", options=options)
    known[float(dip.x)] = float(dip.fun)
    values, best = sorted(known), min(known, key=known.__getitem__)
    centre = present if known[present] <= bound_pct else best

    def edge(outwards: list[float]) -> float:
        if known[centre] > bound_pct:
            return math.nan
        for within, beyond in pairwise(outwards):
            if known[beyond] > bound_pct:
                return float(brentq(lambda value: worst_pct(value) - bound_pct, within, beyond, rtol=1e-7))
        return outwards[-1]

    place = values.index(centre)
    measured = [known[value] if known[value] < unreachable_pct else math.nan for value in values]
    return Sweep(values, measured, best, known[best], edge(values[place::-1]), edge(values[place:]))
