"""Affine expressions over time steps, and their assembly into the sparse matrices every back end takes.

A general modelling library takes seconds to build what this builds in a millisecond or two.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cosim.units import Array

Number = float | np.ndarray
BLOCK_BIT = 40


class Affine:
    """A vector whose element k is `constant[k] + Σ coefficient[k] · x[columns[k]]`, summed over terms."""

    __slots__ = ("constant", "terms")
    __array_ufunc__ = None  # so that `array * expression` comes here

    def __init__(self, terms: tuple[tuple[np.ndarray, Number], ...] = (), constant: Number = 0.0) -> None:
        self.terms, self.constant = terms, constant

    def __bool__(self) -> bool:
        """False if it is zero whatever the variables are."""
        return bool(self.terms) or bool(np.count_nonzero(self.constant))

    def __add__(self, other: Affine | Number) -> Affine:
        if isinstance(other, Affine):
            return Affine(self.terms + other.terms, self.constant + other.constant)
        return Affine(self.terms, self.constant + other)

    def __mul__(self, factor: Number) -> Affine:
        return Affine(tuple((columns, c * factor) for columns, c in self.terms), self.constant * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Affine | Number) -> Affine:
        return self + other * -1.0

    def __rsub__(self, other: Number) -> Affine:
        return self * -1.0 + other

    def __getitem__(self, steps: slice | np.ndarray) -> Affine:
        def part(values: Number) -> Number:
            return values[steps] if isinstance(values, np.ndarray) else values

        return Affine(tuple((columns[steps], part(c)) for columns, c in self.terms), part(self.constant))

    def previous(self, first: float) -> Affine:
        """Each element's predecessor; `first` stands before element 0."""
        if not self.terms:
            return self
        later = np.arange(len(self.terms[0][0])) > 0
        return self[np.arange(len(later)) - 1] * later + first * ~later

    def weighted(self, matrix: Array) -> Affine:
        """`matrix @ self`, for a lower triangular matrix."""
        steps = np.arange(len(matrix))
        earlier = [np.maximum(steps - lag, 0) for lag in steps]
        return sum((self[k] * (matrix[steps, k] * (steps >= lag)) for lag, k in enumerate(earlier)), ZERO)

    def value(self, x: Array) -> Array:
        return sum((c * x[columns] for columns, c in self.terms), np.asarray(self.constant, float))


ZERO, ONE = Affine(), Affine(constant=1.0)


class Sparse(NamedTuple):
    """A matrix in compressed rows."""

    starts: np.ndarray
    columns: np.ndarray
    values: Array


@dataclass(frozen=True)
class Problem:
    """Minimise cost·x + offset + ‖squares·x + square_offsets‖² with row_lower ≤ rows·x ≤ row_upper."""

    cost: Array
    offset: float
    lower: Array
    upper: Array
    integer: np.ndarray
    rows: Sparse
    row_lower: Array
    row_upper: Array
    squares: Sparse
    square_offsets: Array
    # Fixed variables are left out, which keeps a rolling window inside Gurobi's free licence.
    free: np.ndarray
    fixed_values: Array
    objective_unit: float = 1.0  # what one unit of this objective is to the caller
    leading: np.ndarray | bool = False  # whole variables to branch on before the others
    stated: np.ndarray | bool = True  # which of the builder's rows it holds
    basic: np.ndarray | None = None  # a guess of the relaxation's basis, by column and then row

    @property
    def size(self) -> int:
        return len(self.cost) + len(self.row_lower)

    def expand(self, x: Array) -> Array:
        """A solver's answer as values of all the builder's variables."""
        values = self.fixed_values.copy()
        values[self.free] = np.clip(np.where(self.integer, np.round(x), x), self.lower, self.upper)
        return values


class _Rows:
    """Coordinates of a matrix under assembly."""

    def __init__(self) -> None:
        self.count = 0
        self._blocks: list[tuple[np.ndarray, Affine]] = []

    def add(self, expression: Affine, rows: np.ndarray) -> None:
        """Add element k of `expression` to row `rows[k]` of a new block."""
        self._blocks.append((self.count + rows, expression))
        self.count += int(rows[-1]) + 1

    def compress(
        self, free: np.ndarray, fixed_values: Array, smallest: float = 1e-12
    ) -> tuple[Sparse, Array]:
        """The matrix over the free variables, and each row's constant."""
        constants = np.zeros(self.count)
        size = sum(len(rows) * len(expression.terms) for rows, expression in self._blocks)
        row, column, value, end = np.empty(size, int), np.empty(size, int), np.empty(size), 0
        for rows, expression in self._blocks:
            np.add.at(constants, rows, expression.constant)
            for columns, coefficients in expression.terms:
                part = slice(end, end := end + len(rows))
                row[part], column[part], value[part] = rows, columns, coefficients
        constants += np.bincount(row, value * fixed_values[column], self.count)
        kept, width = free[column], len(free)
        cells, cell = np.unique(row[kept] * width + (np.cumsum(free) - 1)[column[kept]], return_inverse=True)
        value = np.bincount(cell, value[kept], len(cells)).astype(float)
        cells, value = cells[np.abs(value) > smallest], value[np.abs(value) > smallest]
        starts = np.searchsorted(cells // width, np.arange(self.count + 1))
        return Sparse(starts.astype(np.int32), (cells % width).astype(np.int32), value), constants


class Builder:
    """Collects vector variables, constraints and objective terms.

    Solvers' tolerances are absolute. So they see every amount in multiples of `unit`, and the objective in
    multiples of `unit · price / fineness`: the same numbers for a site of any size, in any currency.
    """

    def __init__(self, steps: int, unit: float = 1.0, price: float = 1.0, fineness: float = 1.0) -> None:
        self._objective_unit = unit * price / fineness
        self.steps, self.unit, self.price, self.width = steps, unit, price, 0
        self._variables: list[tuple[np.ndarray, Number, Number, bool | np.ndarray]] = []
        self._rows, self._squares, self._cost = _Rows(), _Rows(), _Rows()
        self._is_amount: list[bool] = []
        self._reserved: list[int] = []
        self._leading: list[int] = []
        self._row_bounds: list[tuple[slice, Number, Number]] = []

    def variable(self, lower: Number, upper: Number, size: int | None = None) -> Affine:
        """An amount for each step, or `size` of them."""
        return self._add(lower / self.unit, upper / self.unit, False, True, size) * self.unit

    def flag(self, upper: Number = 1.0, whole: bool | np.ndarray = True, size: int | None = None) -> Affine:
        """As `variable`, for a number from zero up that does not grow with the site."""
        return self._add(0.0, upper, whole, False, size)

    def fork(self) -> Affine:
        """One flag, which a search should settle before all others."""
        self._leading.append(self.width)
        return self.flag(size=1)

    def _add(
        self, lower: Number, upper: Number, whole: bool | np.ndarray, amount: bool, size: int | None
    ) -> Affine:
        columns = self.width + np.arange(size or self.steps)
        self.width += len(columns)
        self._is_amount += [amount] * len(columns)
        self._variables.append((columns, lower, upper, whole))
        return Affine(((columns, 1.0),))

    def reserve(self, size: int) -> Affine:
        """Amounts that are zero until `loosen` is called, and then any above zero."""
        self._reserved.append(len(self._variables))
        return self.variable(0.0, 0.0, size)

    def loosen(self) -> bool:
        for index in self._reserved:
            self._variables[index] = (self._variables[index][0], 0.0, np.inf, False)
        return bool(self._reserved)

    def worth(self, expression: Affine) -> float:
        """A factor that makes any expression about the size of a power in kW."""
        sizes = [
            (self._is_amount[columns[0]], np.abs(c).max()) for columns, c in expression.terms if np.any(c)
        ]
        has_amount, largest = max(sizes, default=(True, self.unit))
        return float(self.unit / largest * (1 if has_amount else 100))

    def optional(self, upper: Array) -> Affine:
        """A variable from zero to `upper`, or plain zero where there is no room for one in any step."""
        return self.variable(0.0, upper) if upper.any() else ZERO

    def ceiling(self, flag: Affine) -> Number:
        """Zero where a flag that is one variable is held at zero, so that what it gates is left out too."""
        if len(flag.terms) != 1 or np.count_nonzero(flag.constant):
            return 1.0
        return next(upper for columns, _, upper, _ in self._variables if columns is flag.terms[0][0])

    def require(self, expression: Affine, lower: Number = -np.inf, upper: Number = np.inf) -> None:
        if expression.terms:
            self._bound(expression, np.arange(len(expression.terms[0][0])), lower, upper)

    def total(self, expression: Affine, integer: bool = False) -> Affine:
        """One variable that equals the sum of the elements. If `integer`, they are flags."""
        first = np.zeros(self.steps, int)
        total = self.flag(self.steps, size=1) if integer else self.variable(-np.inf, np.inf, size=1)
        self._bound(expression - total[first] * (np.arange(self.steps) == 0), first, 0, 0)
        return total

    def _bound(self, expression: Affine, rows: np.ndarray, lower: Number, upper: Number) -> None:
        first = self._rows.count
        self._rows.add(expression, rows)
        self._row_bounds.append((slice(first, self._rows.count), lower, upper))

    def minimise(self, expression: Affine) -> None:
        """Add the sum of its elements to the objective."""
        self._cost.add(expression * (1 / self._objective_unit), np.zeros(self._length(expression), int))

    def minimise_squares(self, expression: Affine) -> None:
        self._squares.add(expression * self._objective_unit**-0.5, np.arange(self._length(expression)))

    def _length(self, expression: Affine) -> int:
        return len(expression.terms[0][0]) if expression.terms else self.steps

    def build(self) -> Problem:
        lower, upper, integer = np.empty(self.width), np.empty(self.width), np.empty(self.width, bool)
        for columns, low, high, whole in self._variables:
            lower[columns], upper[columns], integer[columns] = low, high, whole
        free = lower < upper
        fixed_values = np.where(free, 0.0, lower)
        rows, constants = self._rows.compress(free, fixed_values, 1e-9 * min(self.unit, 1))
        row_lower, row_upper = np.empty(len(constants)), np.empty(len(constants))
        for part, low, high in self._row_bounds:
            row_lower[part], row_upper[part] = low, high
        scale = self._row_scales(rows, np.array(self._is_amount, bool)[free])
        rows = rows._replace(values=rows.values / np.repeat(scale, np.diff(rows.starts)))
        row_lower, row_upper = (row_lower - constants) / scale, (row_upper - constants) / scale
        # An empty row stays only if it is broken, so that the solver reports it.
        kept = (np.diff(rows.starts) > 0) | (row_lower > 1e-6) | (row_upper < -1e-6)
        rows = rows._replace(starts=np.append(rows.starts[:-1][kept], rows.starts[-1]).astype(np.int32))
        squares, square_offsets = self._squares.compress(free, fixed_values)
        terms, offsets = self._cost.compress(free, fixed_values)
        cost = np.bincount(terms.columns, terms.values, int(free.sum())).astype(float)
        if not all(np.isfinite(part).all() for part in (cost, rows.values, constants, square_offsets)):
            raise ValueError("the optimization problem holds a value that is not finite")  # HiGHS takes NaN
        return Problem(
            cost,
            float(offsets.sum()),
            lower[free],
            upper[free],
            integer[free],
            rows,
            row_lower[kept],
            row_upper[kept],
            squares,
            square_offsets,
            free,
            fixed_values,
            self._objective_unit,
            np.isin(np.flatnonzero(free), self._leading),
            kept,
        )

    def labels(self, problem: Problem, time_s: Array) -> np.ndarray:
        """Rising numbers for its columns and then its rows, which a step keeps as the horizon rolls on.

        From BLOCK_BIT up each counts the blocks so far that have an entry a step. Below is that step's start.
        Other entries come and go, and only count back from the next such block.
        """
        sizes = [len(v[0]) for v in self._variables] + [r.stop - r.start for r, *_ in self._row_bounds]
        by_step = np.equal(sizes, self.steps)
        block, at = np.repeat(by_step.cumsum(), sizes), np.repeat(by_step, sizes)
        place = (1 << BLOCK_BIT) + np.arange(len(block)) - block.searchsorted(block, side="right")
        place[at] = np.tile(np.asarray(time_s, int), by_step.sum()) + (1 << (BLOCK_BIT - 1))
        labels = (block << BLOCK_BIT) + place
        return labels[np.append(problem.free, problem.stated)]

    def _row_scales(self, rows: Sparse, amount: np.ndarray) -> Array:
        """`unit`, or for a row of flags alone its largest coefficient."""
        scale, filled = np.full(len(rows.starts) - 1, self.unit), np.diff(rows.starts) > 0
        if filled.any():
            firsts = rows.starts[:-1][filled]
            largest = np.maximum.reduceat(np.abs(rows.values), firsts)
            scale[filled] = np.where(np.logical_or.reduceat(amount[rows.columns], firsts), self.unit, largest)
        return scale
