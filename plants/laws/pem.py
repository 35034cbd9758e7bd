"""The PEM fuel cell, (12)-(21). Temperatures are in °C, pressures in bar, current densities in A/cm²."""

from collections.abc import Sequence

from plants.laws.common import FARADAY_C_MOL, GAS_J_MOL_K, ZERO_C_K, Value, at_most, exp, log

OXYGEN_IN_AIR = 0.2095


def open_circuit_v(temperature_c: Value, hydrogen_bar: Value, oxygen_bar: Value, activity: float) -> Value:
    """A cell's voltage at no current in V, by Nernst's equation about 298.15 K, (13).

    `hydrogen_bar` and `oxygen_bar` are partial pressures, and `activity` is that of the product water, 1 for
    a liquid.
    """
    kelvin = temperature_c + ZERO_C_K
    quotient = log(hydrogen_bar * oxygen_bar**0.5 / activity)
    return 1.229 - 0.846e-3 * (kelvin - 298.15) + GAS_J_MOL_K * kelvin / (2 * FARADAY_C_MOL) * quotient


def activation_v(
    current_a: Value, temperature_c: Value, oxygen_bar: Value, f: tuple[float, float, float, float]
) -> Value:
    """A cell's activation loss in V, in Amphlett's form, (14).

    It takes the current in A, not its density, and diverges at zero. `oxygen_bar` is a partial pressure. f[0]
    is in V and the others in V/K.
    """
    kelvin = temperature_c + ZERO_C_K
    ln_oxygen = log(oxygen_bar / 5.08e6) + 498 / kelvin
    return -(f[0] + kelvin * (f[1] + f[2] * ln_oxygen + f[3] * log(current_a)))


def mann_resistivity_ohm_cm(density_a_cm2: Value, temperature_c: Value, water_content: float) -> Value:
    """Nafion's resistivity in Ω·cm at a current density J and a temperature: Mann's model, as OPEM has it.

    `water_content` is in molecules per acid group. Valid while 3 J < water_content - 0.634.
    """
    j, kelvin = density_a_cm2, temperature_c + ZERO_C_K
    dry = 181.6 * (1 + 0.03 * j + 0.062 * (kelvin / 303) ** 2 * j**2.5)
    return dry / ((water_content - 0.634 - 3 * j) * exp(4.18 * (kelvin - 303) / kelvin))


def exponential_concentration_v(density_a_cm2: Value, m_mv: float, n_cm2_ma: float) -> Value:
    """A cell's loss to gas transport in V at a current density J: (16), read as m·exp(n·J).

    `m_mv` is in mV and `n_cm2_ma` in cm²/mA.
    """
    return 1e-3 * m_mv * exp(1000 * n_cm2_ma * density_a_cm2)


def logarithmic_concentration_v(density_a_cm2: Value, b_v: float, limit_a_cm2: float) -> Value:
    """A cell's loss to gas transport in V at a current density J: -b·ln(1 - J/Jmax), as OPEM has it.

    `b_v` is in V. Valid below the limiting current density Jmax, `limit_a_cm2`.
    """
    return -b_v * log(1 - density_a_cm2 / limit_a_cm2)


def auxiliary_kw(gross_kw: Value, k: Sequence[float]) -> Value:
    """The power of blower and pumps in kW, as a polynomial in the stack's `gross_kw`, (19).

    `k` holds the coefficients, with the constant first. A fit: valid up to about the stack's rating.
    """
    total = 0.0
    for coefficient in reversed(k):
        total = total * gross_kw + coefficient
    return total


def heating_v(temperature_c: Value, liquid_share: Value) -> Value:
    """(21) as (heat + gross power) / (current × cells), in V, with every stream at the stack's temperature.

    `liquid_share` is the share of the product water that leaves as liquid. Nitrogen and unreacted gas cancel,
    which leaves the enthalpy of the reaction. Standard enthalpies of formation, carried from 25 °C with
    constant heat capacities: valid from 0 to 100 °C.
    """
    reactants_j_mol_k = 28.84 + 29.38 / 2
    liquid_j_mol = 285830 + (reactants_j_mol_k - 75.3) * (temperature_c - 25)
    vapour_j_mol = 241826 + (reactants_j_mol_k - 33.6) * (temperature_c - 25)
    return (vapour_j_mol + liquid_share * (liquid_j_mol - vapour_j_mol)) / (2 * FARADAY_C_MOL)


def saturation_bar(temperature_c: Value) -> Value:
    """Vapour pressure of water in bar by Buck's equation, for a `temperature_c` from 0 to 100."""
    c = temperature_c
    return 6.1121e-3 * exp((18.678 - c / 234.5) * c / (257.14 + c))


def cathode(
    temperature_c: Value, pressure_bar: float, air_ratio: float, humidity: float
) -> tuple[Value, Value]:
    """Oxygen pressure in bar, as the mean of inlet and outlet, and the share of product water that is liquid.

    `air_ratio` is oxygen supplied per oxygen reacted, and `humidity` the relative one at the inlet. A mole
    balance per mole of hydrogen. All product water leaves by the cathode, as vapour until the exhaust is
    saturated. The air's `pressure_bar` must exceed the saturation pressure.
    """
    saturated_bar = saturation_bar(temperature_c)
    inlet_bar = humidity * saturated_bar
    dry_in = 0.5 * air_ratio / OXYGEN_IN_AIR
    dry_out = dry_in - 0.5
    water = dry_in * inlet_bar / (pressure_bar - inlet_bar) + 1
    vapour = at_most(water, dry_out * saturated_bar / (pressure_bar - saturated_bar))
    oxygen_in_bar = OXYGEN_IN_AIR * (pressure_bar - inlet_bar)
    oxygen_out_bar = pressure_bar * 0.5 * (air_ratio - 1) / (dry_out + vapour)
    return (oxygen_in_bar + oxygen_out_bar) / 2, water - vapour
