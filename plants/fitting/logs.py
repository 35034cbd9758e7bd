"""An electrolyzer's logs: the plant's model driven by their current, and the thermal values that fit them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import least_squares

from cosim.errors import InputError
from cosim.settings import nested
from cosim.units import Array
from plants.devices.thermal import ThermalMass
from plants.fitting.measurements import Measurements
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.steady import ElectrolyzerCurve

THERMAL_FIT = "fitted to the temperatures"
# Below this a reading is the sensor's offset, and the voltage that of a discharging capacitor.
RUNNING_A_CM2 = 0.01
_STEADY = 0.03  # the largest change of current from row to row, as a share of it
_CURRENT_BINS, _BIN_K = 40, 3.0
_FIT_STEP_S = 180.0
_RUN_ON_S = 5400.0  # after a stop the pumps run on, and the sensors need not show the stack
_LEAST_RANGE_K = 10.0


class Log(NamedTuple):
    """Each row's current holds until the next."""

    time_s: Array
    density_a_cm2: Array
    cell_v: Array
    temperature_c: Array
    ambient_c: float

    @property
    def running(self) -> np.ndarray:
        return self.density_a_cm2 > RUNNING_A_CM2

    def rest(self) -> "Log":
        """The rows well after its last stop, in which the stack cools freely."""
        late = self.time_s > self.time_s[self.running][-1] + _RUN_ON_S
        return Log(
            self.time_s[late],
            self.density_a_cm2[late],
            self.cell_v[late],
            self.temperature_c[late],
            self.ambient_c,
        )

    def coarsened(self, step_s: float) -> "Log":
        """Rows about `step_s` apart and at each start and stop, with the mean current until the next."""
        kept = np.diff(self.time_s // step_s, prepend=-1) != 0
        kept[1:] |= self.running[1:] != self.running[:-1]
        rows = np.flatnonzero(kept)
        density = np.add.reduceat(self.density_a_cm2, rows) / np.diff(rows, append=len(kept))
        return Log(self.time_s[rows], density, self.cell_v[rows], self.temperature_c[rows], self.ambient_c)


def drive(s: ElectrolyzerSettings, log: Log, resolution_k: float = 0.1) -> tuple[Array, Array]:
    """The model's cell voltage, NaN while idle, and temperature in each row. Its heater is off."""
    curve, mass = ElectrolyzerCurve(s), ThermalMass(s, s.thermal)
    mass.temperature_c = log.temperature_c.item(0)
    spans_s = np.diff(log.time_s, append=log.time_s[-1]).tolist()
    currents_a = (log.running * log.density_a_cm2 * 1e4 * s.area_m2).tolist()
    rows, drift_v = [], s.initial_drift_v

    def operate(current_a: float) -> float:
        point = curve.at_current(current_a, s.valid_c(mass.temperature_c), drift_v) if current_a else None
        mass.heat(point.heat_kw if point else 0.0, log.ambient_c)
        return point.cell_v if point else np.nan

    for current_a, left_s in zip(currents_a, spans_s, strict=True):
        rows.append((operate(current_a), mass.temperature_c))
        while (span_s := mass.lasts_s(resolution_k)) < left_s:
            mass.advance(span_s)
            left_s -= span_s
            operate(current_a)
        mass.advance(left_s)
    cell_v, temperature_c = np.array(rows).T
    return cell_v, temperature_c


@dataclass(frozen=True, eq=False)
class Logged(Measurements):
    """Means of steady rows by current and temperature, so that hours at one load count as one point."""

    logs: Sequence[Log]

    @classmethod
    def of(cls, logs: Sequence[Log]) -> Self:
        parts = []
        for log in logs:
            j = log.density_a_cm2
            jumps = np.abs(np.diff(j, prepend=j[0], append=j[-1]))
            steady = log.running & (np.maximum(jumps[:-1], jumps[1:]) < _STEADY * j)
            parts.append(np.array([j, log.cell_v, log.temperature_c])[:, steady])
        rows = np.hstack(parts)
        if not rows.size or np.ptp(rows[2]) < _LEAST_RANGE_K:
            raise InputError(
                f"under a steady current the temperature moves by less than {_LEAST_RANGE_K:g} K, which "
                "shows no heat capacity. Add a log of a start, or fit the voltage alone with --as-curve."
            )
        places = np.round([_CURRENT_BINS * rows[0] / rows[0].max(), rows[2] / _BIN_K])
        bins = np.unique(places, axis=1, return_inverse=True)[1]
        density, cell_v, temperature_c = (np.bincount(bins, row) / np.bincount(bins) for row in rows)
        return cls(density, cell_v, temperature_c, logs)

    def span_a_cm2(self, temperature_c: float) -> tuple[float, float]:
        """All currents, since the temperature follows them."""
        return float(self.density_a_cm2.min()), float(self.density_a_cm2.max())

    def best_covered_c(self) -> float:
        """The usual temperature at full load."""
        top = 0.97 * self.density_a_cm2.max()
        return float(np.median(np.concatenate([g.temperature_c[g.density_a_cm2 > top] for g in self.logs])))

    def reaches_voltage_limit(self) -> bool:
        """Whether the current rose by a third while the voltage stayed at its highest."""
        held = self.density_a_cm2[self.cell_v > 0.995 * self.cell_v.max()]
        return bool(held.max() > 4 / 3 * held.min())


def fit_thermal(put: Callable[..., None], values: Mapping[str, Any], data: Logged) -> None:
    """Give `put` the heat capacity, loss and cooler with which `drive` best follows the temperatures."""
    runs, size_kw = [log.coarsened(_FIT_STEP_S) for log in data.logs], values["max_kw"]
    rests = [rest for log in runs if log.running.any() and len((rest := log.rest()).time_s)]
    logs = runs + rests
    used = np.concatenate([log.running for log in runs] + [~log.running for log in rests])
    # Rest and each tenth of the current count the same, however long the plant stayed there.
    density = np.concatenate([log.density_a_cm2 * log.running for log in logs])[used]
    bands = np.ceil(10 * density / density.max()).astype(int)
    weights = np.bincount(bands)[bands] ** -0.5

    def thermal(x: Array) -> dict[str, float]:
        capacity_kj_k, conductance_kw_k, cooling_kw_k = (size_kw * np.exp(x[:3])).tolist()
        return {
            "thermal.heat_capacity_kj_k": capacity_kj_k,
            "heat_loss_kw": conductance_kw_k * x.item(3),
            "heat_loss_slope_kw_k": -conductance_kw_k,
            "cooling_kw_k": cooling_kw_k,
            "temperature_c": x.item(3),
        }

    def errors_k(x: Array) -> Array:
        s = ElectrolyzerSettings.model_validate(nested({**values, **thermal(x)}))
        return weights * np.concatenate([drive(s, log, 1.0)[1] - log.temperature_c for log in logs])[used]

    # Per kW of size: kJ/K, then kW/K lost and cooled. The cooler's start is within the measured temperatures.
    low = np.append(np.log([2.0, 1e-5, 1e-4]), max(values["min_valid_c"], 25.0))
    high = np.append(np.log([200.0, 5e-3, 0.06]), values["max_valid_c"])
    start = np.append(np.log([15.0, 3e-4, 0.01]), 0.3 * low[3] + 0.7 * high[3])
    fit = least_squares(errors_k, start, bounds=(low, high), x_scale=[1, 1, 1, 20], diff_step=1e-3, ftol=1e-5)
    at_limit = np.isclose(fit.x, low, atol=0.01) | np.isclose(fit.x, high, atol=0.01)
    for (key, value), place in zip(thermal(fit.x).items(), (0, 1, 1, 2, 3), strict=True):
        put(THERMAL_FIT + ", but at the limit of its range" * bool(at_limit[place]), **{key: value})
    put("derived: logs describe a stack whose temperature moves", **{"thermal.enabled": True})
