"""Most windows need no search: only the paper's four set points move, and no slack or store comes into play.

Each step is then the best of its modes. They are tried from the plan's own outward, so one or two suffice,
and with so few numbers plain floats are several times quicker than arrays.
"""

import math
from functools import lru_cache

import daqp
import numpy as np

from controllers.fast_path.search import Found
from controllers.fast_path.steps import FAR, OPTIMAL
from controllers.situation import Mode, Situation
from cosim.units import Array

_HESSIAN, _INFEASIBLE = 2 * np.eye(3), -1
_FLOWS = ("electrolyzer_kw", "fuel_cell_kw", "battery_kw", "boiler_kw")


def solve_ordinary(situation: Situation, targets: Array) -> Found | None:
    """The optimum, or None if the window is not of this kind."""
    has_slack = np.count_nonzero(situation.max_unserved_kw + situation.max_unserved_heat_kw)
    if has_slack or situation.extras or situation.leeway.peak_kw is not None:
        return None
    model, battery, feasible = situation.model, situation.model.battery, 1e-7 * situation.scale
    least_kw = tuple(
        (stack, segment.min_kw)
        for stack, segments in enumerate((model.electrolyzer.segments, model.fuel_cell.segments))
        for segment in segments
    )
    objective, modes, points, to_battery_kw, to_tank_nm3_h = 0.0, [], [], [], []
    for step, wanted in enumerate(targets.T.tolist()):
        best = math.inf
        for bound, mode in _nearest_first(situation.modes, least_kw, *wanted[:3]):
            if bound >= best:
                break
            if found := _nearest_point(situation, step, mode, wanted, feasible):
                if (value := math.dist(found, wanted) ** 2) < best:
                    best, chosen, point = value, mode, found
            elif found is None:
                return None
        if best == math.inf:
            return None
        objective += best
        modes.append(chosen)
        points.append(point)
        gain = 1 / battery.discharge_efficiency if chosen.discharging else battery.charge_efficiency
        to_battery_kw.append(gain * point[2])
        slope, intercept = (
            (0, 0) if chosen.stretch is None else situation.stretches[chosen.stretch].tank_nm3_h
        )
        to_tank_nm3_h.append(slope * (point[0] + point[1]) + intercept - situation.refuel_nm3_h.item(step))
    if situation.battery.takes(to_battery_kw, feasible) and situation.tank.takes(to_tank_nm3_h, feasible):
        return Found("enumeration", modes, dict(zip(_FLOWS, np.array(points).T, strict=True)), objective, ())
    return None


@lru_cache(maxsize=64)  # each step of a plan comes up in many windows
def _nearest_first(
    modes: tuple[Mode, ...], least_kw: tuple[tuple[int, float], ...], *wanted_kw: float
) -> list[tuple[float, Mode]]:
    """Each mode after a lower bound on its deviation. `least_kw` has each stretch's stack and least power."""

    def bound(mode: Mode) -> float:
        point = [0.0, 0.0, min(wanted_kw[2], 0.0) if mode.discharging else max(wanted_kw[2], 0.0)]
        if mode.stretch is not None:
            stack, low_kw = least_kw[mode.stretch]
            point[stack] = max(wanted_kw[stack], low_kw)
        return math.dist(point, wanted_kw) ** 2

    return sorted(((bound(mode), mode) for mode in modes), key=lambda pair: pair[0])


def _nearest_point(
    situation: Situation, step: int, mode: Mode, wanted_kw: list[float], feasible: float
) -> tuple[float, ...] | None:
    """The mode's set points nearest to those wanted. Empty if it has none, and None if that is undecided."""
    model, efficiency = situation.model, situation.model.boiler_efficiency
    heat_kw, most_boiler_kw = situation.horizon.heat_kw.item(step), situation.boiler_limit_kw.item(step)
    # What the stack, the battery and the boiler may draw together.
    low_kw = -situation.idle_draw_kw.item(step)
    high_kw = low_kw + situation.max_import_kw.item(step)
    if mode.discharging:
        least_kw, most_kw = -model.battery.max_discharge_kw, 0.0
        export_kw = situation.discharge_export_kw.item(step)
    else:
        least_kw, most_kw, export_kw = 0.0, model.battery.max_charge_kw, situation.surplus_kw.item(step)
    if mode.stretch is None:  # the boiler alone meets the demand
        low_kw, high_kw = low_kw - export_kw - most_boiler_kw, high_kw - most_boiler_kw
        battery_kw = _within(_within(wanted_kw[2], low_kw, high_kw), least_kw, most_kw)
        fits = low_kw - feasible <= battery_kw <= high_kw + feasible
        return (0.0, 0.0, battery_kw, most_boiler_kw) if fits else ()

    stretch = situation.stretches[mode.stretch]
    if not stretch.available.item(step):
        return ()
    burns, (recovery, recovered_kw), (draw, drawn_kw) = (
        stretch.stack == "fuel_cell",
        stretch.recovered_kw,
        stretch.draw_kw,
    )
    low_kw, high_kw = low_kw - drawn_kw.item(step) - export_kw * (not burns), high_kw - drawn_kw.item(step)
    wanted = wanted_kw[burns], wanted_kw[2], wanted_kw[3]
    lower = stretch.min_kw.item(step), least_kw, 0.0, heat_kw - recovered_kw.item(step), low_kw
    upper = stretch.max_kw.item(step), most_kw, most_boiler_kw, FAR, high_kw
    stack_kw, battery_kw, boiler_kw = map(_within, wanted, lower, upper)
    is_warm = recovery * stack_kw + efficiency * boiler_kw >= lower[3] - feasible
    if not (is_warm and low_kw - feasible <= draw * stack_kw + battery_kw + boiler_kw <= high_kw + feasible):
        rows = np.array(((recovery, 0.0, efficiency), (draw, 1.0, 1.0)))
        linear = np.array([-2 * kw for kw in wanted])
        x, _, flag, _ = daqp.solve(
            _HESSIAN, linear, rows, np.array(upper), np.array(lower), primal_tol=feasible
        )
        if flag != OPTIMAL:
            return () if flag == _INFEASIBLE else None
        stack_kw, battery_kw, boiler_kw = map(_within, x.tolist(), lower, upper)
    return (0.0, stack_kw, battery_kw, boiler_kw) if burns else (stack_kw, 0.0, battery_kw, boiler_kw)


def _within(value: float, least: float, most: float) -> float:
    return least if value < least else most if value > most else value
