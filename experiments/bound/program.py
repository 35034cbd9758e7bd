"""Some intervals of a run as one mixed-integer linear program, whose objective is the adjusted cost.

Every variable is a mean over its interval. Whatever the plant does under any controller, its means satisfy
these rows, and cost no more here than the KPI says. That is what makes the optimum a lower bound.
"""

import numpy as np

from controllers.algebra import ZERO, Affine, Builder, Number, Problem
from cosim.timing import OFFSET_STEP_S
from cosim.units import HOUR_S, KG_PER_NM3, Array
from experiments.bound.intervals import Intervals
from experiments.bound.site import Site


class Program:
    """The plant's rows. The caller prices what outlasts the intervals, with `begin`, `end` and `peak`."""

    def __init__(self, site: Site, intervals: Intervals) -> None:
        self.site, self.intervals = site, intervals
        powers_kw = [intervals.mean[name].max() for name in ("load_kw", "heat_kw", "generation_kw")]
        size_kw = max(*powers_kw, site.model.electrolyzer.max_kw, site.model.battery.max_charge_kw) or 1.0
        price = max(np.abs(intervals.mean["import_price"]).mean(), site.costs.battery_per_kwh) or 1.0
        self.builder = Builder(len(intervals), size_kw / 100, price)
        self.values: dict[str, Affine] = {}  # what a schedule needs, by the names of the set points
        self.was_on: dict[str, Affine] = {}  # each stack before the first interval
        self._peaks: list[Affine] = []
        self.levels: dict[str, Affine] = {}  # of the stores, as each interval ends
        self._inflow: dict[str, Affine] = {}  # per hour
        self._before: dict[str, Affine] = {}
        self._drawn = self._given = self._heat = ZERO  # beside the load, generation and the grid
        self._most_drawn_kw = intervals.high["load_kw"].copy()
        self._first = np.arange(len(intervals)) == 0
        for name, store in site.stores.items():
            low, high = min(store.low, store.initial), max(store.high, store.initial)
            self.levels[name] = level = self.builder.variable(low, high)
            self._before[name] = self._earlier(level, self.builder.variable(low, high, size=1))
            self._enter_band(name)
        self._hydrogen(*self._stacks())
        self._heating()
        self._battery()
        self._electricity()

    def _pay(self, per_h: Affine) -> None:
        if per_h:
            self.builder.minimise(per_h * self.intervals.hours)

    def _optional(self, upper: Number) -> Affine:
        return self.builder.optional(np.broadcast_to(upper, len(self.intervals)))

    def _earlier(self, values: Affine, first: Affine) -> Affine:
        return values.previous(0.0) + first[np.zeros(len(self.intervals), int)] * self._first

    def _enter_band(self, name: str) -> None:
        """A store that begins outside its band can only move back, and then stays inside."""
        b, store, level = self.builder, self.site.stores[name], self.levels[name]
        if store.low <= store.initial <= store.high:
            return
        sign, edge = (1.0, store.low) if store.initial < store.low else (-1.0, store.high)
        inside = b.flag()
        b.require(inside - inside.previous(0.0), 0.0)
        b.require((level - store.initial - inside * (edge - store.initial)) * sign, 0.0)
        # A leak takes a store down into its band too.
        b.require((level - self._before[name]) * sign + inside * (store.high - store.low), 0.0)

    def _fill(self, name: str, inflow: Affine, outflow: Affine, leak_per_h: float) -> None:
        """What lies above the store's lower stop leaks, at a rate between that of its extreme levels."""
        b, store, hours = self.builder, self.site.stores[name], self.intervals.hours
        self._inflow[name] = inflow - outflow
        if not leak_per_h:
            return
        leak, above = b.variable(0.0, np.inf), self._before[name] - store.low
        if self.site.relaxed:
            lowest, highest = above - (outflow + leak) * hours, above + inflow * hours
        else:
            lowest = highest = (above + self.levels[name] - store.low) * 0.5
        b.require(leak * (1 / leak_per_h) - lowest, 0.0)
        b.require(leak * (1 / leak_per_h) - highest, upper=max(store.low - store.initial, 0.0))
        self._inflow[name] -= leak

    def _stack(
        self, name: str, per_h: float, start_stop: float, most: Number
    ) -> tuple[Affine, Affine, Affine, Affine]:
        """The share of time that it runs, its power, its hydrogen and the most heat that it gives."""
        if name not in self.site.stacks:
            return ZERO, ZERO, ZERO, ZERO
        b, stack, model = self.builder, self.site.stacks[name], getattr(self.site.model, name)
        shares = [b.flag(1.0 * np.greater(most, 0), whole=False) for _ in stack.power_kw]

        def mixed(corners: Array) -> Affine:
            return sum((share * value for share, value in zip(shares, corners, strict=True)), ZERO)

        share, hydrogen = sum(shares, ZERO), mixed(stack.hydrogen_nm3_h)
        # `on` is the state as an interval ends. The plant may switch at any instant, as when a store fills.
        on, starts = b.flag(), b.flag(whole=False)
        self.was_on[name] = b.flag(size=1)
        was_on = self._earlier(on, self.was_on[name])
        stops = starts - on + was_on
        b.require(stops, 0.0)
        b.minimise((starts + stops) * (start_stop / 2))
        if self.site.relaxed:
            b.require(was_on + starts - share, 0.0)
            b.require(share - on + starts, 0.0)
        else:
            b.require(share - on, 0.0, 0.0)
        if np.any(np.mod(most, 1.0)):
            b.require(share, upper=most)
        worse, most_worse_kw = ZERO, model.recovery_efficiency * stack.heat_kwh_nm3 * stack.spread_nm3_h
        if stack.spread_nm3_h:
            worse = b.variable(0.0, stack.spread_nm3_h)
            b.require(share * stack.spread_nm3_h - worse, 0.0)
            hydrogen += worse * (-1.0 if name == "electrolyzer" else 1.0)
        loss_kw = stack.loss_kw(self.intervals.high["ambient_c"])
        recovered = model.recovery_efficiency * np.maximum(stack.heat_kw[:, None] - loss_kw, 0.0)
        heat = mixed(recovered) + worse * (model.recovery_efficiency * stack.heat_kwh_nm3)
        if stack.stored_kwh:
            # While it runs, the cooler takes no more than the heat of full load.
            most_kw, made = model.recovery_efficiency * stack.heat_kw.max() + most_worse_kw, heat
            heat, stored = b.variable(0.0, most_kw), b.variable(0.0, stack.stored_kwh)
            b.require(share * most_kw - heat, 0.0)
            gained = stored - self._earlier(stored, b.variable(0.0, stack.stored_kwh, size=1))
            b.require((made - heat) * self.intervals.hours - gained * model.recovery_efficiency, 0.0)
        if recovered.max() + most_worse_kw > model.max_recovered_kw:
            heat, uncapped = b.variable(0.0, model.max_recovered_kw), heat
            b.require(uncapped - heat, 0.0)
            b.require(share * model.max_recovered_kw - heat, 0.0)
        self._pay(share * per_h)
        power = mixed(stack.power_kw)
        self.values |= {f"{name}_on": share, f"{name}_kw": power, f"{name}_heat_kw": heat}
        return share, power, hydrogen, heat

    def _stacks(self) -> tuple[Affine, Affine]:
        site, model, costs, at = self.site, self.site.model, self.site.costs, self.intervals
        warm = np.clip(1 + (at.time_s - site.ready_s) / (at.hours * HOUR_S), 0.0, 1.0)
        free = warm if model.second_port else np.minimum(warm, 1 - at.mean["refuelling"])
        making, power, made, heat = self._stack(
            "electrolyzer", costs.electrolyzer_per_h, costs.electrolyzer_start_stop, free
        )
        burning, self._given, burnt, more_heat = self._stack(
            "fuel_cell", costs.fuel_cell_per_h, costs.fuel_cell_start_stop, 1.0
        )
        if making and burning:
            self.builder.require(making + burning, upper=1.0)
        self._heat = heat + more_heat
        self._pay(made * costs.water_per_nm3)
        self._idle, standby = 1.0 - making, site.standby_kw
        self._drawn = power * (1 + model.electrolyzer_aux_ratio) + self._idle * standby(at.high["ambient_c"])
        self._most_drawn_kw += site.heater_kw + standby(at.low["ambient_c"])
        # Drawing more than the least pays where power is worth less than nothing.
        spare_kw = site.heater_kw + standby(at.low["ambient_c"]) - standby(at.high["ambient_c"])
        if heating := self._optional(spare_kw):
            self.builder.require(self._idle * spare_kw - heating, 0.0)
            self._drawn += heating
        return made, burnt

    def _hydrogen(self, made: Affine, burnt: Affine) -> None:
        b, site, at, sales = self.builder, self.site, self.intervals, self.site.model.h2_sales
        unserved, sold = self._optional(at.mean["h2_kg_h"]), ZERO
        if sales:
            sold = self.values["h2_sale_kg_h"] = b.variable(0.0, sales.max_kg_h)
            if sales.max_kg_day is not None:
                b.require(_sums(sold * at.hours, at.day), upper=sales.max_kg_day)
        self._pay(unserved * site.costs.unserved_h2_per_kg - sold * site.costs.h2_sale_per_kg)
        stored, demand = made * (1 - site.model.purification_loss), at.mean["h2_kg_h"] / KG_PER_NM3
        drawn = burnt + (sold - unserved) * (1 / KG_PER_NM3) + demand
        self._fill("tank", stored, drawn, 0.0)

        # The work depends on the level, which within an interval stays between these two.
        lowest, highest = self._before["tank"] - drawn * at.hours, self._before["tank"] + stored * at.hours
        least, most, floors = site.compressor
        work = made * least
        if made and floors:
            work = b.variable(0.0, np.inf)
            b.require(work - made * least, 0.0)
            b.require(made * most - work, 0.0)
            if (line := floors[0]).slope > 0:  # McCormick's bound on the product of level and flow
                top = max(site.stores["tank"].high, site.stores["tank"].initial)
                full_nm3_h = site.stacks["electrolyzer"].hydrogen_nm3_h.max()
                b.require(work - made * line(top) - (lowest - top) * (line.slope * full_nm3_h), 0.0)
        self._drawn += work
        if boost := self._optional(site.booster.most * demand):
            spared = unserved * (site.booster.most / KG_PER_NM3)
            for line in site.booster.floors:
                b.require(boost + spared - (highest * line.slope + line.intercept) * demand, 0.0)
            self._drawn += boost
            self._most_drawn_kw += site.booster.most * at.high["h2_kg_h"] / KG_PER_NM3

    def _heating(self) -> None:
        site, model, at = self.site, self.site.model, self.intervals
        boiler = self.values["boiler_kw"] = self._optional(model.boiler_max_kw)
        made, spare = boiler * model.boiler_efficiency, self._heat  # `spare` need not be used
        self._drawn += boiler
        for device in model.controlled:
            power = taken = self.builder.variable(0.0, device.max_kw)
            if device.store:
                given = self.builder.variable(0.0, -device.min_kw)
                self._fill(device.name, taken, given, device.store.loss_per_h)
                power = taken - given
            self.values[device.set_point] = power
            self._pay(power * device.cost_per_kwh)
            self._drawn += power * device.electricity
            made += power * device.heat_per_kw(at.low["ambient_c"])
            spare += power * (
                device.heat_per_kw(at.high["ambient_c"]) - device.heat_per_kw(at.low["ambient_c"])
            )
        # Heat that is only dumped could as well have been standby, so it excuses no cut in that.
        useful_kw = (at.high["heat_kw"] + sum(d.max_kw for d in model.stores)) / model.boiler_efficiency
        self._most_drawn_kw += np.minimum(
            useful_kw, model.boiler_max_kw + sum(d.max_kw for d in model.heaters)
        )
        unserved = self._optional(at.mean["heat_kw"])
        self._pay(unserved * site.costs.unserved_heat_per_kwh)
        self.values["spare_heat_kw"] = made + spare + unserved - at.mean["heat_kw"]
        self.builder.require(self.values["spare_heat_kw"], 0.0)
        refused = (at.high["price_buy"] < 0) & (not site.dumps_at_a_profit) | model.local_control
        if refused.any():
            self.builder.require(made, upper=np.where(refused, at.mean["heat_kw"], np.inf))

    def _battery(self) -> None:
        if "battery" not in self.site.stores:
            return
        battery = self.site.model.battery
        charge, discharge = self._optional(battery.max_charge_kw), self._optional(battery.max_discharge_kw)
        if charge and discharge:
            self.builder.require(
                charge + discharge * (battery.max_charge_kw / battery.max_discharge_kw),
                upper=battery.max_charge_kw,
            )
        self._pay((charge + discharge) * self.site.costs.battery_per_kwh)
        self._drawn += charge
        self._given += discharge
        self.values["battery_kw"] = charge - discharge
        self._fill(
            "battery",
            charge * battery.charge_efficiency,
            discharge * (1 / battery.discharge_efficiency),
            battery.self_discharge_per_h,
        )

    def _electricity(self) -> None:
        b, site, model, at = self.builder, self.site, self.site.model, self.intervals
        bought = self._optional(model.max_import_kw * at.mean["connected"])
        sold = self._optional(model.max_export_kw * at.mean["exportable"])
        generated = self.values["generation_kw"] = self._optional(at.mean["generation_kw"])
        # The plant sheds only what generation and the grid cannot carry.
        firm_kw = at.low["generation_kw"] + model.max_import_kw * (at.low["connected"] == 1)
        shed = self._optional(np.clip(at.high["load_kw"] - firm_kw, 0.0, at.mean["load_kw"]))
        standby_kw = np.maximum(site.standby_kw(at.high["ambient_c"]), 0.0)
        if cut := self._optional(np.clip(self._most_drawn_kw - firm_kw, 0.0, standby_kw)):
            b.require(self._idle * standby_kw - cut, 0.0)
            if not site.relaxed:  # the plant cuts standby last but for the heaters
                self._pay(cut * (0.9 * site.costs.unserved_heat_per_kwh * model.boiler_efficiency))
            self._drawn -= cut
        self.values["grid_kw"] = grid = bought - sold
        load_kw = at.mean["load_kw"]
        b.require(grid + generated + self._given + shed - self._drawn, load_kw, load_kw)
        self._pay(bought * at.low["import_price"] - sold * at.high["price_sell"])
        self._pay(shed * site.costs.unserved_electric_per_kwh)
        if bought and sold and (at.high["price_sell"] > at.low["import_price"]).any():
            # Buying to sell would pay, but the meter runs one way at a time.
            exporting = b.flag(whole=not site.relaxed)
            surplus_kw = at.high["generation_kw"] - at.low["load_kw"]
            b.require(exporting * model.max_export_kw - sold, 0.0)
            b.require(exporting * surplus_kw + self._given - sold, 0.0)
            b.require((1.0 - exporting) * model.max_import_kw - bought, 0.0)
            b.require((1.0 - exporting) * at.high["load_kw"] + self._drawn - bought, 0.0)

    def begin(self, name: str, level: float, price: float | None = None) -> None:
        """The store begins at `level`. Given a `price`, it may buy more at that, or sell."""
        more = self._before[name][:1] - level
        if price is None:
            self.builder.require(more, 0.0, 0.0)
        else:
            self.builder.minimise(more * price)

    def end(self, name: str, level: float, gain: float, loss: float) -> None:
        """Ending above `level` earns `gain` a unit, and ending below costs `loss`."""
        b, store = self.builder, self.site.stores[name]
        room = max(store.high, store.initial, level) - min(store.low, store.initial, level)
        above, below = b.variable(0.0, room, size=1), b.variable(0.0, room, size=1)
        b.require(self.levels[name][-1:] - above + below, level, level)
        b.minimise(below * loss - above * gain)
        if gain > loss:  # else both would grow
            gained = b.flag(size=1)
            b.require(gained * room - above, 0.0)
            b.require((1.0 - gained) * room - below, 0.0)

    def peak(self, month: int, price: float, least_kw: float = 0.0) -> None:
        """Charge the month's highest quarter hour. Call it for the months in order."""
        at, rows = self.intervals, np.flatnonzero(self.intervals.month == month)
        quarters = at.time_s[rows] // OFFSET_STEP_S
        _, quarter = np.unique(quarters, return_inverse=True)
        weights = at.hours[rows] / np.bincount(quarter, at.hours[rows])[quarter]
        peak = self.builder.variable(least_kw, np.inf, size=1)
        self.builder.minimise(peak * price)
        means = _sums(self.values["grid_kw"][rows] * weights, quarters)
        self._peaks.append(peak[np.zeros(quarter[-1] + 1, int)] - means)

    def build(self) -> Problem:
        """Its last rows join the intervals: those of each quarter hour's peak, then each store's balance."""
        for margin in self._peaks:
            self.builder.require(margin, 0.0)
        for name, level in self.levels.items():
            self.builder.require(
                level - self._before[name] - self._inflow[name] * self.intervals.hours, 0.0, 0.0
            )
        return self.builder.build()


def _sums(values: Affine, groups: np.ndarray) -> Affine:
    """The sum over each run of equal `groups`."""
    _, firsts, sizes = np.unique(groups, return_index=True, return_counts=True)
    return sum((values[firsts + np.minimum(k, sizes - 1)] * (k < sizes) for k in range(sizes.max())), ZERO)
