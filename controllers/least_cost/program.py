"""The adjusted cost over a horizon, under the plant's own limits and none of the paper's further rules.

The paper's formulation is built anew for each solve. This one takes the stores' levels and the errors of its
forecast as variables, so that a later step only moves bounds.
"""

from collections import defaultdict

import numpy as np

from controllers.algebra import ZERO, Affine, Number
from controllers.formulation import STACKS, Slack
from controllers.least_cost.errors import Errors
from controllers.objective import cost_builder
from controllers.situation import KWH_PER_NM3, Leeway, Situation, Standby
from controllers.task import Task
from cosim.clock import local
from cosim.control import Horizon, Observation
from cosim.plant import H2_SALE
from cosim.units import KG_PER_NM3, Array

BATTERY, TANK, WARMTH, SOLD, PEAK = "battery_kwh", "tank_nm3", "warmth_kwh", "h2_sold_today_kg", "peak_kw"
_PATIENCE = 3e-3  # of the typical price, on trading with the grid now rather than later


def situation(task: Task, horizon: Horizon) -> Situation:
    """An electrolyzer that can go cold has no standby and no wait here, since its warmth is a store."""
    seen, leeway = task.observation, Leeway()
    if task.model.warm_up:
        seen = seen._replace(electrolyzer_ready=True).plus(seen.more)
        leeway = Leeway(standby=Standby(np.zeros(horizon.steps), np.ones(horizon.steps, bool)))
    return Situation(task.model, horizon, seen, sequences=False, leeway=leeway)


def calendar(horizon: Horizon, timezone: str) -> tuple[Array, Array]:
    """A serial number for the local day and month of each step."""
    times = [local(int(time_s), timezone) for time_s in horizon.time_s]
    return np.array([t.toordinal() for t in times]), np.array([12 * t.year + t.month for t in times])


class Program:
    """The first `fine` steps are control steps, and the stacks are wholly on or off in the first `decided`.

    Each slice in `repeats` is a day that happens so many times in a row.
    """

    def __init__(
        self,
        task: Task,
        horizon: Horizon,
        errors: Errors,
        *,
        fine: int = 0,
        decided: int = 0,
        repeats: tuple[tuple[slice, int], ...] = (),
    ) -> None:
        self.task, self.errors, self.situation = task, errors, situation(task, horizon)
        self.covers: list[Affine] = []  # room below the peak, for each step along an error's tail
        self.builder = builder = cost_builder(self.situation, task.costs)
        self.flows: defaultdict[str, Affine] = defaultdict(lambda: ZERO)
        self.slacks: list[Slack] = []
        self.states: dict[str, Affine] = {}  # at the start of each step, and at the end of the last
        self.jumps: dict[str, Affine] = {}  # they free a state from the step before
        self.ranges: dict[str, tuple[float, float]] = {}
        self.ranks: list[tuple[Affine, Number]] = []  # the order in which whole variables are settled
        self._steps = np.arange(horizon.steps)
        self._fine, self._decided, self._repeats = self._steps < fine, self._steps < decided, repeats
        self._times = np.ones(horizon.steps)
        for steps, count in repeats:
            self._times[steps] = count
        self.hours = horizon.duration_h * self._times
        self.price_buy = task.costs.import_price(horizon)
        self.net_error_kw, self.heat_error_kw = self._open(), self._open()
        self.loose_kw = self._open()  # lifts what only tightens the relaxation
        self.past_kw = self._open()  # excuses a step that is over from the peak and the reserve
        self.cost = self.risk = ZERO  # by step: the running cost, and that of shortfalls and the month's peak
        self.banded = bool(task.model.local_control and task.model.battery.capacity_kwh)
        self._refuel_nm3_h = self._refuelling()
        self._stacks()
        self._balances()
        self._stores()
        if task.model.warm_up:
            self._warmth()
        if task.costs.demand_per_kw:
            self._demand_charge()
        self.levels = {name: state[1:] for name, state in self.states.items() if name not in (WARMTH, PEAK)}
        self.corrections = [self.net_error_kw, self.heat_error_kw, self.loose_kw, self.past_kw]
        self.corrections += self.jumps.values()
        builder.minimise(self.cost + self.risk)

    def _open(self) -> Affine:
        """A variable that is zero beyond the control steps. In those, its bounds are set before a solve."""
        room = np.where(self._fine, np.inf, 0.0)
        return self.builder.variable(-room, room)

    def _up_to(self, most: Number) -> Affine:
        """As `_open`, for a variable from zero to `most`."""
        return self.builder.variable(0.0, np.where(self._fine, np.inf, most))

    def _refuelling(self) -> Array:
        """A tank below its range is read as at the edge, so the first vehicle asks for the rest too."""
        site = self.situation
        below_nm3 = max(site.tank.lowest - site.model.tank.content_nm3(site.observation.soh), 0.0)
        first = (np.cumsum(site.refuel_nm3_h > 0) == 1) & (site.refuel_nm3_h > 0) & self._fine.any()
        return site.refuel_nm3_h + first * below_nm3 / site.horizon.duration_h

    def _stacks(self) -> None:
        """A running stack is a mix of the corners of its curve."""
        builder, flows, costs, seen = self.builder, self.flows, self.task.costs, self.task.observation
        for stack in STACKS:
            stretches, shares = [s for s in self.situation.stretches if s.stack == stack], ZERO
            for stretch, following in zip(stretches, [*stretches[1:], None], strict=False):
                last = stretch.available & ~following.available if following else stretch.available
                for power_kw, possible in ((stretch.min_kw, stretch.available), (stretch.max_kw, last)):
                    if not possible.any():
                        continue
                    shares += (share := builder.flag(1.0 * possible, whole=False))
                    flows[f"{stack}_kw"] += share * power_kw
                    for name, (slope, intercept) in (
                        (f"{stack}_nm3_h", stretch.hydrogen_nm3_h),
                        ("tank_nm3_h", stretch.tank_nm3_h),
                        (f"{stack}_recovered_kw", stretch.recovered_kw),
                        (f"{stack}_draw_kw", stretch.draw_kw),
                    ):
                        flows[name] += share * (slope * power_kw + intercept)
            if not shares:
                continue
            flows[f"{stack}_on"] = on = builder.flag(whole=self._decided)
            builder.require(on - shares, 0, 0)
            self.ranks.append((on, self._steps))
            self.cost += on * (getattr(costs, f"{stack}_per_h") * self.hours)
            was_on = getattr(seen, f"{stack}_on")
            change = (on - on.previous(float(bool(was_on)))) * ((self._steps > 0) | (was_on is not None))
            started = builder.flag(whole=False)
            builder.require(started - change, lower=0)
            if self.task.settings.start_stop_costs:
                price = getattr(costs, f"{stack}_start_stop") / 2
                self.cost += (started * 2.0 - change) * (price * self._times)
            if self._decided.any():  # hours of one price are interchangeable, so counts settle far more
                runs = started + on * (self._steps == 0) * (was_on is None)
                for rank, counted in enumerate((runs * self._decided, on * self._fine), start=-2):
                    self.ranks.append((builder.total(counted, integer=True), rank))
        builder.require(flows["electrolyzer_on"] + flows["fuel_cell_on"], upper=1)
        self.cost += flows["electrolyzer_nm3_h"] * (costs.water_per_nm3 * self.hours)

    def _balances(self) -> None:
        builder, flows, site, costs = self.builder, self.flows, self.situation, self.task.costs
        model, horizon, battery = site.model, site.horizon, site.model.battery
        spare_kw = np.where(self._fine, np.inf, 0.0)  # for what a newer forecast may bring
        for name, most_kw in (
            ("charge_kw", battery.max_charge_kw),
            ("discharge_kw", battery.max_discharge_kw),
            ("boiler_kw", model.boiler_max_kw),
            ("import_kw", site.max_import_kw),
            ("export_kw", site.max_export_kw),
            ("curtailed_kw", np.where(self.price_buy < 0, horizon.generation_kw, np.inf)),
            ("waste_used_kw", np.inf),
            ("unserved_kw", site.max_unserved_kw + spare_kw),
            ("unserved_heat_kw", horizon.heat_kw + spare_kw),
            ("unserved_nm3_h", self._refuel_nm3_h),
        ):
            flows[name] = builder.variable(0.0, most_kw)
        flows["battery_kw"] = flows["charge_kw"] - flows["discharge_kw"]
        draw_kw, made_kw, per_h = flows["boiler_kw"], flows["boiler_kw"] * model.boiler_efficiency, ZERO
        for extra in site.extras:
            flows[extra.name] = power_kw = builder.variable(extra.min_kw, extra.max_kw)
            draw_kw, made_kw = draw_kw + power_kw * extra.draw, made_kw + power_kw * extra.heat
            sale = costs.h2_sale_per_kg * extra.per_kw if extra.name == H2_SALE else 0.0
            per_h += power_kw * (extra.cost_per_kwh - sale)
        if stack := model.warm_up:
            flows["heating"] = builder.flag(whole=False)
            flows["standby_kw"] = flows["heating"] * (stack.heater_kw + stack.auxiliary_kw)
        supply_kw = flows["import_kw"] + flows["discharge_kw"] + flows["unserved_kw"]
        draw_kw += flows["electrolyzer_draw_kw"] + flows["fuel_cell_draw_kw"] + flows["standby_kw"]
        draw_kw += flows["charge_kw"] + flows["export_kw"] + flows["curtailed_kw"] + self.net_error_kw
        builder.require(supply_kw - draw_kw, site.idle_draw_kw, site.idle_draw_kw)
        flows["recovered_kw"] = flows["electrolyzer_recovered_kw"] + flows["fuel_cell_recovered_kw"]
        builder.require(flows["waste_used_kw"] - flows["recovered_kw"], upper=0)
        heat_kw = made_kw + flows["waste_used_kw"] + flows["unserved_heat_kw"] - self.heat_error_kw
        if (spare_kw := self.errors.spare_heat_kw(self.task, horizon)).any():
            flows["spare_heat_kw"] = self._up_to(spare_kw)
        builder.require(heat_kw - flows["spare_heat_kw"], horizon.heat_kw, horizon.heat_kw)
        self._tighten(supply_kw)
        self._separated = np.zeros(horizon.steps, bool)
        self.separate_import_from_export(horizon.price_sell > self.price_buy)
        if (paid := self.price_buy < 0).any() and battery.max_charge_kw and battery.max_discharge_kw:
            ratio = battery.max_charge_kw / battery.max_discharge_kw
            builder.require(
                (flows["charge_kw"] + flows["discharge_kw"] * ratio)[paid], upper=battery.max_charge_kw
            )

        # The plant serves what it can, so demand is never left unserved in order to save on the bill.
        bought = 1.001 * np.maximum(self.price_buy, 0) * (site.max_import_kw > 0)
        boiled = bought / model.boiler_efficiency * model.local_control
        for name, flow, unit, price in (
            ("unserved_electric", "unserved_kw", "kW", np.maximum(costs.unserved_electric_per_kwh, bought)),
            ("unserved_heat", "unserved_heat_kw", "kW", np.maximum(costs.unserved_heat_per_kwh, boiled)),
            ("unserved_h2", "unserved_nm3_h", "Nm3/h", costs.unserved_h2_per_kg * KG_PER_NM3),
        ):
            self.slacks.append(Slack(name, flows[flow], unit))
            self.risk += flows[flow] * (price * self.hours)
        cycled_kw = flows["charge_kw"] + flows["discharge_kw"]
        per_h += flows["import_kw"] * self.price_buy - flows["export_kw"] * horizon.price_sell
        self.cost += (per_h + cycled_kw * costs.battery_per_kwh) * self.hours
        # Of equally cheap plans, take the one that leaves the grid for later, when more is known.
        soon = np.exp(-horizon.duration_h.cumsum() / 12) * bool(self._fine.any())
        traded_kw = flows["import_kw"] + flows["export_kw"] + flows["curtailed_kw"]
        wasted_kw = traded_kw * soon + flows["boiler_kw"] * (
            1.01 * soon
        )  # a surplus is not to be boiled away
        self.builder.minimise(wasted_kw * (_PATIENCE * builder.price * self.hours))

    def _tighten(self, supply_kw: Affine) -> None:
        """A stack that runs for a share of a step finds only that share of its surplus and demands."""
        flows, model, horizon = self.flows, self.situation.model, self.situation.horizon
        if not (on := flows["electrolyzer_on"] + flows["fuel_cell_on"]):
            return
        usable_kw = horizon.heat_kw + sum(store.max_kw for store in model.stores)
        self.builder.require(
            flows["waste_used_kw"] - flows["spare_heat_kw"] - on * usable_kw - self.loose_kw, upper=0
        )
        net_kw = self.situation.idle_draw_kw
        if not model.controlled:
            boiled_kw = np.minimum(horizon.heat_kw / model.boiler_efficiency, model.boiler_max_kw)
            net_kw = net_kw + boiled_kw
            supply_kw += flows["unserved_heat_kw"] * (1 / model.boiler_efficiency)
            supply_kw += flows["electrolyzer_recovered_kw"] * (1 / model.boiler_efficiency)
        needed_kw = (1.0 - on) * np.maximum(net_kw, 0) + flows["electrolyzer_on"] * net_kw
        self.builder.require(supply_kw + self.loose_kw - needed_kw - flows["electrolyzer_draw_kw"], lower=0)

    def separate_import_from_export(self, steps: np.ndarray) -> None:
        """The meter runs one way at a time. It needs a flag only where both at once would pay."""
        site, flows = self.situation, self.flows
        if (steps := steps & ~self._separated & (site.max_export_kw > 0)).any():
            self._separated = self._separated | steps
            model, exporting = site.model, self.builder.flag(1.0 * steps, self._decided)
            self.ranks.append((exporting, self._steps))
            most_kw = site.horizon.generation_kw * 2 + model.battery.max_discharge_kw + model.fuel_cell.max_kw
            most_kw = np.minimum(site.max_export_kw, most_kw)
            self.builder.require((flows["export_kw"] - exporting * most_kw)[steps], upper=0)
            self.builder.require(
                (flows["import_kw"] - (1.0 - exporting) * site.max_import_kw)[steps], upper=0
            )

    def _state(self, name: str, low: float, high: float) -> tuple[Affine, Affine]:
        """Its value at each step's start, and at its end before any jump."""
        self.states[name] = state = self.builder.variable(
            low, high + (high <= low), size=len(self._steps) + 1
        )
        self.ranges[name], self.jumps[name] = (low, high), self._open()
        return state[:-1], state[1:] - self.jumps[name]

    def _stores(self) -> None:
        flows, site, battery = self.flows, self.situation, self.task.model.battery
        inflows = {
            BATTERY: flows["charge_kw"] * battery.charge_efficiency
            - flows["discharge_kw"] * (1 / battery.discharge_efficiency),
            TANK: flows["tank_nm3_h"] - self._refuel_nm3_h + flows["unserved_nm3_h"],
        }
        for store in site.stores:
            inflow = sum((flows[k] * gain for k, gain in store.feeds.items()), inflows.get(store.name, ZERO))
            start, end = self._state(store.name, store.lowest, store.highest)
            kept = 1.0 if store.kept is None else store.kept
            if store.name == SOLD:
                days, _ = calendar(site.horizon, site.observation.timezone)
                kept = 1.0 * (np.diff(days, prepend=days[0]) == 0)
            change = inflow * store.hours - (start - store.lowest) * (1 - kept)
            for steps, count in self._repeats if store.name != SOLD else ():
                day = (self._steps >= steps.start) & (self._steps < steps.stop)
                daily = self.builder.total(change * day)[np.zeros_like(self._steps)]
                end -= daily * ((count - 1.0) * (self._steps == steps.stop - 1))
            self.builder.require(end - start - change, 0, 0)

    def _warmth(self) -> None:
        """The heat in the electrolyzer above 0 °C. It runs only in a step that it begins warm enough."""
        stack, flows, horizon = self.task.model.warm_up, self.flows, self.situation.horizon
        assert stack
        coldest_c = min(horizon.ambient_c.min(), self.task.observation.electrolyzer_c, 0.0)
        kwh_k, on = stack.capacity_kwh_k, flows["electrolyzer_on"]
        start, end = self._state(WARMTH, coldest_c * kwh_k, stack.set_c * kwh_k)
        rate_per_h = max(stack.conductance_kw_k / kwh_k, 1e-6)
        lost = -np.expm1(-rate_per_h * horizon.duration_h)
        heat_kw = flows["heating"] * (stack.heater_kw * stack.heater_efficiency)
        # A running stack covers its loss, and keeps the heat that is not taken from it.
        heat_kw += on * (stack.conductance_kw_k * (stack.set_c - horizon.ambient_c))
        heat_kw += flows["electrolyzer_recovered_kw"]
        change = heat_kw * (lost / rate_per_h) - (start - horizon.ambient_c * kwh_k) * lost
        self.builder.require(end - start - change, upper=0)
        self.builder.require(flows["heating"] + on, upper=1)
        ready_c, ambient_c = stack.ready_c or stack.set_c, min(horizon.ambient_c.min(), stack.set_c)
        idle_c = min(ambient_c, self.task.observation.electrolyzer_c)
        short_kwh = self._up_to(0.0)
        self.builder.require(start + short_kwh - on * ((ready_c - idle_c) * kwh_k), lower=idle_c * kwh_k)
        self.risk += short_kwh * (100 * self.builder.price)

    def _demand_charge(self) -> None:
        """The month's peak so far is a state, and each rise is paid for."""
        site = self.situation
        _, months = calendar(site.horizon, site.observation.timezone)
        start, end = self._state(PEAK, 0.0, np.inf)
        rise_kw = self.builder.variable(0.0, np.inf)
        self.builder.require(end - start * (np.diff(months, prepend=months[0]) == 0) - rise_kw, 0, 0)
        if not self.banded and (tail_kw := self.errors.tail_kw(self.task, site.horizon)).any():
            self.covers = [self._up_to(room_kw) for room_kw in tail_kw]
        grid_kw = self.flows["import_kw"] - self.flows["export_kw"] - self.flows["curtailed_kw"]
        self.builder.require(sum(self.covers, grid_kw) - self.past_kw - end, upper=0)
        # Charged as each month's steps end, so that a peak that has happened since the plan counts as a rise.
        self.risk += self.states[PEAK][1:] * (
            self.task.costs.demand_per_kw * (np.diff(months, append=0) != 0)
        )

    def readings(self, seen: Observation) -> dict[str, float]:
        """Each state as it is measured. One outside its range counts as at the edge."""
        model = self.task.model
        read = {
            BATTERY: seen.soc * model.battery.capacity_kwh,
            TANK: model.tank.content_nm3(seen.soh),
            **seen.more,
        }
        read |= {SOLD: read.get(SOLD, 0.0) * KWH_PER_NM3 / KG_PER_NM3, PEAK: read.get("month_peak_kw", 0.0)}
        if stack := model.warm_up:
            ready_c = (stack.ready_c or stack.set_c) if seen.electrolyzer_ready else -np.inf
            read[WARMTH] = max(seen.electrolyzer_c, ready_c) * stack.capacity_kwh_k
        return {name: min(max(read[name], low), high) for name, (low, high) in self.ranges.items()}
