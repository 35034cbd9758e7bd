"""`plant.STACK.parameters`: a file or shipped set of a stack's settings, which the scenario overrides.

The table that `plant.STACK.knots` names is read here too.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest
from cosim.plugins import anchored
from cosim.settings import merged
from experiments.scenarios.toml_files import read_toml
from plants import PlantSettings
from plants.parameters.points import CurveOptions
from plants.parameters.tables import read_points
from plants.sizing.scaling import resized

_STACKS = ("electrolyzer", "fuel_cell")
SETS = {path.stem: path for path in Path(__file__).with_name("parameter_sets").glob("*.toml")}


@dataclass(frozen=True)
class _Read:
    """Not a table, so that naming another file replaces all of this one."""

    path: Path
    values: dict[str, Any]


def _named(given: Mapping[str, Any], key: str = "parameters") -> dict[str, Any]:
    plant = given.get("plant")
    tables = {name: plant.get(name) for name in _STACKS} if isinstance(plant, Mapping) else {}
    return {name: t[key] for name, t in tables.items() if isinstance(t, Mapping) and key in t}


def read_parameter_files(given: Mapping[str, Any], source: str, folder: Path = Path()) -> dict[str, Any]:
    """`given` with each file read, once: a scenario must not change when the file does."""
    result = _with_knots(given, source, folder)
    for name, file in _named(given).items():
        if isinstance(file, _Read):
            continue
        place = f"{source}: plant.{name}.parameters"
        if not isinstance(file, str | Path):
            raise InputError(f'{place} is the name of a file, as in "stack.toml", or of a parameter set')
        try:
            path = _path(folder, file)
            if not (path.suffix or path.is_file() or file in SETS):
                raise InputError(
                    f"'{file}' is neither a file nor a parameter set. {suggest(str(file), SETS)}"
                )
            read = _read(path if path.is_file() else SETS.get(str(file), path), name)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        result = merged(result, {"plant": {name: {"parameters": read}}})
    return result


def _path(folder: Path, file: str | Path) -> Path:
    return folder / os.path.expanduser(file)  # noqa: PTH111  # pathlib raises on an unknown user's home


def _with_knots(given: Mapping[str, Any], source: str, folder: Path) -> dict[str, Any]:
    result = dict(given)
    for name, file in _named(given, "knots").items():
        if isinstance(file, str | Path):
            try:
                knots = read_points(_path(folder, file), CurveOptions(), str(file))
            except InputError as error:
                raise InputError(f"{source}: plant.{name}.knots: {error}") from None
            result = merged(result, {"plant": {name: {"knots": knots}}})
    return result


def _read(path: Path, name: str) -> _Read:
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path}: a parameter file is TOML. Make one from measurements with `cosim fit`.")
    content = read_toml(path)
    plant = content.get("plant")
    if not (isinstance(plant, dict) and isinstance(plant.get(name), dict)):
        raise InputError(f"{path}: there is no table [plant.{name}]")
    stray = [key for key in content if key != "plant"] + [f"plant.{k}" for k in plant if k not in _STACKS]
    if "parameters" in plant[name]:
        stray.append(f"plant.{name}.parameters")
    if stray:
        raise InputError(
            f"{path}: '{stray[0]}' belongs in the scenario; this file holds only a stack's settings"
        )
    plant = _with_knots(content, str(path), path.parent)["plant"]
    return _Read(path, anchored(PlantSettings, plant, path.resolve().parent)[name])


def inlined(given: Mapping[str, Any], source: str) -> tuple[dict[str, Any], str]:
    """The settings with the files' values in place of their names, and what to blame for a wrong one."""
    result = dict(given)
    for name, read in _named(given).items():
        own = {key: value for key, value in given["plant"][name].items() if key != "parameters"}
        values = _at_size(read, own.get("rated_kw"))
        if "min_load_pct" in own:
            values = {key: value for key, value in values.items() if key != "min_kw"}
        result["plant"] = {**result["plant"], name: merged(values, own)}
        source += f" with {read.path}"
    return result, source


def _at_size(read: _Read, rated_kw: Any) -> dict[str, Any]:
    """The file's stack, scaled if the scenario gives it a size."""
    own_kw = read.values.get("rated_kw", read.values.get("max_kw"))
    if not all(type(kw) is not bool and isinstance(kw, Real) and float(kw) > 0 for kw in (rated_kw, own_kw)):
        return read.values
    try:
        return resized(read.values, rated_kw / own_kw)
    except (TypeError, ValueError, ArithmeticError):
        return read.values  # the settings' own checks name the value that is wrong
