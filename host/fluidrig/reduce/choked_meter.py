"""Marzouk's gas meter: a tube that friction chokes, so that the supply alone sets the flow."""

import math
from collections.abc import Sequence
from typing import Any

from fluidrig.reduce.checks import RowError, checked, given_together, outside
from fluidrig.reduce.compressible import flux_per_pressure, friction_length, pressure_ratio, reynolds_number
from fluidrig.reduce.fit import find_root
from fluidrig.reduce.gases import GAS_INPUTS, condensation_warnings, gas_constant, with_gas
from fluidrig.reduce.instrument import Input, Instrument, Reading
from fluidrig.reduce.result import Result
from fluidrig.reduce.rows import plot_of, reduce_rows

PAPER_LAW = {"friction_coefficient": 0.063, "friction_exponent": 0.217, "reynolds_min": 2e5, "reynolds_max": 5.5e5}
SLOWEST_MACH = 1e-6

SETTING_INPUTS = (
    Input("total_temperature", "K", "the temperature of the supply"),
    Input("back_pressure", "Pa", "the pressure that the gas flows out into", False, "absolute", sign="not negative"),
    Input("friction_coefficient", "", "a in your own law for the Fanning factor, f = a/Re^n", False),
    Input("friction_exponent", "", "n in that law", False, sign="any"),
    Input("reynolds_min", "", "the lowest Reynolds number at which that law holds", False),
    Input("reynolds_max", "", "the highest", False),
)
INPUTS = (
    Input("total_pressure", "Pa", "the pressure of the supply", pressure="absolute"),
    Input("bore", "m", "the bore of the tube"),
    Input("length", "m", "the length of the tube"),
    *GAS_INPUTS,
    *SETTING_INPUTS,
)
UNITS = {"total_pressure": "Pa", "mass_flow": "kg/s", "exit_pressure": "Pa"}


def with_gas_and_law(reading: Reading) -> dict[str, Any]:
    if not given_together(reading, "friction_coefficient", "friction_exponent"):
        return with_gas({**PAPER_LAW, **reading})
    if not -1 <= reading["friction_exponent"] <= 1:
        raise RowError("friction_exponent", "no pipe has such a law. Give n of f = a/Re^n, between −1 and 1.")
    return with_gas(reading)


def friction_factor(reading: Reading, mass_flow: float) -> float:
    reynolds = reynolds_number(mass_flow, reading["bore"], reading["viscosity"])
    return reading["friction_coefficient"] / reynolds ** reading["friction_exponent"]


def mass_flow_at(reading: Reading, mach: float) -> float:
    """The flow that enters the tube at this Mach number."""
    gamma = reading["gamma"]
    flux = flux_per_pressure(mach, gamma, gas_constant(reading), reading["total_temperature"])
    return math.pi / 4 * reading["bore"] ** 2 * flux * reading["total_pressure"] / pressure_ratio(mach, gamma)


def choked_flow(reading: Reading) -> dict[str, float]:
    """The results if the exit is sonic, for a reading that has its gas and its law."""
    gamma, bore = reading["gamma"], reading["bore"]

    def spare_length(mach: float) -> float:
        friction = 4 * friction_factor(reading, mass_flow_at(reading, mach)) * reading["length"] / bore
        return mach * mach * (friction_length(mach, gamma) - friction)  # the factor makes it nearly straight

    mach = find_root(spare_length, SLOWEST_MACH, 1)
    mass_flow = mass_flow_at(reading, mach)
    sonic_flux = flux_per_pressure(1, gamma, gas_constant(reading), reading["total_temperature"])
    return {
        "total_pressure": reading["total_pressure"],
        "mass_flow": mass_flow,
        "inlet_mach": mach,
        "reynolds": reynolds_number(mass_flow, bore, reading["viscosity"]),
        "friction_factor": friction_factor(reading, mass_flow),
        "exit_pressure": mass_flow / (math.pi / 4 * bore**2 * sonic_flux),
    }


def warnings(reading: Reading, result: Reading) -> list[str]:
    found = condensation_warnings(reading, reading["total_pressure"], reading["total_temperature"])
    if "back_pressure" not in reading:
        found.append("the flow holds only if the tube is choked. Give back_pressure, and that is checked.")
    low, high = reading.get("reynolds_min", 0), reading.get("reynolds_max", math.inf)
    if outside(result["reynolds"], low, high):
        found.append(f"the Reynolds number is outside the friction law's range of {low:,.0f}–{high:,.0f}.")
    if result["reynolds"] < 4000 and reading["friction_exponent"] < 0.5:
        found.append("below a Reynolds number of 4000 the flow may be laminar, and this friction law is turbulent.")
    return found


def reduce(rows: Sequence[Reading], shared: frozenset[str]) -> Result:
    result = reduce_rows(rows, _complete, _solve, warnings, "Friction-choked gas meter", UNITS)
    result.plots = plot_of("Mass flow", "total_pressure", "mass_flow", result.rows)
    return result


def _complete(reading: Reading) -> Reading:
    return with_gas_and_law(checked(INPUTS, reading))


def _solve(reading: Reading) -> dict[str, float]:
    result = choked_flow(reading)
    if result["exit_pressure"] <= reading.get("back_pressure", 0):
        raise RowError(
            "back_pressure",
            f"the tube is not choked, so it does not meter: its exit would be at {result['exit_pressure']:.0f} Pa. "
            "Raise total_pressure, or bring back_pressure below that.",
        )
    return result


INSTRUMENT = Instrument("choked-meter", "mass flow of a gas through a friction-choked tube", INPUTS, reduce)
