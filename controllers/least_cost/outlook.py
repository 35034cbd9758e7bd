"""What the stores are worth where the forecast ends: a coarse plan from there to the end of the run."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from controllers.least_cost import steps
from controllers.least_cost.ends import Cut, end_the_run
from controllers.least_cost.errors import Errors
from controllers.least_cost.hedges import margins
from controllers.least_cost.program import PEAK, SOLD, TANK, Program
from controllers.least_cost.relaxation import Relaxation
from controllers.least_cost.typical import typical_days
from controllers.task import Task
from cosim.clock import local
from cosim.control import Horizon
from cosim.units import DAY_S, HOUR_S

_MOST_DAYS = 366
_SINGLE_DAYS = 4
_LONGEST_BLOCK_DAYS = 56
_MOST_OUTAGES = 6


class Outlook:
    """`cuts` are planes below the cost of the rest of the run, over the levels at which it begins."""

    def __init__(self, task: Task, known: Horizon, end_s: float, errors: Errors) -> None:
        """`known` is the site's past followed by the forecast, and `end_s` is the end of the run."""
        model = replace(task.model, second_port=True, warm_up=None)  # its steps are too long for either
        if task.model.warm_up:
            model = replace(model, standby_kw=replace(model.standby_kw, slope=0.0, intercept=0.0))
        seen = task.observation._replace(electrolyzer_on=None, fuel_cell_on=None, electrolyzer_ready=True)
        horizon, repeats = _coarse(task, known, end_s)
        self._program = program = Program(
            task._replace(model=model, observation=seen.plus(task.observation.more)),
            horizon,
            errors,
            repeats=repeats,
        )
        program.builder.minimise(margins(program))
        end_the_run(program)
        self._relaxation = Relaxation(program.builder)
        before, after = (local(known.end_s + shift_s, seen.timezone) for shift_s in (-1, 0))
        self._fresh = {SOLD} | ({PEAK} if before.month != after.month else set())
        self.cuts: list[Cut] = []
        now = program.readings(task.observation)
        low, high = program.ranges[TANK]
        most_nm3 = 24 * max((s.hydrogen_nm3_h(s.max_kw) for s in model.electrolyzer.segments), default=high)
        for level in np.unique(
            np.linspace(max(low, now[TANK] - most_nm3), min(high, now[TANK] + most_nm3), 5)
        ):
            self.refine(now | {TANK: level})
        for name, (low, high) in program.ranges.items():
            if name not in (TANK, *self._fresh) and high > low:
                for level in (low, min(high, model.max_import_kw) if name == PEAK else high):
                    self.refine(now | {name: level})

    def refine(self, levels: dict[str, float]) -> None:
        """Add the plane that touches the cost at these levels, unless another does."""
        starts = {name: state[:1] for name, state in self._program.states.items()}
        for name, start in starts.items():
            self._relaxation.hold(start, 0.0 if name in self._fresh else levels[name])
        # The course has paid for the peak with which the outlook begins.
        paid = {PEAK: self._program.task.costs.demand_per_kw} if PEAK in starts.keys() - self._fresh else {}
        cost = self._relaxation.solve() - Cut(0.0, paid).at(levels)
        if cost < np.inf and all(cut.at(levels) < cost - 1e-9 * abs(cost) for cut in self.cuts):
            names = [name for name in starts if name not in self._fresh]
            rises = self._relaxation.slopes([starts[name] for name in names])
            slopes = {name: rise - paid.get(name, 0.0) for name, rise in zip(names, rises, strict=True)}
            self.cuts.append(Cut(cost - Cut(0.0, slopes).at(levels), slopes))


def _coarse(task: Task, known: Horizon, end_s: float) -> tuple[Horizon, tuple[tuple[slice, int], ...]]:
    """The first days and those with an outage stand alone. Ever longer blocks are each one mean day."""
    start_s = known.end_s
    count = min(int(np.ceil((end_s - start_s) / DAY_S)), _MOST_DAYS)
    rows = steps.table(known)[2:]
    per_hour = round(1 / known.duration_h[-1])
    have = rows.shape[1] // (24 * per_hour)
    past = rows[:, -have * 24 * per_hour :].reshape(len(rows), have, -1)
    days = typical_days(past, steps.names(known)[2:], start_s, count)
    days = days.reshape(len(rows), count, 24, per_hour).mean(axis=3)

    edges = {*range(min(_SINGLE_DAYS, count)), count}
    edge = _SINGLE_DAYS
    while edge < count:
        edges.add(edge)
        edge += min(7 * -(-edge // 7), _LONGEST_BLOCK_DAYS)
    outages_s = sorted(o for o in task.model.planned_outages_s if o[1] > start_s and o[0] < end_s)
    for first_s, last_s in outages_s[:_MOST_OUTAGES]:
        first, last = int((first_s - start_s) // DAY_S), int((last_s - 1 - start_s) // DAY_S)
        edges |= {min(max(day, 0), count) for day in (first, first + 1, last, last + 1)}
    horizon, repeats, ordered = None, [], sorted(edges)
    for first, last in pairwise(ordered):
        times_s = start_s + first * DAY_S + HOUR_S * np.arange(24.0)
        day = steps.like(known, np.vstack([times_s, np.ones(24), days[:, first:last].mean(axis=1)]))
        day = day.between(-np.inf, end_s)
        day = steps.merged(
            day, steps.changes(day, np.ones(day.steps, bool)) | steps.outage_edges(day, task.model)
        )
        horizon = horizon.followed_by(day) if horizon else day
        if last - first > 1:
            repeats.append((slice(horizon.steps - day.steps, horizon.steps), last - first))
    assert horizon
    return horizon, tuple(repeats)
