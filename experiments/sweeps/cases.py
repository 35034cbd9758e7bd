"""One run to be made, and the lists of scenarios, controllers and seeds that studies take."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from controllers.registry import is_oracle
from cosim.errors import InputError
from cosim.forecasts.settings import modelled
from cosim.guard import controller_name
from cosim.plugins import Plugin
from experiments.scenarios.scenario import Scenario, load_scenario

MAX_RUNS = 100_000


@dataclass(frozen=True)
class Case:
    """One run for `run_cases`: a `Scenario`, and a dict of `labels` that become columns of the table.

    `controller` is a name or an object. The default is the scenario's.
    """

    labels: Mapping[str, Any]
    scenario: Scenario
    controller: Any = None


def check_size(runs: int, source: str) -> None:
    if runs > MAX_RUNS:
        raise InputError(
            f"{source}: {runs:,} runs are asked for, and the limit is {MAX_RUNS:,}. Split it up."
        )


def as_scenario(given: Scenario | str | Path) -> Scenario:
    if not isinstance(given, Scenario | str | Path):
        raise InputError(f"{given!r} is not a scenario: give a built-in name, a TOML file or a Scenario")
    return given if isinstance(given, Scenario) else load_scenario(given)


def as_list(given: Any) -> list[Any]:
    """One value stands for a list of one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else [given]


def numbered(names: Sequence[str]) -> list[str]:
    """The names, made distinct."""
    counts, seen, result = Counter(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        result.append(f"{name} #{seen[name]}" if counts[name] > 1 else name)
    return result


def named_controllers(given: Any, source: str) -> dict[str, Any]:
    """Controllers by label, from a list of names and objects, or from a mapping that labels them."""
    if isinstance(given, Mapping):
        named = {str(label): controller for label, controller in given.items()}
    else:
        listed = [c.strip() if isinstance(c, str) else c for c in as_list(given)]
        refuse_repeats([c for c in listed if isinstance(c, str)], f"{source}: controllers")
        labels = numbered([c if isinstance(c, str) else controller_name(c) for c in listed])
        named = dict(zip(labels, listed, strict=True))
    if not named:
        raise InputError(f"{source}: controllers is empty")
    for controller in named.values():
        if not isinstance(controller, str):
            check_controller(controller, f"{source}: controllers: ")
    return named


def check_controller(controller: Any, place: str = "") -> None:
    if isinstance(controller, type):
        raise InputError(f"{place}{controller.__name__} is a class. Pass {controller.__name__}() instead.")
    if not callable(getattr(controller, "step", None)):
        raise InputError(f"{place}{controller!r} is neither a name nor an object with a step method")


def seed_list(seeds: Any, first: int, source: str) -> Sequence[int]:
    """A count stands for that many seeds, from `first` up."""

    def whole(value: Any) -> bool:
        return isinstance(value, Integral) and not isinstance(value, bool) and 0 <= int(value) < 2**63

    if whole(seeds) and seeds > 0:
        check_size(int(seeds), source)
        return range(first, first + int(seeds))
    if isinstance(seeds, range):
        check_size(len(seeds), source)
    listed = as_list(seeds)
    if whole(seeds) or not listed or not all(map(whole, listed)):
        raise InputError(
            f"{source}: seeds = {seeds!r:.60}: give a count from 1 up, or a list of whole numbers from 0 up"
        )
    refuse_repeats(listed, f"{source}: seeds")
    return [int(seed) for seed in listed]


def refuse_repeats(values: Iterable[Any], place: str) -> None:
    """A repeated run would count twice in every mean."""
    for value, count in Counter(values).items():
        if count > 1:
            raise InputError(f"{place} lists {value!r} more than once")


def sees_future(scenario: Scenario, controller: Any = None) -> bool:
    name = scenario.settings.controller.name if controller is None else controller
    return is_oracle(name) if isinstance(name, str) else getattr(name, "sees_future", False)


def has_sensor_noise(scenario: Scenario) -> bool:
    return any(size for name, size in scenario.settings.plant.sensors if "noise" in name)


def seed_matters(scenario: Scenario, controller: Any = None) -> bool:
    """The seed reaches forecast errors, sensor noise and a user's whole plant, and nothing else."""
    forecast = scenario.settings.forecast
    noisy = forecast.model == "noisy" and bool(modelled(forecast)) and forecast.error_scale > 0
    own_plant = Plugin(scenario.settings.plant.model).is_code
    return own_plant or has_sensor_noise(scenario) or (noisy and not sees_future(scenario, controller))


def seeded_cases(
    labels: Mapping[str, Any], scenario: Scenario, seeds: Sequence[int], controller: Any = None
) -> Iterable[Case]:
    """A case for each seed. Where the seed changes nothing they are one and the same run, made once."""
    same = None if seed_matters(scenario, controller) else scenario.with_changes({"seed": seeds[0]})
    for seed in seeds:
        yield Case({**labels, "seed": seed}, same or scenario.with_changes({"seed": seed}), controller)
