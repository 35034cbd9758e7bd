"""A sweep's definition, from a TOML file or a mapping, as the product of its lists."""

import itertools
import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError, suggest
from cosim.plugins import anchored
from cosim.settings import nested
from experiments.scenarios.scenario import BUILT_IN, Scenario, ScenarioSettings
from experiments.scenarios.toml_files import read_toml
from experiments.sweeps.agenda import label
from experiments.sweeps.cases import (
    Case,
    as_list,
    as_scenario,
    check_size,
    named_controllers,
    numbered,
    refuse_repeats,
    seed_list,
)
from experiments.sweeps.runner import failure_text, run_cases

_KEYS = ("scenario", "scenarios", "controllers", "seeds", "set", "vary")
_FILE_KEY = re.compile(r"profiles\.(\w+\.)?file|plant\.\w+\.(parameters|knots)")
_OWN_LISTS = {"seed": "seeds", "controller.name": "controllers"}


def _dotted(table: Any, place: str, prefix: str = "") -> dict[str, Any]:
    """TOML reads `a.b = 1` as a nested table and `"a.b" = 1` as one key. Both mean the same here."""
    if not isinstance(table, Mapping):
        raise InputError(f"{place} must be a table of settings, as in [{place.rpartition(' ')[2]}]")
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = f"{prefix}{key}"
        found = _dotted(value, place, f"{name}.") if isinstance(value, Mapping) else {name: value}
        if twice := flat.keys() & found.keys():
            raise InputError(f"{place} gives {min(twice)} twice")
        flat |= found
    return flat


def _anchored(key: str, value: Any, folder: Path | None) -> Any:
    """Paths in a sweep file are relative to that file."""
    if isinstance(value, Mapping):
        return {name: _anchored(f"{key}.{name}", item, folder) for name, item in value.items()}
    if folder is None:
        return value
    if not (isinstance(value, str) and value.strip() and _FILE_KEY.fullmatch(key)):
        moved = anchored(ScenarioSettings, nested({key: value}), folder)
        return reduce(getitem, key.split("."), moved)
    return str(folder / os.path.expanduser(value))  # noqa: PTH111  # pathlib raises on an unknown user


def _check_keys(given: Mapping[str, Any], source: str) -> None:
    for key in given:
        if key not in _KEYS:
            setting = str(key).partition(".")[0] in ScenarioSettings.model_fields.keys() - {"seed"}
            setting &= key != "controller" or isinstance(given[key], Mapping)
            hint = "A setting goes under [set] or [vary]." if setting else suggest(str(key), _KEYS)
            raise InputError(f"{source}: unknown key '{key}'. {hint}")
    if "scenario" in given and "scenarios" in given:
        raise InputError(f"{source}: give scenario or scenarios, not both")
    if not given:
        raise InputError(
            f"{source}: there is nothing to sweep. Give scenarios, controllers, seeds or [vary]."
        )


def _labels(values: list[Any]) -> list[Any]:
    """Objects are known by their class, so several of one class are numbered."""
    labels = [label(value) for value in values]
    objects = [n for n, text in enumerate(labels) if "<" in str(text) and not isinstance(values[n], str)]
    for n, text in zip(objects, numbered([labels[n] for n in objects]), strict=True):
        labels[n] = text
    return labels


def _axes(given: Mapping[str, Any], fixed: Mapping[str, Any], source: str) -> dict[str, list[Any]]:
    axes = {}
    varied = _dotted(given.get("vary", {}), f"{source}: vary")
    for table, keys in (("set", fixed), ("vary", varied)):
        if misplaced := [key for key in keys if key in (*_KEYS, "controller")]:
            raise InputError(f"{source}: {misplaced[0]} is under [{table}]. Move it above the first table.")
    for key, values in varied.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{source}: vary.{key} must be a list. A single value goes under [set].")
        check_size(len(values) if isinstance(values, range) else 0, source)
        axes[key] = [value.tolist() if hasattr(value, "tolist") else value for value in values]
        if not axes[key]:
            raise InputError(f"{source}: vary.{key} is empty")
        refuse_repeats(_labels(axes[key]), f"{source}: vary.{key}")
        # A label must be the value that ran, so nothing else may write to its key.
        for other in (*fixed, *(name for name in varied if name != key)):
            if f"{other}.".startswith(f"{key}.") or key.startswith(f"{other}."):
                raise InputError(f"{source}: {key} is varied, and also given as {other}. Keep one.")
    for key, own in _OWN_LISTS.items():
        if own in given and (key in axes or (key in fixed and own == "controllers")):
            raise InputError(f"{source}: give {own} or {key}, not both")
    return axes


def _scenarios(given: Mapping[str, Any], source: str, folder: Path | None) -> dict[str, Scenario]:
    listed = as_list(given.get("scenarios", given.get("scenario", "summer")))
    if not listed:
        raise InputError(f"{source}: scenarios is empty")
    refuse_repeats([item for item in listed if isinstance(item, str)], f"{source}: scenarios")
    scenarios = []
    for item in listed:
        if folder and isinstance(item, str) and item not in BUILT_IN and Path(item).suffix:
            item = folder / item
        try:
            scenarios.append(as_scenario(item))
        except InputError as error:
            raise InputError(f"{source}: scenarios: {error}") from None
    return dict(zip(numbered([s.settings.name for s in scenarios]), scenarios, strict=True))


def _check_distinct(scenarios: Mapping[str, Scenario], changes: Mapping[str, Any], source: str) -> None:
    """Or one run would appear under the names of two seasons."""
    seen: dict[str, str] = {}
    for name, scenario in scenarios.items():
        settings = scenario.with_changes(changes, source=source).settings.model_dump_json(exclude={"name"})
        if (other := seen.setdefault(settings, name)) != name:
            raise InputError(
                f"{source}: with these settings the scenarios {other} and {name} are the same. "
                "A new profiles.file is run whole; to choose its days, vary start and set days."
            )


def sweep_cases(sweep: str | Path | Mapping[str, Any]) -> Iterator[Case]:
    if isinstance(sweep, Mapping):
        given, source, folder = sweep, "sweep", None
    elif isinstance(sweep, str | Path):
        given, source, folder = read_toml(Path(sweep)), str(sweep), Path(sweep).resolve().parent
    else:
        raise InputError(
            f"a sweep is a TOML file or a dict, as in {{'scenario': ..., 'seeds': 5}}, not {sweep!r}"
        )
    _check_keys(given, source)
    fixed = _dotted(given.get("set", {}), f"{source}: set")
    axes = _axes(given, fixed, source)
    seeds = axes.pop("seed", given.get("seeds", 1))
    listed = axes.pop("controller.name", given.get("controllers", fixed.get("controller.name")))
    controllers = {"": None} if listed is None else named_controllers(listed, source)
    scenarios = _scenarios(given, source, folder)
    sizes = map(len, (scenarios, controllers, seed_list(seeds, 0, source), *axes.values()))
    check_size(math.prod(sizes), source)

    first = {**fixed, **{key: values[0] for key, values in axes.items()}}
    _check_distinct(scenarios, {key: _anchored(key, value, folder) for key, value in first.items()}, source)

    pairs = [list(zip(values, _labels(values), strict=True)) for values in axes.values()]
    for (name, base), chosen in itertools.product(scenarios.items(), itertools.product(*pairs)):
        point, shown = (dict(zip(axes, (pair[part] for pair in chosen), strict=True)) for part in (0, 1))
        for called, controller in controllers.items():
            changes = {**fixed, **point}
            if isinstance(controller, str):
                changes["controller.name"], controller = controller, None
            changes = {key: _anchored(key, value, folder) for key, value in changes.items()}
            scenario = base.with_changes(changes, source=source)
            title = name if len(scenarios) > 1 else scenario.settings.name  # new data is no longer "summer"
            labels = {"scenario": title, **shown, "controller": called or scenario.settings.controller.name}
            for seed in seed_list(seeds, scenario.settings.seed, source):
                seeded = scenario.with_changes({"seed": seed}, source=source)
                yield Case({**labels, "seed": seed}, seeded, controller)


def run_sweep(
    sweep: str | Path | Mapping[str, Any],
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    run_limit_s: float | None = None,
) -> pd.DataFrame:
    """Run the product of a sweep's scenarios, settings, controllers and seeds: one row for each run.

    `sweep` is a TOML file, or a dict with the same keys, where scenarios and controllers may be objects.
    The other arguments are those of `run_cases`.
    A failed run gives a warning, and a row with its cause under `error` and no KPIs.
    """
    table = run_cases(
        sweep_cases(sweep),
        out=out,
        workers=workers,
        scheduler=scheduler,
        allow_failures=True,
        run_limit_s=run_limit_s,
    )
    if (table["status"] == "failed").any():
        warnings.warn(failure_text(table), RuntimeWarning, stacklevel=2)
    return table
