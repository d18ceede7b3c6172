"""A body at one temperature, such as the guard or the bench heater, from its response to a pulse of heat."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from fluidrig.reduce.fit import Vector, fit_nonlinear

KNEE = 80.0  # K, as in the firmware's observer
LEAST_LAG = 0.01


def metal(kelvin: float) -> float:
    """Roughly how a metal's heat capacity varies."""
    return kelvin**2 / (kelvin**2 + KNEE**2)


def follow(state: float, first: float, last: float, lags: float) -> tuple[float, float]:
    """A first-order lag's final and mean value, while its input runs from `first` to `last` over this many lags."""
    slope = (last - first) / lags
    final = last - slope + (state - first + slope) * math.exp(-lags)
    return final, (first + last) / 2 - (final - state) / lags


@dataclass(frozen=True)
class BodyModel:
    temperature: float
    capacity: float  # J/K at that temperature
    leak: float  # W/K
    short_lag: float  # one is the heater's and one the sensor's
    long_lag: float

    def rises(self, times: Vector, powers: Vector, imbalance: float) -> list[float]:
        """The sensor's rise at each time. Each power holds until the next time, and `imbalance` flows throughout."""
        heat = body = 0.0
        sensor = start = -imbalance * self.long_lag / self.capacity
        rises = [0.0]
        for (begin, end), power in zip(pairwise(times), powers, strict=False):
            step, before = end - begin, body
            heat, mean_heat = follow(heat, power, power, step / self.short_lag)
            body += (mean_heat + imbalance - self.leak * body) * step / (self.capacity + self.leak * step / 2)
            sensor, _ = follow(sensor, before, body, step / self.long_lag)
            rises.append(sensor - start)
        return rises

    def response(self, s: complex) -> complex:
        return 1 / ((self.capacity * s + self.leak) * (1 + self.short_lag * s) * (1 + self.long_lag * s))

    def at(self, kelvin: float) -> "BodyModel":
        return replace(self, temperature=kelvin, capacity=self.capacity * metal(kelvin) / metal(self.temperature))


def identify_body(times: Vector, powers: Vector, readings: Vector, kelvin: float) -> tuple[BodyModel, list[float]]:
    """The model and its residuals. `powers` are what was added to the power before the pulse."""
    energy = sum(power * (end - begin) for power, (begin, end) in zip(powers, pairwise(times), strict=False))
    capacity = energy / (max(readings) - readings[0])

    def model(values: Vector) -> BodyModel:
        lags = sorted(LEAST_LAG + abs(lag) for lag in values[2:4])
        return BodyModel(kelvin, abs(values[0]), abs(values[1]), *lags)

    def residuals(values: Vector) -> list[float]:
        rises = model(values).rises(times, powers, imbalance=values[4])
        return [measured - readings[0] - values[5] - rise for measured, rise in zip(readings, rises, strict=True)]

    fit = fit_nonlinear(residuals, [capacity, capacity / 2000, 1.0, 6.0, 0.0, 0.0])
    return model(fit.values), fit.residuals
