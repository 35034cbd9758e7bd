"""The plant as a Gymnasium environment, on the same loop and KPIs as every controller."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from cosim.control import Controller, Forecast, Observation
from cosim.errors import InputError
from cosim.kpis import adjustments, operating_costs, totals
from cosim.model import Linearization
from cosim.plant import Command
from cosim.run import Run
from cosim.units import HOUR_S, Array
from experiments.scenarios.scenario import Scenario, load_scenario, prepare

try:
    import gymnasium
except ImportError as error:
    raise ImportError("CommunityEnv needs Gymnasium: pip install gymnasium") from error

_FAR = 1e9  # an observation has no natural bound, but Gymnasium asks for one


class _Agent(Controller):
    name, command = "gymnasium", Command()

    def step(self, observation: Observation, forecast: Forecast) -> Command:
        return self.command


class CommunityEnv(gymnasium.Env):
    """One episode is one run of the scenario. Its rewards sum to minus the adjusted cost.

    An action is four numbers from -1 to 1. Electrolyzer and fuel cell: below 0 off, else from minimum to
    maximum load. Battery: from full discharge to full charge. Boiler: from off to full. `step` also takes a
    `cosim.Command`.

    An observation is SOC, SOH, electrolyzer on, fuel cell on, electrolyzer ready, grid available, the sine
    and cosine of the local time of day, and then the intra-day forecast of each profile column in turn.
    """

    def __init__(self, scenario: Scenario | str | Path = "summer") -> None:
        self._scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self._profiles, self._agent = self._scenario.profiles(), _Agent()
        self._agent.linearization = Linearization(self._scenario.settings.controller.coefficients)
        self._start(self._scenario.settings.seed)
        self._seeded = False
        self._window = self._scenario.settings.time.window_steps
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (4,), np.float64)
        self.observation_space = gymnasium.spaces.Box(-_FAR, _FAR, self._observe().shape, np.float64)

    def _start(self, seed: int) -> None:
        self._simulation = prepare(self._scenario.with_changes({"seed": seed}), self._agent, self._profiles)
        self._charged = 0.0

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[Array, dict]:
        """`seed` is the run's seed. By default the first episode has the scenario's; later ones differ."""
        if seed is None and not self._seeded:
            seed = self._scenario.settings.seed
        super().reset(seed=seed)
        self._seeded = True
        self._start(int(self.np_random.integers(2**62)) if seed is None else seed)
        return self._observe(), {}

    def step(self, action: Array | Command) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        simulation, costs = self._simulation, self._scenario.settings.costs
        if simulation.finished:
            raise gymnasium.error.ResetNeeded("the run is over: call reset()")
        self._agent.command = action if isinstance(action, Command) else self._command(action)
        simulation.advance()
        rows = simulation.log.latest_step()
        total = totals(rows, self._scenario.settings.time.row_s / HOUR_S)
        peaks_kw = sum(simulation.peaks.peaks_kw.values()) if simulation.peaks else 0.0
        terms = operating_costs(total, peaks_kw, costs)
        terms |= adjustments(total, simulation.log.initial, {k: v[-1] for k, v in rows.items()}, costs)
        cost = sum(terms.values()) - self._charged
        self._charged = terms["cost_storage_change"] + terms["cost_demand"]  # these two count from the start
        info: dict[str, Any] = {"kpis": self.result().kpis} if simulation.finished else {}
        return self._observe(), -float(cost), simulation.finished, False, info

    def result(self) -> Run:
        """The episode so far."""
        return self._simulation.result()

    def _command(self, action: Array) -> Command:
        if np.shape(action) != (4,):
            raise InputError(f"an action is four numbers or a cosim.Command, not {action!r}")
        model = self._simulation.model
        electrolyzer, fuel_cell, battery, boiler = np.clip(action, -1, 1).tolist()
        stacks_kw = [
            0.0 if share < 0 else stack.min_kw + share * (stack.max_kw - stack.min_kw)
            for share, stack in ((electrolyzer, model.electrolyzer), (fuel_cell, model.fuel_cell))
        ]
        battery_kw = battery * (
            model.battery.max_charge_kw if battery > 0 else model.battery.max_discharge_kw
        )
        return Command(stacks_kw[0], stacks_kw[1], battery_kw, (boiler + 1) / 2 * model.boiler_max_kw)

    def _observe(self) -> Array:
        seen, window = self._simulation.observation, self._simulation.forecast.intraday
        angle = math.tau * (seen.time.hour + seen.time.minute / 60) / 24
        flags = (seen.electrolyzer_on, seen.fuel_cell_on, seen.electrolyzer_ready, seen.grid_available)
        # Near the end of the run the last value stands for the steps beyond it.
        ahead = np.pad(window.series, ((0, 0), (0, self._window - window.steps)), mode="edge")
        return np.array(
            [seen.soc, seen.soh, *map(bool, flags), math.sin(angle), math.cos(angle), *ahead.flat]
        )
