"""The import that the rule holds under a demand charge."""

import numpy as np

from controllers.rules.heat import Heating
from controllers.situation import Situation
from cosim.costs import Costs
from cosim.units import KG_PER_NM3, Array

_TRUSTED = 0.8  # of the stored energy: a store that runs out before the peak has shaved nothing
_LEVELS = 16  # tried at a time, twice over


def held_peak_kw(
    ahead: Situation, net_kw: Array, heating: Heating, costs: Costs, end_soc: float, end_soh: float
) -> float:
    """The lowest peak, from the month's so far, that the stores can hold with room left for hydrogen."""
    model, hours, seen = ahead.model, ahead.horizon.duration_h, ahead.observation
    battery, level = model.battery, ahead.battery
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    stored_kwh = max(level.level - level.lowest, 0.0) * battery.discharge_efficiency
    capacity_kwh = (level.highest - level.lowest) * battery.discharge_efficiency
    surplus_kwh = (level.level - end_soc * battery.capacity_kwh) * battery.discharge_efficiency
    most_kw, refill_kw = np.full(ahead.steps, battery.max_discharge_kw), battery.max_charge_kw
    cycle_cost = 2 * costs.battery_per_kwh * bool(capacity_kwh)
    for device in model.stores:
        assert device.store
        kw_per_heat = heating.draw_kw.sum() / max(heating.made_kw.sum(), 1e-12)
        stored_kwh += seen.more[f"{device.name}_kwh"] * kw_per_heat
        capacity_kwh += device.store.capacity_kwh * kw_per_heat
        most_kw += np.minimum(heating.draw_kw, -device.min_kw * kw_per_heat)
        refill_kw += device.max_kw * kw_per_heat
    needed_nm3 = float(ahead.refuel_nm3_h @ hours) + model.tank.content_nm3(end_soh) - ahead.tank.level
    stack = next((s for s in ahead.stretches if s.stack == "electrolyzer"), None)
    # The end level alone is no reason for a peak that costs more than the missing hydrogen.
    peak_cost = costs.demand_per_kw * stack.min_kw.min() if stack else 0.0
    if needed_nm3 * KG_PER_NM3 * costs.h2_loss_per_kg < peak_cost and not ahead.refuel_nm3_h.any():
        needed_nm3 = 0.0

    def holds(peaks_kw: Array) -> np.ndarray:
        over_kw = net_kw - peaks_kw[:, None]
        drawn_kwh = (
            np.where(over_kw > 0, over_kw, np.maximum(over_kw, -refill_kw) * round_trip) * hours
        ).cumsum(1)
        deepest_kwh = (drawn_kwh - np.minimum.accumulate(drawn_kwh, axis=1)).max(axis=1)
        fine = (over_kw <= most_kw).all(axis=1) & ((over_kw > 0) @ hours * cycle_cost <= costs.demand_per_kw)
        fine &= (drawn_kwh.max(axis=1) <= _TRUSTED * stored_kwh) & (deepest_kwh <= _TRUSTED * capacity_kwh)
        fine &= drawn_kwh[:, -1] <= max(surplus_kwh, 0.0)
        if stack and needed_nm3 > 0:
            room_kw = -over_kw - np.maximum(over_kw, 0).mean(axis=1, keepdims=True)  # the stores refill too
            power_kw = np.minimum((room_kw - stack.draw_kw[1]) / stack.draw_kw[0], stack.max_kw)
            made, most = (stack.tank_nm3_h[0] * kw + stack.tank_nm3_h[1] for kw in (power_kw, stack.max_kw))
            possible_nm3 = (most * stack.available) @ hours
            # What the stack cannot make within the forecast's reach is no reason for a peak.
            if needed_nm3 < _TRUSTED * possible_nm3 or ahead.refuel_nm3_h.any():
                made_nm3 = (made * (stack.available & (power_kw >= stack.min_kw))) @ hours
                fine &= made_nm3 >= min(needed_nm3 / _TRUSTED, _TRUSTED * possible_nm3)
        return fine

    low_kw = float(seen.more.get("month_peak_kw", 0.0))
    high_kw = max(low_kw, float((net_kw + ahead.max_stack_draw_kw).max()))
    for _ in range(2):
        peaks_kw = np.linspace(low_kw, high_kw, _LEVELS)
        first = int(np.append(holds(peaks_kw[:-1]), True).argmax())
        if not first:
            return low_kw
        low_kw, high_kw = peaks_kw[first - 1 : first + 1].tolist()
    return high_kw
