"""Each stack's steady operating point, from its voltage equations or from the points of a user's curve."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from cosim.errors import InputError, PlantError
from cosim.units import KG_PER_NM3, Array
from plants.laws import alkaline, pem
from plants.laws.common import Value, faraday_nm3_h
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.parameters.fuel_cell import FuelCellSettings
from plants.parameters.stack import REFERENCE_AMBIENT_C, StackSettings
from plants.roots import invert, peak


class StackPoint(NamedTuple):
    """A stack's steady operating point.

    `power_kw` is net for a fuel cell, and `gross_kw` is at the stack's terminals. Hydrogen is what is made
    before purification, or drawn from the tank. Heat is what is generated, before loss and recovery. A user's
    curve has no current, voltage, Faraday efficiency or gross power: they are NaN.
    """

    power_kw: float  # net, for a fuel cell
    current_a: float
    cell_v: float
    faraday_efficiency: float  # for a fuel cell, hydrogen reacted per hydrogen supplied
    hydrogen_nm3_h: float  # made before purification, or drawn from the tank
    heat_kw: float  # generated, before loss and recovery
    gross_kw: float  # at the stack's terminals


class ElectrolyzerCurve:
    """(1)-(8). Each solve starts from the last one's answer."""

    def __init__(self, settings: ElectrolyzerSettings) -> None:
        self._settings = s = settings
        self._s = (s.s1_v, s.s2_v_c, s.s3_v_c2)
        self._t = (s.t1_m2_a, s.t2_m2_c_a, s.t3_m2_c2_a)
        self._a = (s.a1, s.a2_a_m2, s.a3_a_m2_c, s.a4_a2_m4, s.a5_a2_m4_c)
        self._current_a = s.rated_current_a
        self._drift_v = 0.0
        self._set_temperature(s.temperature_c)

    def _set_temperature(self, temperature_c: float) -> None:
        s = self._settings
        self._temperature_c = temperature_c
        self._reversible_v = alkaline.reversible_v(temperature_c, s.pressure_bar, s.koh_mol_kg)
        self._thermoneutral_v = s.thermoneutral_v
        if s.thermoneutral == "temperature":
            self._thermoneutral_v = alkaline.thermoneutral_v(temperature_c, s.pressure_bar, s.koh_mol_kg)

    def cell_v(self, current_a: Value) -> Value:
        """At the temperature and age of the last solve: at first, new and at the operating temperature."""
        s, c = self._settings, self._temperature_c
        density = current_a / s.area_m2
        ohmic_v = alkaline.ohmic_v(density, c, s.r1_ohm_m2, s.r2_ohm_m2_c)
        return (
            self._reversible_v + self._drift_v + ohmic_v + alkaline.activation_v(density, c, self._s, self._t)
        )

    def _power_kw(self, current_a: float) -> float:
        return self.cell_v(current_a) * current_a * self._settings.cells / 1000

    def at(self, power_kw: float, temperature_c: float, drift_v: float = 0.0) -> StackPoint:
        try:
            self._set(temperature_c, drift_v)
            # With no overvoltage at all the current would be this.
            highest_a = 1000 * power_kw / (self._settings.cells * self._reversible_v)
            what = "the electrolyzer's current"
            self._current_a = invert(self._power_kw, power_kw, 0.0, highest_a, self._current_a, what)
            return self._point(power_kw, self._current_a)
        except (ValueError, ArithmeticError):
            raise _undefined(f"{power_kw:g} kW", temperature_c) from None

    def at_current(self, current_a: float, temperature_c: float, drift_v: float = 0.0) -> StackPoint:
        try:
            self._set(temperature_c, drift_v)
            return self._point(self._power_kw(current_a), current_a)
        except (ValueError, ArithmeticError):
            raise _undefined(f"{current_a:g} A", temperature_c) from None

    def within_kw(self, power_kw: float, cell_v: float, temperature_c: float, drift_v: float) -> float:
        """This power, or the lower one at which the cells reach `cell_v`."""
        point = self.at(power_kw, temperature_c, drift_v)
        if point.cell_v <= cell_v:
            return power_kw
        if self.cell_v(0.0) >= cell_v:
            return 0.0
        most_a = point.current_a
        return self._power_kw(invert(self.cell_v, cell_v, 0.0, most_a, most_a, "the rectifier's limit"))

    def _set(self, temperature_c: float, drift_v: float) -> None:
        self._drift_v = drift_v
        if temperature_c != self._temperature_c:
            self._set_temperature(temperature_c)

    def _point(self, power_kw: float, current_a: float) -> StackPoint:
        s = self._settings
        efficiency = alkaline.faraday_efficiency(current_a / s.area_m2, self._temperature_c, self._a)
        kw_per_v = current_a * s.cells / 1000
        stored_kw = self._thermoneutral_v * kw_per_v * (efficiency if s.faraday_loss_heats else 1.0)
        hydrogen = s.hydrogen_scale * efficiency * faraday_nm3_h(current_a, s.cells)
        return StackPoint(
            power_kw, current_a, power_kw / kw_per_v, efficiency, hydrogen, power_kw - stored_kw, power_kw
        )


def _undefined(load: str, temperature_c: float) -> PlantError:
    return PlantError(f"the electrolyzer's equations are undefined at {load} and {temperature_c:g} °C")


class FuelCellCurve:
    """(12)-(21). Each solve starts from the last one's answer."""

    def __init__(self, settings: FuelCellSettings) -> None:
        self._settings = s = settings
        self._f = (s.f1_v, s.f2_v_k, s.f3_v_k, s.f4_v_k)
        # Stay short of the poles of the alternative terms.
        limits = [s.max_density_a_cm2]
        if s.concentration == "logarithmic":
            limits.append(0.999 * s.limiting_density_a_cm2)
        if s.resistance == "mann":
            limits.append(0.999 * (s.membrane_water - 0.634) / 3)
        self._max_a = min(limits) * s.area_cm2
        self._current_a = self._max_a / 2
        self._drift_v = 0.0
        self._set_temperature(s.temperature_c)

    def _set_temperature(self, temperature_c: float) -> None:
        s = self._settings
        self._temperature_c = temperature_c
        self._oxygen_bar, liquid_share = s.oxygen_bar, s.liquid_water_share
        if s.cathode == "air":
            self._oxygen_bar, liquid_share = pem.cathode(
                temperature_c, s.air_bar, s.air_ratio, s.air_humidity
            )
        self._open_v = pem.open_circuit_v(temperature_c, s.hydrogen_bar, self._oxygen_bar, s.water_activity)
        self._heating_v = pem.heating_v(temperature_c, liquid_share)

    def cell_v(self, current_a: Value) -> Value:
        """At the temperature and age of the last solve: at first, new and at the operating temperature."""
        s, c = self._settings, self._temperature_c
        density = current_a / s.area_cm2
        ohm_cm2 = s.resistance_ohm_cm2
        if s.resistance == "mann":
            resistivity = pem.mann_resistivity_ohm_cm(density, c, s.membrane_water)
            ohm_cm2 = resistivity * s.membrane_um * 1e-4 + s.contact_ohm * s.area_cm2
        if s.concentration == "logarithmic":
            concentration_v = pem.logarithmic_concentration_v(density, s.b_v, s.limiting_density_a_cm2)
        else:
            concentration_v = pem.exponential_concentration_v(density, s.m_mv, s.n_cm2_ma)
        activation_v = pem.activation_v(current_a, c, self._oxygen_bar, self._f)
        return self._open_v - self._drift_v - activation_v - density * ohm_cm2 - concentration_v

    def _net_kw(self, current_a: float) -> float:
        gross_kw = self.cell_v(current_a) * current_a * self._settings.cells / 1000
        # (19) means nothing once the voltage has collapsed.
        return gross_kw - pem.auxiliary_kw(max(gross_kw, 0.0), self._settings.aux_coefficients)

    def at(self, power_kw: float, temperature_c: float, drift_v: float = 0.0) -> StackPoint:
        """The point at this net power, or at the most that the stack can give if that is less."""
        s = self._settings
        self._drift_v = drift_v
        try:
            if temperature_c != self._temperature_c:
                self._set_temperature(temperature_c)
            current_a = self._max_a
            most_kw = self._net_kw(current_a)
            if most_kw <= power_kw and self._net_kw(current_a * (1 - 1e-6)) > most_kw:
                current_a = peak(self._net_kw, 0.0, current_a)
                most_kw = self._net_kw(current_a)
            if most_kw > power_kw:
                what = "the fuel cell's current"
                current_a = self._current_a = invert(
                    self._net_kw, power_kw, 0.0, current_a, self._current_a, what
                )
            cell_v = self.cell_v(current_a)
        except (ValueError, ArithmeticError):
            raise PlantError(
                f"the fuel cell's equations are undefined at {power_kw:g} kW and {temperature_c:g} °C"
            ) from None
        kw_per_v = current_a * s.cells / 1000
        hydrogen = s.hydrogen_scale * s.hydrogen_ratio * faraday_nm3_h(current_a, s.cells)
        heat_kw = (self._heating_v - cell_v) * kw_per_v
        return StackPoint(
            min(power_kw, most_kw),
            current_a,
            cell_v,
            1 / s.hydrogen_ratio,
            hydrogen,
            heat_kw,
            cell_v * kw_per_v,
        )


class SampledCurve:
    """Straight lines between the points of a user's curve, times `scale` stacks in parallel."""

    def __init__(self, s: StackSettings) -> None:
        assert s.curve_points
        points = s.curve_points
        self.scale = s.rated_kw / points.power_kw[-1] if s.rated_kw else 1.0
        self.power_kw = self.scale * np.array(points.power_kw)
        self._hydrogen_nm3_h = self.scale * s.hydrogen_scale / KG_PER_NM3 * np.array(points.h2_kg_h)
        self._heat_kw = self.scale * np.array(points.heat_kw)

    def at(self, power_kw: float, temperature_c: float, drift_v: float = 0.0) -> StackPoint:
        """The same at every temperature and age."""
        low_kw, high_kw = self.power_kw.item(0), self.power_kw.item(-1)
        if not low_kw * (1 - 1e-9) <= power_kw <= high_kw * (1 + 1e-9):
            raise PlantError(f"the curve covers {low_kw:g} to {high_kw:g} kW, not {power_kw:g} kW")
        hydrogen = float(np.interp(power_kw, self.power_kw, self._hydrogen_nm3_h))
        heat_kw = float(np.interp(power_kw, self.power_kw, self._heat_kw))
        return StackPoint(power_kw, math.nan, math.nan, math.nan, hydrogen, heat_kw, math.nan)


Curve: TypeAlias = ElectrolyzerCurve | FuelCellCurve | SampledCurve


def curve_of(s: StackSettings) -> Curve:
    """The user's curve if the stack has one, else its equations."""
    if s.curve_points:
        return SampledCurve(s)
    if isinstance(s, ElectrolyzerSettings):
        return ElectrolyzerCurve(s)
    assert isinstance(s, FuelCellSettings)
    return FuelCellCurve(s)


def settled_c(s: StackSettings, curve: Curve, power_kw: float, drift_v: float = 0.0) -> float:
    """The temperature at which cooler and loss take the stack's heat, at an ambient of 20 °C."""
    if not s.cooler_kw_k:
        return s.temperature_c
    loss_kw = s.conductance_kw_k * (s.temperature_c - REFERENCE_AMBIENT_C)

    def rise_k(temperature_c: float) -> float:
        heat_kw = curve.at(power_kw, s.valid_c(temperature_c), drift_v).heat_kw
        return max(heat_kw - loss_kw, 0.0) / (s.cooler_kw_k + s.conductance_kw_k)

    low_c, high_c = s.temperature_c, s.temperature_c + 2 * rise_k(s.temperature_c)
    if high_c == low_c:
        return low_c
    return invert(lambda c: c - rise_k(c), low_c, low_c, high_c, (low_c + high_c) / 2, "the temperature")


def settled(s: StackSettings, curve: Curve, power_kw: float, drift_v: float = 0.0) -> StackPoint:
    """The steady point. Its heat is less what running above `temperature_c` adds to the loss."""
    temperature_c = settled_c(s, curve, power_kw, drift_v)
    point = curve.at(power_kw, s.valid_c(temperature_c), drift_v)
    return point._replace(heat_kw=point.heat_kw - s.conductance_kw_k * (temperature_c - s.temperature_c))


def steady_curve(s: StackSettings, power_kw: Array) -> tuple[Array, Array]:
    """The true hydrogen flow in Nm³/h and heat in kW of any stack, at powers within its load range.

    The stack is at its steady temperature and its initial health. Hydrogen is what is made before
    purification, or drawn from the tank. Heat is what is generated, before loss and recovery.
    """
    if s.shape == "lines":
        hydrogen, heat_kw = published_lines(s, power_kw)
        return s.hydrogen_scale * hydrogen, heat_kw
    curve = curve_of(s)
    points = [settled(s, curve, kw, s.initial_drift_v) for kw in power_kw.tolist()]
    return np.array([p.hydrogen_nm3_h for p in points]), np.array([p.heat_kw for p in points])


def published_lines(s: StackSettings, power_kw: Array) -> tuple[Array, Array]:
    """Hydrogen in Nm³/h and heat in kW by the stack's published lines, or the user's piecewise one."""
    if not s.knots:
        return s.hydrogen_line(power_kw), s.heat_line(power_kw)
    h2_kg_h, heat_kw = (np.interp(power_kw, s.knots.power_kw, y) for y in (s.knots.h2_kg_h, s.knots.heat_kw))
    return h2_kg_h / KG_PER_NM3, heat_kw


def corners_kw(s: StackSettings) -> Array:
    """The powers inside the load range at which `steady_curve` has kinks. The equations have none."""
    if s.shape == "lines":
        corners = np.array(s.knots.power_kw if s.knots else ())
    else:
        corners = SampledCurve(s).power_kw if s.curve_points else np.array([])
    return corners[(corners > s.min_kw * (1 + 1e-9)) & (corners < s.max_kw * (1 - 1e-9))]


def electrolyzer_point(
    settings: ElectrolyzerSettings, power_kw: float, temperature_c: float | None = None
) -> StackPoint:
    """The `StackPoint` of a new electrolyzer at a stack power in kW, by default at its steady °C.

    `settings` is the `electrolyzer` of a `PlantSettings`.
    """
    checked_c, curve = _checked(settings, power_kw, temperature_c), curve_of(settings)
    if temperature_c is None:
        return settled(settings, curve, float(power_kw))
    return curve.at(float(power_kw), checked_c)


def fuel_cell_point(
    settings: FuelCellSettings, power_kw: float, temperature_c: float | None = None
) -> StackPoint:
    """The `StackPoint` of a new fuel cell at a net power in kW, by default at its operating °C.

    `settings` is the `fuel_cell` of a `PlantSettings`.
    """
    temperature_c = _checked(settings, power_kw, temperature_c)
    point = curve_of(settings).at(float(power_kw), temperature_c)
    if point.power_kw < power_kw:
        raise PlantError(
            f"the fuel cell cannot give {power_kw:g} kW net at {temperature_c:g} °C: "
            f"its most is {point.power_kw:.4g} kW, at {point.current_a:.4g} A"
        )
    return point


def _checked(settings: StackSettings, power_kw: float, temperature_c: float | None) -> float:
    if not power_kw > 0:
        raise InputError(f"a running stack's power must be above zero, not {power_kw:g} kW")
    if temperature_c is None:
        return settings.temperature_c
    try:
        settings.require_valid("the temperature", temperature_c)
    except ValueError as error:
        raise InputError(str(error)) from None
    return float(temperature_c)
