"""A plan from now to the forecast's end, whose powers are solved again at each of its first steps."""

import numpy as np

from controllers.formulation import STACKS, slack_notices
from controllers.least_cost import steps
from controllers.least_cost.outlook import Outlook
from controllers.least_cost.program import BATTERY, PEAK, TANK, Program
from controllers.least_cost.relaxation import Relaxation
from controllers.task import Task
from cosim.control import Decision, Horizon, Plan
from cosim.plant import H2_SALE, MAX_GENERATION, Command, Notice
from cosim.units import HOUR_S, KG_PER_NM3, Array

_FINE_H, _MOST_FINE_STEPS = 3.0, 16
_DECIDED_H = 14.0
_MOST_SOLVES = 30
_CLOSE_KWH = 0.2  # on a site of the paper's size, plans that differ by the price of this are as good


class Course:
    """It settles when the stacks run. `cost` is infinite if it has no answer."""

    def __init__(self, task: Task, ahead: Horizon, outlook: Outlook | None, day_end_s: int) -> None:
        """`ahead` is the newest forecast by control step. Without an outlook the run ends with it."""
        step_h, index = ahead.duration_h.item(0), np.arange(ahead.steps)
        self.fine = fine = min(max(round(_FINE_H / step_h), 1), _MOST_FINE_STEPS, ahead.steps)
        hourly = ((ahead.time_s - day_end_s) % HOUR_S == 0) | (index == 0)
        near = index * step_h < _DECIDED_H
        begins = (
            (index <= fine) | (hourly & near) | steps.changes(ahead, hourly) | (ahead.time_s == day_end_s)
        )
        begins |= steps.outage_edges(ahead, task.model)
        if not task.model.second_port:  # refuelling blocks the electrolyzer only while it lasts
            begins |= np.diff(ahead.h2_kg_h > 0, prepend=False)
        self._begins, self._first, self.step = begins, ahead, 0
        self.horizon = horizon = steps.merged(ahead, begins)
        self._program = program = Program(task, horizon, fine=fine, decided=int((begins & near).sum()))
        builder = program.builder
        if task.terms:
            builder.minimise(task.terms.apply(program))  # type: ignore[arg-type]
            builder.loosen()
            for slack in program.slacks[3:]:
                builder.minimise(
                    slack.amount
                    * (slack.weight * 1e3 * task.costs.unserved_electric_per_kwh * horizon.duration_h)
                )
        if outlook and outlook.cuts:
            program.end_with(outlook.cuts)
        else:
            program.end_run()
        self._relaxation = lp = Relaxation(builder)
        for variable in (
            program.net_error_kw,
            program.heat_error_kw,
            program.loose_kw,
            program.past_kw,
            *program.jumps.values(),
        ):
            lp.hold(variable[:fine], 0.0)
        for name, level in program.readings(task).items():
            lp.hold(program.states[name][:1], level)
        rank = np.zeros(builder.width)
        for variable, place in program.ranks:
            rank[variable.terms[0][0]] = place
        self.cost = lp.commit(rank, _MOST_SOLVES, _CLOSE_KWH * builder.price * builder.unit)
        if self.cost < np.inf:
            self._x = lp.values()
            lp.hold(program.loose_kw[:fine], 0.0, np.inf)

    def end_levels(self) -> dict[str, float]:
        return {name: state[-1:].value(self._x).item() for name, state in self._program.states.items()}

    def advance(self, task: Task, ahead: Horizon) -> float:
        """Solve the next step from the measured state on the newest forecast, and return the cost."""
        program, lp, first = self._program, self._relaxation, self._first
        self.step = step = self.step + 1
        coming, count = slice(step, self.fine), self.fine - step
        net_kw = (ahead.load_kw - ahead.generation_kw)[:count] - (first.load_kw - first.generation_kw)[coming]
        lp.hold(program.net_error_kw[coming], net_kw)
        lp.hold(program.heat_error_kw[coming], ahead.heat_kw[:count] - first.heat_kw[coming])
        lp.hold(program.past_kw[step - 1 : step], 0.0, np.inf)
        for name, level in program.readings(task).items():
            lp.hold(program.jumps[name][step - 1 : step], -np.inf, np.inf)
            lp.hold(program.states[name][step : step + 1], level)
        if (cost := lp.solve()) == np.inf:
            return cost
        self._x = lp.values()
        return float(program.cost.value(self._x)[step:].sum())

    def _now(self, name: str) -> float:
        x, step = self._x, self.step
        terms = self._program.flows[name].terms
        value = sum(x[columns[step]] * (c[step] if isinstance(c, np.ndarray) else c) for columns, c in terms)
        return float(value) if abs(value) > 1e-6 * self._program.builder.unit else 0.0

    def slack(self, stage: str) -> tuple[Notice, ...]:
        amounts = [
            (s.name, s.amount.value(self._x)[self.step :], s.unit, s.weight) for s in self._program.slacks
        ]
        return slack_notices(stage, amounts, self._program.builder.unit)

    def decision(self, task: Task, generation_kw: float, spare_heat_kw: float) -> Decision:
        program, model, now = self._program, task.model, self._now
        set_points = {extra.name: now(extra.name) * extra.per_kw for extra in program.situation.extras}
        for heater in model.heaters:  # left alone it follows the true demand, ahead of the boiler
            if not (task.terms or (now("boiler_kw") and now(heater.set_point) < 0.999 * heater.max_kw)):
                del set_points[heater.set_point]
        if program.price_buy[self.step] < 0 and (curtailed_kw := now("curtailed_kw")):
            set_points[MAX_GENERATION] = max(generation_kw - curtailed_kw, 0.0)
        battery_kw, grid_kw, band_kw = now("battery_kw"), now("import_kw") - now("sold_kw"), None
        if model.local_control and model.battery.capacity_kwh and task.observation.grid_available:
            battery_kw, band_kw = self._band(task, battery_kw, grid_kw)
        elif battery_kw > 0 and not (model.max_import_kw or grid_kw or task.terms):
            battery_kw = model.battery.max_charge_kw  # the plant cuts this to the true surplus
        boiler_kw = now("boiler_kw")
        if boiler_kw or not model.heaters:
            spare_heat_kw = max(spare_heat_kw - now("recovered_kw") + now("waste_used_kw"), 0.0)
            boiler_kw = min(boiler_kw + spare_heat_kw / model.boiler_efficiency, model.boiler_max_kw)
        stacks_kw = [now(f"{stack}_kw") for stack in STACKS]
        warm = not model.warm_up or bool(stacks_kw[0]) or now("heating") > 0.02
        command = Command(*stacks_kw, battery_kw, boiler_kw, None, warm)
        return Decision(command, set_points=set_points, grid_band_kw=band_kw)

    def _band(self, task: Task, battery_kw: float, grid_kw: float) -> tuple[float, tuple[float, float]]:
        """The battery's command and band: it takes an error wherever that is cheaper than the grid."""
        program, step, battery, wear = (
            self._program,
            self.step,
            task.model.battery,
            task.costs.battery_per_kwh,
        )
        site = program.situation
        value = -self._relaxation.slopes([program.states[BATTERY][step : step + 1]]).item()
        given, taken = value / battery.discharge_efficiency + wear, value * battery.charge_efficiency - wear
        buy, sell = program.price_buy[step], max(site.horizon.price_sell[step], 0.0)
        high_kw, low_kw = site.max_import_kw[step], -site.max_export_kw[step] if taken > 0 else -np.inf
        if PEAK in program.states:
            high_kw = min(high_kw, program.states[PEAK][step + 1 : step + 2].value(self._x).item())
        if task.terms:
            return battery_kw, (-np.inf, high_kw)
        if given < buy and grid_kw <= 0:
            high_kw = 0.0
        if taken > sell and grid_kw >= 0:
            low_kw = 0.0
        if battery_kw < 0 <= grid_kw:
            battery_kw, high_kw = 0.0, grid_kw
        elif battery_kw > 0 >= grid_kw:
            battery_kw, low_kw = 0.0, grid_kw
        elif battery_kw > 0:
            high_kw, low_kw = max(high_kw, grid_kw), 0.0
        elif battery_kw < 0:
            high_kw, low_kw = 0.0, min(low_kw, grid_kw)
        return battery_kw, (float(min(low_kw, high_kw)), float(high_kw))

    def plan(self, end_s: int) -> Plan:
        """Its steps up to `end_s`."""
        program, horizon, model = self._program, self.horizon, self._program.task.model

        def value(name: str) -> Array:
            return program.flows[name].value(self._x) + np.zeros(horizon.steps)

        columns = {
            name: value(name) for name in ("electrolyzer_kw", "fuel_cell_kw", "battery_kw", "boiler_kw")
        }
        levels = {name: level.value(self._x) for name, level in program.levels.items()}
        columns |= {
            "duration_h": horizon.duration_h,
            "grid_kw": value("import_kw") - value("sold_kw"),
            "h2_produced_nm3_h": value("electrolyzer_nm3_h"),
            "h2_consumed_nm3_h": value("fuel_cell_nm3_h"),
            "heat_recovered_kw": value("recovered_kw"),
            "soc": levels[BATTERY] / (model.battery.capacity_kwh or np.inf),
            "soh": np.interp(levels[TANK], model.tank.content_knots_nm3, model.tank.soh_knots),
            "cost": program.cost.value(self._x),
        }
        columns |= {f"{store.name}_kwh": levels[f"{store.name}_kwh"] for store in model.stores}
        columns |= {extra.name: value(extra.name) * extra.per_kw for extra in program.situation.extras}
        if H2_SALE in columns:
            columns["h2_sold_nm3_h"] = columns[H2_SALE] / KG_PER_NM3
        today = horizon.time_s < end_s
        return Plan(horizon.time_s[today], {name: values[today] for name, values in columns.items()})
