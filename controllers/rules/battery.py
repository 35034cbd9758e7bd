"""The battery: self-consumption, the tariff, and the grid band that local control holds."""

import numpy as np

from controllers.rules.power import BOUGHT, CURTAILED, EXPORTED, Power
from controllers.rules.reserve import Store
from controllers.situation import Situation
from cosim.costs import Costs
from cosim.plant import GRID_MAX, GRID_MIN
from cosim.units import Array


class Battery:
    def __init__(self, ahead: Situation, power: Power, costs: Costs, end_soc: float) -> None:
        self._model = model = ahead.model.battery
        self._hours, self._power = hours, _ = ahead.horizon.duration_h, power
        level, wear = ahead.battery, costs.battery_per_kwh
        capacity_kwh = level.highest - level.lowest
        kept = np.exp(-np.minimum(model.self_discharge_per_h * (hours.cumsum() - hours[0]), 30))
        self._store = Store(
            level.level - level.lowest,
            capacity_kwh,
            min(max(end_soc * model.capacity_kwh - level.lowest, 0.0), capacity_kwh),
            costs.battery_gain_per_kwh * kept[-1],
            power.more(model.max_charge_kw).converted(model.charge_efficiency, hours, wear).fading(kept),
            power.less(model.max_discharge_kw)
            .converted(1 / model.discharge_efficiency, hours, -wear)
            .fading(kept),
            power.spare,
        )

    def power_kw(self) -> float:
        """The set point, charging positive."""
        rate_kw = self._store.change() / self._hours.item(0)
        return (
            rate_kw / self._model.charge_efficiency
            if rate_kw > 0
            else rate_kw * self._model.discharge_efficiency
        )

    def expected_kw(self, now_kw: float) -> Array:
        """Roughly what it will take of later surpluses and give in shortages. The stacks get the rest."""
        store, model = self._store, self._model
        (short, bought), values = store.uses
        best = values[store.uses.amounts > 0].max(initial=store.surplus_value)
        offered = store.supplies.amounts * (store.supplies.prices < best)
        own = offered[:BOUGHT].sum(axis=0)
        if short.any():
            moves = own + offered[BOUGHT] - short
        elif own.any():
            moves = own - bought * (values[1] > store.supplies.prices[EXPORTED])
        else:
            moves = own
        level, levels = store.level, [store.level]
        for move in moves.tolist():
            level = min(max(level + move, 0.0), store.capacity)
            levels.append(level)
        rates_kw = np.diff(levels) / self._hours
        expected_kw = rates_kw * np.where(
            rates_kw > 0, 1 / model.charge_efficiency, model.discharge_efficiency
        )
        expected_kw[0] = now_kw
        return expected_kw

    def band(
        self, battery_kw: float, grid_kw: float, may_charge: bool, may_discharge: bool
    ) -> dict[str, float]:
        """The grid band within which errors of the forecast are treated as the forecast itself was."""
        store, power, band = self._store, self._power, {}
        limit_kw, step_kwh = power.limit_kw.item(0), abs(power.net_kw.item(0)) * self._hours.item(0)
        buying = battery_kw > 0 and grid_kw > 1e-6
        if may_charge and not buying and store.level < store.capacity:
            if battery_kw < 0 and grid_kw > -1e-6:  # it gives no more than it must
                band[GRID_MIN] = min(max(grid_kw, 0.0), limit_kw) if grid_kw > limit_kw - 1e-6 else 0.0
            elif store.wanted(EXPORTED) > 0:
                band[GRID_MIN] = 0.0
            elif store.wanted(CURTAILED) > 0:
                band[GRID_MIN] = -power.export_kw.item(0)
        follows = battery_kw != 0 and abs(grid_kw) < 1e-6
        if may_discharge and not buying and (follows or store.free(store.uses.prices.item(1, 0)) > step_kwh):
            band[GRID_MAX] = 0.0
        else:
            band[GRID_MAX] = limit_kw
        if band.get(GRID_MIN, 0.0) > band[GRID_MAX]:
            band[GRID_MIN] = band[GRID_MAX]
        return band
