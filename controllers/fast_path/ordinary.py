"""Most windows need no search: the paper's site and rules, with no outage, slack or store in the way.

Each step is then the best of its modes. A stack's are tried from the plan's own outward, so one mostly
suffices, and for so few numbers plain floats are several times quicker than arrays. This restates the
formulation for that case alone. A property test holds it to the search.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import daqp
import numpy as np

from controllers.fast_path.steps import FAR, OPTIMAL
from controllers.situation import SENSOR_ERROR, modes_of, size_of, stores_of
from cosim.control import Horizon, Observation
from cosim.model import SystemModel
from cosim.units import KG_PER_NM3, Array

Point = tuple[float, float, float, float]  # the electrolyzer, fuel cell, battery and boiler, in kW
_HESSIAN, _INFEASIBLE = 2 * np.eye(3), -1


class _NotOrdinaryError(Exception):
    pass


def solve_ordinary(
    model: SystemModel, window: Horizon, seen: Observation, sequences: bool, targets: Array
) -> tuple[Array, float] | None:
    """The optimal set points, shaped like `targets`, and the objective; None for any other window."""
    outage = any(
        start_s < window.end_s and window.time_s[0] < end_s for start_s, end_s in model.planned_outages_s
    )
    if outage or not seen.grid_available or model.controlled or model.h2_sales:
        return None
    try:
        return _Window(model, seen, sequences).solve(window, targets)
    except _NotOrdinaryError:
        return None


class _Step(NamedTuple):
    net_kw: float  # load less generation
    standby_kw: float
    heat_kw: float
    ambient_c: float


class _Window:
    def __init__(self, model: SystemModel, seen: Observation, sequences: bool) -> None:
        self._model, self._seen, self._sequences = model, seen, sequences
        self._feasible, self._kwh_nm3 = 1e-7 * size_of(model), model.tank.compressor_kwh_nm3(seen.soh)
        self._segments = model.electrolyzer.segments + model.fuel_cell.segments
        self._makers = len(model.electrolyzer.segments)

    def solve(self, window: Horizon, targets: Array) -> tuple[Array, float]:
        model, battery, makers = self._model, self._model.battery, self._makers
        least_kw = tuple([segment.min_kw for segment in self._segments])
        objective, points, to_battery_kw, to_tank_nm3_h, before = 0.0, [], [], [], None
        series = window.load_kw - window.generation_kw, window.heat_kw, window.h2_kg_h, window.ambient_c
        steps = zip(targets.T.tolist(), *[values.tolist() for values in series], strict=True)
        for step, (wanted, net_kw, heat_kw, h2_kg_h, ambient_c) in enumerate(steps):
            # With no stack running the boiler alone meets the demand, and only the battery has a choice.
            standby_kw, boiler_kw = max(model.standby_kw(ambient_c), 0.0), heat_kw / model.boiler_efficiency
            draw_kw = net_kw + standby_kw + boiler_kw
            if boiler_kw > model.boiler_max_kw or draw_kw > model.max_import_kw:
                raise _NotOrdinaryError  # slack is allowed
            most_discharge_kw = _within(draw_kw, 0.0, battery.max_discharge_kw)  # (56)
            most_charge_kw = _within(model.max_import_kw - draw_kw, 0.0, battery.max_charge_kw)
            battery_kw = _within(wanted[2], 0.0 - most_discharge_kw, most_charge_kw)
            best: Point = 0.0, 0.0, battery_kw, boiler_kw
            distance_kw, stored_nm3_h = math.dist(best, wanted), 0.0

            may_make = (h2_kg_h <= 0 or model.second_port) and (step or self._seen.electrolyzer_ready)  # (45)
            if wanted != before:  # a step of the plan spans several of the window
                before, modes = wanted, _nearest_first(least_kw, makers, self._sequences, *wanted[:3])
            for bound_kw, stretch, discharging in modes:
                if bound_kw >= distance_kw:
                    break
                if stretch < makers and not may_make:
                    continue
                now = _Step(net_kw, standby_kw, heat_kw, ambient_c)
                point = self._running(stretch, discharging, wanted, now)
                if point and (point_kw := math.dist(point, wanted)) < distance_kw:
                    kept = 1 - model.purification_loss if stretch < makers else -1  # (64)
                    stored_nm3_h = kept * self._segments[stretch].hydrogen_nm3_h(point[0] + point[1])
                    best, distance_kw = point, point_kw
            objective += distance_kw**2
            points.append(best)
            gain = battery.charge_efficiency if best[2] > 0 else 1 / battery.discharge_efficiency
            to_battery_kw.append(gain * best[2])
            to_tank_nm3_h.append(stored_nm3_h - h2_kg_h / KG_PER_NM3)
        stores = stores_of(model, window, self._seen, SENSOR_ERROR)
        for store, inflows in zip(stores, (to_battery_kw, to_tank_nm3_h), strict=True):
            if not store.takes(inflows, self._feasible):
                raise _NotOrdinaryError
        return np.array(points).T, objective

    def _running(self, stretch: int, discharging: bool, wanted: Point, now: _Step) -> Point | None:
        """The nearest point with a stack on this segment, if there is one."""
        model, feasible, efficiency = self._model, self._feasible, self._model.boiler_efficiency
        (net_kw, standby_kw, heat_kw, ambient_c), segment = now, self._segments[stretch]
        stack = model.fuel_cell if (burns := stretch >= self._makers) else model.electrolyzer
        recovery = segment.heat_kw.slope * stack.recovery_efficiency
        recovered_kw = (segment.heat_kw.intercept - stack.heat_loss_kw(ambient_c)) * stack.recovery_efficiency
        if recovery <= 0 or segment.hydrogen_nm3_h.slope <= 0:
            raise _NotOrdinaryError
        low_kw = max(segment.min_kw, (stack.min_recovered_kw - recovered_kw) / recovery)  # (42), (48)
        high_kw = min(segment.max_kw, (stack.max_recovered_kw - recovered_kw) / recovery)
        if burns:  # the site draws idle_kw + draw · the stack's power, beside the battery and the boiler
            draw, idle_kw = -1.0, net_kw + standby_kw
        else:
            per_kw = self._kwh_nm3 * segment.hydrogen_nm3_h.slope
            compressor_kw = self._kwh_nm3 * segment.hydrogen_nm3_h.intercept
            draw, idle_kw = 1 + model.electrolyzer_aux_ratio + per_kw, net_kw + compressor_kw
            if per_kw * high_kw + compressor_kw > model.compressor_max_kw:  # (51)
                high_kw = (model.compressor_max_kw - compressor_kw) / per_kw
        if low_kw > high_kw:
            return None

        export_kw = 0.0 if discharging or burns or net_kw > 0 else -net_kw  # (49), (56)
        least_kw, most_kw = (
            (-model.battery.max_discharge_kw, 0.0) if discharging else (0.0, model.battery.max_charge_kw)
        )
        # The bounds of the stack, the battery and the boiler, and then of their heat and of their draw.
        lower = low_kw, least_kw, 0.0, heat_kw - recovered_kw, -idle_kw - export_kw
        upper = high_kw, most_kw, heat_kw / efficiency, FAR, model.max_import_kw - idle_kw
        aim = wanted[burns], wanted[2], wanted[3]
        stack_kw, battery_kw, boiler_kw = map(_within, aim, lower, upper)
        if recovery * stack_kw + efficiency * boiler_kw < lower[3]:  # the two share the lacking heat
            lacking_kw = lower[3] - recovery * aim[0] - efficiency * aim[2]
            stack_kw = _within(
                aim[0] + lacking_kw * recovery / (recovery**2 + efficiency**2), low_kw, high_kw
            )
            boiler_kw = (lower[3] - recovery * stack_kw) / efficiency
        drawn_kw = draw * stack_kw + battery_kw + boiler_kw
        if not (0 <= boiler_kw <= upper[2] and lower[4] - feasible <= drawn_kw <= upper[4] + feasible):
            rows, linear = np.array(((recovery, 0.0, efficiency), (draw, 1.0, 1.0))), -2 * np.array(aim)
            x, _, flag, _ = daqp.solve(
                _HESSIAN, linear, rows, np.array(upper), np.array(lower), primal_tol=feasible
            )
            if flag == _INFEASIBLE:
                return None
            if flag != OPTIMAL:
                raise _NotOrdinaryError
            stack_kw, battery_kw, boiler_kw = map(_within, x.tolist(), lower, upper)
        return (0.0, stack_kw, battery_kw, boiler_kw) if burns else (stack_kw, 0.0, battery_kw, boiler_kw)


@lru_cache(maxsize=64)  # each step of a plan comes up in many windows
def _nearest_first(
    least_kw: tuple[float, ...], makers: int, sequences: bool, *wanted_kw: float
) -> list[tuple[float, int, bool]]:
    """Each mode in which a stack runs, after a lower bound on its distance from what is wanted.

    `least_kw` is where each segment begins, and the first `makers` of them are the electrolyzer's.
    """
    found, stacks = [], ("electrolyzer",) * makers + ("fuel_cell",) * (len(least_kw) - makers)
    for stretch, discharging in modes_of(stacks, sequences):
        if stretch is not None:
            point = [0.0, 0.0, min(wanted_kw[2], 0.0) if discharging else max(wanted_kw[2], 0.0)]
            point[stretch >= makers] = max(wanted_kw[stretch >= makers], least_kw[stretch])
            found.append((math.dist(point, wanted_kw), stretch, discharging))
    return sorted(found)


def _within(value: float, least: float, most: float) -> float:
    return least if value < least else most if value > most else value
