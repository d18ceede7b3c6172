"""Adiabatic flow of a perfect gas along a pipe with friction."""

import math


def temperature_ratio(mach: float, gamma: float) -> float:
    """Total over static temperature."""
    return 1 + (gamma - 1) / 2 * mach * mach


def pressure_ratio(mach: float, gamma: float) -> float:
    """Total over static pressure."""
    return temperature_ratio(mach, gamma) ** (gamma / (gamma - 1))


def friction_length(mach: float, gamma: float) -> float:
    """4 f L*/D, where L* is the length of pipe that takes this flow to the speed of sound, and f is Fanning's."""
    squared = mach * mach
    logarithm = math.log((gamma + 1) * squared / (2 * temperature_ratio(mach, gamma)))
    return (1 - squared) / (gamma * squared) + (gamma + 1) / (2 * gamma) * logarithm


def mach_at(sonic_over_static_pressure: float, gamma: float) -> float:
    """The subsonic Mach number at a tap, from the pressure where the same flow is sonic."""
    squared = sonic_over_static_pressure**2
    return math.sqrt((gamma + 1) * squared / (1 + math.sqrt(1 + (gamma * gamma - 1) * squared)))


def flux_per_pressure(mach: float, gamma: float, gas_constant: float, total_temperature: float) -> float:
    """Mass flow per unit of area and of static pressure."""
    return mach * math.sqrt(gamma * temperature_ratio(mach, gamma) / (gas_constant * total_temperature))


def reynolds_number(mass_flow: float, bore: float, viscosity: float) -> float:
    return 4 * mass_flow / (math.pi * bore * viscosity)
