"""Calls a controller, which may be a user's, and says when and why it failed."""

import math
import traceback
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from cosim.clock import local_text
from cosim.control import Decision, Forecast, Observation
from cosim.errors import ControllerError, CosimError
from cosim.model import SystemModel
from cosim.plant import GRID_MAX, GRID_MIN, H2_SALE, MAX_GENERATION, Command

_ABSURD_KW = 1e12


def controller_name(controller: object) -> str:
    name = getattr(controller, "name", None)
    return str(name) if isinstance(name, str) else type(controller).__name__


def guarded(what: Callable[[], str], call: Callable[..., Any], *arguments: Any) -> Any:
    """`call(*arguments)`; an exception becomes a message that begins with `what()`."""
    try:
        return call(*arguments)
    except CosimError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        own = [f for f in frames if f.filename == frames[0].filename]
        place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
        raise ControllerError(f"{what()} raised {type(error).__name__}: {error}{place}") from error


def decide(controller: Any, observation: Observation, forecast: Forecast, model: SystemModel) -> Decision:
    """The controller's checked answer, with every further set point in its command's `more`."""

    def what() -> str:
        when = local_text(observation.time_s, observation.timezone)
        return f"controller {controller_name(controller)}, at simulated time {when},"

    answer = guarded(what, controller.step, observation, forecast)
    decision = answer if isinstance(answer, Decision) else Decision(answer)
    command = decision.command
    if not isinstance(command, Command):
        raise ControllerError(f"{what()} returned {type(command).__name__}, not a cosim.Command")
    numbers = (*command.set_points_kw, 0.0 if command.grid_kw is None else command.grid_kw)
    for name, value in zip(Command._fields, numbers, strict=False):
        if not (isinstance(value, float | Real) and abs(value) < _ABSURD_KW):
            raise ControllerError(f"{what()} returned {name} = {value!r}, which is not a power in kW")
    if not (isinstance(command.keep_warm, Real) or type(command.keep_warm).__name__ == "bool"):
        raise ControllerError(f"{what()} returned keep_warm = {command.keep_warm!r}, not True or False")
    if decision.set_points or decision.grid_band_kw is not None or command.more:
        return replace(decision, command=command.plus(_further(decision, model, what)))
    return decision


def _further(decision: Decision, model: SystemModel, what: Callable[[], str]) -> dict[str, float]:
    if not isinstance(decision.set_points, Mapping):
        raise ControllerError(f"{what()} returned set_points = {decision.set_points!r}, which is not a dict")
    given = {**decision.command.more, **decision.set_points}
    if (band := decision.grid_band_kw) is not None:
        is_pair = isinstance(band, tuple | list) and len(band) == 2 and all(isinstance(e, Real) for e in band)
        if not (is_pair and band[0] <= band[1] and math.inf not in (band[0], -band[1])):
            raise ControllerError(
                f"{what()} returned grid_band_kw = {band!r}, which is not (low, high) in kW"
            )
        given |= {name: kw for name, kw in zip((GRID_MIN, GRID_MAX), band, strict=True) if math.isfinite(kw)}
    known = [*(d.set_point for d in model.controlled), *[H2_SALE] * bool(model.h2_sales), MAX_GENERATION]
    for name, value in given.items():
        if name not in (*known, GRID_MIN, GRID_MAX):
            raise ControllerError(
                f"{what()} returned the set point '{name}', but this site takes only {', '.join(known)}"
            )
        if not (isinstance(value, Real) and abs(float(value)) < _ABSURD_KW):
            raise ControllerError(f"{what()} returned {name} = {value!r}, which is not a finite number")
    return {name: float(value) for name, value in given.items()}
