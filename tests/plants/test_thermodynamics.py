"""The physical preset against CoolProp's properties of hydrogen, oxygen and water."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx

from cosim.plant import Command
from cosim.units import KG_PER_NM3
from plants import PlantSettings, electrolyzer_point, fuel_cell_point
from plants.laws import gas, pem

PHYSICAL = PlantSettings(preset="physical")
SPLITTING_J_MOL = 285_830  # liquid water at 25 °C


def warming_j_mol(fluid, temperature_c, pascal=1e5):
    hot, cold = (PropsSI("Hmolar", "T", c + 273.15, "P", pascal, fluid) for c in (temperature_c, 25))
    return hot - cold


def water_j_mol(temperature_c, quality):
    """Above the liquid at 25 °C."""
    cold = PropsSI("Hmolar", "T", 298.15, "Q", 0, "Water")
    return PropsSI("Hmolar", "T", temperature_c + 273.15, "Q", quality, "Water") - cold


def mol_s(nm3_h):
    return nm3_h / 0.0224 / 3600


@pytest.mark.parametrize("temperature_c", [-20, 25, 60])
def test_compressibility(temperature_c):
    mpa = np.linspace(0.5, 90, 20)
    expected = PropsSI("Z", "T", temperature_c + 273.15, "P", mpa * 1e6, "Hydrogen")
    assert gas.compressibility(mpa, temperature_c) == approx(expected, rel=2e-4)


def test_tank_pressure_follows_its_mass_from_full_to_empty(rig):
    plant = rig({"tank.gas": "real", "tank.initial_soh": 1})
    assert plant.state.tank_nm3 * KG_PER_NM3 == approx(142, abs=0.5)
    while plant.state.soh > 0.05:
        plant.hold(Command(), 5, h2_kg_h=100)
        density = plant.state.tank_nm3 * KG_PER_NM3 / 5
        assert plant.state.soh * 45e6 == approx(PropsSI("P", "T", 298.15, "D", density, "Hydrogen"), rel=2e-4)


@pytest.mark.parametrize("temperature_c", [20, 50, 73, 90])
def test_saturation_pressure(temperature_c):
    expected_pa = PropsSI("P", "T", temperature_c + 273.15, "Q", 0, "Water")
    assert pem.saturation_bar(temperature_c) * 1e5 == approx(expected_pa, rel=2e-3)


@pytest.mark.parametrize(("power_kw", "temperature_c"), [(84, 90), (190, 90), (150, 60)])
def test_electrolyzer_first_law(power_kw, temperature_c):
    """Water enters at 25 °C; moist hydrogen and oxygen leave at the stack's temperature."""
    point = electrolyzer_point(PHYSICAL.electrolyzer, power_kw, temperature_c)
    vapour_bar = 0.6 * PropsSI("P", "T", temperature_c + 273.15, "Q", 0, "Water") / 1e5  # over 30 % KOH
    products_j_mol = (
        SPLITTING_J_MOL
        + warming_j_mol("Hydrogen", temperature_c)
        + warming_j_mol("Oxygen", temperature_c) / 2
        + 1.5 * vapour_bar / (16 - vapour_bar) * water_j_mol(temperature_c, 1)
    )
    assert point.faraday_efficiency < 1
    assert mol_s(point.hydrogen_nm3_h) * products_j_mol / 1e3 + point.heat_kw == approx(power_kw, rel=1e-3)


@pytest.mark.parametrize(("power_kw", "temperature_c"), [(49, 73), (67, 73), (55, 40)])
def test_fuel_cell_first_law(power_kw, temperature_c):
    """Half-saturated air enters and saturated air leaves, at the stack's temperature."""
    point = fuel_cell_point(PHYSICAL.fuel_cell, power_kw, temperature_c)
    saturated = PropsSI("P", "T", temperature_c + 273.15, "Q", 0, "Water") / 1.5e5
    air = 0.9 / 0.2095
    evaporated = (air - 0.5) * saturated / (1 - saturated) - air * saturated / (2 - saturated)
    released_j_mol = (
        SPLITTING_J_MOL
        + warming_j_mol("Hydrogen", temperature_c)
        + warming_j_mol("Oxygen", temperature_c) / 2
        - (1 - evaporated) * water_j_mol(temperature_c, 0)
        - evaporated * water_j_mol(temperature_c, 1)
    )
    reacted_mol_s = mol_s(point.hydrogen_nm3_h) / 1.1
    assert point.gross_kw + point.heat_kw == approx(reacted_mol_s * released_j_mol / 1e3, rel=1e-3)
