"""What every optimizing stage shares: running the solver, and the schedule that comes back."""

import time
from typing import NamedTuple

import numpy as np

from controllers import solvers
from controllers.carried import WINDOW_SHARE, Carried
from controllers.formulation import Formulation
from controllers.settings import ControllerSettings
from controllers.situation import Standby
from cosim.control import Horizon, Solve
from cosim.model import SystemModel
from cosim.plant import H2_SALE, MAX_GENERATION, Command
from cosim.units import Array

SET_POINTS = ("electrolyzer_kw", "fuel_cell_kw", "battery_kw", "boiler_kw")
_EXTENSION = 10  # a solve that ends at a wide gap gets so many times the work


class Schedule(NamedTuple):
    horizon: Horizon
    columns: dict[str, Array]  # at least SET_POINTS
    peak_kw: Array | None = None  # under a demand charge, the month's peak that it accepts
    standby: Standby | None = None

    def rows_at(self, times_s: Array) -> np.ndarray:
        return self.horizon.time_s.searchsorted(times_s, side="right") - 1

    def set_points_at(self, times_s: Array) -> Array:
        rows = self.rows_at(times_s)
        return np.array([self.columns[name][rows] for name in SET_POINTS])

    def standby_at(self, times_s: Array) -> Standby | None:
        return self.standby and Standby._make(values[self.rows_at(times_s)] for values in self.standby)

    def command(self, row: int = 0) -> Command:
        return Command._make((*[self.columns[name].item(row) for name in SET_POINTS], None, True))

    def further_set_points(self, model: SystemModel, row: int = 0) -> dict[str, float]:
        names = (*(device.set_point for device in model.controlled), H2_SALE, MAX_GENERATION)
        given = {name: self.columns[name].item(row) for name in names if name in self.columns}
        return {name: value for name, value in given.items() if not np.isnan(value)}


def optimize(
    stage: str,
    formulation: Formulation,
    settings: ControllerSettings,
    began_s: float,
    hint: Array | None = None,
    carried: Carried | None = None,
) -> tuple[Array | None, Solve]:
    """The values of the variables, or None if the controller has to fall back, and the record of it.

    A rolling window has `carried`, and a plan has not.
    """
    model, time_s = formulation.situation.model, formulation.situation.horizon.time_s
    piecewise = max(len(model.electrolyzer.segments), len(model.fuel_cell.segments)) > 1
    problem = formulation.builder.build()
    gap = 1e-6 if len(problem.square_offsets) else 1e-4 if piecewise else 1e-13
    work = carried.allowed(settings.work_limit, time_s.item(0)) if carried else settings.work_limit
    limits = solvers.Limits(float(settings.time_limit_s), gap if settings.gap is None else settings.gap, work)
    by_highs = settings.solver == "highs" and not len(problem.square_offsets)
    if memory := carried.memory if carried and by_highs else None:
        labels = formulation.builder.labels(problem, time_s)
        problem, hint = memory.recall(problem, labels)
    solver, answer = solvers.solve(problem, settings.solver, limits, hint)
    if answer.status == "failed" and formulation.builder.loosen():
        problem, memory = formulation.builder.build(), None
        solver, answer = solvers.solve(problem, settings.solver, limits)
    spent = answer.work
    wide = answer.status == "work_limit" and answer.gap > solvers.WIDE_GAP
    if wide and carried and carried.short:  # then only an answer that leaves something unmet earns more
        wide = answer.x is None or bool(formulation.slack_used(stage, answer.x))
    if wide:
        work = _EXTENSION * settings.work_limit * (WINDOW_SHARE if carried else 1)
        _, longer = solvers.solve(problem, solver, limits._replace(work=work), answer.x)
        spent += longer.work
        longer = longer._replace(bound=max(answer.bound, longer.bound), basic=answer.basic)
        answer = answer._replace(status="time_limit") if longer.status == "time_limit" else answer
        answer = longer if longer.status == "optimal" or longer.objective <= answer.objective else answer
    if carried:
        carried.spend(spent)
    if memory:
        memory.keep(problem, labels, answer)
    seconds = time.perf_counter() - began_s
    if answer.x is None:
        return None, Solve(stage, "fallback", answer.status, seconds, answer.objective)
    slack = formulation.slack_used(stage, answer.x)
    return answer.x, Solve(stage, solver, answer.status, seconds, answer.objective, slack, answer.gap)
