"""When to plan, and on which forecast."""

import time
from dataclasses import replace

import numpy as np

from controllers.least_cost import steps
from controllers.least_cost.course import Course
from controllers.least_cost.outlook import Outlook
from controllers.rule_based import rule
from controllers.settings import ControllerSettings
from controllers.task import Task
from controllers.terms import Terms
from cosim.control import Controller, Decision, Forecast, Horizon, Observation, Solve
from cosim.costs import Costs
from cosim.model import Linearization, SystemModel
from cosim.units import Array

_FIRST_MARGIN, _MARGIN_STEP = 0.2, 0.02  # in standard deviations of the day-ahead error


class LeastCost(Controller):
    name = "least-cost"

    def __init__(self, settings: ControllerSettings) -> None:
        self.settings, self.linearization = settings, Linearization("fitted", settings.segments)
        self._terms = Terms(settings.terms)

    def start(self, model: SystemModel, costs: Costs) -> None:
        super().start(model, costs)
        self._terms.start()
        self._first: Observation | None = None
        self._course: Course | None = None
        self._outlook: Outlook | None = None
        self._past: list[Array] = []
        self._end_s: float | None = None
        self._margin = _FIRST_MARGIN

    def take_bearings(self, past: Horizon, end_s: int) -> None:
        self._past, self._end_s = [steps.table(past)], end_s

    def step(self, observation: Observation, forecast: Forecast) -> Decision:
        began_s, task, ahead = time.perf_counter(), self._task(observation, forecast), self._ahead(forecast)
        course, stage, cost = self._course, "rolling", np.inf
        news = (forecast.day_ahead, observation.grid_available)
        if (
            course
            and course.step + 1 < course.fine
            and not self._terms
            and news[0] is self._news[0]
            and news[1] == self._news[1]
        ):
            cost = course.advance(task, ahead)
        if not course or cost == np.inf:
            stage = "day-ahead" if forecast.new_day else "rolling"
            course = self._replan(task, forecast, ahead)
            cost, self._news = course.cost, news
        self._past.append(steps.table(forecast.intraday)[:, :1])
        if cost == np.inf:
            self._course, settings = None, self.settings.ending_at(self.model, task.first)
            command = rule(self.model, self.costs, settings, observation, forecast, task.first.more)
            return Decision(
                command, (Solve(stage, "fallback", "failed", time.perf_counter() - began_s, np.nan),)
            )
        decision = course.decision(task, ahead.generation_kw.item(0), self._spare_heat_kw(task, ahead))
        solve = Solve(stage, "highs", "optimal", time.perf_counter() - began_s, cost, course.slack(stage))
        return replace(
            decision, solves=(solve,), plan=course.plan(forecast.day_end_s) if forecast.new_day else None
        )

    def _task(self, observation: Observation, forecast: Forecast) -> Task:
        self._first = self._first or observation
        self._terms.observe(observation, forecast.intraday.duration_h.item(0))
        return Task(
            self.model, self.costs, self.settings, observation, self._first, forecast.spread, self._terms
        )

    def _spare_heat_kw(self, task: Task, ahead: Horizon) -> float:
        """A boiler on command should fall short in the share of steps that its price is of the penalty."""
        model, last, spread = self.model, task.observation.last, task.spread.get("heat_kw")
        if (
            model.local_control
            or not spread
            or any(task.observation.more[f"{d.name}_kwh"] for d in model.stores)
        ):
            return 0.0
        if last and 0 < last.boiler_kw < 0.999 * model.boiler_max_kw and self.costs.unserved_heat_per_kwh:
            price = self.costs.import_price(ahead).item(0) / model.boiler_efficiency
            often = min(max(price / self.costs.unserved_heat_per_kwh, 0.02), 0.5)
            self._margin = min(
                max(self._margin + _MARGIN_STEP * ((last.unserved_heat_kw > 0) - often), 0.0), 2.0
            )
        return self._margin * spread.relative_sd * ahead.heat_kw.item(0)

    def _ahead(self, forecast: Forecast) -> Horizon:
        near, far = steps.table(forecast.intraday), steps.table(forecast.day_ahead)
        far = far[:, far[0].searchsorted(near[0, 0]) :]
        far[:, : near.shape[1]] = near
        return steps.like(forecast.intraday, far)

    def _replan(self, task: Task, forecast: Forecast, ahead: Horizon) -> Course:
        if forecast.new_day:
            self._past, self._outlook = [np.hstack(self._past)] if self._past else [], None
            known = steps.like(ahead, np.hstack([*self._past, steps.table(ahead)]))
            if self._end_s and self._end_s > ahead.end_s and known.duration_h.sum() >= 24:
                self._outlook = Outlook(task, known, self._end_s)
        self._course = course = Course(task, ahead, self._outlook, forecast.day_end_s)
        if self._outlook and course.cost < np.inf:
            self._outlook.refine(course.end_levels())
        return course
