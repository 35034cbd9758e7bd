"""Compressed hydrogen, (25)-(27). Pressures are in MPa, temperatures in °C."""

from cosim.units import MOL_PER_NM3
from plants.laws.common import GAS_J_MOL_K, ZERO_C_K, Value

# Per kg of hydrogen at 25 °C: the heat of burning it to liquid water and to vapour, and the most work.
HHV_KWH_KG, LHV_KWH_KG, GIBBS_KWH_KG = (j_mol / 2.01588e-3 / 3.6e6 for j_mol in (285830, 241826, 237130))

# Factor, exponent of 100 K / T, exponent of p / MPa.
_LEMMON = (
    (0.05888460, 1.325, 1.0),
    (-0.06136111, 1.87, 1.0),
    (-0.002650473, 2.5, 2.0),
    (0.002731125, 2.8, 2.0),
    (0.001802374, 2.938, 2.42),
    (-0.001150707, 3.14, 2.63),
    (0.9588528e-4, 3.37, 3.0),
    (-0.1109040e-6, 3.75, 4.0),
    (0.1264403e-9, 4.0, 5.0),
)


def compressibility(pressure_mpa: Value, temperature_c: Value) -> Value:
    """Hydrogen's compressibility factor Z, a pure number, at a pressure and temperature.

    By Lemmon, Huber and Leachman, doi:10.6028/jres.113.028. Valid from 200 K, up to 200 MPa.
    """
    cold = 100 / (temperature_c + ZERO_C_K)
    z = 1.0
    for a, b, c in _LEMMON:
        z = z + a * cold**b * pressure_mpa**c
    return z


def content_nm3(pressure_mpa: Value, temperature_c: Value, volume_m3: float, z: Value) -> Value:
    """The gas in a vessel of `volume_m3` in Nm³, from pV = znRT.

    `z` is the compressibility factor at that pressure and temperature; (27) holds it constant.
    """
    return 1e6 * pressure_mpa * volume_m3 / (z * GAS_J_MOL_K * (temperature_c + ZERO_C_K) * MOL_PER_NM3)


def compression_kwh_nm3(ratio: Value, inlet_c: float, exponent: float, efficiency: float) -> Value:
    """Electricity in kWh to compress a Nm³ of ideal gas in two adiabatic stages with intercooling, (25).

    `ratio` is outlet over inlet pressure, 1 or more. Each stage starts at `inlet_c`. `exponent` is the
    adiabatic one, and `efficiency` is ideal work per electricity.
    """
    stage_j_mol = exponent / (exponent - 1) * GAS_J_MOL_K * (inlet_c + ZERO_C_K)
    rise = ratio ** ((exponent - 1) / (2 * exponent)) - 1
    return 2 * stage_j_mol * rise / efficiency * MOL_PER_NM3 / 3.6e6
