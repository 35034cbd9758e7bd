"""From a name to a controller: built-in, installed as an entry point, or in a user's file."""

import sys
from hashlib import sha256
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from controllers.predictive import FEATURES, Predictive
from controllers.rule_based import RuleBased
from controllers.settings import ControllerSettings
from cosim.errors import ControllerError, InputError, suggest
from cosim.guard import guarded
from cosim.settings import parse_settings

ENTRY_POINT_GROUP = "cosim.controllers"
BUILT_IN = (RuleBased.name, *FEATURES)


def split_file_name(name: str) -> tuple[Path, str] | None:
    """The file and class of `my.py:MyController`; None for any other kind of name."""
    file, colon, attribute = name.rpartition(":")
    if colon and file.lower().endswith(".py"):
        return Path(file), attribute
    if name.lower().endswith(".py"):
        raise InputError(f"controller '{name}': name the class too, as in {name}:MyController")
    return None


def is_oracle(name: str) -> bool:
    """Whether the controller of this name is given perfect forecasts."""
    return "oracle" in name.split("+")


def make_controller(name: str = "two-stage", **settings: Any) -> Any:
    """A controller by name. Keyword arguments are the keys of a scenario's `[controller]` table."""
    checked = parse_settings(ControllerSettings, {**settings, "name": name}, "controller")
    if in_file := split_file_name(name):
        return _instance(_from_file(*in_file), name)
    if name == RuleBased.name:
        return RuleBased(checked)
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
    return _instance(guarded(lambda: f"controller {name}, on import,", installed[name].load), name)


def _from_file(path: Path, attribute: str) -> Any:
    try:
        source = path.read_bytes()
        code = compile(source, str(path), "exec")
    except OSError as error:
        raise InputError(f"{path}: cannot read the controller: {error.strerror}") from None
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path}: not valid Python: {error}") from None
    # Run afresh each time and never from cached bytecode, so that no run inherits another's state.
    module = ModuleType(f"_cosim_controller_{sha256(source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    guarded(lambda: f"{path}, on import,", exec, code, vars(module))
    if not hasattr(module, attribute):
        own = [k for k, v in vars(module).items() if isinstance(v, type) and v.__module__ == module.__name__]
        raise InputError(f"{path} defines no '{attribute}'. {suggest(attribute, own) if own else ''}".strip())
    return getattr(module, attribute)


def _instance(factory: Any, name: str) -> Any:
    controller = (
        guarded(lambda: f"controller {name}, on creation,", factory) if callable(factory) else factory
    )
    if not callable(getattr(controller, "step", None)):
        raise ControllerError(f"controller {name} has no method step(observation, forecast)")
    return controller
