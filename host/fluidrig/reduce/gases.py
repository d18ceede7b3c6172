"""Perfect gases: Marzouk's five, or any other by its three constants."""

import math
from typing import Any

from fluidrig.reduce.checks import RowError
from fluidrig.reduce.instrument import Input, Reading

MOLAR_GAS_CONSTANT = 8.314462618

GASES = {
    "air": {"molar_mass": 28.97e-3, "gamma": 1.4, "viscosity": 1.8e-5},
    "propane": {"molar_mass": 44.09e-3, "gamma": 1.12, "viscosity": 8.3e-6},
    "butane": {"molar_mass": 58.04e-3, "gamma": 1.1, "viscosity": 7.71e-6},
    "helium": {"molar_mass": 4.003e-3, "gamma": 1.66, "viscosity": 1.985e-5},
    "methane": {"molar_mass": 16.04e-3, "gamma": 1.3, "viscosity": 1.045e-5},
}
# The normal boiling point, critical temperature and critical pressure of those that can condense in a laboratory.
_BOILING = {"propane": (231.0, 369.9, 4.251e6), "butane": (272.7, 425.1, 3.796e6)}

GAS = Input("gas", None, f"{', '.join(GASES)}, or another name with its constants", False)
MOLAR_MASS = Input("molar_mass", "kg/mol", "the molar mass of the gas", False)
GAS_INPUTS = (
    GAS,
    MOLAR_MASS,
    Input("gamma", "", "the ratio of its specific heats", False),
    Input("viscosity", "Pa*s", "its viscosity", False),
)


def gas_name(reading: Reading) -> str:
    return str(reading.get("gas", "")).strip().lower()


def with_gas(reading: Reading, needed: tuple[str, ...] = ("molar_mass", "gamma", "viscosity")) -> dict[str, Any]:
    """The reading with the constants of its gas. Those that it gives itself win over the built-in ones."""
    complete = {**GASES.get(gas_name(reading), {}), **reading}
    if missing := [name for name in needed if name not in complete]:
        problem = f"{reading['gas']!r} is not built in" if "gas" in reading else "missing"
        raise RowError("gas", f"{problem}. Name one of {', '.join(GASES)}, or give {', '.join(missing)}.")
    if "gamma" in needed and not 1 < complete["gamma"] < 2:
        raise RowError("gamma", f"{complete['gamma']:g} is impossible for a gas. Give cp/cv, between 1 and 2.")
    return complete


def gas_constant(reading: Reading) -> float:
    return MOLAR_GAS_CONSTANT / reading["molar_mass"]


def air_viscosity(temperature: float) -> float:
    """Sutherland's law."""
    return 1.458e-6 * temperature**1.5 / (temperature + 110.4)


def condensation_warnings(reading: Reading, pressure: float, temperature: float) -> list[str]:
    """The vapour pressure is taken as a straight line in ln p against 1/T, which is good to a few per cent."""
    if (name := gas_name(reading)) not in _BOILING:
        return []
    boiling, critical, critical_pressure = _BOILING[name]
    share = (1 / boiling - 1 / temperature) / (1 / boiling - 1 / critical)
    if temperature > critical or math.log(pressure / 101325) < share * math.log(critical_pressure / 101325):
        return []
    return [f"{name} is above its vapour pressure, and condenses. Warm it, or lower the pressure."]
