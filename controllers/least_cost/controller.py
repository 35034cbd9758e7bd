"""When to plan, and on which forecast."""

import time
from dataclasses import replace

import numpy as np

from controllers.least_cost import steps
from controllers.least_cost.course import Course
from controllers.least_cost.errors import Errors
from controllers.least_cost.outlook import Outlook
from controllers.rule_based import rule
from controllers.settings import ControllerSettings
from controllers.task import Task
from controllers.terms import Terms
from cosim.control import Controller, Decision, Forecast, Horizon, Observation, Plan, Solve
from cosim.costs import Costs
from cosim.forecasts.freaks import without_freaks
from cosim.model import Linearization, SystemModel
from cosim.units import Array

_FADE_H = 6.0  # of what the intra-day forecast knows better, beyond its end
_HEEDED = ("name", "segments", "start_stop_costs", "terms", "work_limit")
_FALLBACK = ("rule", "end_soc", "end_soh")


class LeastCost(Controller):
    """An outlook once a day, a course every few hours, and the course's powers at every step."""

    name = "least-cost"

    def __init__(self, settings: ControllerSettings) -> None:
        self.settings, self.linearization = settings, Linearization("fitted", settings.segments)
        self._terms = Terms(settings.terms)

    @property
    def setting_notes(self) -> list[str]:
        """A sentence for the run's notes on each setting that differs from its default to no effect."""
        usual = ControllerSettings().model_dump()
        return [
            f"controller.{key} has no effect on least-cost"
            + (", unless it falls back to the rule." if key in _FALLBACK else ".")
            for key, value in self.settings.model_dump(exclude=set(_HEEDED)).items()
            if value != usual[key]
        ]

    def start(self, model: SystemModel, costs: Costs) -> None:
        super().start(model, costs)
        self._terms.start()
        self._first: Observation | None = None
        self._course: Course | None = None
        self._outlook: Outlook | None = None
        self._past: list[Array] = []
        self._end_s = 0

    def take_bearings(self, past: Horizon, end_s: int) -> None:
        self._past, self._end_s = [steps.table(past)], end_s

    def step(self, observation: Observation, forecast: Forecast) -> Decision:
        began_s, task, course = time.perf_counter(), self._task(observation, forecast), self._course
        self._errors.observe(task, forecast.intraday)
        # A term may look back at the meters, so it is stated anew at each step.
        if course and not self._terms and course.advance(task, forecast):
            plan, solve = None, course.record("rolling", began_s)
        else:
            plan, solve = self.plan(observation, forecast)
        # The meters do not tell every series, so a step is remembered as it was last forecast.
        self._past.append(steps.table(forecast.intraday)[:, :1].copy())
        if not self._course:
            settings = self.settings.ending_at(self.model, task.first)
            return Decision(
                rule(self.model, self.costs, settings, observation, forecast, task.first.more), (solve,)
            )
        decision = self._course.decision(task, forecast.intraday.generation_kw.item(0))
        return replace(decision, solves=(solve,), plan=plan)

    def plan(self, observation: Observation, forecast: Forecast) -> tuple[Plan | None, Solve]:
        """Set a course. The day's first is its plan."""
        began_s, task, ahead = time.perf_counter(), self._task(observation, forecast), _newest(forecast)
        if forecast.new_day:
            known = np.hstack([*self._past, steps.table(ahead)])
            self._past = [past := known[:, : -ahead.steps]]
            for row in map(steps.names(ahead).index, forecast.spread):
                past[row] = without_freaks(past[row], self._errors.step_h)
            self._errors.study(steps.like(ahead, past))
            beyond = self._end_s > ahead.end_s and known[1].sum() > 23.99  # it takes a day to know one
            self._outlook = (
                Outlook(task, steps.like(ahead, known), self._end_s, self._errors) if beyond else None
            )
        stage = "day-ahead" if forecast.new_day else "rolling"
        course = Course(task, forecast, ahead, self._outlook.cuts if self._outlook else [], self._errors)
        self._course = course if course.solved else None
        if not course.solved:
            return None, Solve(stage, "fallback", "failed", time.perf_counter() - began_s, np.nan)
        if self._outlook:
            self._outlook.refine(course.end_levels())
        return course.plan(forecast.day_end_s) if forecast.new_day else None, course.record(stage, began_s)

    def _task(self, observation: Observation, forecast: Forecast) -> Task:
        step_h = forecast.intraday.duration_h.item(0)
        if not self._first:
            self._first, self._errors = observation, Errors(step_h)
        self._terms.observe(observation, step_h)
        return Task(
            self.model, self.costs, self.settings, observation, self._first, forecast.spread, self._terms
        )


def _newest(forecast: Forecast) -> Horizon:
    """The intra-day forecast, and then the day-ahead one, scaled at first by how their last hours differ."""
    near, far = forecast.intraday, forecast.day_ahead.between(forecast.intraday.time_s[0], np.inf)
    rows, count = steps.table(far), near.steps
    last = slice(count // 2, count)
    fade = np.exp(-far.duration_h[count:].cumsum() / _FADE_H)
    for name in forecast.spread:
        new, old = getattr(near, name)[last].mean(), getattr(far, name)
        ratio = (new + (small := 0.1 * old.mean())) / (old[last].mean() + small) if old.any() else 1.0
        rows[steps.names(far).index(name), count:] *= 1 + (min(ratio, 2.0) - 1) * fade
    rows[:, :count] = steps.table(near)
    return steps.like(near, rows)
