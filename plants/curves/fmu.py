"""An FMI 2 or 3 co-simulation FMU as a stack with a state, run through FMPy."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from cosim.errors import CosimError, InputError, suggest

_REQUIRED = ("power_kw", "h2_kg_h")
_INPUTS = ("power_kw", "ambient_c")
_QUANTITIES: dict[str, Any] = {
    "power_kw": "power",
    "ambient_c": "temperature",
    "h2_kg_h": "hydrogen",
    "heat_kw": "power",
    "min_kw": "power",
    "max_kw": "power",
}


class Fmu:
    """`names` gives the FMU's own name for any of the variables that a stack has."""

    def __init__(self, path: Path, names: Mapping[Any, str]) -> None:
        try:
            import fmpy
            from fmpy.simulation import instantiate_fmu
        except ImportError:
            raise InputError(f"{path}: an FMU needs FMPy: pip install 'cies-cosim[fmu]'") from None
        self._path = path
        folder, instances = tempfile.mkdtemp(prefix="cosim-fmu-"), list[Any]()
        weakref.finalize(self, _release, instances, folder)
        with self._blamed("cannot be read as an FMU"):
            with path.open("rb") as file:
                fmpy.extract(file, folder)
            about = fmpy.read_model_description(folder, validate=False)
        if about.coSimulation is None or about.fmiVersion.startswith("1"):
            raise InputError(f"{path}: export this model for co-simulation, with FMI 2 or 3")
        self._version_2 = about.fmiVersion.startswith("2")
        self._variables = self._find({v.name: v for v in about.modelVariables}, names)
        self._fixed_s = None
        if not about.coSimulation.canHandleVariableCommunicationStepSize:
            self._fixed_s = float(getattr(about.defaultExperiment, "stepSize", None) or 1.0)
        with self._blamed("cannot be started"):
            self._slave = instantiate_fmu(folder, about, "CoSimulation")
            instances.append(self._slave)
            self._initialize()
            self.min_kw, self.max_kw = self._get("min_kw"), self._get("max_kw")

    @contextmanager
    def _blamed(self, failure: str) -> Iterator[None]:
        """FMPy raises plain exceptions."""
        try:
            yield
        except CosimError:
            raise
        except Exception as error:
            raise InputError(f"{self._path} {failure}: {getattr(error, 'strerror', None) or error}") from None

    def _find(self, known: dict[str, Any], names: Mapping[Any, str]) -> dict[str, tuple[int, Any]]:
        """Each variable's reference and unit. With no declared unit, it has that of our name for it."""
        from cosim.data.units import OWN_UNIT, parse_unit

        found = {}
        for ours, quantity in _QUANTITIES.items():
            name = names.get(ours, ours)
            if name not in known:
                if ours in _REQUIRED or ours in names:
                    raise InputError(
                        f"{self._path} has no variable '{name}'. {suggest(name, list(known)[:30])} "
                        f"Name it in curve_options.variables.{ours}"
                    )
                continue
            variable = known[name]
            if variable.type not in ("Real", "Float64") or getattr(variable, "dimensions", None):
                raise InputError(f"{self._path}: '{name}' must be one Real or Float64")
            if ours in _INPUTS and variable.causality != "input":
                if ours not in _REQUIRED and ours not in names:
                    continue
                raise InputError(f"{self._path}: '{name}' must be an input, not '{variable.causality}'")
            text = variable.unit or getattr(variable.declaredType, "unit", None)
            unit = parse_unit(text, quantity) if text else OWN_UNIT[quantity]
            if unit is None or unit.per_interval:
                raise InputError(f"{self._path}: '{name}' is in {text}, which is no unit for {ours}")
            found[ours] = variable.valueReference, unit
        return found

    def _get(self, name: str) -> float | None:
        if name not in self._variables:
            return None
        reference, unit = self._variables[name]
        (value,) = (self._slave.getReal if self._version_2 else self._slave.getFloat64)([reference])
        return (value - unit.zero) * unit.factor

    def _set(self, name: str, value: float) -> None:
        if name in self._variables:
            reference, unit = self._variables[name]
            write = self._slave.setReal if self._version_2 else self._slave.setFloat64
            write([reference], [value / unit.factor + unit.zero])

    def _initialize(self) -> None:
        self._time_s = self._due_s = 0.0
        if self._version_2:
            self._slave.setupExperiment(startTime=0.0)
        self._slave.enterInitializationMode()
        self._slave.exitInitializationMode()

    def restarted(self) -> Self:
        """Itself, back in its initial state."""
        with self._blamed("cannot be reset"):
            self._slave.reset()
            self._initialize()
        return self

    def step(self, power_kw: float, ambient_c: float, span_s: float) -> tuple[float | None, float | None]:
        """Hydrogen in kg/h and heat in kW, after holding the inputs for `span_s`."""
        with self._blamed(f"failed {self._time_s:g} s after its start, at {power_kw:g} kW"):
            self._set("power_kw", power_kw)
            self._set("ambient_c", ambient_c)
            self._due_s += span_s
            # An FMU with a fixed step keeps the remainder for later.
            while self._due_s >= (step_s := self._fixed_s or span_s) * (1 - 1e-9) > 0:
                answer = self._slave.doStep(self._time_s, step_s)
                if not self._version_2 and answer[1]:
                    raise RuntimeError("it asks to end the simulation")
                self._time_s += step_s
                self._due_s -= step_s
            return self._get("h2_kg_h"), self._get("heat_kw")


def _release(instances: list[Any], folder: str) -> None:
    for instance in instances:
        instance.freeInstance()
    shutil.rmtree(folder, ignore_errors=True)
