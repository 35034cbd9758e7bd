"""The plant as a Gymnasium environment, on the same loop and KPIs as every controller."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from cosim.control import Controller, Decision, Forecast, Observation
from cosim.errors import InputError
from cosim.kpis import adjustments, operating_costs, totals
from cosim.model import Linearization
from cosim.plant import H2_SALE, MAX_GENERATION, Command
from cosim.run import Run
from cosim.units import DAY_S, HOUR_S, Array
from experiments.scenarios.scenario import Scenario, load_scenario, prepare

try:
    import gymnasium
except ImportError as error:
    raise ImportError("CommunityEnv needs Gymnasium: pip install gymnasium") from error

_FAR = 1e9  # an observation has no natural bound, but Gymnasium asks for one
_CORE = ("electrolyzer_kw", "fuel_cell_kw", "battery_kw", "boiler_kw")


class _Agent(Controller):
    name = "gymnasium"
    answer: Command | Decision = Command()

    def step(self, observation: Observation, forecast: Forecast) -> Command | Decision:
        return self.answer


class CommunityEnv(gymnasium.Env):
    """One episode is one run of the scenario. Its rewards sum to minus the adjusted cost.

    An action is one number from -1 to 1 for each of `action_names`. Electrolyzer and fuel cell: below 0 off,
    else from minimum to maximum load. Battery: from full discharge to full charge. Boiler: from off to full.
    The site's further set points follow, each from its least to its most. `curtailment` adds one that caps
    PV and wind, from none to all of the forecast. `step` also takes a `cosim.Command` or `cosim.Decision`.

    An observation is SOC, SOH, electrolyzer on, fuel cell on, electrolyzer ready, grid available, the sine
    and cosine of the local time of day, the intra-day forecast of each profile column in turn, and the site's
    further readings. `time_left` adds the share of the run that remains.

    The run's end terminates an episode if the agent can see it coming: with `time_left`, or in a run of one
    day. Otherwise it is a truncation.
    """

    def __init__(
        self,
        scenario: Scenario | str | Path = "summer",
        *,
        curtailment: bool = False,
        time_left: bool = False,
    ) -> None:
        self._scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self._profiles, self._agent = self._scenario.profiles(), _Agent()
        self._agent.linearization = Linearization(self._scenario.settings.controller.coefficients)
        self._start(self._scenario.settings.seed)
        self._window, self._time_left = self._scenario.settings.time.window_steps, time_left
        model = self._simulation.model
        self._ranges = {device.set_point: (device.min_kw, device.max_kw) for device in model.controlled}
        if model.h2_sales:
            self._ranges[H2_SALE] = (0.0, model.h2_sales.max_kg_h)
        self.action_names = (*_CORE, *self._ranges, *[MAX_GENERATION] * curtailment)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (len(self.action_names),), np.float64)
        self.observation_space = gymnasium.spaces.Box(-_FAR, _FAR, self._observe().shape, np.float64)

    def _start(self, seed: int) -> None:
        self._simulation = prepare(self._scenario.with_changes({"seed": seed}), self._agent, self._profiles)
        self._charged = 0.0

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[Array, dict]:
        """`seed` is the run's seed. Without one it is drawn from Gymnasium's generator."""
        super().reset(seed=seed)
        self._start(int(self.np_random.integers(2**62)) if seed is None else seed)
        return self._observe(), {}

    def step(self, action: Array | Command | Decision) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Hold the action for one control step. The last step's info has the run's `kpis`."""
        simulation, costs = self._simulation, self._simulation.costs
        if simulation.finished:
            raise gymnasium.error.ResetNeeded("the run is over: call reset()")
        self._agent.answer = action if isinstance(action, Command | Decision) else self._decision(action)
        simulation.advance()
        rows = simulation.log.latest_step()
        total = totals(rows, self._scenario.settings.time.row_s / HOUR_S)
        peaks_kw = sum(simulation.peaks.peaks_kw.values()) if simulation.peaks else 0.0
        terms = operating_costs(total, peaks_kw, costs)
        terms |= adjustments(total, simulation.log.initial, {k: v[-1] for k, v in rows.items()}, costs)
        cost = sum(terms.values()) - self._charged
        self._charged = terms["cost_storage_change"] + terms["cost_demand"]  # these two count from the start
        info: dict[str, Any] = {"kpis": self.result().kpis} if simulation.finished else {}
        grid, over = simulation.grid, simulation.finished
        foreseen = self._time_left or grid.count * grid.step_s <= DAY_S + HOUR_S  # a day may have 25 hours
        return self._observe(), -float(cost), over and foreseen, over and not foreseen, info

    def result(self) -> Run:
        """The episode so far."""
        return self._simulation.result()

    def _decision(self, action: Array) -> Decision:
        if np.shape(action) != self.action_space.shape:
            count = "four" if self.action_names == _CORE else len(self.action_names)
            raise InputError(
                f"an action is {count} numbers ({', '.join(self.action_names)}) or a cosim.Command, "
                f"not {action!r}"
            )
        model = self._simulation.model
        electrolyzer, fuel_cell, battery, boiler, *further = np.clip(action, -1, 1).tolist()
        stacks_kw = [
            0.0 if share < 0 else stack.min_kw + share * (stack.max_kw - stack.min_kw)
            for share, stack in ((electrolyzer, model.electrolyzer), (fuel_cell, model.fuel_cell))
        ]
        battery_kw = battery * (
            model.battery.max_charge_kw if battery > 0 else model.battery.max_discharge_kw
        )
        command = Command(stacks_kw[0], stacks_kw[1], battery_kw, (boiler + 1) / 2 * model.boiler_max_kw)
        ranges = {**self._ranges, MAX_GENERATION: (0.0, self._simulation.forecast.intraday.generation_kw[0])}
        set_points = {
            name: low + (value + 1) / 2 * (high - low)
            for (name, (low, high)), value in zip(ranges.items(), further, strict=False)
            if not (name == MAX_GENERATION and value == 1)  # all means all, also above the forecast
        }
        return Decision(command, set_points=set_points)

    def _observe(self) -> Array:
        seen, window = self._simulation.observation, self._simulation.forecast.intraday
        angle = math.tau * (seen.time.hour + seen.time.minute / 60) / 24
        flags = (seen.electrolyzer_on, seen.fuel_cell_on, seen.electrolyzer_ready, seen.grid_available)
        # Near the end of the run the last value stands for the steps beyond it.
        ahead = np.pad(
            [*window.series, *window.more.values()], ((0, 0), (0, self._window - window.steps)), mode="edge"
        )
        left = [1 - self._simulation.steps_done / self._simulation.grid.count] * self._time_left
        clock = math.sin(angle), math.cos(angle)
        return np.array(
            [seen.soc, seen.soh, *map(bool, flags), *clock, *ahead.flat, *seen.more.values(), *left]
        )
