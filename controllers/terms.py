"""Users' own constraints and cost terms, added to the built-in optimization by the flows' names."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from controllers.algebra import ZERO, Affine
from controllers.expressions import Condition, Expression, parts
from controllers.formulation import STACKS, Formulation, Slack
from cosim.control import Horizon, Observation
from cosim.errors import ControllerError, suggest
from cosim.guard import guarded
from cosim.model import SystemModel
from cosim.plant import H2_SALE
from cosim.plugins import Plugin
from cosim.units import HOUR_S, KG_PER_NM3

# The formulation's name for each flow, where that differs from the signal's.
_FLOWS = {
    **{name: name for stack in STACKS for name in (f"{stack}_kw", f"{stack}_on")},
    "battery_kw": "battery_kw",
    "battery_charge_kw": "charge_kw",
    "battery_discharge_kw": "discharge_kw",
    "boiler_kw": "boiler_kw",
    "grid_import_kw": "import_kw",
    "grid_export_kw": "export_kw",
    "h2_produced_nm3_h": "electrolyzer_nm3_h",
    "h2_consumed_nm3_h": "fuel_cell_nm3_h",
}
_HALVES = {
    "battery_charge_kw": ("battery_kw", 1),
    "battery_discharge_kw": ("battery_kw", -1),
    "grid_import_kw": ("grid_kw", 1),
    "grid_export_kw": ("grid_kw", -1),
}


class Optimization:
    """One plan or rolling window, as a term sees it. A term is a function that takes this and adds to it.

    Each flow is an attribute with one element for each step, such as `electrolyzer_kw`, `electrolyzer_on`,
    `battery_kw`, `grid_import_kw` or `soc`. `horizon` holds the steps' times, durations and forecasts, and
    `model` the plant's limits. `control_step_h` is the time between two commands. `change_h` is, by step, the
    time in which a set point goes from its value in the step before to its own.
    """

    def __init__(
        self, formulation: Formulation, past: Sequence[Observation], step_h: float, held: bool
    ) -> None:
        self._formulation, self._builder, self._past = formulation, formulation.builder, past
        self.horizon: Horizon = formulation.situation.horizon
        self.model: SystemModel = formulation.situation.model
        self.control_step_h = step_h
        self.change_h = np.full(self.horizon.steps, step_h) if held else self.horizon.duration_h
        self._cost, self._separated = ZERO, False
        self._readings: dict[tuple[str, int], float] = {}
        flows, levels = formulation.flows, formulation.levels
        self._flows = {name: flows[own] for name, own in _FLOWS.items()}
        self._flows["grid_kw"] = flows["import_kw"] - flows["export_kw"]
        self._flows["soc"] = levels["battery_kwh"] * (1 / (self.model.battery.capacity_kwh or np.inf))
        self._flows |= {name: level for name, level in levels.items() if name != "h2_sold_today_kg"}
        self._flows |= {device.set_point: flows[device.set_point] for device in self.model.controlled}
        for extra in formulation.situation.extras:
            if extra.name == H2_SALE:
                self._flows[extra.name] = flows[extra.name] * extra.per_kw

    def __getattr__(self, name: str) -> Expression:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._flows:
            raise AttributeError(f"this site has no flow '{name}'. {suggest(name, self._flows)}")
        if name in ("grid_import_kw", "grid_export_kw") and not self._separated:
            self._formulation.separate_import_from_export(np.ones(self.horizon.steps, bool))
            self._separated = True
        return Expression(self._flows[name], self.horizon.steps)

    def earlier(self, name: str, steps: int = 1) -> Expression:
        """The flow `name` as it was `steps` control steps before the start of each step.

        What lies in the past is what the meters showed. Before the run the stacks were off, and any other
        flow was as in its first step.
        """
        if steps != int(steps) or steps < 1:
            raise ValueError(f"steps must be a whole number from 1 up, not {steps}")
        flow, _ = parts(getattr(self, name))
        step_s = round(self.control_step_h * HOUR_S)
        times_s = self.horizon.time_s - steps * step_s
        ago = np.ceil((self.horizon.time_s[0] - times_s) / step_s).astype(int)
        for n in ago[ago > 0].tolist():
            if (name, n) not in self._readings:
                self._readings[name, n] = self._measured(name, n)
        measured = np.array([self._readings.get((name, n), np.nan) for n in ago.tolist()])
        rows = np.maximum(self.horizon.time_s.searchsorted(times_s, side="right") - 1, 0)
        return Expression(flow[rows] * np.isnan(measured) + np.nan_to_num(measured), self.horizon.steps)

    def _measured(self, name: str, ago: int) -> float:
        seen, model = self._past[max(len(self._past) - ago, 0)], self.model
        levels = {"soc": seen.soc, "battery_kwh": seen.soc * model.battery.capacity_kwh, **seen.more}
        if name in (levels := levels | {"tank_nm3": model.tank.content_nm3(seen.soh)}):
            return levels[name]
        if (stack := name.rpartition("_")[0]) in STACKS:  # as the step ended, if it stopped or started within
            if not (seen.last and getattr(seen, f"{stack}_on")):
                return 0.0
            return getattr(seen.last, name) / (getattr(seen.last, f"{stack}_on") or 1.0)
        if seen.last is None:
            return np.nan
        if name in _HALVES:
            return max(getattr(seen.last, _HALVES[name][0]) * _HALVES[name][1], 0.0)
        return seen.last.more["h2_sold_nm3_h"] * KG_PER_NM3 if name == H2_SALE else getattr(seen.last, name)

    def variable(self, low: float = 0.0, high: float = np.inf, *, whole: bool = False) -> Expression:
        """A variable of your own for each step, between `low` and `high`, and an integer if `whole`."""
        if not low <= high or (whole and not np.isfinite([low, high]).all()):
            raise ValueError(f"a variable cannot lie between {low} and {high}")
        builder = self._builder
        own = (
            builder.flag(np.floor(high) - np.ceil(low)) + np.ceil(low)
            if whole
            else builder.variable(low, high)
        )
        return Expression(own, builder.steps)

    def require(self, condition: Condition) -> None:
        """Add a constraint, written with <=, >= or ==. If it cannot hold, it uses slack `broken_term`."""
        if not isinstance(condition, Condition):
            raise TypeError("require takes a comparison with a flow in it, such as `p.boiler_kw <= 100`")
        for excess, length in map(parts, condition.excesses):
            if length:
                worth, slack_kw = self._builder.worth(excess), self._builder.reserve(length)
                self._builder.require(excess * worth - slack_kw, upper=0)
                amount = self._by_step(slack_kw * (1 / worth), length)
                self._formulation.slacks.append(Slack("broken_term", amount, "", worth))

    def add_cost(self, money: Expression) -> None:
        """Add the sum of these amounts to the cost. A rate needs `horizon.duration_h` as a factor."""
        if not isinstance(money, Expression):
            raise TypeError("add_cost takes an expression with a flow in it")
        self._cost += self._by_step(*parts(money))

    def _by_step(self, values: Affine, length: int) -> Affine:
        steps = np.arange(self.horizon.steps)
        return values[np.minimum(steps, length - 1)] * (steps < length) if length else ZERO


class Terms:
    """A controller's terms, and the readings that they look back on. A `held` plan has no rolling stage."""

    def __init__(self, named: Sequence[Plugin] = (), *, held: bool = False) -> None:
        self._terms: list[tuple[str, Callable[[Optimization], Any]]] = [
            (name, name.load("term", function="term(optimization)")) for name in named
        ]
        self._held, self._step_h = held, 0.0
        self.start()

    def __bool__(self) -> bool:
        return bool(self._terms)

    def start(self) -> None:
        self._past: list[Observation] = []

    def observe(self, observation: Observation, step_h: float) -> None:
        if self._terms and not (self._past and self._past[-1].time_s == observation.time_s):
            self._past.append(observation)
            self._step_h = step_h

    def apply(self, formulation: Formulation) -> Affine:
        """Add the constraints, and return the cost by step."""
        if not self._terms:
            return ZERO
        optimization = Optimization(formulation, self._past, self._step_h, self._held)
        for name, term in self._terms:
            if guarded(partial("term {}".format, name), term, optimization) is not None:
                raise ControllerError(
                    f"term {name} returned a value. Give it to `require` or `add_cost` instead."
                )
        return optimization._cost  # noqa: SLF001
