"""Numbers as a reader sees them. A minus is the ASCII one, which every terminal can show."""

import math
from typing import Any

NEGLIGIBLE = 1e-6  # in a KPI's own unit: a solver's round-off is no finding


def number(value: Any, decimals: int = 2) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    return f"{round(value, decimals) + 0.0:,.{decimals}f}" if math.isfinite(value) else "n/a"


def decimals_for(*values: float) -> int:
    """Two, or as many as show two digits of the largest value."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    return 2 if largest < NEGLIGIBLE else max(2, 1 - math.floor(math.log10(largest)))


def signed(value: float, decimals: int = 2) -> str:
    return "+" * bool(math.isfinite(value) and round(value, decimals) > 0) + number(float(value), decimals)


def precise(value: Any, *, sign: bool = False) -> str:
    """Counts in full; measures to at least three significant digits, so that small is not shown as zero."""
    if value is None or not math.isfinite(value):
        return "n/a"
    if abs(value) < NEGLIGIBLE / 2:
        return "0"
    whole = isinstance(value, int) or abs(value) >= 1e4
    return (signed if sign else number)(
        float(value), 0 if whole else min(6, max(2, 2 - math.floor(math.log10(abs(value)))))
    )
