"""The linear expressions in which users write their own terms."""

from __future__ import annotations

from typing import Any, NamedTuple, NoReturn

import numpy as np

from controllers.algebra import Affine, Number


class Condition(NamedTuple):
    """Each of these expressions is at most zero."""

    excesses: tuple[Expression, ...]

    def __bool__(self) -> NoReturn:
        raise TypeError("a comparison of flows has no truth value: give each one to `require`, on its own")


class Expression:
    """Linear, with one element for each step. Numbers and arrays combine with it by +, -, * and /."""

    __array_ufunc__ = None  # so that `array * expression` comes here

    def __init__(self, affine: Affine, length: int) -> None:
        self._affine, self._length = affine, length

    def _number(self, value: Any) -> Number:
        if isinstance(value, Expression):
            raise TypeError("a term must be linear, so one flow cannot multiply or divide another")
        values = np.asarray(value, float)
        if values.shape not in ((), (self._length,)):
            raise ValueError(f"{values.size} values do not fit an expression of {self._length} steps")
        if not np.isfinite(values).all():
            raise ValueError("a term holds a value that is not a finite number")
        return values if values.shape else float(values)

    def __add__(self, other: Any) -> Expression:
        if not isinstance(other, Expression):
            return Expression(self._affine + self._number(other), self._length)
        length = max(self._length, other._length)
        if min(self._length, other._length) not in (1, length):
            raise ValueError(f"expressions of {self._length} and {other._length} steps do not fit")
        steps = np.arange(length)
        return Expression(self._affine[steps % self._length] + other._affine[steps % other._length], length)

    def __mul__(self, factor: Any) -> Expression:
        return Expression(self._affine * self._number(factor), self._length)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, divisor: Any) -> Expression:
        return self * (1 / self._number(divisor))

    def __neg__(self) -> Expression:
        return self * -1

    def __sub__(self, other: Any) -> Expression:
        return -(-self + other)

    def __rsub__(self, other: Any) -> Expression:
        return -self + other

    def __le__(self, other: Any) -> Condition:
        return Condition((self - other,))

    def __ge__(self, other: Any) -> Condition:
        return Condition((-self + other,))

    def __eq__(self, other: Any) -> Condition:  # type: ignore[override]
        return Condition((self - other, -self + other))

    def __getitem__(self, steps: Any) -> Expression:
        chosen = np.unique(np.arange(self._length)[steps])
        return Expression(self._affine[chosen], len(chosen))

    def sum(self) -> Expression:
        """The sum over its steps, as one element."""
        return Expression(sum((self._affine[k : k + 1] for k in range(self._length)), Affine()), 1)


def parts(expression: Expression) -> tuple[Affine, int]:
    """A function, so that they are no part of what users see."""
    return expression._affine, expression._length  # noqa: SLF001
