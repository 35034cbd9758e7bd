"""The variants of a scenario that an attribution runs, and each effect as a signed sum of their KPIs."""

from collections import Counter
from functools import reduce
from typing import Any, NamedTuple

from cosim.forecasts.settings import modelled
from experiments.attribute.refit import refitted
from experiments.scenarios.scenario import Scenario
from plants import EFFECTS, LINEAR_DEVICES, PlantSettings

IDEAL, PLANT_ONLY, FORECAST_ONLY, BOTH = "baseline", "linearization only", "forecast only", "both"
STEADY, FITTED_IDEAL, FITTED_PLANT = "steady plant, best lines", "linear plant, best lines", "best lines"
JOINT = "joint"  # what the parts do together beyond their sum
_SERIES = ("pv", "load", "heat")  # wind and prices are parts only where they are uncertain

Weights = dict[str, int]  # by variant


class Design(NamedTuple):
    variants: dict[str, Scenario]
    controllers: dict[str, Any]  # of the variants that do not run the attribution's own
    effects: dict[str, Weights]
    causes: dict[str, Weights]  # curvature, coefficients and dynamics
    refitting: Weights  # what the best lines change on the scenario's plant
    parts: dict[tuple[str, str], Weights]  # by (device, series or physics) and name
    notes: list[str]


def _less(whole: Weights, *parts: Weights) -> Weights:
    rest = Counter(whole)
    for part in parts:
        rest.subtract(part)
    return {name: weight for name, weight in rest.items() if weight}


def _setting(plant: PlantSettings, key: str) -> Any:
    return reduce(getattr, key.split("."), plant)


def _steadying(plant: PlantSettings) -> dict[str, Any]:
    """The changes that leave each device its steady curve alone, and leave the best lines as they are."""
    changes: dict[str, Any] = {}
    for name in ("electrolyzer", "fuel_cell"):
        stack = getattr(plant, name)
        if not (stack.enabled and stack.has_memory) or plant.is_linear(name):
            continue
        if stack.thermal.enabled:  # held at its set point, it loses what its conductance gives
            changes[f"{name}.thermal.enabled"] = False
            changes[f"{name}.heat_loss_kw"] = stack.conductance_kw_k * stack.temperature_c
            changes[f"{name}.heat_loss_slope_kw_k"] = -stack.conductance_kw_k
        if stack.follows_model:
            changes[f"{name}.curve_options.dynamics"] = False
        if stack.ages:  # the wear that it starts with is part of its steady curve
            changes |= {f"{name}.ageing.running_uv_h": 0.0, f"{name}.ageing.start_uv": 0.0}
    if plant.compressor.booster and not plant.is_linear("compressor"):  # it has no curve to fit a line to
        changes["compressor.booster"] = False
    return {f"plant.{key}": value for key, value in changes.items()}


def design(scenario: Scenario, physics: bool, controller: Any = None) -> Design:
    plant = scenario.settings.plant
    linear: dict[str, Any] = {"plant.model": "linear"}
    perfect: dict[str, Any] = {"forecast.model": "perfect"}
    variants = {
        IDEAL: scenario.with_changes(linear | perfect),
        PLANT_ONLY: scenario.with_changes(perfect),
        FORECAST_ONLY: scenario.with_changes(linear),
        BOTH: scenario,
    }
    effects = {
        "baseline": {IDEAL: 1},
        "linearization": {PLANT_ONLY: 1, IDEAL: -1},
        "forecast": {FORECAST_ONLY: 1, IDEAL: -1},
        "interaction": {BOTH: 1, PLANT_ONLY: -1, FORECAST_ONLY: -1, IDEAL: 1},
        "total": {BOTH: 1},
    }

    # Curvature and dynamics are measured with the best lines, so neither depends on the lines in use.
    best = refitted(scenario.settings.controller, controller) if plant.model != "linear" else None
    ideal, whole = (FITTED_IDEAL, FITTED_PLANT) if best else (IDEAL, PLANT_ONLY)
    variants |= {ideal: variants[IDEAL], whole: variants[PLANT_ONLY]}
    steady = STEADY if (steadying := _steadying(plant)) else whole
    variants[steady] = scenario.with_changes(perfect | steadying)
    controllers = dict.fromkeys((ideal, steady, whole), best) if best else {}
    causes = {
        "curvature": _less({steady: 1}, {ideal: 1}),
        "coefficients": _less(effects["linearization"], {whole: 1, ideal: -1}),
        "dynamics": _less({whole: 1}, {steady: 1}),
    }
    parts: dict[tuple[str, str], Weights] = {}

    def break_down(by: str, effect: str, alone: dict[str, dict[str, Any] | None]) -> None:
        """`alone` has the changes that leave one part's error as the only one; None if it has none."""
        for part, changes in alone.items():
            parts[by, part] = {}
            if changes:
                variants[f"{part} only"] = scenario.with_changes(changes)
                parts[by, part] = {f"{part} only": 1, IDEAL: -1}
        parts[by, JOINT] = _less(effects[effect], *[parts[by, part] for part in alone])

    devices: dict[str, dict[str, Any] | None] = dict.fromkeys(LINEAR_DEVICES)
    for device in LINEAR_DEVICES:
        if not plant.is_linear(device):
            devices[device] = perfect | {"plant.linear_devices": [d for d in LINEAR_DEVICES if d != device]}
    break_down("device", "linearization", devices)

    series: dict[str, dict[str, Any] | None] = dict.fromkeys(_SERIES)
    for name in _imperfect_series(scenario):
        alone = {"forecast.series": [name] * (name in _SERIES), "forecast.with_wind": name == "wind"}
        series[name] = (
            linear | alone | ({} if name == "prices" else {"forecast.price_publication_hour": None})
        )
    break_down("series", "forecast", series)

    notes = []
    if not any(devices.values()):
        notes.append("The scenario's plant is linear, so there is no model error to find.")
    if not any(series.values()):
        notes.append("The scenario's forecasts are perfect, so there is no forecast error to find.")
    if physics:
        paper = PlantSettings()
        for name, keys in EFFECTS.items():
            if any(_setting(plant, key) != _setting(paper, key) for key in keys):
                off = {f"plant.{key}": _setting(paper, key) for key in keys}
                variants[f"without {name}"] = scenario.with_changes(perfect | off, source=f"without {name}")
                parts["physics", name] = {PLANT_ONLY: 1, f"without {name}": -1}
        if not any(by == "physics" for by, _ in parts):
            notes.append(
                "No physical effect is on, so none is priced. plant.preset = physical turns them on."
            )
    return Design(variants, controllers, effects, causes, _less({whole: 1}, {PLANT_ONLY: 1}), parts, notes)


def _imperfect_series(scenario: Scenario) -> list[str]:
    forecast, columns = scenario.settings.forecast, scenario.profiles().columns
    if forecast.model == "perfect":
        return []
    ending = "_kw_day_ahead" if forecast.model == "file" else "_kw"
    exact = forecast.model == "noisy" and not forecast.error_scale
    names = [name for name in modelled(forecast) if name + ending in columns and not exact]
    return names + ["prices"] * (forecast.price_publication_hour is not None)
