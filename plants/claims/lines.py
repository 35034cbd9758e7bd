"""The four lines that stand in for the stacks, and their errors against the stacks' own curves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from cosim.errors import PlantError
from cosim.model import Line
from cosim.units import KG_PER_NM3, Array
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.parameters.fuel_cell import FuelCellSettings
from plants.regression import Polyline
from plants.steady import StackPoint, corners_kw, curve_of, settled

Stack: TypeAlias = ElectrolyzerSettings | FuelCellSettings

SAMPLES = 401


@dataclass(frozen=True)
class Pieces:
    """Lines over adjoining ranges of power, which need not meet at their knots."""

    knots_kw: tuple[float, ...]
    lines: tuple[Line, ...]

    def __call__(self, power_kw: Array) -> Array:
        places = np.searchsorted(self.knots_kw[1:-1], power_kw)
        slope, intercept = np.array([(line.slope, line.intercept) for line in self.lines])[places].T
        return slope * power_kw + intercept


class Claim(NamedTuple):
    """That a line stays within a stated percentage of a curve, over the stack's load range."""

    id: str
    stack: Literal["electrolyzer", "fuel_cell"]
    quantity: Literal["hydrogen", "heat"]

    @property
    def title(self) -> str:
        return f"{self.stack.replace('_', ' ').capitalize()} {self.quantity}"

    @property
    def signal(self) -> str:
        return "hydrogen_nm3_h" if self.quantity == "hydrogen" else "heat_kw"

    @property
    def unit(self) -> str:
        return "Nm³/h" if self.quantity == "hydrogen" else "kW"

    def line(self, stack: Stack) -> Pieces:
        """The stack's published line, or the user's piecewise one."""
        is_hydrogen = self.quantity == "hydrogen"
        if not (knots := stack.knots):
            return Pieces(
                (stack.min_kw, stack.max_kw), (stack.hydrogen_line if is_hydrogen else stack.heat_line,)
            )
        values = tuple(kg_h / KG_PER_NM3 for kg_h in knots.h2_kg_h) if is_hydrogen else knots.heat_kw
        return Pieces(knots.power_kw, Polyline(knots.power_kw, values).lines)

    def bound_pct(self, stack: Stack) -> float:
        return stack.hydrogen_claimed_pct if self.quantity == "hydrogen" else stack.heat_claimed_pct

    def is_papers(self, stack: Stack) -> bool:
        """Whether the line is the one in the paper, for a stack of this cell area."""
        (paper,) = self.line(stack.papers()).lines
        return self.line(stack).lines == (Line(paper.slope, paper.intercept * stack.area_ratio),)


CLAIMS = (
    Claim("ael_hydrogen", "electrolyzer", "hydrogen"),
    Claim("ael_heat", "electrolyzer", "heat"),
    Claim("fc_hydrogen", "fuel_cell", "hydrogen"),
    Claim("fc_heat", "fuel_cell", "heat"),
)


def sample(stack: Stack, count: int = SAMPLES) -> dict[str, Array]:
    """The fields of `StackPoint` at evenly spaced powers: new, steady, at the operating temperature.

    The kinks of a user's curve and line are added, since the largest errors lie there.
    """
    curve, powers_kw = curve_of(stack), np.linspace(stack.min_kw, stack.max_kw, count)
    for kinks_kw in (corners_kw(stack), np.array(stack.knots.power_kw[1:-1] if stack.knots else ())):
        apart = np.abs(kinks_kw[:, None] - powers_kw).min(axis=1) > 1e-7 * stack.max_kw
        powers_kw = np.union1d(powers_kw, kinks_kw[apart])
    points = [settled(stack, curve, kw) for kw in powers_kw.tolist()]
    if points[-1].power_kw < stack.max_kw:
        raise PlantError(f"the stack cannot reach {stack.max_kw:g} kW")
    return dict(zip(StackPoint._fields, np.array(points).T, strict=True))


def error_pct(fit: Callable[[Array], Array], power_kw: Array, true: Array) -> Array:
    """Relative to the curve, and positive where the fit is too high."""
    if not np.all(true > 0):
        raise PlantError("the curve is not above zero throughout, so a relative error is undefined")
    return 100 * (fit(power_kw) - true) / true


def summary(power_kw: Array, errors_pct: Array) -> dict[str, Any]:
    """Means weigh every power in the range equally."""
    worst, span_kw = int(np.argmax(np.abs(errors_pct))), power_kw[-1] - power_kw[0]
    return {
        "measured_pct": float(abs(errors_pct[worst])),
        "worst_kw": float(power_kw[worst]),
        "rms_pct": float(np.sqrt(np.trapezoid(errors_pct**2, power_kw) / span_kw)),
        "bias_pct": float(np.trapezoid(errors_pct, power_kw) / span_kw),
        "lowest_pct": float(errors_pct.min()),
        "highest_pct": float(errors_pct.max()),
    }


def against_bound(measured_pct: float, bound_pct: float) -> str:
    """The error with enough decimals that a narrow miss does not look like a tie."""
    decimals = next((d for d in range(2, 7) if round(measured_pct, d) != bound_pct), 2)
    return f"{measured_pct:.{decimals}f}"


def widest_range_kw(power_kw: Array, errors_pct: Array, bound_pct: float) -> tuple[float, float]:
    """The longest stretch of power in which the bound holds; NaN if there is none."""
    excess = np.abs(errors_pct) - bound_pct
    inside = np.concatenate([[False], excess <= 0, [False]])
    starts, ends = np.flatnonzero(inside[1:] != inside[:-1]).reshape(-1, 2).T
    if not len(starts):
        return np.nan, np.nan

    def edge(within: int, beyond: int) -> float:
        if not 0 <= beyond < len(power_kw):
            return float(power_kw[within])
        return float(np.interp(0.0, excess[[within, beyond]], power_kw[[within, beyond]]))

    longest = int(np.argmax(ends - starts))
    return edge(starts[longest], starts[longest] - 1), edge(ends[longest] - 1, ends[longest])
