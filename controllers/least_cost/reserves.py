"""Hedges against errors that would be dear. Each is a price, so it gives way to a certain need."""

from statistics import NormalDist

import numpy as np

from controllers.algebra import ZERO, Affine
from controllers.least_cost.program import BATTERY, PEAK, TANK, Program
from controllers.task import Task
from cosim.plant import Conditions
from cosim.units import KG_PER_NM3

_LASTS_H = 3.0  # an error in the forecast
_SUPPLY_SD, _PEAK_SD = 1.5, 1.0  # its size, in standard deviations of the day-ahead error
_CALLED_PER_H = 0.03  # the chance that a unit of reserve is needed
_TANK_ERROR = 0.01  # of its range


def reserves(program: Program) -> Affine:
    """The cost, by step, of holding too little in the battery and the tank."""
    site, flows, builder, task = program.situation, program.flows, program.builder, program.task
    horizon, costs, error_kw = site.horizon, task.costs, task.error_kw(site.horizon)
    # What lies further ahead can still be put right.
    hours = horizon.duration_h * np.exp(-horizon.duration_h.cumsum() / 24)

    def lacking(held: Affine, steps: np.ndarray) -> Affine:
        if not steps.any():
            return ZERO
        short = builder.variable(0.0, np.where(steps, np.inf, 0.0))
        builder.require((held + short)[steps], lower=0)
        return short

    # The plant may make less than the model says, and a step's demand may come before its production.
    spare_nm3 = program.levels[TANK] - site.tank.lowest - _TANK_ERROR * (site.tank.highest - site.tank.lowest)
    spare_nm3 -= flows["electrolyzer_nm3_h"] * horizon.duration_h[0]
    chance = _CALLED_PER_H * np.maximum(hours, np.diff(site.refuel_nm3_h, append=0) < 0)
    cost = lacking(spare_nm3, site.refuel_nm3_h > 0) * (3 * chance * costs.unserved_h2_per_kg * KG_PER_NM3)
    if not (site.model.battery.capacity_kwh and np.any(error_kw)):
        return cost

    # Where the grid could not take an error, or only at a new peak, the battery should.
    spare_kw = flows["sold_kw"] + flows["curtailed_kw"] + flows["charge_kw"] - flows["import_kw"]
    held_kwh = program.levels[BATTERY] - site.battery.lowest + (spare_kw + program.past_kw) * _LASTS_H
    room_kw = site.max_import_kw - _SUPPLY_SD * error_kw
    most_kw = site.idle_draw_kw + site.max_boiler_kw + sum(d.max_kw for d in site.model.heaters)
    short_kwh = lacking(held_kwh + (flows["electrolyzer_kw"] + room_kw) * _LASTS_H, most_kw > room_kw)
    cost += short_kwh * (_CALLED_PER_H * hours * costs.unserved_electric_per_kwh)
    if PEAK in program.states:
        peak_kw = program.states[PEAK][1:] - _PEAK_SD * error_kw
        short_kwh = lacking(held_kwh + peak_kw * _LASTS_H, site.max_import_kw > 0)
        cost += short_kwh * (_CALLED_PER_H * hours * costs.demand_per_kw / _LASTS_H)
    return cost


class HeatMargin:
    """A boiler on command should fall short in the share of steps that its price is of the penalty."""

    def __init__(self) -> None:
        self._share = 0.3  # the next step's error over the day-ahead one, which the shortfalls correct
        self._meant = 0.5

    def spare_kw(self, task: Task, now: Conditions) -> float:
        model, seen, spread = task.model, task.observation, task.spread.get("heat_kw")
        if model.local_control or not spread or any(seen.more[f"{d.name}_kwh"] for d in model.stores):
            return 0.0
        if seen.last and 0 < seen.last.boiler_kw < 0.999 * model.boiler_max_kw and self._meant < 0.5:
            missed = (seen.last.unserved_heat_kw > 0) - self._meant
            self._share = min(max(self._share * (1 + 0.1 * missed), 0.05), 1.0)
        price = task.costs.import_price(now) / model.boiler_efficiency
        self._meant = min(max(price / (task.costs.unserved_heat_per_kwh or 1e-9), 1e-3), 0.5)
        return -NormalDist().inv_cdf(self._meant) * self._share * spread.relative_sd * now.heat_kw
