"""Hedges against errors that would be dear. Each is a price, so it gives way to a certain need."""

import numpy as np

from controllers.algebra import ZERO, Affine
from controllers.least_cost.errors import CHANCES
from controllers.least_cost.program import BATTERY, PEAK, TANK, Program
from cosim.units import KG_PER_NM3

# An error that a reserve is for: its hours, its size in standard deviations of the day-ahead error, and the
# chance in each hour that a unit of the reserve is needed.
_SUPPLY_H, _SUPPLY_SD, _CALLED_PER_H = 3.0, 1.5, 0.03
_PEAK_H, _PEAK_SD, _PEAK_CALLED_PER_H = 6.0, 1.0, 0.01
# Bands of grid power beside zero: the width in standard deviations, and the chance of crossing zero.
_NEAR_ZERO = ((0.5, 0.36), (1.0, 0.13))
_TANK_ERROR = 0.01  # of its range


def margins(program: Program) -> Affine:
    """What it saves, by step, to allow for the error within the step where no battery answers it."""
    site, flows, builder, task = program.situation, program.flows, program.builder, program.task
    # Spare heat is worth more than it usually costs, and less than heat that is surely needed.
    price = np.maximum(program.price_buy / site.model.boiler_efficiency, 0.1 * builder.price)
    saved = flows["spare_heat_kw"] * np.sqrt(price * task.costs.unserved_heat_per_kwh)
    connected = site.max_import_kw > 0
    # An error beyond the room below the peak raises it. So a kW of room saves the charge times the chance
    # that it is needed. Summed over the month's steps, that is the union bound on the expected peak.
    for cover_kw, chance in zip(program.covers, CHANCES, strict=False):
        saved += cover_kw * (chance * task.costs.demand_per_kw / program.errors.metered_h * connected)
    # Near zero an error may turn the meter around, so the first kW either way has a price between the two.
    sd_kw = program.errors.rise_kw(task, site.horizon, 1.0, program.errors.step_h)
    gap = np.maximum(program.price_buy - site.horizon.price_sell * (site.max_export_kw > 0), 0) * connected
    if not program.banded and (sd_kw := sd_kw * (gap > 0)).any():
        for side_kw in (flows["import_kw"], flows["export_kw"] + flows["curtailed_kw"]):
            for width, chance in _NEAR_ZERO:
                side_kw -= (near_kw := builder.variable(0.0, sd_kw * width))
                saved += near_kw * (chance * gap)
            builder.require(side_kw, lower=0)
    return saved * -program.hours


def reserves(program: Program) -> Affine:
    """The cost, by step, of holding too little in the battery and the tank."""
    site, flows, builder, task = program.situation, program.flows, program.builder, program.task
    horizon, costs, error_kw = site.horizon, task.costs, program.errors.rise_kw(task, site.horizon, 1.0)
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
    spare_kw = flows["export_kw"] + flows["curtailed_kw"] + flows["charge_kw"] - flows["import_kw"]
    spare_kw, held_kwh = spare_kw + program.past_kw, program.levels[BATTERY] - site.battery.lowest
    room_kw = site.max_import_kw - program.errors.rise_kw(task, horizon, _SUPPLY_SD)
    most_kw = site.idle_draw_kw + site.max_boiler_kw + sum(d.max_kw for d in site.model.heaters)
    short_kwh = lacking(
        held_kwh + (spare_kw + flows["electrolyzer_kw"] + room_kw) * _SUPPLY_H, most_kw > room_kw
    )
    cost += short_kwh * (_CALLED_PER_H * hours * costs.unserved_electric_per_kwh)
    if PEAK in program.states:
        below_kw = program.states[PEAK][1:] - sum(program.covers, ZERO) - error_kw * _PEAK_SD
        short_kwh = lacking(held_kwh + (spare_kw + below_kw) * _PEAK_H, site.max_import_kw > 0)
        cost += short_kwh * (_PEAK_CALLED_PER_H * hours * costs.demand_per_kw / _PEAK_H)
    return cost
