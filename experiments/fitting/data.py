"""From a user's columns to the measurements of one cell, refusing what no such cell can give."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.units import Array
from experiments.fitting.columns import Column
from plants.fitting.measurements import Measurements

MAX_POINTS = 20_000
# Wide enough for any real cell, yet they catch a wrong unit or number of cells.
_CELL_V = {"fuel_cell": (0.02, 1.3), "electrolyzer": (1.15, 3.5)}
_TYPICAL_V = {"fuel_cell": (0.35, 1.05), "electrolyzer": (1.35, 2.8)}
_TOP_DENSITY_A_CM2 = (0.01, 7.0)
_TEMPERATURE_C = {"fuel_cell": (0.0, 100.0), "electrolyzer": (5.0, 150.0)}


def measurements(
    stack: str,
    columns: Mapping[str, Column],
    cells: int | None,
    area_cm2: float | None,
    temperature_c: float | None,
) -> tuple[Measurements, NDArray[np.intp]]:
    """The points that carry current, and their places among the data rows, counted from 1."""
    current, voltage, temperature = columns["current"], columns["voltage"], columns.get("temperature")
    needs = {
        f"--cells, since '{voltage.header}' is taken as the whole stack's voltage": cells
        or voltage.is_per_cell,
        f"--area-cm2, to turn '{current.header}' into a current density": area_cm2 or current.is_density,
        "--temperature-c, since no column holds a temperature": temperature or temperature_c is not None,
    }
    if missing := [need for need, met in needs.items() if not met]:
        raise InputError(f"give {'; and '.join(missing)}")
    if len(current.values) > MAX_POINTS:
        raise InputError(
            f"{len(current.values):,} points are over the limit of {MAX_POINTS:,}. Average them."
        )
    _refuse(current, current.values < 0, "the current is below zero. Give currents as positive numbers.")
    loaded = current.values > 0
    if not loaded.any():
        raise InputError(f"column '{current.header}': every current is zero")

    density = current.values / (1.0 if current.is_density else area_cm2 or 1.0)
    if not _TOP_DENSITY_A_CM2[0] <= density.max() <= _TOP_DENSITY_A_CM2[1]:
        check = "its unit" if current.is_density else "its unit and --area-cm2"
        raise InputError(
            f"column '{current.header}' reaches {density.max():.3g} A/cm², which is not plausible. "
            f"Check {check}."
        )
    cell_v = voltage.values / (1 if voltage.is_per_cell else cells or 1)
    typical_v, (low, high) = np.median(cell_v[loaded]), _TYPICAL_V[stack]
    if not low <= typical_v <= high:
        hint = "its unit, and that it is one cell's voltage"
        if not voltage.is_per_cell:
            hint = "its unit and --cells, or head one cell's voltage 'Vcell [V]'"
        raise InputError(
            f"column '{voltage.header}' gives about {typical_v:.3g} V a cell, where this kind of stack has "
            f"{low:g} to {high:g} V. Check the kind of stack, {hint}."
        )
    _refuse_outside(voltage, cell_v, loaded, _CELL_V[stack], "V a cell")
    if temperature:
        _refuse_outside(temperature, temperature.values, loaded, _TEMPERATURE_C[stack], "°C")
    temperatures_c = temperature.values.round(9) if temperature else np.full(len(density), temperature_c)
    data = Measurements(density[loaded], cell_v[loaded], temperatures_c[loaded])
    return data, np.flatnonzero(loaded) + 1


def _refuse_outside(
    column: Column, values: Array, used: NDArray[np.bool], limits: tuple[float, float], unit: str
) -> None:
    wrong = used & ((values < limits[0]) | (values > limits[1]))
    cause = (
        f"{values[wrong.argmax()]:.4g} {unit} is outside the model's range, {limits[0]:g} to {limits[1]:g}"
    )
    _refuse(column, wrong, cause)


def _refuse(column: Column, wrong: NDArray[np.bool], cause: str) -> None:
    if wrong.any():
        raise InputError(f"data row {wrong.argmax() + 1}, column '{column.header}': {cause}")
