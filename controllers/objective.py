"""Objective (33)-(38), the end levels (65)-(66), and the prices of slack beside them."""

import numpy as np

from controllers.algebra import ZERO, Affine, Builder, Number
from controllers.formulation import STACKS, Formulation, Slack
from controllers.situation import KWH_PER_NM3, Situation
from controllers.stores import Store, periods
from controllers.task import Task
from cosim.costs import Costs
from cosim.plant import H2_SALE
from cosim.units import KG_PER_NM3, Array

# Slack is priced in multiples of the dearest kWh, so that it is a last resort in any currency, and
# so that the site gives up an end level first, then a band, then heat, then hydrogen and load.
_KWH_PER_UNIT = {"Nm3/h": KWH_PER_NM3, "Nm3": KWH_PER_NM3}
_TIE_BREAK = 5e-5  # the most that it gives for moving a kWh, as a share of the typical price
_FINENESS = 1e3  # lifts the tie-break above every solver's tolerances
_DRIFT, _END_LEVEL = 2.0, 1e3
_SLACK = {
    "soc_band": 1.5e3,
    "soh_band": 1.5e3,
    "unserved_heat": 5e3,
    "unserved_h2": 1e4,
    "unserved_electric": 2e4,
    "broken_term": 2e3,
}


def cost_builder(situation: Situation, costs: Costs) -> Builder:
    """A builder whose `price` is that of a typical kWh: a median, so that no spike or free hour sets it."""
    horizon = situation.horizon
    prices = costs.import_price(horizon)
    prices = np.abs(prices if prices.any() else horizon.price_sell)
    prices = np.sort(prices[prices > 0])
    price = prices[(len(prices) - 1) // 2] if len(prices) else costs.battery_per_kwh or 1.0
    return Builder(situation.steps, situation.scale, float(price), _FINENESS)


class CostObjective:
    """`objective` is what to minimise, by step: the chosen terms of (33), plus penalties."""

    def __init__(
        self,
        formulation: Formulation,
        task: Task,
        *,
        exact_end: bool,
        warm_up_kwh: Number = 0.0,
        planned_peak_kw: Array | None = None,
    ) -> None:
        """`warm_up_kwh` is what a start of the electrolyzer in each step would draw beforehand.

        A plan has already accepted the demand charge up to `planned_peak_kw`.
        """
        self._formulation, self._builder, self._costs = formulation, formulation.builder, task.costs
        situation, flows, costs, settings = (
            formulation.situation,
            formulation.flows,
            task.costs,
            task.settings,
        )
        model, horizon = situation.model, situation.horizon
        self._price_buy = costs.import_price(horizon)
        per_h = (
            self._grid_per_h()  # (34)
            + flows["electrolyzer_on"] * costs.electrolyzer_per_h  # (35)
            + flows["electrolyzer_nm3_h"] * costs.water_per_nm3
            + flows["fuel_cell_on"] * costs.fuel_cell_per_h
            + (flows["charge_kw"] + flows["discharge_kw"]) * costs.battery_per_kwh  # (36)
        )
        sale_per_kwh = costs.h2_sale_per_kg * KG_PER_NM3 / KWH_PER_NM3 if model.h2_sales else 0.0
        for extra in situation.extras:
            per_h += flows[extra.name] * (-sale_per_kwh if extra.name == H2_SALE else extra.cost_per_kwh)
        self._running = self.objective = per_h * horizon.duration_h
        self.objective += task.terms.apply(formulation)
        if settings.start_stop_costs:
            self.objective += self._switching(warm_up_kwh * np.maximum(self._price_buy, 0))
        self.peak_kw = (
            self._demand_charge(task.margin_kw(horizon), planned_peak_kw) if costs.demand_per_kw else None
        )

        upkeep = max([costs.battery_per_kwh, *(extra.cost_per_kwh for extra in situation.extras)])
        energy = np.abs([self._price_buy, horizon.price_sell]).max() + upkeep
        start = costs.electrolyzer_start_stop / (model.electrolyzer.min_kw or np.inf)
        self._dearest = max(energy, start, sale_per_kwh, self._builder.price)
        self._last_resort = max(self._dearest, costs.demand_per_kw / 100)
        for name, amount, unit, weight in formulation.slacks:
            if amount:
                price = weight * _SLACK[name] * self._last_resort * _KWH_PER_UNIT.get(unit, 1.0)
                self.objective += amount * (horizon.duration_h * price)
        self._heat_stores = situation.stores[2 : 2 + len(model.stores)]
        self.objective += self._tie_break(settings.ties)
        self._end_level(
            "end_soc", situation.battery, settings.end_soc * model.battery.capacity_kwh, exact_end
        )
        self._end_level("end_soh", situation.tank, model.tank.content_nm3(settings.end_soh), exact_end)
        for store in self._heat_stores:  # waste heat fills it whatever the plan says
            self._end_level("", store, task.first.more.get(store.name, 0.0), exact=False)

    def _months(self) -> list[tuple[np.ndarray, float]]:
        """The steps of each calendar month, and the peak that it has had so far."""
        seen = self._formulation.situation.observation
        months = periods(self._formulation.situation.horizon, seen.timezone, "month")
        return [
            (months == m, 0.0 if m else seen.more.get("month_peak_kw", 0.0)) for m in range(months[-1] + 1)
        ]

    def _demand_charge(self, margin_kw: Number, planned_kw: Array | None) -> Affine:
        """Charge for the rise of each month's peak, and return that peak by step."""
        builder, formulation = self._builder, self._formulation
        rises_kw, paid_kw = ZERO, np.zeros(builder.steps) if planned_kw is None else planned_kw
        for steps, so_far_kw in self._months():
            rise_kw = builder.variable(0.0, np.inf, size=1)[np.zeros(builder.steps, int)] * steps
            self.objective += rise_kw * (self._costs.demand_per_kw / steps.sum())
            rises_kw, paid_kw = rises_kw + rise_kw, np.maximum(paid_kw, so_far_kw * steps)
        self._margin_kw = margin_kw = margin_kw * (formulation.situation.max_import_kw > 0)
        builder.require(formulation.import_above(paid_kw - margin_kw) - rises_kw, upper=0)
        return rises_kw + paid_kw

    @property
    def sets_first_peak(self) -> bool:
        """Whether it lies within one month, whose peak is charged for and still zero."""
        return self.peak_kw is not None and [so_far_kw for _, so_far_kw in self._months()] == [0.0]

    def split_peak(self, level_kw: float) -> None:
        """Have the solver settle first whether the one month's peak is above this level.

        It cuts off no answer. But the import is stated by mode only above the peak so far, and where that
        is far below the new one, a stack that runs for a share of a step seems to fit under any peak.
        """
        assert self.peak_kw is not None
        builder, formulation = self._builder, self._formulation
        most_kw = float((formulation.situation.max_import_kw + self._margin_kw).max())
        higher, over_kw = builder.fork(), builder.variable(0.0, np.inf, size=1)
        builder.require(over_kw - higher * most_kw, upper=0)
        builder.require(self.peak_kw[:1] - over_kw - higher * level_kw, lower=0)
        above_kw = formulation.import_above(level_kw - self._margin_kw)
        builder.require(above_kw - over_kw[np.zeros(builder.steps, int)], upper=0)

    def _tie_break(self, ties: str) -> Affine:
        """Among equally cheap schedules, prefer the lowest peak import, and then the fullest stores.

        A time-of-use tariff leaves many, which cost up to 3 % more or less in closed loop. Without this,
        round-off or the choice of solver would pick one.
        """
        formulation, situation = self._formulation, self._formulation.situation
        held_kwh = ZERO
        for store in (situation.battery, situation.tank, *self._heat_stores):
            held_kwh += (formulation.levels[store.name] - store.level) * _KWH_PER_UNIT.get(store.unit, 1.0)
        duration_h = situation.horizon.duration_h
        # Uneven, so that an hour gained here and an hour lost there do not tie again.
        weight = duration_h / np.sqrt(1 + duration_h.cumsum() / 12)
        builder, price = self._builder, _TIE_BREAK * self._builder.price
        if ties == "fullest":
            return held_kwh * (-price * weight / weight.sum())
        peak_kw = builder.variable(0.0, np.inf, size=1)[np.zeros(builder.steps, int)]
        builder.require(formulation.flows["import_kw"] - peak_kw, upper=0)
        # A kW more of peak could add a kWh to the stores in every hour, which must not pay for it.
        fullness = held_kwh * (weight / (weight @ duration_h.cumsum()))
        return (peak_kw * (1 / builder.steps) - fullness) * (price * float(np.median(duration_h)))

    def _grid_per_h(self) -> Affine:
        builder, situation, flows = self._builder, self._formulation.situation, self._formulation.flows
        price_buy, price_sell = self._price_buy, np.maximum(situation.horizon.price_sell, 0)
        import_kw, export_kw = flows["import_kw"], flows["export_kw"]
        curtailed_kw = builder.optional(np.maximum(situation.surplus_kw - situation.max_export_kw, 0))
        if curtailed_kw:
            builder.require(export_kw - curtailed_kw, 0, situation.max_export_kw)
        self._formulation.separate_import_from_export(price_sell > price_buy)
        # Below zero it pays to waste energy by charging and discharging in turns, in any order.
        prices, counts = np.unique(price_buy[price_buy < 0], return_counts=True)
        for price in prices[counts > 1] if flows["discharge_kw"] else ():
            self._formulation.count(self._formulation.discharging * (price_buy == price))
        return import_kw * price_buy - (export_kw - curtailed_kw) * price_sell

    def _changes(self) -> list[tuple[str, Affine, Affine, float]]:
        """Each stack, its flag, its change by step, and the price of one change, (37) and (38)."""
        changes = []
        for stack in STACKS:
            if on := self._formulation.flows[f"{stack}_on"]:
                was_on = getattr(self._formulation.situation.observation, f"{stack}_on")
                counted = (np.arange(self._builder.steps) > 0) | (was_on is not None)
                price = getattr(self._costs, f"{stack}_start_stop") / 2
                changes.append((stack, on, (on - on.previous(float(bool(was_on)))) * counted, price))
        return changes

    def _switching(self, warm_up: Number) -> Affine:
        cost = ZERO
        for stack, on, change, price in self._changes():
            started = self._builder.flag(whole=False)
            self._builder.require(started - change, lower=0)
            self._formulation.count(started + on * (np.arange(self._builder.steps) == 0))
            cost += (started * 2.0 - change) * price  # |change|, once `started` is as small as it can be
            cost += started * warm_up if stack == "electrolyzer" else ZERO
        return cost

    def _end_level(self, name: str, store: Store, target: float, exact: bool) -> None:
        """A plan ends at `target`. It may keep the distance that it started with, at a modest price:
        else it would cycle both stacks to undo a drift smaller than an hour of either."""
        builder, kwh, start = self._builder, _KWH_PER_UNIT.get(store.unit, 1.0), store.level
        last = np.arange(builder.steps) == builder.steps - 1
        unbounded = np.where(last, np.inf, 0.0)
        below, above = builder.variable(0.0, unbounded), builder.variable(0.0, unbounded)
        if exact:
            drift = builder.optional(abs(start - target) * last)
            miss = above - below + drift * float(np.sign(start - target))
            self.objective += (above + below) * (_END_LEVEL * self._last_resort * kwh) + drift * (
                _DRIFT * self._dearest * kwh
            )
            self._formulation.slacks.append(Slack(name, above + below + drift, store.unit))
        else:  # no end constraint, only a price on leaving too little
            miss = above - below
            self.objective += below * (_DRIFT * self._dearest * kwh)
        builder.require((self._formulation.levels[store.name] - miss)[-1:], target, target)

    def cost(self, x: Array, grid_kw: Array) -> Array:
        """The operating cost by step, start-stop costs included whatever was minimised."""
        cost = self._running.value(x) + sum(np.abs(c.value(x)) * price for *_, c, price in self._changes())
        for steps, so_far_kw in self._months() if self._costs.demand_per_kw else ():
            peaks_kw = np.maximum.accumulate(np.append(so_far_kw, grid_kw[steps]))
            cost[steps] += np.diff(peaks_kw) * self._costs.demand_per_kw
        return cost
