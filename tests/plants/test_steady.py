"""The stacks' curves, against values worked from the paper's equations, SciPy and OPEM."""

import math

import numpy as np
import pytest
from opem.Static import Amphlett
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

from cosim.errors import InputError, PlantError
from plants import PlantSettings, electrolyzer_point, fuel_cell_point
from plants.laws import alkaline, pem
from plants.parameters.fuel_cell import FuelCellSettings
from plants.roots import invert
from plants.steady import ElectrolyzerCurve, FuelCellCurve

PAPER, PHYSICAL = PlantSettings(), PlantSettings(preset="physical")


@pytest.mark.parametrize(
    ("power_kw", "expected"),
    [
        (84, (774.89, 1.8067, 1.0559, 20.514, 13.191)),
        (120, (1055.70, 1.8945, 1.0595, 28.045, 23.530)),
        (150, (1276.30, 1.9588, 1.0611, 33.957, 33.371)),
        (190, (1555.06, 2.0364, 1.0625, 41.426, 47.899)),
    ],
)
def test_electrolyzer_reference_points(power_kw, expected):
    p = electrolyzer_point(PAPER.electrolyzer, power_kw)
    assert (p.current_a, p.cell_v, p.faraday_efficiency, p.hydrogen_nm3_h, p.heat_kw) == approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize(
    ("power_kw", "expected"),
    [
        (49, (339.16, 0.7803, 55.575, 32.740, 40.256)),
        (55, (390.52, 0.7667, 62.878, 37.698, 47.465)),
        (67, (505.87, 0.7384, 78.438, 48.833, 64.499)),
    ],
)
def test_fuel_cell_reference_points(power_kw, expected):
    p = fuel_cell_point(PAPER.fuel_cell, power_kw)
    assert (p.current_a, p.cell_v, p.gross_kw, p.hydrogen_nm3_h, p.heat_kw) == approx(expected, rel=1e-4)


def test_electrolyte_at_90_c():
    assert alkaline.vapour_pressure_bar(90.0, 7.64) == approx(0.410, abs=1e-3)
    assert alkaline.water_activity(90.0, 7.64) == approx(0.619, abs=1e-3)


def test_warm_started_solves_agree_with_brent():
    random = np.random.default_rng(0)
    electrolyzer, fuel_cell = ElectrolyzerCurve(PHYSICAL.electrolyzer), FuelCellCurve(PHYSICAL.fuel_cell)

    def electrolyzer_error_kw(current_a, power_kw):
        return electrolyzer.cell_v(current_a) * current_a * 0.060 - power_kw

    def fuel_cell_error_kw(current_a, power_kw):
        gross_kw = fuel_cell.cell_v(current_a) * current_a * 0.210
        return gross_kw - np.polyval(PHYSICAL.fuel_cell.aux_coefficients[::-1], gross_kw) - power_kw

    for load, temperature_c, drift_v in random.uniform((0.01, 30, 0), (1, 85, 0.02), (200, 3)).tolist():
        found_a = electrolyzer.at(250 * load, temperature_c, drift_v).current_a
        assert found_a == approx(brentq(electrolyzer_error_kw, 1e-3, 5000, (250 * load,)), rel=1e-9)
        found_a = fuel_cell.at(67 * load, temperature_c, drift_v).current_a
        assert found_a == approx(brentq(fuel_cell_error_kw, 1e-3, 660, (67 * load,)), rel=1e-9)


def test_fuel_cell_stays_on_the_rising_side_of_its_power_curve():
    curve = FuelCellCurve(FuelCellSettings(max_density_a_cm2=3, aux_coefficients=(0,)))
    best = minimize_scalar(lambda a: -curve.cell_v(a) * a * 0.210, bounds=(100, 900))
    assert curve.at(500.0, 73.0).power_kw == approx(-best.fun, rel=1e-9)
    assert curve.at(-0.99 * best.fun, 73.0).current_a < best.x


@pytest.mark.parametrize("f", [lambda x: x / 10, lambda x: math.nan, lambda x: 0.0 if x < 0.5 else 2.0])
def test_a_failed_solve_is_an_error(f):
    with pytest.raises(PlantError, match="no solution"):
        invert(f, 1.0, 0.0, 1.0, 0.3, "x")


def test_points_outside_the_equations_are_refused():
    with pytest.raises(PlantError, match="cannot give 120 kW"):
        fuel_cell_point(PAPER.fuel_cell, 120)
    with pytest.raises(InputError, match="outside the range"):
        electrolyzer_point(PAPER.electrolyzer, 100, 5)
    with pytest.raises(InputError, match="above zero"):
        electrolyzer_point(PAPER.electrolyzer, 0)


@pytest.mark.parametrize("curve", [ElectrolyzerCurve(PAPER.electrolyzer), FuelCellCurve(PHYSICAL.fuel_cell)])
def test_laws_take_arrays(curve):
    currents_a = [100.0, 300.0, 600.0]
    assert curve.cell_v(np.array(currents_a)) == approx([curve.cell_v(a) for a in currents_a])


@pytest.mark.parametrize("current_a", [1.0, 20.0, 50.0, 70.0])
@pytest.mark.parametrize("kelvin", [313.15, 343.15])
def test_mann_and_logarithmic_terms_agree_with_opem(current_a, kelvin):
    area, hydrogen, oxygen = 50.6, 1.5, 0.3
    b_v = Amphlett.B_Calc(kelvin)
    settings = FuelCellSettings(
        temperature_c=kelvin - 273.15,
        area_cm2=area,
        hydrogen_bar=hydrogen,
        oxygen_bar=oxygen,
        f1_v=Amphlett.xi1,
        f2_v_k=Amphlett.Xi2_Calc(area, hydrogen, kelvin),
        f3_v_k=Amphlett.xi3,
        f4_v_k=Amphlett.xi4,
        resistance="mann",
        membrane_um=178,
        membrane_water=20,
        contact_ohm=3e-4,
        concentration="logarithmic",
        b_v=b_v,
        limiting_density_a_cm2=1.5,
    )
    expected_v = (
        Amphlett.Enernst_Calc(kelvin, hydrogen, oxygen)
        - Amphlett.Eta_Act_Calc(kelvin, oxygen, hydrogen, current_a, area)
        - Amphlett.Eta_Ohmic_Calc(current_a, 0.0178, area, kelvin, 20, 3e-4)
        - Amphlett.Eta_Conc_Calc(current_a, area, b_v, 1.5)
    )
    # OPEM rounds the temperature coefficient of (13) to 0.85 mV/K.
    expected_v += 0.004e-3 * (kelvin - 298.15)
    assert FuelCellCurve(settings).cell_v(current_a) == approx(expected_v, abs=5e-6)


def test_cathode_limits():
    # A flood of dry air keeps its oxygen and carries off all the water; saturated air takes up none.
    assert pem.cathode(73.0, 1.5, 1e6, 0.0) == approx((0.2095 * 1.5, 0.0), abs=1e-5)
    assert pem.cathode(73.0, 1.5, 1.8, 1.0)[1] > 1
