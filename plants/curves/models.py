"""A user's function, class or FMU behind one face, with its answers checked."""

import math
from copy import deepcopy
from numbers import Real
from typing import Any

from cosim.errors import InputError
from cosim.guard import guarded
from cosim.units import HOUR_S
from plants.curves.fmu import Fmu
from plants.laws.gas import HHV_KWH_KG, LHV_KWH_KG
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.parameters.stack import REFERENCE_AMBIENT_C, StackSettings

# A model with a state is never asked for a longer step.
LONGEST_STEP_S = 60.0


def balance_heat_kw(s: StackSettings, power_kw: float, h2_kg_h: float) -> float:
    """The heat of a stack whose curve gives none. A fuel cell's water is taken to leave as vapour."""
    if isinstance(s, ElectrolyzerSettings):
        return max(power_kw - HHV_KWH_KG * h2_kg_h, 0.0)
    return max(LHV_KWH_KG * h2_kg_h - power_kw, 0.0)


class UserModel:
    """The code in a stack's `curve`. Its answers are hydrogen in kg/h and heat in kW."""

    def __init__(self, s: StackSettings) -> None:
        assert s.curve
        self._settings, self._name = s, f"curve {s.curve}"
        if s.curve.is_code:
            loaded = s.curve.load("curve", "step(power_kw, ambient_c, span_s)", function="f(power_kw)")
        else:
            assert s.curve.file
            loaded = Fmu(s.curve.file, s.curve_options.variables)
        self._new = self._used = loaded
        self.has_state = callable(getattr(loaded, "step", None))
        self.min_kw, self.max_kw = self._limit("min_kw"), self._limit("max_kw")

    def _limit(self, name: str) -> float | None:
        value: Any = getattr(self._new, name, None)
        if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{self._name}: its {name} is {value!r}, not a power above zero")
        return None if value is None else float(value)

    def restart(self) -> None:
        """Return to the initial state. The user's own object is never stepped, only copies of it."""
        if isinstance(self._new, Fmu):
            self._new.restarted()
        else:
            self._used = guarded(lambda: f"{self._name}, on being copied,", deepcopy, self._new)

    def step(self, power_kw: float, ambient_c: float, span_s: float) -> tuple[float, float]:
        """The flows after holding a power, which is zero while the stack is off."""
        count = math.ceil(span_s / LONGEST_STEP_S)
        for _ in range(count):
            answer = self._call(self._used.step, power_kw, ambient_c, span_s / count)
        return self._flows(answer, power_kw) if power_kw else (0.0, 0.0)

    def steady(self, power_kw: float) -> tuple[float, float]:
        """The flows once a new model has been held at this power."""
        if not self.has_state:
            return self._flows(self._call(self._new, power_kw), power_kw)
        self.restart()
        return self.step(power_kw, REFERENCE_AMBIENT_C, self._settings.curve_options.settle_h * HOUR_S)

    def _call(self, function: Any, power_kw: float, *more: float) -> Any:
        return guarded(lambda: f"{self._name}, at {power_kw:g} kW,", function, power_kw, *more)

    def _flows(self, answer: Any, power_kw: float) -> tuple[float, float]:
        is_pair = isinstance(answer, tuple | list) and len(answer) == 2
        h2_kg_h, heat_kw = map(_number, answer if is_pair else (answer, None))
        if h2_kg_h is not None and heat_kw is None:
            heat_kw = balance_heat_kw(self._settings, power_kw, h2_kg_h)
        if h2_kg_h is None or heat_kw is None or not (0 <= h2_kg_h < math.inf and math.isfinite(heat_kw)):
            raise InputError(
                f"{self._name} gave {answer!r:.80} at {power_kw:g} kW. Expected is hydrogen in kg/h, "
                "not below zero, or a pair of that and heat in kW"
            )
        return h2_kg_h, heat_kw


def _number(value: Any) -> float | None:
    """NaN for what is no number. SciPy's interpolators give arrays of no dimension."""
    if value is None:
        return None
    is_number = isinstance(value, Real) or getattr(value, "shape", None) == ()
    return float(value) if is_number and not isinstance(value, bool) else math.nan
