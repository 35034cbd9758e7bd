"""The two stacks' voltage equations, as problems to fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from cosim.units import Array
from plants.fitting.measurements import Measurements
from plants.fitting.search import Problem, Values
from plants.laws import alkaline, pem
from plants.laws.common import Value
from plants.parameters.fuel_cell import FuelCellSettings

_ANY, _POSITIVE, _NEGATIVE = (-np.inf, np.inf), (0.0, np.inf), (-np.inf, 0.0)
_ONE_TEMPERATURE = "needs points at a second temperature"

# Each of these is a polynomial in temperature, or for t in its inverse, with the constant first.
_R = ("r1_ohm_m2", "r2_ohm_m2_c")
_S = ("s1_v", "s2_v_c", "s3_v_c2")
_T = ("t1_m2_a", "t2_m2_c_a", "t3_m2_c2_a")


def fuel_cell_v(s: Mapping[str, Any], density_a_cm2: Array, temperature_c: Value) -> Array:
    """(12)-(16) for one cell, each point at its own temperature."""
    j, c = density_a_cm2, temperature_c
    f = (s["f1_v"], s["f2_v_k"], s["f3_v_k"], s["f4_v_k"])
    cell_v = pem.open_circuit_v(c, s["hydrogen_bar"], s["oxygen_bar"], s["water_activity"])
    cell_v = cell_v - pem.activation_v(j * s["area_cm2"], c, s["oxygen_bar"], f)
    if s["resistance"] == "mann":
        membrane_ohm_cm2 = pem.mann_resistivity_ohm_cm(j, c, s["membrane_water"]) * s["membrane_um"] * 1e-4
        cell_v -= j * (membrane_ohm_cm2 + s["contact_ohm"] * s["area_cm2"])
    else:
        cell_v -= j * s["resistance_ohm_cm2"]
    if s["concentration"] == "logarithmic":
        return cell_v - pem.logarithmic_concentration_v(j, s["b_v"], s["limiting_density_a_cm2"])
    return cell_v - pem.exponential_concentration_v(j, s["m_mv"], s["n_cm2_ma"])


def electrolyzer_v(s: Mapping[str, Any], density_a_cm2: Array, temperature_c: Value) -> Array:
    """(1)-(4) for one cell, each point at its own temperature."""
    j, c = 1e4 * density_a_cm2, temperature_c
    activation_v = alkaline.activation_v(j, c, (s[_S[0]], s[_S[1]], s[_S[2]]), (s[_T[0]], s[_T[1]], s[_T[2]]))
    ohmic_v = alkaline.ohmic_v(j, c, s[_R[0]], s[_R[1]])
    return alkaline.reversible_v(c, s["pressure_bar"], s["koh_mol_kg"]) + ohmic_v + activation_v


def fuel_cell_problem(data: Measurements, known: Mapping[str, Any]) -> Problem:
    paper, top = FuelCellSettings(), float(data.density_a_cm2.max())
    linear, nonlinear = {"f1_v": _ANY}, {}
    # At one pressure, f3 adds only a constant and a multiple of temperature, as f1 and f2 do.
    held = {"f3_v_k": (paper.f3_v_k, "needs points at a second oxygen pressure")}
    if len(data.levels_c()) > 1:
        linear["f2_v_k"] = _ANY
    else:
        held = {"f2_v_k": (paper.f2_v_k, _ONE_TEMPERATURE), **held}
    linear["f4_v_k"] = _NEGATIVE
    if known["resistance"] == "mann":
        linear["contact_ohm"] = _POSITIVE
        driest = max(5.0, 0.634 + 3.1 * top)  # clear of the pole of Mann's resistivity
        nonlinear["membrane_water"] = (driest, max(24.0, driest + 1))
    else:
        linear["resistance_ohm_cm2"] = _POSITIVE
    if known["concentration"] == "exponential":
        linear["m_mv"] = _POSITIVE
        # With an exponent below 1 at the highest current, the term is just a second resistance.
        nonlinear["n_cm2_ma"] = (1e-3 / top, 30e-3 / top)
    else:
        linear["b_v"] = _POSITIVE
        if "limiting_density_a_cm2" not in known:
            nonlinear["limiting_density_a_cm2"] = (1.002 * top, 3 * top)
    return Problem(
        lambda values: fuel_cell_v({**known, **values}, data.density_a_cm2, data.temperature_c),
        linear,
        nonlinear,
        held,
        remarks=dict.fromkeys(("f1_v", "f2_v_k"), "given the held values, whose errors it takes up"),
    )


def electrolyzer_problem(data: Measurements, known: Mapping[str, Any]) -> Problem:
    """The unknowns are Bernstein coefficients over the measured temperatures.

    Keeping those positive keeps r, s and t positive at every temperature in between, so that the voltage
    rises with current. The paper's own coefficients are too nearly collinear to search over.
    """
    levels, c = len(data.levels_c()), data.temperature_c
    bases = {
        _R: _bernstein(min(levels, 2), c.min(), c.max()),
        _S: _bernstein(min(levels, 3), c.min(), c.max()),
        _T: _bernstein(min(levels, 3), 1 / c.max(), 1 / c.min()),
    }
    unknowns = {names: [f"{names[0][0]}[{i}]" for i in range(len(basis))] for names, basis in bases.items()}

    def settings(values: Values) -> Values:
        found: Values = {}
        for names, basis in bases.items():
            found |= zip(
                names, (np.array([values[u] for u in unknowns[names]]) @ basis).tolist(), strict=False
            )
        return found

    why = (_ONE_TEMPERATURE, "needs points at a third temperature")
    return Problem(
        lambda values: electrolyzer_v({**known, **values}, data.density_a_cm2, c),
        dict.fromkeys(unknowns[_R] + unknowns[_S], _POSITIVE),
        dict.fromkeys(unknowns[_T], (1e-4, 1e3)),
        {
            names[i]: (0.0, why[i - 1])
            for names, basis in bases.items()
            for i in range(len(basis), len(names))
        },
        settings,
    )


def _bernstein(count: int, low: float, high: float) -> Array:
    """Each row holds one basis polynomial's coefficients, the constant first."""
    if count == 1:
        return np.ones((1, 1))
    u = Polynomial([-low, 1.0]) / (high - low)
    basis = [1 - u, u] if count == 2 else [(1 - u) ** 2, 2 * u * (1 - u), u**2]
    return np.array([polynomial.coef for polynomial in basis])
