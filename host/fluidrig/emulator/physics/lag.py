"""The exact step of a first-order lag."""

import math


def lagged(value: float, target: float, dt: float, lag: float) -> tuple[float, float]:
    """The mean over the step, and the value at its end."""
    change = (value - target) * math.expm1(-dt / lag)
    return target - change * lag / dt, value + change
