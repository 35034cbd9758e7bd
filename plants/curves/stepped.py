"""A user's model with a state, coupled to the plant."""

import math

from cosim.errors import InputError
from cosim.units import KG_PER_NM3
from plants.curves.models import LONGEST_STEP_S, UserModel
from plants.parameters.stack import REFERENCE_AMBIENT_C, StackSettings
from plants.steady import SampledCurve, StackPoint

_FIRST_STEP_S, _SHORTEST_STEP_S = 1.0, 4.0
# Shares of full load: the change of power that starts a transient, and of a flow that one step should span.
_JUMP, _RESOLUTION = 0.01, 0.005


class SteppedCurve(SampledCurve):
    """The steady curve, plus the distance from it at which the model's last step ended.

    The plant tries several powers before it settles on one, and few FMUs can undo a step. So the model is
    only ever stepped at the power that was settled, and its answer holds for the step that follows. Steps
    are short while that answer moves.
    """

    def __init__(self, s: StackSettings) -> None:
        super().__init__(s)
        assert s.curve_points
        self._model = UserModel(s)
        points = s.curve_points
        if not math.isclose(self._model.steady(points.power_kw[-1])[0], points.h2_kg_h[-1], rel_tol=0.01):
            raise InputError(f"curve {s.curve} has changed since its curve_points were taken from it")
        self._model.restart()
        self._nm3_per_kg = self.scale * s.hydrogen_scale / KG_PER_NM3
        self._full_nm3_h = self._nm3_per_kg * points.h2_kg_h[-1]
        self._power_kw = self._extra_nm3_h = self._extra_kw = 0.0
        self._ambient_c = REFERENCE_AMBIENT_C
        self._step_s = _FIRST_STEP_S

    def at(self, power_kw: float, temperature_c: float, drift_v: float = 0.0) -> StackPoint:
        point = super().at(power_kw, temperature_c)
        return point._replace(
            hydrogen_nm3_h=max(point.hydrogen_nm3_h + self._extra_nm3_h, 0.0),
            heat_kw=max(point.heat_kw + self._extra_kw, 0.0),
        )

    def hold(self, power_kw: float, ambient_c: float) -> None:
        """Take these inputs for the next step."""
        if abs(power_kw - self._power_kw) > _JUMP * self.power_kw[-1]:
            self._step_s = _FIRST_STEP_S
        self._power_kw, self._ambient_c = power_kw, ambient_c

    def lasts_s(self) -> float:
        return self._step_s if self._power_kw else math.inf

    def advance(self, span_s: float) -> None:
        h2_kg_h, heat_kw = self._model.step(self._power_kw / self.scale, self._ambient_c, span_s)
        if not self._power_kw:
            return
        steady = super().at(self._power_kw, math.nan)
        extra_nm3_h = self._nm3_per_kg * h2_kg_h - steady.hydrogen_nm3_h
        extra_kw = self.scale * heat_kw - steady.heat_kw
        moved = max(
            abs(extra_nm3_h - self._extra_nm3_h) / self._full_nm3_h,
            abs(extra_kw - self._extra_kw) / self.power_kw.item(-1),
        )
        suits_s = min(span_s * _RESOLUTION / max(moved, 1e-12), 2 * self._step_s, LONGEST_STEP_S)
        self._step_s = max(suits_s, _SHORTEST_STEP_S)
        self._extra_nm3_h, self._extra_kw = extra_nm3_h, extra_kw
