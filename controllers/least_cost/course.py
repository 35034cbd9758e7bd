"""A plan from now to the forecast's end, whose powers are solved again at each of its first steps."""

import time

import numpy as np

from controllers.formulation import STACKS, slack_notices
from controllers.least_cost import steps
from controllers.least_cost.ends import Cut, end_the_run, end_with
from controllers.least_cost.errors import Errors
from controllers.least_cost.hedges import margins, reserves
from controllers.least_cost.program import BATTERY, PEAK, TANK, Program
from controllers.least_cost.relaxation import Relaxation
from controllers.stage import SET_POINTS
from controllers.task import Task
from cosim.control import Decision, Forecast, Horizon, Plan, Solve
from cosim.plant import H2_SALE, MAX_GENERATION, Command
from cosim.units import HOUR_S, KG_PER_NM3, Array

_FINE_H, _MOST_FINE_STEPS = 2.0, 16
_DECIDED_H = 14.0
_WARM_K = 2.0
_SOLVES_PER_WORK = 10
# In typical kWh on a site of the paper's size:
_CLOSE_KWH = 0.5  # plans that differ by less are as good
_ALARM_KWH = 50.0  # a rise in the cost of shortfalls and peaks that calls for a new course
_BROKEN_TERM = 1e3  # times the price of unserved load


class Course:
    """It settles when the stacks run. `ahead` is the newest forecast. Without `cuts` the run ends there."""

    def __init__(
        self, task: Task, forecast: Forecast, ahead: Horizon, cuts: list[Cut], errors: Errors
    ) -> None:
        step_h, index = ahead.duration_h.item(0), np.arange(ahead.steps)
        self._fine = fine = min(max(round(_FINE_H / step_h), 1), _MOST_FINE_STEPS, ahead.steps)
        hourly = ((ahead.time_s - forecast.day_end_s) % HOUR_S == 0) | (index == 0)
        near = index * step_h < _DECIDED_H
        begins = (index <= fine) | (hourly & near) | (ahead.time_s == forecast.day_end_s)
        begins |= steps.changes(ahead, hourly) | steps.outage_edges(ahead, task.model)
        if not task.model.second_port:  # refuelling blocks the electrolyzer only while it lasts
            begins |= np.diff(ahead.h2_kg_h > 0, prepend=False)
        self._day_ahead, self._step, self._horizon = forecast.day_ahead, 0, steps.merged(ahead, begins)
        self._program = program = Program(
            task, self._horizon, errors, fine=fine, decided=int((begins & near).sum())
        )
        builder, reserve = program.builder, reserves(program)
        builder.minimise(reserve + margins(program))
        self._risk, self._kwh = program.risk + reserve, builder.price * builder.unit
        self._add_terms(task)
        if cuts:
            end_with(program, cuts)
        else:
            end_the_run(program)

        self._relaxation = lp = Relaxation(builder)
        for variable in program.corrections:
            lp.hold(variable[:fine], 0.0)
        for name, level in program.readings(task.observation).items():
            lp.hold(program.states[name][:1], level)
        self._expect_errors(task, self._horizon, slice(0, fine))
        most_solves = round(_SOLVES_PER_WORK * task.settings.work_limit)
        cost, self._open = lp.commit(program.ranks, most_solves, _CLOSE_KWH * self._kwh)
        self.solved = cost < np.inf
        if self.solved:
            self._x = lp.values()
            self._planned_risk = self._risk.value(self._x)
            lp.hold(program.loose_kw[:fine], 0.0, np.inf)
            self._allow_for_warming(task, 0.0)

    def _add_terms(self, task: Task) -> None:
        program, builder = self._program, self._program.builder
        own = len(program.slacks)
        builder.minimise(task.terms.apply(program))  # type: ignore[arg-type]
        builder.loosen()
        price = _BROKEN_TERM * max(task.costs.unserved_electric_per_kwh, builder.price)
        for slack in program.slacks[own:]:
            builder.minimise(slack.amount * (slack.weight * price * program.hours))

    def _expect_errors(self, task: Task, newest: Horizon, coming: slice) -> None:
        """Size the margins of the control steps that are to come by the newest forecast."""
        program, lp, count = self._program, self._relaxation, coming.stop - coming.start
        if program.covers:
            for cover, room_kw in zip(program.covers, program.errors.tail_kw(task, newest), strict=True):
                lp.hold(cover[coming], 0.0, room_kw[:count])
        if spare_kw := program.flows["spare_heat_kw"]:
            lp.hold(spare_kw[coming], 0.0, program.errors.spare_heat_kw(task, newest)[:count])

    def _allow_for_warming(self, task: Task, heat_error_kw: float) -> None:
        """An electrolyzer keeps its heat until it is warm, so the heaters must stand in for this step."""
        stack, lp, step = task.model.warm_up, self._relaxation, self._step
        cold = stack and task.observation.electrolyzer_c < stack.set_c - _WARM_K
        if cold and (kept_kw := self._now("electrolyzer_recovered_kw")):
            lp.hold(self._program.heat_error_kw[step : step + 1], heat_error_kw + kept_kw)
            if lp.solve() < np.inf:
                self._x = lp.values()

    def end_levels(self) -> dict[str, float]:
        return {name: state[-1:].value(self._x).item() for name, state in self._program.states.items()}

    def advance(self, task: Task, forecast: Forecast) -> bool:
        """Solve the next step from the measured state on the newest forecast, if this course still holds."""
        program, lp, old, new = self._program, self._relaxation, self._horizon, forecast.intraday
        self._step = step = self._step + 1
        connected = program.task.observation.grid_available
        if step >= self._fine or forecast.day_ahead is not self._day_ahead:
            return False
        if task.observation.grid_available != connected or not (connected or step % 2):
            return False  # else an outage that nobody announced would be taken to have ended
        count = min(self._fine - step, new.steps)
        coming, before = slice(step, step + count), slice(step - 1, step)
        net_kw = (new.load_kw - new.generation_kw)[:count] - (old.load_kw - old.generation_kw)[coming]
        lp.hold(program.net_error_kw[coming], net_kw)
        lp.hold(program.heat_error_kw[coming], heat_kw := new.heat_kw[:count] - old.heat_kw[coming])
        self._expect_errors(task, new, coming)
        lp.hold(program.past_kw[before], 0.0, np.inf)
        for name, level in program.readings(task.observation).items():
            lp.hold(program.jumps[name][before], -np.inf, np.inf)
            lp.hold(program.states[name][step : step + 1], level)
        if lp.solve() == np.inf:
            return False
        self._x, self._open = lp.values(), 0.0
        self._allow_for_warming(task, heat_kw[0])
        return (self._risk.value(self._x) - self._planned_risk)[step:].sum() < _ALARM_KWH * self._kwh

    def record(self, stage: str, began_s: float) -> Solve:
        """Its objective is the operating cost from this step to the forecast's end."""
        program, x, step = self._program, self._x, self._step
        amounts = [(s.name, s.amount.value(x)[step:], s.unit, s.weight) for s in program.slacks]
        cost, slack = (
            float(program.cost.value(x)[step:].sum()),
            slack_notices(stage, amounts, program.builder.unit),
        )
        status, gap = ("work_limit", self._open / (abs(cost) or 1.0)) if self._open else ("optimal", 0.0)
        return Solve(stage, "highs", status, time.perf_counter() - began_s, cost, slack, gap)

    def _now(self, name: str) -> float:
        x, step, terms = self._x, self._step, self._program.flows[name].terms
        value = sum(x[columns[step]] * (c[step] if isinstance(c, np.ndarray) else c) for columns, c in terms)
        return float(value) if abs(value) > 1e-6 * self._program.builder.unit else 0.0

    def decision(self, task: Task, generation_kw: float) -> Decision:
        program, model, now = self._program, task.model, self._now
        set_points = {extra.name: now(extra.name) * extra.per_kw for extra in program.situation.extras}
        battery_kw, boiler_kw, band_kw = now("battery_kw"), now("boiler_kw"), None
        for heater in model.heaters:  # left alone it follows the true demand, ahead of the boiler
            if not (task.terms or (boiler_kw and now(heater.set_point) < 0.999 * heater.max_kw)):
                del set_points[heater.set_point]
        if program.price_buy[self._step] < 0 and now("curtailed_kw"):
            set_points[MAX_GENERATION] = max(generation_kw - now("curtailed_kw"), 0.0)
        grid_kw = now("import_kw") - now("export_kw")
        if program.banded and task.observation.grid_available:
            battery_kw, band_kw = self._band(task, battery_kw, grid_kw)
        elif battery_kw > 0 and not (model.max_import_kw or grid_kw or task.terms):
            battery_kw = model.battery.max_charge_kw  # the plant cuts this to the true surplus
        stacks_kw = [now(f"{stack}_kw") for stack in STACKS]
        warm = not model.warm_up or bool(stacks_kw[0]) or now("standby_kw") > 0.02 * model.warm_up.heater_kw
        command = Command._make((*stacks_kw, battery_kw, boiler_kw, None, warm))
        return Decision(command, set_points=set_points, grid_band_kw=band_kw)

    def _band(self, task: Task, battery_kw: float, grid_kw: float) -> tuple[float, tuple[float, float]]:
        """The battery's command and band: it takes an error wherever that is cheaper than the grid."""
        program, step, battery = self._program, self._step, task.model.battery
        site, wear = program.situation, task.costs.battery_per_kwh
        high_kw = site.max_import_kw[step]
        if PEAK in program.states:
            high_kw = min(high_kw, program.states[PEAK][step + 1 : step + 2].value(self._x).item())
        if task.terms:  # they hold for the planned power
            return battery_kw, (-np.inf, float(high_kw))
        value = -self._relaxation.slopes([program.states[BATTERY][step : step + 1]]).item()
        given, taken = value / battery.discharge_efficiency + wear, value * battery.charge_efficiency - wear
        low_kw = -site.max_export_kw[step] if taken > 0 else -np.inf
        # A full or empty battery has no one value, so the plan's own choice comes first.
        if given < program.price_buy[step] and grid_kw <= 0:
            high_kw = 0.0
        if taken > max(site.horizon.price_sell[step], 0.0) and grid_kw >= 0:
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
        program, horizon, model = self._program, self._horizon, self._program.task.model

        def value(name: str) -> Array:
            return program.flows[name].value(self._x) + np.zeros(horizon.steps)

        levels = {name: level.value(self._x) for name, level in program.levels.items()}
        columns = {
            "duration_h": horizon.duration_h,
            **{name: value(name) for name in SET_POINTS},
            "grid_kw": value("import_kw") - value("export_kw"),
            "h2_produced_nm3_h": value("electrolyzer_nm3_h"),
            "h2_consumed_nm3_h": value("fuel_cell_nm3_h"),
            "heat_recovered_kw": value("recovered_kw"),
            "soc": levels[BATTERY] / (model.battery.capacity_kwh or np.inf),
            "soh": np.interp(levels[TANK], model.tank.content_knots_nm3, model.tank.soh_knots),
            **{f"{store.name}_kwh": levels[f"{store.name}_kwh"] for store in model.stores},
            **{extra.name: value(extra.name) * extra.per_kw for extra in program.situation.extras},
            "cost": program.cost.value(self._x),
        }
        if H2_SALE in columns:
            columns["h2_sold_nm3_h"] = columns[H2_SALE] / KG_PER_NM3
        if PEAK in program.states:
            so_far_kw = program.states[PEAK][:1].value(self._x)
            peaks_kw = np.maximum.accumulate(np.append(so_far_kw, columns["grid_kw"]))
            columns["cost"] = columns["cost"] + np.diff(peaks_kw) * program.task.costs.demand_per_kw
        today = horizon.time_s < end_s
        return Plan(horizon.time_s[today], {name: values[today] for name, values in columns.items()})
