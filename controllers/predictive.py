"""The one predictive controller. Each built-in name is a set of its features."""

from collections.abc import Collection

import numpy as np

from controllers import day_ahead
from controllers.adaptive import Learner
from controllers.carried import Carried
from controllers.economic import economize
from controllers.rule_based import rule
from controllers.settings import ControllerSettings
from controllers.stage import Schedule
from controllers.stochastic import draw_scenarios
from controllers.task import Task
from controllers.terms import Terms
from controllers.tracking import follow
from cosim.control import Controller, Decision, Forecast, Horizon, Observation, Plan, Solve
from cosim.costs import Costs
from cosim.model import Linearization, SystemModel
from cosim.units import HOUR_S

FEATURES = (
    "day-ahead",
    "two-stage",
    "economic",
    "piecewise",
    "adaptive",
    "stochastic",
    "lookahead",
    "oracle",
)


class Predictive(Controller):
    def __init__(self, settings: ControllerSettings, features: Collection[str]) -> None:
        self.name, self._features = str(settings.name), set(features)
        self.sees_future = "oracle" in features
        if self.sees_future:
            self._features |= {"piecewise", "lookahead"}
            self._features -= {"stochastic"}
        self.settings = settings
        self._terms = Terms(settings.terms, held="day-ahead" in features)
        piecewise = "piecewise" in self._features
        self.linearization = (
            Linearization("fitted", settings.segments) if piecewise else Linearization(settings.coefficients)
        )

    def start(self, model: SystemModel, costs: Costs) -> None:
        super().start(model, costs)
        cools = bool(self.settings.cold_electrolyzer and model.warm_up)
        adaptive = "adaptive" in self._features
        self._learner = Learner(model, self.settings.memory_h, always_warm=not cools) if adaptive else None
        self._schedule: Schedule | None = None
        self._ambient_c, self._carried = 0.0, Carried()
        self._first: Observation | None = None
        self._used: tuple[ControllerSettings, ControllerSettings] | None = None
        self._terms.start()

    def _task(self, observation: Observation, forecast: Forecast) -> Task:
        self._first = self._first or observation
        if not self._used or self._used[0] is not self.settings:  # a subclass may swap the settings
            used = self.settings.ending_at(self.model, self._first)
            self._used = (
                self.settings,
                used.model_copy(update={"heat_margin_pct": 0} if self.sees_future else {}),
            )
        self._terms.observe(observation, forecast.intraday.duration_h.item(0))
        return Task(
            self.model, self.costs, self._used[1], observation, self._first, forecast.spread, self._terms
        )

    def step(self, observation: Observation, forecast: Forecast) -> Decision:
        if self._learner and observation.last:
            step_h = forecast.intraday.duration_h.item(0)
            self.model = self._learner.learn(observation.last, observation.soh, self._ambient_c, step_h)
        self._ambient_c = forecast.intraday.ambient_c.item(0)
        task = self._task(observation, forecast)

        solves, plan = [], None
        if forecast.new_day:
            plan, solve = self.plan(observation, forecast)
            solves.append(solve)
        answer: Decision | None = None
        if self._schedule is None:
            if not solves:
                solves.append(Solve("rolling", "fallback", "no_plan", 0.0, np.nan))
        elif "day-ahead" in self._features:
            row = int(self._schedule.rows_at(forecast.intraday.time_s)[0])
            answer = self._decision(
                self._schedule, row, observation, self._schedule.columns["grid_kw"].item(row)
            )
        else:
            window, solve = self.roll(self._schedule, observation, forecast)
            solves.append(solve)
            answer = self._decision(window, 0, observation) if window else None
        if answer is None:
            answer = Decision(
                rule(self.model, self.costs, task.settings, observation, forecast, task.first.more)
            )
        return Decision(
            answer.command, tuple(solves), plan, self.model, answer.set_points, answer.grid_band_kw
        )

    def _decision(
        self, schedule: Schedule, row: int, seen: Observation, grid_kw: float | None = None
    ) -> Decision:
        command, plan, band_kw = schedule.command(row), self._schedule, None
        if grid_kw is not None:
            command = command._replace(grid_kw=grid_kw)
        if plan and plan.standby and not command.electrolyzer_kw:
            command = command._replace(
                keep_warm=bool(plan.columns["keep_warm"][plan.rows_at(np.array(seen.time_s))])
            )
        if self.model.local_control and schedule.peak_kw is not None:
            band_kw = (-np.inf, max(schedule.peak_kw.item(row), seen.more.get("month_peak_kw", 0.0)))
        return Decision(
            command, set_points=schedule.further_set_points(self.model, row), grid_band_kw=band_kw
        )

    def plan(self, observation: Observation, forecast: Forecast) -> tuple[Plan | None, Solve]:
        """Make the day's schedule, and keep it for the steps to come."""
        count = self.settings.scenarios if "stochastic" in self._features else 1
        horizons = [
            self._plan_steps(scenario, forecast.day_end_s) for scenario in draw_scenarios(forecast, count)
        ]
        self._schedule, solve = day_ahead.plan(self._task(observation, forecast), horizons)
        if self._schedule is None:
            return None, solve
        today = horizons[0].time_s < forecast.day_end_s
        return Plan(
            horizons[0].time_s[today], {k: v[today] for k, v in self._schedule.columns.items()}
        ), solve

    def _plan_steps(self, forecast: Horizon, day_end_s: int) -> Horizon:
        horizon = forecast.between(-np.inf, day_end_s)
        if not self.sees_future:
            horizon = horizon.coarsened(self.settings.plan_step_s, day_end_s)
        if "lookahead" in self._features and forecast.end_s > day_end_s:
            horizon = horizon.followed_by(forecast.between(day_end_s, np.inf).coarsened(HOUR_S, day_end_s))
        return horizon

    def roll(
        self, plan: Schedule, observation: Observation, forecast: Forecast
    ) -> tuple[Schedule | None, Solve]:
        window = forecast.intraday.between(-np.inf, plan.horizon.end_s)
        task = self._task(observation, forecast)
        if "economic" in self._features:
            return economize(task, window, forecast.day_ahead, plan, self._carried)
        return follow(task, window, plan, self._carried)
