"""The cell's model, from its response to a pulse of heat."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from fluidrig.errors import RigError
from fluidrig.reduce.fit import Vector, fit_nonlinear

KNEE = 80.0  # K, as in the firmware's observer


def metal(kelvin: float) -> float:
    """Roughly how a metal's heat capacity varies."""
    return kelvin**2 / (kelvin**2 + KNEE**2)


@dataclass(frozen=True)
class CellModel:
    temperature: float
    capacity: float  # J/K at that temperature
    middle: float  # its share of the capacity
    conductance: float  # W/K from the middle to the ends
    heater_lag: float
    sensor_lag: float

    def rises(self, times: Vector, powers: Vector) -> list[float]:
        """The thermometer's rise from rest at each time. Each power holds until the next time."""
        heat = middle = ends = sensor = 0.0
        per_capacity = metal(self.temperature) / self.capacity
        rises = [0.0]
        for (start, end), power in zip(pairwise(times), powers, strict=False):
            step = end - start
            heat, mean_heat = follow(heat, power, power, step / self.heater_lag)
            middle_rate = step * per_capacity / (self.middle * metal(self.temperature + middle))
            ends_rate = step * per_capacity / ((1 - self.middle) * metal(self.temperature + ends))
            # The trapezium rule, solved for the flow in the middle of the step.
            resistance = 1 / self.conductance + (middle_rate + ends_rate) / 2
            spreading = (middle - ends + mean_heat * middle_rate / 2) / resistance
            before, middle = middle, middle + (mean_heat - spreading) * middle_rate
            ends += spreading * ends_rate
            sensor, _ = follow(sensor, before, middle, step / self.sensor_lag)
            rises.append(sensor)
        return rises

    def response(self, s: complex) -> complex:
        """From the heater's power to the thermometer, in K/W."""
        ends = self.capacity * (1 - self.middle) * s
        admittance = self.capacity * self.middle * s + ends / (1 + ends / self.conductance)
        return 1 / (admittance * (1 + self.heater_lag * s) * (1 + self.sensor_lag * s))

    def at(self, kelvin: float) -> "CellModel":
        return replace(self, temperature=kelvin, capacity=self.capacity * metal(kelvin) / metal(self.temperature))


def follow(state: float, first: float, last: float, lags: float) -> tuple[float, float]:
    """A first-order lag's final and mean value, while its input runs from `first` to `last` over this many lags."""
    slope = (last - first) / lags
    final = last - slope + (state - first + slope) * math.exp(-lags)
    return final, (first + last) / 2 - (final - state) / lags


def identify_cell(times: Vector, powers: Vector, temperatures: Vector) -> tuple[CellModel, list[float]]:
    """The model and its residuals. `powers` are what was added to the power that held the cell at rest."""
    start, span = temperatures[0], times[-1] - times[0]
    energy = sum(power * (end - begin) for power, (begin, end) in zip(powers, pairwise(times), strict=False))
    if not (temperatures[-1] > start and energy > 0):
        raise RigError("The pulse did not warm the cell. Check its heater, and that the reflux is off.")
    capacity = energy / (temperatures[-1] - start)

    def model(values: Vector) -> CellModel:
        capacity, odds, conductance, *lags = map(math.exp, values[:5])
        # The two lags are interchangeable. Blaming the thermometer for the longer one makes the heater ease early.
        return CellModel(start, capacity, odds / (1 + odds), conductance, min(lags), max(lags))

    def residuals(values: Vector) -> list[float]:
        offset, drift = values[5:]
        return [
            measured - (start + offset + drift * (time - times[0]) / span + rise)
            for time, measured, rise in zip(times, temperatures, model(values).rises(times, powers), strict=True)
        ]

    guess = capacity, 0.7, capacity / 60, 2.0, 8.0
    fit = fit_nonlinear(residuals, [*map(math.log, guess), 0.0, 0.0])
    return model(fit.values), fit.residuals
