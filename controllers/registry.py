"""From a name to a controller: built-in, installed as an entry point, or in a user's file."""

from importlib.metadata import entry_points
from typing import Any

from controllers.predictive import FEATURES, Predictive
from controllers.rule_based import RuleBased
from controllers.settings import ControllerSettings
from cosim.errors import InputError, suggest
from cosim.guard import guarded
from cosim.plugins import Plugin, instance
from cosim.settings import parse_settings

ENTRY_POINT_GROUP = "cosim.controllers"
_LEAST_COST = "least-cost"
BUILT_IN = (RuleBased.name, *FEATURES, _LEAST_COST)
_STEP = "step(observation, forecast)"


def is_oracle(name: str) -> bool:
    """Whether the controller of this name is given perfect forecasts."""
    return "oracle" in name.split("+")


def is_installed_name(name: str) -> bool:
    """Whether only an entry point can have this name."""
    return not (Plugin(name).is_code or set(name.split("+")) <= set(BUILT_IN))


def make_controller(name: str = "two-stage", **settings: Any) -> Any:
    """The `Controller` that `name` gives: built-in names joined by `+`, an entry point, or `FILE.py:Name`.

    `settings` are the keys of a scenario's `[controller]` table.
    """
    checked = parse_settings(ControllerSettings, {**settings, "name": name}, "controller")
    if (plugin := Plugin(name)).is_code:
        return plugin.load("controller", _STEP)
    if name == RuleBased.name:
        return RuleBased(checked)
    if name == _LEAST_COST:
        from controllers.least_cost import LeastCost

        return LeastCost(checked)
    features = name.split("+")
    unknown = [feature for feature in features if feature not in FEATURES]
    if not unknown:
        if "day-ahead" in features and {"two-stage", "economic"} & set(features):
            raise InputError(f"controller '{name}': day-ahead has no rolling stage to combine with")
        return Predictive(checked, features)
    if len(features) > 1:
        raise InputError(
            f"controller '{name}': '{unknown[0]}' cannot be joined. {suggest(unknown[0], FEATURES)}"
        )
    installed = entry_points(group=ENTRY_POINT_GROUP)
    if name not in installed.names:
        raise InputError(
            f"unknown controller '{name}'. {suggest(name, [*BUILT_IN, *sorted(installed.names)])}"
        )
    found = guarded(lambda: f"controller {name}, on import,", installed[name].load)
    return instance(found, f"controller {name}", _STEP)
