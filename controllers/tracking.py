"""The rolling MIQP, (67)-(72): stay as near the plan as the newest forecast allows."""

import time

import numpy as np

from controllers.algebra import Builder
from controllers.fast_path.search import Search
from controllers.formulation import Formulation
from controllers.settings import ControllerSettings
from controllers.situation import Mode, Situation
from controllers.stage import SET_POINTS, Schedule, optimize
from cosim.control import Solve
from cosim.units import Array


def track(
    situation: Situation, targets: Array, settings: ControllerSettings
) -> tuple[Schedule | None, Solve]:
    """`targets` has a row for each of SET_POINTS and a column for each step."""
    began_s = time.perf_counter()
    modes = None
    if settings.solver != "gurobi" if settings.fast_path is None else settings.fast_path:
        found = Search(situation, targets).run()
        if found and found.path:
            seconds = time.perf_counter() - began_s
            solve = Solve("rolling", found.path, "optimal", seconds, found.objective, found.slack)
            return Schedule(situation.horizon, dict(zip(SET_POINTS, found.set_points, strict=True))), solve
        modes = found.modes if found else None

    builder = Builder(situation.steps, situation.scale, situation.scale)
    formulation = Formulation(builder, situation, hull=False)
    flows = formulation.flows
    flows["battery_kw"] = flows["charge_kw"] - flows["discharge_kw"]
    for name, target_kw in zip(SET_POINTS, targets, strict=True):
        builder.minimise_squares(flows[name] - target_kw)  # (68)-(71)
    for slack in formulation.slacks:
        if slack.amount:
            builder.minimise(slack.amount * situation.slack_price)
            builder.minimise_squares(slack.amount)
    x, solve = optimize(
        "rolling", formulation, settings, began_s, _hint(formulation, modes) if modes else None
    )
    return (None if x is None else Schedule(situation.horizon, formulation.set_points(x))), solve


def _hint(formulation: Formulation, modes: list[Mode]) -> Array:
    flags = [(flag, [mode.stretch == i for mode in modes]) for i, flag in enumerate(formulation.running)]
    flags.append((formulation.discharging, [mode.discharging for mode in modes]))
    hint = np.full(formulation.builder.width, np.nan)
    for flag, values in flags:
        hint[flag.terms[0][0]] = values
    return hint
