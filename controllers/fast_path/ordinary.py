"""Most windows need no search: the paper's site and rules, with no outage, slack or store in the way.

Each step is then the best of its modes. They are tried from the plan's own outward, so one or two suffice,
and for so few numbers plain floats are several times quicker than arrays. This restates the formulation for
that case alone. A property test holds it to the search.
"""

import math
from functools import lru_cache

import daqp
import numpy as np

from controllers.fast_path.steps import FAR, OPTIMAL
from controllers.situation import SENSOR_ERROR, Mode, modes_of, size_of, stores_of
from cosim.control import Horizon, Observation
from cosim.model import Segment, SystemModel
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


class _Window:
    def __init__(self, model: SystemModel, seen: Observation, sequences: bool) -> None:
        self._model, self._seen, self._sequences = model, seen, sequences
        self._feasible, self._kwh_nm3 = 1e-7 * size_of(model), model.tank.compressor_kwh_nm3(seen.soh)
        self._segments = model.electrolyzer.segments + model.fuel_cell.segments

    def solve(self, window: Horizon, targets: Array) -> tuple[Array, float]:
        model, battery, makers = self._model, self._model.battery, len(self._model.electrolyzer.segments)
        least_kw = tuple([segment.min_kw for segment in self._segments])
        objective, points, to_battery_kw, to_tank_nm3_h = 0.0, [], [], []
        series = window.load_kw - window.generation_kw, window.heat_kw, window.h2_kg_h, window.ambient_c
        steps = zip(targets.T.tolist(), *[values.tolist() for values in series], strict=True)
        for step, (wanted, net_kw, heat_kw, h2_kg_h, ambient_c) in enumerate(steps):
            standby_kw, boiler_kw = max(model.standby_kw(ambient_c), 0.0), heat_kw / model.boiler_efficiency
            if boiler_kw > model.boiler_max_kw or net_kw + standby_kw + boiler_kw > model.max_import_kw:
                raise _NotOrdinaryError  # slack is allowed
            may_make = (h2_kg_h <= 0 or model.second_port) and (step or self._seen.electrolyzer_ready)  # (45)
            best = math.inf
            for bound, mode in _nearest_first(least_kw, makers, self._sequences, *wanted[:3]):
                if bound >= best:
                    break
                burns = mode.stretch is not None and mode.stretch >= makers
                # The battery's range, and that of what it, the stack and the boiler draw together.
                range_kw = (
                    (-battery.max_discharge_kw, 0.0) if mode.discharging else (0.0, battery.max_charge_kw)
                )
                export_kw = -net_kw if net_kw < 0 and not (mode.discharging or burns) else 0.0  # (49), (56)
                idle_kw = net_kw + standby_kw if burns or mode.stretch is None else net_kw
                draw_kw = -idle_kw - export_kw, model.max_import_kw - idle_kw
                if mode.stretch is None:
                    point = self._idle(wanted, range_kw, draw_kw, boiler_kw)
                elif burns or may_make:
                    segment = self._segments[mode.stretch]
                    point = self._running(burns, segment, wanted, range_kw, draw_kw, heat_kw, ambient_c)
                else:
                    continue
                if point and (value := math.dist(point, wanted) ** 2) < best:
                    best, chosen, stretch = value, point, mode.stretch
            if best == math.inf:
                raise _NotOrdinaryError
            objective += best
            points.append(chosen)
            made_kw, burnt_kw, battery_kw, _ = chosen
            gain = battery.charge_efficiency if battery_kw > 0 else 1 / battery.discharge_efficiency
            to_battery_kw.append(gain * battery_kw)
            nm3_h = 0.0 if stretch is None else self._segments[stretch].hydrogen_nm3_h(made_kw + burnt_kw)
            kept = 1 - model.purification_loss if stretch is not None and stretch < makers else -1
            to_tank_nm3_h.append(kept * nm3_h - h2_kg_h / KG_PER_NM3)  # (64)
        stores = stores_of(model, window, self._seen, SENSOR_ERROR)
        if not (
            stores[0].takes(to_battery_kw, self._feasible) and stores[1].takes(to_tank_nm3_h, self._feasible)
        ):
            raise _NotOrdinaryError
        return np.array(points).T, objective

    def _idle(
        self, wanted: Point, range_kw: tuple[float, float], draw_kw: tuple[float, float], boiler_kw: float
    ) -> Point | None:
        """The nearest point with no stack running, where the boiler alone meets the demand."""
        low_kw, high_kw = draw_kw[0] - boiler_kw, draw_kw[1] - boiler_kw
        battery_kw = _within(_within(wanted[2], low_kw, high_kw), *range_kw)
        fits = low_kw - self._feasible <= battery_kw <= high_kw + self._feasible
        return (0.0, 0.0, battery_kw, boiler_kw) if fits else None

    def _running(
        self,
        burns: bool,
        segment: Segment,
        wanted: Point,
        range_kw: tuple[float, float],
        draw_kw: tuple[float, float],
        heat_kw: float,
        ambient_c: float,
    ) -> Point | None:
        """The nearest point with a stack on this segment."""
        model, feasible, efficiency = self._model, self._feasible, self._model.boiler_efficiency
        stack = model.fuel_cell if burns else model.electrolyzer
        recovery = segment.heat_kw.slope * stack.recovery_efficiency
        recovered_kw = (segment.heat_kw.intercept - stack.heat_loss_kw(ambient_c)) * stack.recovery_efficiency
        if recovery <= 0 or segment.hydrogen_nm3_h.slope <= 0:
            raise _NotOrdinaryError
        low_kw = max(segment.min_kw, (stack.min_recovered_kw - recovered_kw) / recovery)  # (42), (48)
        high_kw = min(segment.max_kw, (stack.max_recovered_kw - recovered_kw) / recovery)
        draw, compressor_kw = -1.0, 0.0
        if not burns:
            per_kw = self._kwh_nm3 * segment.hydrogen_nm3_h.slope
            draw, compressor_kw = (
                1 + model.electrolyzer_aux_ratio + per_kw,
                self._kwh_nm3 * segment.hydrogen_nm3_h.intercept,
            )
            if per_kw * high_kw + compressor_kw > model.compressor_max_kw:  # (51)
                high_kw = (model.compressor_max_kw - compressor_kw) / per_kw
        if low_kw > high_kw:
            return None

        # The bounds of the stack, the battery and the boiler, and then of their heat and of their draw.
        lower = low_kw, range_kw[0], 0.0, heat_kw - recovered_kw, draw_kw[0] - compressor_kw
        upper = high_kw, range_kw[1], heat_kw / efficiency, FAR, draw_kw[1] - compressor_kw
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
) -> list[tuple[float, Mode]]:
    """Each mode after a lower bound on its deviation.

    `least_kw` is where each segment begins, and the first `makers` of them are the electrolyzer's.
    """

    def bound(mode: Mode) -> float:
        point = [0.0, 0.0, min(wanted_kw[2], 0.0) if mode.discharging else max(wanted_kw[2], 0.0)]
        if mode.stretch is not None:
            stack = mode.stretch >= makers
            point[stack] = max(wanted_kw[stack], least_kw[mode.stretch])
        return math.dist(point, wanted_kw) ** 2

    modes = modes_of(("electrolyzer",) * makers + ("fuel_cell",) * (len(least_kw) - makers), sequences)
    return sorted(((bound(mode), mode) for mode in modes), key=lambda pair: pair[0])


def _within(value: float, least: float, most: float) -> float:
    return least if value < least else most if value > most else value
