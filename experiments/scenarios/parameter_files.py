"""`plant.STACK.parameters`: a file of a stack's settings, which the scenario's own keys override."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.settings import merged
from experiments.scenarios.toml_files import read_toml

_STACKS = ("electrolyzer", "fuel_cell")


@dataclass(frozen=True)
class _Read:
    """Not a table, so that naming another file replaces all of this one."""

    path: Path
    values: dict[str, Any]


def _named(given: Mapping[str, Any]) -> dict[str, Any]:
    plant = given.get("plant")
    tables = {name: plant.get(name) for name in _STACKS} if isinstance(plant, Mapping) else {}
    return {
        name: t["parameters"] for name, t in tables.items() if isinstance(t, Mapping) and "parameters" in t
    }


def read_parameter_files(given: Mapping[str, Any], source: str, folder: Path = Path()) -> dict[str, Any]:
    """`given` with each file read, once: a scenario must not change when the file does."""
    result = dict(given)
    for name, file in _named(given).items():
        if isinstance(file, _Read):
            continue
        place = f"{source}: plant.{name}.parameters"
        if not isinstance(file, str | Path):
            raise InputError(f'{place} is the name of a file, as in "stack.toml"')
        try:
            # pathlib would raise on the home of an unknown user.
            read = _read(folder / os.path.expanduser(file), name)  # noqa: PTH111
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        result = merged(result, {"plant": {name: {"parameters": read}}})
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
    return _Read(path, plant[name])


def inlined(given: Mapping[str, Any], source: str) -> tuple[dict[str, Any], str]:
    """The settings with the files' values in place of their names, and what to blame for a wrong one."""
    result = dict(given)
    for name, read in _named(given).items():
        own = {key: value for key, value in given["plant"][name].items() if key != "parameters"}
        result["plant"] = {**result["plant"], name: merged(read.values, own)}
        source += f" with {read.path}"
    return result, source
