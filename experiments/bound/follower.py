"""A controller that knows the future, and turns the bound's solution into commands that the plant takes."""

from dataclasses import replace

import numpy as np

from cosim.control import Controller, Decision, Forecast, Observation
from cosim.model import Linearization
from cosim.plant import Command
from cosim.units import HOUR_S, KG_PER_NM3, NEGLIGIBLE_KW, Array
from experiments.bound.intervals import Intervals
from experiments.bound.program import Program
from experiments.bound.proof import Guide
from experiments.bound.site import Site
from experiments.bound.solver import solve_whole

_LOOKS_BEYOND_H = 8  # the end of the day
_LEEWAY_H = 0.5  # by which a switch may move from the guide's
# Seconds and relative gap for each day's plan, in a short run and in a long one.
_CAREFUL, _QUICK, _SHORT_DAYS = (5.0, 1e-4), (0.5, 3e-3), 14
_WARM_MARGIN_K = 1.0


class Follower(Controller):
    """Plans each day anew from the plant's true levels, in whole control steps and close to the guide."""

    name = "best schedule"
    sees_future = True

    def __init__(
        self, site: Site, steps: Intervals, guide: Guide, linearization: Linearization, ready_c: float
    ) -> None:
        self.linearization, self._ready_c = linearization, ready_c
        self._site, self._steps, self._guide = site, steps, guide
        self._first = self._last = 0
        self._plan: dict[str, Array] = {}
        edges_s = np.append(
            guide.intervals.time_s, guide.intervals.time_s[-1] + guide.intervals.hours[-1] * HOUR_S
        )
        self._ends_s, self._shares = edges_s[1:], {}
        for name in site.stacks:
            run_h = np.cumsum([0.0, *guide.values[f"{name}_on"] * guide.intervals.hours])
            starts_s, ends_s = (
                steps.time_s - _LEEWAY_H * HOUR_S,
                steps.time_s + (steps.hours + _LEEWAY_H) * HOUR_S,
            )
            starts_s, ends_s = starts_s.clip(edges_s[0]), ends_s.clip(max=edges_s[-1])
            ran_h = np.interp(ends_s, edges_s, run_h) - np.interp(starts_s, edges_s, run_h)
            self._shares[name] = ran_h * HOUR_S / (ends_s - starts_s)

    def step(self, observation: Observation, forecast: Forecast) -> Decision:
        step = int(self._steps.time_s.searchsorted(observation.time_s))
        if step >= self._last:
            self._first, self._last = step, int(self._steps.day.searchsorted(self._steps.day[step], "right"))
            self._plan = self._planned(observation, guided=True) or self._planned(observation, guided=False)
        now = {name: float(values[step - self._first]) for name, values in self._plan.items()}
        power_kw = {
            name: now.get(f"{name}_kw", 0.0) * round(now.get(f"{name}_on", 0.0)) for name in self._site.stacks
        }
        names = ["h2_sale_kg_h", *(device.set_point for device in self.model.controlled)]
        set_points = {name: now[name] for name in names if name in now}
        inputs = self._steps.mean
        if (
            inputs["import_price"][step] < 0
            and now.get("generation_kw", np.inf) < inputs["generation_kw"][step] - NEGLIGIBLE_KW
        ):
            set_points["max_generation_kw"] = now["generation_kw"]
        command = Command(
            power_kw.get("electrolyzer", 0.0),
            power_kw.get("fuel_cell", 0.0),
            now.get("battery_kw", 0.0),
            self._boiler_kw(step, now, observation),
            keep_warm=self._must_warm(step, observation),
        )
        band_kw = None
        if self.model.local_control and self._site.costs.demand_per_kw and "grid_kw" in self._plan:
            # The plan knows a step's mean, and the charge sees its quarter hours.
            band_kw = (-np.inf, max(observation.more["month_peak_kw"], float(self._plan["grid_kw"].max())))
        return Decision(command, set_points=set_points, grid_band_kw=band_kw)

    def _boiler_kw(self, step: int, now: dict[str, float], observation: Observation) -> float:
        """The plan's, and more for a stack that gives no heat because it is still warming up."""
        missing_kw = sum(
            now[f"{name}_heat_kw"]
            for name, stack in self._site.stacks.items()
            if f"{name}_heat_kw" in now and getattr(observation, f"{name}_c") < stack.operating_c - 1e-3
        )
        boiler_kw = (
            now.get("boiler_kw", 0.0)
            + max(missing_kw - now.get("spare_heat_kw", 0.0), 0.0) / self.model.boiler_efficiency
        )
        return min(boiler_kw, self.model.boiler_max_kw)

    def _must_warm(self, step: int, observation: Observation) -> bool:
        """Whether the electrolyzer would be too cold for its next start, if left for one more step."""
        warm_up, starts = (
            self.model.warm_up,
            np.flatnonzero(self._plan.get("electrolyzer_on", np.zeros(0))[step - self._first :] > 0.5),
        )
        if not (warm_up and len(starts)):
            return False
        step_h = self._steps.hours[step]
        loss_kw = warm_up.conductance_kw_k * (self._ready_c - self._steps.mean["ambient_c"][step])
        heat_kwh = (
            warm_up.heater_kw * warm_up.heater_efficiency * (starts[0] - 1) * step_h
            - loss_kw * starts[0] * step_h
        )
        return bool(
            observation.electrolyzer_c + heat_kwh / warm_up.capacity_kwh_k < self._ready_c + _WARM_MARGIN_K
        )

    def _planned(self, observation: Observation, guided: bool) -> dict[str, Array]:
        """Empty if the stacks cannot run as the guide has them."""
        costs, guide = self._site.costs, self._guide
        end = min(self._last + round(_LOOKS_BEYOND_H / self._steps.hours[0]), len(self._steps))
        window = self._steps[self._first : end]
        levels = {
            "battery": observation.soc * self.model.battery.capacity_kwh,
            "tank": self._site.tank_nm3(observation.soh),
        }
        levels |= {device.name: observation.more[f"{device.name}_kwh"] for device in self.model.stores}
        stores = {name: store._replace(initial=levels[name]) for name, store in self._site.stores.items()}
        air_c = window.mean["ambient_c"].min()
        site = self._site.from_cold(observation.time_s, observation.electrolyzer_c, self._ready_c, air_c)
        program = Program(replace(site, stores=stores), window)
        for name, store in self._site.stores.items():
            program.begin(name, levels[name])
            if end == len(self._steps):
                program.end(name, store.initial, store.gain, store.loss)
            else:  # it falls behind the guide only to serve demand
                unserved = (
                    costs.unserved_h2_per_kg * KG_PER_NM3 if name == "tank" else costs.unserved_heat_per_kwh
                )
                target = np.interp(self._steps.time_s[end], self._ends_s, guide.levels[name])
                program.end(name, float(target), 0.0, unserved / 2)
        for month in np.unique(window.month) if costs.demand_per_kw else ():
            reached_kw = observation.more["month_peak_kw"] if month == window.month[0] else 0.0
            coming_kw = guide.values["grid_kw"][
                (guide.intervals.month == month) & (self._ends_s > window.time_s[-1])
            ]
            program.peak(month, costs.demand_per_kw, coming_kw.max(initial=reached_kw))
        for name, was_on in program.was_on.items():
            if (on := getattr(observation, f"{name}_on")) is not None:
                program.builder.require(was_on, on, on)
            share = self._shares[name][self._first : end]
            program.builder.require(
                program.values[f"{name}_on"], 1.0 * (share > 1 - 1e-6) * guided, 1.0 * (share > 1e-6)
            )
        seconds, gap = _CAREFUL if self._steps.day[-1] - self._steps.day[0] < _SHORT_DAYS else _QUICK
        x = solve_whole(program.build(), seconds, gap).x
        return (
            {}
            if x is None
            else {name: each.value(x) + np.zeros(len(window)) for name, each in program.values.items()}
        )
