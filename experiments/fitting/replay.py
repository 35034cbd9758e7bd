"""Hold a set of parameters against an electrolyzer's log."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from experiments.fitting.logs import read_log
from experiments.fitting.options import LogOptions
from experiments.fitting.replayed import Replay, replayed
from experiments.fitting.stack_fit import checked_options
from experiments.scenarios.scenario import Scenario


def replay_log(stack: str, log: str | Path, parameters: str | Path = "physical", **options: Any) -> Replay:
    """Drive the `electrolyzer` with the current density in the file `log`, from its first temperature.

    `parameters` is a preset, a parameter set or a parameter file. `options` are those of `cosim replay`, as
    `cells=34`. The result has `voltage_rmse_mv` for a running cell, `temperature_rmse_k` and `series`.
    """
    if stack != "electrolyzer":
        raise InputError(f"only an electrolyzer's log can be replayed, not that of '{stack}'")
    plant: dict[str, Any] = {"electrolyzer": {"parameters": parameters}}
    if parameters in ("paper", "physical"):
        plant = {"preset": parameters}
    s = Scenario({"plant": plant}, "--parameters").settings.plant.electrolyzer
    if s.curve_points or s.shape == "lines":
        raise InputError(f"{parameters}: this stack has no voltage equations, so a current cannot drive it")
    own = {"cells": s.cells, "area_cm2": 1e4 * s.area_m2}
    found = replayed(s, read_log(Path(log), checked_options(LogOptions, own | options)))
    taken = [
        f"{key} = {value:g} is that of the parameters." for key, value in own.items() if key not in options
    ]
    return replace(found, notes=(*taken, *found.notes))


def save_picture(replay: Replay, path: Path, force: bool) -> None:
    from experiments.fitting.figures import replay_figure
    from experiments.output.style import save_figure

    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: a picture's name ends in .png, .pdf or .svg")
    save_figure(replay_figure([replay]), path, force=force)
