"""Scalar searches for the run path, where importing and calling SciPy would cost more than the plant."""

from collections.abc import Callable

from cosim.errors import PlantError

_TOLERANCE = 1e-11
_GOLDEN = (5**0.5 - 1) / 2


def invert(
    f: Callable[[float], float], target: float, low: float, high: float, guess: float, what: str
) -> float:
    """The x between `low` and `high` at which `f` rises through `target`, which is above zero.

    Secant steps from `guess`, with bisection whenever a step leaves the bracket or progress is slow.
    The ends are never evaluated. Only a point that meets the target is returned.
    """
    x = guess if low < guess < high else (low + high) / 2
    last_x = last_error = 0.0
    for count in range(120):
        error = f(x) - target
        if abs(error) <= _TOLERANCE * target:
            return x
        if error > 0:
            high = x
        elif error < 0:
            low = x
        else:
            break
        if count == 0:
            # The curves here are nearly proportional.
            step = x * error / target
        elif error != last_error and (count < 10 or count % 2):
            step = error * (x - last_x) / (error - last_error)
        else:
            step = 0.0
        last_x, last_error = x, error
        x -= step
        if not low < x < high:
            x = (low + high) / 2
    raise PlantError(f"no solution for {what} at {target:.6g}")


def peak(f: Callable[[float], float], low: float, high: float) -> float:
    """Where a function with one maximum has it, by golden section."""
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = f(left), f(right)
    for _ in range(40):
        if at_left < at_right:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = f(right)
        else:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = f(left)
    return (low + high) / 2
