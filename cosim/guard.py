"""Calls a controller, which may be a user's, and says when and why it failed."""

import traceback
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Any

from cosim.clock import local_text
from cosim.control import Decision, Forecast, Observation
from cosim.errors import ControllerError, CosimError
from cosim.plant import Command

_ABSURD_KW = 1e12


def controller_name(controller: object) -> str:
    name = getattr(controller, "name", None)
    return name if isinstance(name, str) else type(controller).__name__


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


def decide(controller: Any, observation: Observation, forecast: Forecast) -> Decision:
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
    return decision
