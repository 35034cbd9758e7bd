"""Learns from the meters how far the linear model is off, and corrects it."""

import math
from dataclasses import replace

import numpy as np

from cosim.model import Line, Segment, StackModel, SystemModel
from cosim.plant import Flows

_COLDEST_C = -40.0


class _Error:
    """A model error as a line over a signal that runs from -1 to 1, by least squares with forgetting."""

    def __init__(self, memory_h: float) -> None:
        self._memory_h = memory_h
        self._moments, self._cross = np.zeros((2, 2)), np.zeros(2)
        self._level = self._tilt = 0.0

    def add(self, error: float, duration_h: float, position: float = 0.0) -> None:
        kept, point = math.exp(-duration_h / self._memory_h), np.array([1.0, position])
        self._moments = kept * self._moments + duration_h * np.outer(point, point)
        self._cross = kept * self._cross + duration_h * error * point
        # The prior, in hours of evidence for no error, keeps the tilt tame at a single operating point.
        self._level, self._tilt = np.linalg.solve(self._moments + np.diag([0.05, 0.25]), self._cross).tolist()

    def at(self, position: float = 0.0) -> float:
        return self._level + self._tilt * position


class _StackErrors:
    def __init__(self, stack: StackModel, memory_h: float) -> None:
        self._stack, self._hydrogen, self._heat = stack, _Error(memory_h), _Error(memory_h)

    def _position(self, power_kw: float) -> float:
        span_kw = self._stack.max_kw - self._stack.min_kw
        return 2 * (power_kw - self._stack.min_kw) / span_kw - 1 if span_kw else 0.0

    def add(
        self, power_kw: float, hydrogen_nm3_h: float, recovered_kw: float, ambient_c: float, duration_h: float
    ) -> None:
        stack, position = self._stack, self._position(power_kw)
        segment = stack.segment_at(power_kw)
        self._hydrogen.add(hydrogen_nm3_h - segment.hydrogen_nm3_h(power_kw), duration_h, position)
        if stack.recovery_efficiency:
            heat_kw = recovered_kw / stack.recovery_efficiency + stack.heat_loss_kw(ambient_c)
            self._heat.add(heat_kw - segment.heat_kw(power_kw), duration_h, position)

    def corrected(self) -> StackModel:
        # A heat line that broke (42) or (48) would take the stack out of service, and so end the learning.
        stack = self._stack
        least_kw = stack.heat_loss_kw(_COLDEST_C) + stack.min_recovered_kw / (
            stack.recovery_efficiency or 1.0
        )

        def line(segment: Segment, old: Line, error: _Error, least: float) -> Line:
            low, high = (
                max(old(kw) + error.at(self._position(kw)), min(least, old(kw)))
                for kw in (segment.min_kw, segment.max_kw)
            )
            slope = (high - low) / (segment.max_kw - segment.min_kw or 1.0)
            return Line(slope, low - slope * segment.min_kw)

        segments = tuple(
            replace(
                s,
                hydrogen_nm3_h=line(s, s.hydrogen_nm3_h, self._hydrogen, 0.0),
                heat_kw=line(s, s.heat_kw, self._heat, least_kw),
            )
            for s in self._stack.segments
        )
        return replace(self._stack, segments=segments)


class Learner:
    """Corrects each stack's hydrogen and heat lines, the standby draw and the compressor's demand."""

    def __init__(self, model: SystemModel, memory_h: float, *, always_warm: bool = True) -> None:
        self._model, self._always_warm = model, always_warm
        self._electrolyzer = _StackErrors(model.electrolyzer, memory_h)
        self._fuel_cell = _StackErrors(model.fuel_cell, memory_h)
        self._standby, self._compressor = _Error(memory_h), _Error(memory_h)

    def learn(self, last: Flows, soh: float, ambient_c: float, duration_h: float) -> SystemModel:
        """The corrected model, given the means over the last step. Only whole steps in one state teach."""
        model, whole = self._model, 1 - 1e-9
        if last.electrolyzer_on > whole:
            hydrogen_nm3_h = last.h2_produced_nm3_h
            self._electrolyzer.add(
                last.electrolyzer_kw, hydrogen_nm3_h, last.electrolyzer_recovered_kw, ambient_c, duration_h
            )
            if hydrogen_nm3_h > 0:
                self._compressor.add(
                    last.compressor_kw / hydrogen_nm3_h - model.tank.compressor_kwh_nm3(soh), duration_h
                )
        elif self._always_warm and not last.electrolyzer_on and not last.islanded:
            self._standby.add(last.standby_kw - model.standby_kw(ambient_c), duration_h)
        if last.fuel_cell_on > whole:
            self._fuel_cell.add(
                last.fuel_cell_kw, last.h2_consumed_nm3_h, last.fuel_cell_recovered_kw, ambient_c, duration_h
            )
        compressor = tuple(
            max(0.0, kwh + self._compressor.at()) for kwh in model.tank.compressor_knots_kwh_nm3
        )
        return replace(
            model,
            electrolyzer=self._electrolyzer.corrected(),
            fuel_cell=self._fuel_cell.corrected(),
            tank=replace(model.tank, compressor_knots_kwh_nm3=compressor),
            standby_kw=Line(model.standby_kw.slope, model.standby_kw.intercept + self._standby.at()),
        )
