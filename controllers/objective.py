"""Objective (33)-(38), the end levels (65)-(66), and the prices of slack beside them."""

import numpy as np

from controllers.algebra import ZERO, Affine, Builder
from controllers.formulation import STACKS, Formulation, Slack
from controllers.settings import ControllerSettings
from controllers.situation import Situation
from cosim.costs import Costs

# Slack is priced in multiples of the dearest kWh, so that it is a last resort in any currency, and
# so that the site gives up an end level first, then a band, then heat, then hydrogen and load.
_KWH_PER_UNIT = {"kW": 1.0, "kWh": 1.0, "Nm3/h": 6.0, "Nm3": 6.0}  # about the electricity to make a Nm³
_TIE_BREAK = 5e-5  # the most that it gives for moving a kWh, as a share of the typical price
_FINENESS = 1e3  # lifts the tie-break above every solver's tolerances
_DRIFT, _END_LEVEL = 2.0, 1e3
_SLACK = {
    "soc_band": 1.5e3,
    "soh_band": 1.5e3,
    "unserved_heat": 5e3,
    "unserved_h2": 1e4,
    "unserved_electric": 2e4,
}


def cost_builder(situation: Situation, costs: Costs) -> Builder:
    """A builder whose `price` is that of a typical kWh: a median, so that no spike or free hour sets it."""
    horizon = situation.horizon
    prices = np.abs(horizon.price_buy if horizon.price_buy.any() else horizon.price_sell)
    prices = np.sort(prices[prices > 0])
    price = prices[(len(prices) - 1) // 2] if len(prices) else costs.battery_per_kwh or 1.0
    return Builder(situation.steps, situation.scale, float(price), _FINENESS)


class CostObjective:
    """`objective` is what to minimise, by step: the chosen terms of (33), plus penalties."""

    def __init__(
        self, formulation: Formulation, costs: Costs, settings: ControllerSettings, *, exact_end: bool
    ) -> None:
        self._formulation, self._builder = formulation, formulation.builder
        situation, flows = formulation.situation, formulation.flows
        horizon = situation.horizon
        running = horizon.duration_h * (
            self._grid_per_h()  # (34)
            + flows["electrolyzer_on"] * costs.electrolyzer_per_h  # (35)
            + flows["electrolyzer_nm3_h"] * costs.water_per_nm3
            + flows["fuel_cell_on"] * costs.fuel_cell_per_h
            + (flows["charge_kw"] + flows["discharge_kw"]) * costs.battery_per_kwh  # (36)
        )
        self._running, self._costs = running, costs
        self.objective = running + (self._switching() if settings.start_stop_costs else ZERO)

        prices = np.abs(np.concatenate([horizon.price_buy, horizon.price_sell]))
        start = costs.electrolyzer_start_stop / (situation.model.electrolyzer.min_kw or np.inf)
        self._dearest = max(prices.max() + costs.battery_per_kwh, start, self._builder.price)
        for name, amount, unit in formulation.slacks:
            self.objective += amount * (
                horizon.duration_h * _SLACK[name] * self._dearest * _KWH_PER_UNIT[unit]
            )
        self.objective += self._tie_break(settings.ties)
        model = situation.model
        end_kwh, end_nm3 = (
            settings.end_soc * model.battery.capacity_kwh,
            model.tank.content_nm3(settings.end_soh),
        )
        self._end_level(
            "end_soc", "kWh", formulation.battery_kwh, situation.battery.level, end_kwh, exact_end
        )
        self._end_level("end_soh", "Nm3", formulation.tank_nm3, situation.tank.level, end_nm3, exact_end)

    def _tie_break(self, ties: str) -> Affine:
        """Among equally cheap schedules, prefer the lowest peak import, and then the fullest stores.

        A time-of-use tariff leaves many, which cost up to 3 % more or less in closed loop. Without this,
        round-off or the choice of solver would pick one.
        """
        formulation, situation = self._formulation, self._formulation.situation
        held_kwh = formulation.battery_kwh - situation.battery.level
        held_kwh += (formulation.tank_nm3 - situation.tank.level) * _KWH_PER_UNIT["Nm3"]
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
        price_buy, price_sell = situation.horizon.price_buy, np.maximum(situation.horizon.price_sell, 0)
        import_kw, export_kw = flows["import_kw"], flows["export_kw"]
        curtailed_kw = builder.optional(np.maximum(situation.surplus_kw - situation.max_export_kw, 0))
        if curtailed_kw:
            builder.require(export_kw - curtailed_kw, 0, situation.max_export_kw)
        # (61) needs a binary only where buying and exporting at once would pay.
        tempting = (price_sell > price_buy) & (situation.surplus_kw > 0)
        if tempting.any():
            exporting = builder.flag(size=int(tempting.sum()))
            limit_kw = situation.max_import_kw[tempting]
            builder.require(export_kw[tempting] - exporting * situation.surplus_kw[tempting], upper=0)
            builder.require(import_kw[tempting] + exporting * limit_kw, upper=limit_kw)
        return import_kw * price_buy - (export_kw - curtailed_kw) * price_sell

    def _changes(self) -> list[tuple[Affine, Affine, float]]:
        """Each stack's flag, its change by step, and the price of one change, (37) and (38)."""
        changes = []
        for stack in STACKS:
            if on := self._formulation.flows[f"{stack}_on"]:
                was_on = getattr(self._formulation.situation.observation, f"{stack}_on")
                counted = (np.arange(self._builder.steps) > 0) | (was_on is not None)
                price = getattr(self._costs, f"{stack}_start_stop") / 2
                changes.append((on, (on - on.previous(float(bool(was_on)))) * counted, price))
        return changes

    def _switching(self) -> Affine:
        cost = ZERO
        for on, change, price in self._changes():
            started = self._builder.flag(whole=False)
            self._builder.require(started - change, lower=0)
            self._formulation.count(started + on * (np.arange(self._builder.steps) == 0))
            cost += (started * 2.0 - change) * price  # |change|, once `started` is as small as it can be
        return cost

    def _end_level(
        self, name: str, unit: str, level: Affine, start: float, target: float, exact: bool
    ) -> None:
        """A plan ends at `target`. It may keep the distance that it started with, at a modest price:
        else it would cycle both stacks to undo a drift smaller than an hour of either."""
        builder, price = self._builder, self._dearest * _KWH_PER_UNIT[unit]
        last = np.arange(builder.steps) == builder.steps - 1
        unbounded = np.where(last, np.inf, 0.0)
        below, above = builder.variable(0.0, unbounded), builder.variable(0.0, unbounded)
        if exact:
            drift = builder.optional(abs(start - target) * last)
            miss = above - below + drift * float(np.sign(start - target))
            self.objective += (above + below) * (_END_LEVEL * price) + drift * (_DRIFT * price)
            self._formulation.slacks.append(Slack(name, above + below + drift, unit))
        else:  # a rolling stage has no end constraint, only a price on leaving too little
            miss = above - below
            self.objective += below * (_DRIFT * price)
        builder.require((level - miss)[-1:], target, target)

    def cost(self, x: np.ndarray) -> np.ndarray:
        """(33) by step, start-stop costs included whatever was minimised."""
        return self._running.value(x) + sum(
            np.abs(change.value(x)) * price for _, change, price in self._changes()
        )
