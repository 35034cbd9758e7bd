"""Units and constants that the plant, the controllers and the KPIs must agree on."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

HOUR_S = 3600
DAY_S = 86400
MOL_PER_NM3 = 1 / 0.0224
KG_PER_NM3 = 2.01588e-3 * MOL_PER_NM3

# Flows below this are solver round-off, not commands or shortfalls.
NEGLIGIBLE_KW = 1e-4

_UNIT_BY_ENDING = {
    "_kw_day_ahead": "kW",
    "_kw_intraday": "kW",
    "_kg_kwh": "kg/kWh",
    "_kw": "kW",
    "_kwh": "kWh",
    "_nm3_h": "Nm3/h",
    "_nm3": "Nm3",
    "_kg_h": "kg/h",
    "_kg": "kg",
    "_per_h": "{money}/h",
    "_pct": "%",
    "_c": "degC",
    "_h": "h",
    "_s": "s",
    "cost": "{money}",
    "amount": "see unit",
    "objective": "{money} or kW2",
}


def unit_of(name: str, currency: str = "CNY") -> str:
    """The unit of a signal or KPI, which its name carries. Counts, shares and text have "1"."""
    if name.startswith("price_"):
        return f"{currency}/kWh"
    if name.startswith("cost_"):
        return currency
    unit = next((unit for ending, unit in _UNIT_BY_ENDING.items() if name.endswith(ending)), "1")
    return unit.replace("{money}", currency)
