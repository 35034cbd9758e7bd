"""The alkaline cell, (1)-(8). Temperatures are in °C, pressures in bar, current densities in A/m²."""

import math

from plants.laws.common import FARADAY_C_MOL, GAS_J_MOL_K, ZERO_C_K, Value, exp, log

_LN_10 = math.log(10)


def vapour_pressure_bar(temperature_c: Value, koh_mol_kg: float) -> Value:
    """Pressure of water vapour over aqueous KOH in bar, by Balej's correlation.

    For a liquid electrolyte at `temperature_c`, with `koh_mol_kg` mol of KOH per kg of water.
    """
    kelvin = temperature_c + ZERO_C_K
    ln_pure = 37.04 - 6276 / kelvin - 3.416 * log(kelvin)
    return exp(0.01621 - 0.1380 * koh_mol_kg + 0.1933 * koh_mol_kg**0.5 + 1.024 * ln_pure)


def water_activity(temperature_c: Value, koh_mol_kg: float) -> Value:
    """Activity of water in aqueous KOH, where pure water has 1, by Balej's correlation.

    For a liquid electrolyte at `temperature_c`, with `koh_mol_kg` mol of KOH per kg of water.
    """
    m = koh_mol_kg
    return exp(-0.05192 * m + 0.003302 * m * m + (3.177 * m - 2.131 * m * m) / (temperature_c + ZERO_C_K))


def reversible_v(temperature_c: Value, pressure_bar: float, koh_mol_kg: float) -> Value:
    """The least cell voltage that splits water, in V, (2).

    `pressure_bar` is that of the moist gases, and must exceed the vapour pressure of an electrolyte of
    molality `koh_mol_kg` at `temperature_c`.
    """
    kelvin = temperature_c + ZERO_C_K
    standard_v = 1.5184 - 1.5421e-3 * kelvin + 9.526e-5 * kelvin * log(kelvin) + 9.84e-8 * kelvin * kelvin
    dry_bar = pressure_bar - vapour_pressure_bar(temperature_c, koh_mol_kg)
    quotient = 1.5 * log(dry_bar) - log(water_activity(temperature_c, koh_mol_kg))
    return standard_v + GAS_J_MOL_K * kelvin / (2 * FARADAY_C_MOL) * quotient


def ohmic_v(density_a_m2: Value, temperature_c: Value, r1: float, r2: float) -> Value:
    """A cell's ohmic loss in V at a current density and temperature, (3).

    `r1` is its resistance times its area at 0 °C in Ω·m², and `r2` the change of that in Ω·m²/°C.
    """
    return (r1 + r2 * temperature_c) * density_a_m2


def activation_v(
    density_a_m2: Value, temperature_c: Value, s: tuple[float, float, float], t: tuple[float, float, float]
) -> Value:
    """A cell's activation loss in V at a current density and temperature, (4).

    `s` is in V, V/°C and V/°C², and `t` in m²/A, m²·°C/A and m²·°C²/A. The law is empirical and singular at 0
    °C: use it only at the temperatures that `s` and `t` describe.
    """
    c = temperature_c
    argument = (t[0] + t[1] / c + t[2] / (c * c)) * density_a_m2 + 1
    return (s[0] + s[1] * c + s[2] * c * c) * log(argument) / _LN_10


def faraday_efficiency(
    density_a_m2: Value, temperature_c: Value, a: tuple[float, float, float, float, float]
) -> Value:
    """The share of the current that makes hydrogen, at a current density above zero, (6).

    `a` is a number, then in A/m², A/(m²·°C), A²/m⁴ and A²/(m⁴·°C). The share tends to a[0] at high current,
    so a[0] above 1 is unphysical.
    """
    j, c = density_a_m2, temperature_c
    return a[0] * exp((a[1] + a[2] * c) / j + (a[3] + a[4] * c) / (j * j))


def thermoneutral_v(temperature_c: Value, pressure_bar: float, koh_mol_kg: float) -> Value:
    """The voltage in V at which a cell that is fed water at 25 °C and gives off moist gases makes no heat.

    LeRoy's correlation, from 25 °C up: the enthalpy of splitting and warming the water, plus that of the
    vapour which leaves with the 1.5 mol of gas. The arguments are those of `reversible_v`.
    """
    c = temperature_c
    vapour_bar = vapour_pressure_bar(c, koh_mol_kg)
    vapour_mol = 1.5 * vapour_bar / (pressure_bar - vapour_bar)
    evaporation_j_mol = 42960 + 40.762 * c - 0.06682 * c * c
    return 1.4756 + 2.252e-4 * c + 1.52e-8 * c * c + vapour_mol * evaporation_j_mol / (2 * FARADAY_C_MOL)
