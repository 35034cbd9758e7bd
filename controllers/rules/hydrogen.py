"""The tank: the electrolyzer fills it, and refuelling, the fuel cell and sales draw on it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controllers.rules.heat import Heating
from controllers.rules.power import BOUGHT, EXPORTED, Power
from controllers.rules.reserve import TIE, Store, Tiers
from controllers.situation import Situation, Stretch
from cosim.costs import Costs
from cosim.units import KG_PER_NM3, Array

_RUN_H = 2.0  # a start has to repay itself within this time
_SHORTEST_H = 0.5  # less work than this, at the lowest load, is not worth a start
_TRUSTED = 0.85  # of later production, since the stack's line is not its curve
_REFUELLING_MARGIN = 1.1
_FUEL_CELL, _SALES = 1, 2  # tiers of the tank's uses, after refuelling
_SHORTAGE_H = 12  # the fuel cell spares the battery if that would run out within this time


class Running(NamedTuple):
    stretch: Stretch
    power_kw: float

    def effect(self, name: str) -> float:
        """One of the stretch's lines, in the present step."""
        slope, intercept = getattr(self.stretch, name)
        return float(slope * self.power_kw + np.ravel(intercept)[0])


def _at(line: tuple[float, float | Array], power_kw: Array) -> Array:
    return line[0] * power_kw + line[1]


class Hydrogen:
    """`power` is the site's without the battery, and `battery_kw` what the battery is expected to do."""

    def __init__(
        self,
        ahead: Situation,
        power: Power,
        battery_kw: Array,
        heating: Heating,
        costs: Costs,
        end_soh: float,
    ) -> None:
        self._ahead, self._heating, self._costs = ahead, heating, costs
        self._hours = hours = ahead.horizon.duration_h
        self._power, self._battery_kw = power, battery_kw
        # The electrolyzer never runs beside a discharging battery, so it gets no power from it.
        self._left = power.plus(np.maximum(battery_kw, 0))
        self._electrolyzer, self._fuel_cell = self._stack("electrolyzer"), self._stack("fuel_cell")
        supplies, spare = self._making()
        refuelling = ahead.refuel_nm3_h * hours
        refuelling[1:] *= _REFUELLING_MARGIN
        tank = ahead.tank
        uses = Tiers.joined(Tiers(refuelling, np.full(len(hours), np.inf)), self._burning(), self._selling())
        self._store = Store(
            tank.level - tank.lowest - refuelling.item(0),
            tank.highest - tank.lowest,
            min(max(ahead.model.tank.content_nm3(end_soh), tank.lowest), tank.highest) - tank.lowest,
            costs.h2_gain_per_kg * KG_PER_NM3,
            Tiers(supplies.amounts * _TRUSTED, supplies.prices),
            uses,
            spare,
        )

    def _stack(self, name: str) -> Stretch | None:
        """A curve in several segments is taken as the last one's line, over the whole range."""
        parts = [stretch for stretch in self._ahead.stretches if stretch.stack == name]
        if not parts:
            return None
        available = np.array([part.available for part in parts])
        return parts[-1]._replace(
            available=np.logical_or.reduce(available),
            min_kw=np.choose(available.argmax(axis=0), [part.min_kw for part in parts]),
            max_kw=np.choose(available[::-1].argmax(axis=0), [part.max_kw for part in parts[::-1]]),
        )

    def _heat_value_per_h(self, stack: Stretch, power_kw: Array) -> Array:
        used_kw = np.minimum(np.maximum(_at(stack.recovered_kw, power_kw), 0), self._heating.made_kw)
        price = np.where(self._left.net_kw < 0, self._left.prices[EXPORTED], self._left.prices[BOUGHT])
        return used_kw * self._heating.kw_per_heat * price

    def _most_kw(self, stack: Stretch, limit_kw: Array | float) -> Array:
        """The electrolyzer's power with which the site would import `limit_kw`."""
        return np.minimum((limit_kw - self._left.net_kw - stack.draw_kw[1]) / stack.draw_kw[0], stack.max_kw)

    def _making(self) -> tuple[Tiers, np.ndarray]:
        """Two tiers: running on spare power, but at least at the lowest load; and the rest of the range."""
        stack, costs, steps = self._electrolyzer, self._costs, len(self._hours)
        if stack is None:
            return Tiers(np.zeros((2, steps)), np.zeros((2, steps))), np.zeros((2, steps), bool)
        high_kw, own_kw = self._most_kw(stack, self._left.limit_kw), self._most_kw(stack, 0.0)
        possible = stack.available & (high_kw >= stack.min_kw)
        powers_kw = np.maximum([own_kw, high_kw], stack.min_kw)
        made = np.maximum(_at(stack.tank_nm3_h, powers_kw), 1e-12)
        cost = np.array([self._left.cost_per_h(_at(stack.draw_kw, kw)) for kw in powers_kw])
        cost += (
            costs.electrolyzer_per_h + costs.water_per_nm3 * made - self._heat_value_per_h(stack, powers_kw)
        )
        low, whole = cost / made
        more = made[1] - made[0]
        rest = np.where(more > 1e-9, (cost[1] - cost[0]) / np.maximum(more, 1e-9), whole)
        prices = np.array([np.minimum(low, whole), np.maximum(rest, whole)])
        spare = np.array([own_kw >= stack.min_kw / 2, np.zeros(steps, bool)])
        return Tiers(np.array([made[0], more]) * possible * self._hours, prices), spare

    def _burning(self) -> Tiers:
        stack, power, steps = self._fuel_cell, self._power, len(self._hours)
        if stack is None:
            return Tiers(np.zeros(steps), np.zeros(steps))
        left_kw = power.net_kw + np.minimum(self._battery_kw, 0)
        short = left_kw > power.limit_kw + 1e-6
        soon = self._hours.cumsum() <= _SHORTAGE_H
        short[0] |= power.net_kw[0] > power.limit_kw[0] and short[soon].any()
        wanted_kw = np.where(short, power.net_kw, left_kw)
        self._burning_kw = power_kw = np.clip(wanted_kw, stack.min_kw, stack.max_kw)
        # In a shortage it may push generation aside to reach its lowest load.
        possible = stack.available & (wanted_kw + short * self._ahead.horizon.generation_kw >= stack.min_kw)
        used = np.maximum(-_at(stack.tank_nm3_h, power_kw), 1e-12)
        earned = power_kw * power.prices[BOUGHT] + self._heat_value_per_h(stack, power_kw)
        value = np.where(short, np.inf, (earned - self._costs.fuel_cell_per_h) / used)
        return Tiers(used * possible * self._hours, value)

    def _selling(self) -> Tiers:
        """A day's limit, or what is left of today's, is taken as sold evenly."""
        sales, hours, seen = self._ahead.model.h2_sales, self._hours, self._ahead.observation
        rate_kg_h = np.full(len(hours), sales.max_kg_h if sales else 0.0)
        if sales and sales.max_kg_day is not None:
            left_h = 24 - seen.time.hour - seen.time.minute / 60
            today_kg_h = max(sales.max_kg_day - seen.more["h2_sold_today_kg"], 0.0) / left_h
            is_today = hours.cumsum() < left_h + 1e-6
            rate_kg_h = np.minimum(rate_kg_h, np.where(is_today, today_kg_h, sales.max_kg_day / 24))
        amounts = np.minimum(rate_kg_h / KG_PER_NM3 * hours, self._ahead.tank.highest)
        return Tiers(amounts, np.full(len(hours), self._costs.h2_sale_per_kg * KG_PER_NM3))

    def running(self) -> Running | None:
        """The stack to run now, if any."""
        return self._electrolysis() or self._generation()

    def _electrolysis(self) -> Running | None:
        stack, store, step_h = self._electrolyzer, self._store, self._hours.item(0)
        if stack is None or not stack.available[0]:
            return None
        (slope, intercept), low_kw = stack.tank_nm3_h, stack.min_kw.item(0)
        least_nm3_h, is_on = slope * low_kw + intercept, self._ahead.observation.electrolyzer_on
        high_kw, wanted = (
            self._most_kw(stack, self._left.limit_kw).item(0),
            self._wanted_nm3(stack, least_nm3_h),
        )
        # A vehicle that would otherwise go without comes before any price, and before the peak.
        if self._ahead.refuel_nm3_h.any() and (missing := -self._beyond_refuelling()) > max(wanted, 1e-9):
            limit_kw = self._ahead.max_import_kw + np.maximum(self._battery_kw, 0)
            wanted, high_kw = missing, self._most_kw(stack, limit_kw).item(0)
        if wanted <= 1e-9:
            return None
        room = store.capacity - store.level + store.uses.amounts.item(_SALES, 0)
        if not is_on and room < least_nm3_h * _SHORTEST_H:
            return None
        high_kw = min(high_kw, (room / step_h - intercept) / slope)
        power_kw = min(max((wanted / step_h - intercept) / slope, low_kw), high_kw)
        return Running(stack, power_kw) if power_kw >= low_kw else None

    def _wanted_nm3(self, stack: Stretch, least_nm3_h: float) -> float:
        """It starts only when no later hour is as good, and stops only for one that repays another start."""
        store, taken = self._store, 0.0
        (amounts, prices), is_on = store.supplies, self._ahead.observation.electrolyzer_on
        if not amounts[0, 0]:
            return 0.0
        start = self._costs.electrolyzer_start_stop / (_RUN_H * _at(stack.tank_nm3_h, stack.max_kw).item(0))
        next_hour = self._hours.cumsum() <= 1 + TIE
        for tier in (0, 1):
            price, spare = prices.item(tier, 0), bool(store.spare[tier, 0])
            if is_on or taken:
                reserve = store.reserve(price, store.cheaper(price - start), store.end_for(price, spare))
            else:
                price = max(price, float(prices[0, next_hour].mean())) if spare else price
                end_level = store.end_for(price + start, spare)
                refills = store.cheaper(price - start) if spare else prices <= price + TIE * abs(price)
                reserve = store.reserve(price + start, refills, end_level)
                in_all = store.reserve(price + start, store.cheaper(price - start), end_level)
                if reserve <= store.level or in_all - store.level < least_nm3_h * _SHORTEST_H:
                    return 0.0
                reserve = in_all
            sold = store.uses.amounts.item(_SALES, 0) * (store.uses.prices.item(_SALES, 0) > price)
            taken += min(max(reserve - store.level + sold - taken, 0.0), amounts.item(tier, 0) / _TRUSTED)
            if not taken:
                break
        return taken

    def _generation(self) -> Running | None:
        store, step_h = self._store, self._hours.item(0)
        used, value = store.uses.amounts.item(_FUEL_CELL, 0), store.uses.prices.item(_FUEL_CELL, 0)
        if self._fuel_cell is None or not used:
            return None
        # Even in a shortage, the hydrogen for refuelling stays unless its price is the lower one.
        per_nm3 = self._costs.unserved_electric_per_kwh * self._burning_kw.item(0) * step_h / used
        keeps = value == np.inf and per_nm3 < self._costs.unserved_h2_per_kg * KG_PER_NM3
        needed = used
        if not self._ahead.observation.fuel_cell_on:
            value -= self._costs.fuel_cell_start_stop / (_RUN_H * used / step_h)
            needed *= max(1 / step_h, 1)  # an hour's worth
        free = self._beyond_refuelling() if keeps else store.free(value)
        return Running(self._fuel_cell, self._burning_kw.item(0)) if free >= needed else None

    def _beyond_refuelling(self) -> float:
        """What the tank could spare if refuelling were its only use, and hydrogen were made at any price."""
        store = replace(self._store, uses=Tiers(*[rows[:1] for rows in self._store.uses]))
        return store.level - store.reserve(0.0, np.ones_like(store.spare), 0.0)

    def sale_kg_h(self, running: Running | None) -> float:
        """Sell what no dearer use needs, as early in the day as the limits allow."""
        sales, step_h, store = self._ahead.model.h2_sales, self._hours.item(0), self._store
        assert sales
        level = store.level + (running.effect("tank_nm3_h") * step_h if running else 0.0)
        free_kg = replace(store, level=level).free(store.uses.prices.item(_SALES, 0)) * KG_PER_NM3
        if self._costs.demand_per_kw:  # refilling what was sold ahead could take a higher peak
            free_kg = min(free_kg, (level - store.end_level) * KG_PER_NM3)
        if sales.max_kg_day is not None:
            free_kg = min(free_kg, sales.max_kg_day - self._ahead.observation.more["h2_sold_today_kg"])
        return min(max(free_kg / step_h, 0.0), sales.max_kg_h)
