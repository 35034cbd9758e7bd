"""The one predictive controller. Each built-in name is a set of its features."""

from collections.abc import Collection

import numpy as np

from controllers import day_ahead
from controllers.adaptive import Learner
from controllers.economic import economize
from controllers.rule_based import rule
from controllers.settings import ControllerSettings
from controllers.situation import Situation
from controllers.stage import Schedule
from controllers.stochastic import draw_scenarios
from controllers.tracking import track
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
        self.name, self._features = settings.name, set(features)
        self.sees_future = "oracle" in features
        if self.sees_future:
            self._features |= {"piecewise", "lookahead"}
            self._features -= {"stochastic"}
        self.settings = settings
        piecewise = "piecewise" in self._features
        self.linearization = (
            Linearization("fitted", settings.segments) if piecewise else Linearization(settings.coefficients)
        )

    def start(self, model: SystemModel, costs: Costs) -> None:
        super().start(model, costs)
        self._learner = Learner(model, self.settings.memory_h) if "adaptive" in self._features else None
        self._schedule: Schedule | None = None
        self._ambient_c = 0.0
        self._first: Observation | None = None

    def _used(self, observation: Observation) -> ControllerSettings:
        self._first = self._first or observation
        used = self.settings.ending_at(self.model, self._first)
        return used.model_copy(update={"heat_margin_pct": 0}) if self.sees_future else used

    def step(self, observation: Observation, forecast: Forecast) -> Decision:
        if self._learner and observation.last:
            step_h = forecast.intraday.duration_h.item(0)
            self.model = self._learner.learn(observation.last, observation.soh, self._ambient_c, step_h)
        self._ambient_c = forecast.intraday.ambient_c.item(0)

        solves, plan = [], None
        if forecast.new_day:
            plan, solve = self.plan(observation, forecast)
            solves.append(solve)
        command = None
        if self._schedule is None:
            if not solves:
                solves.append(Solve("rolling", "fallback", "no_plan", 0.0, np.nan))
        elif "day-ahead" in self._features:
            row = int(self._schedule.rows_at(forecast.intraday.time_s)[0])
            command = self._schedule.command(row)._replace(
                grid_kw=self._schedule.columns["grid_kw"].item(row)
            )
        else:
            window, solve = self.roll(self._schedule, observation, forecast)
            solves.append(solve)
            command = window.command() if window else None
        command = command or rule(self.model, self.costs, self._used(observation), observation, forecast)
        return Decision(command, tuple(solves), plan, self.model)

    def plan(self, observation: Observation, forecast: Forecast) -> tuple[Plan | None, Solve]:
        """Make the day's schedule, and keep it for the steps to come."""
        count = self.settings.scenarios if "stochastic" in self._features else 1
        horizons = [
            self._plan_steps(scenario, forecast.day_end_s) for scenario in draw_scenarios(forecast, count)
        ]
        self._schedule, solve = day_ahead.plan(
            self.model, horizons, observation, self.costs, self._used(observation)
        )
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
        if "economic" in self._features:
            return economize(
                self.model, window, forecast.day_ahead, plan, observation, self.costs, self._used(observation)
            )
        targets = plan.set_points_at(window.time_s)
        return track(
            Situation(self.model, window, observation, self.settings.sequences), targets, self.settings
        )
