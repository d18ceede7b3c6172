"""The Clausius-Mossotti value of a liquid mixture, and its excess over the pure liquids (Haynes and Frederick)."""

from collections.abc import Sequence
from functools import partial

from fluidrig.reduce.checks import RowError, checked, equations, given_together, outside, require
from fluidrig.reduce.instrument import Input, Instrument, Reading
from fluidrig.reduce.result import Result
from fluidrig.reduce.rows import plot_of, reduce_rows

_COMPONENTS = range(1, 7)
_PURE = ("molar_volume", "compressibility", "vapour_pressure", "clausius_mossotti")
_COLUMNS = {n: {f"{name}_{n}" for name in ("mole_fraction", *_PURE)} for n in _COMPONENTS}


def _component(n: int) -> tuple[Input, ...]:
    return (
        Input(f"mole_fraction_{n}", "", f"the mole fraction of component {n}", False, sign="not negative"),
        Input(f"molar_volume_{n}", "m^3/mol", "its molar volume as a pure saturated liquid", False),
        Input(f"compressibility_{n}", "1/Pa", "its isothermal compressibility", False, sign="not negative"),
        Input(f"vapour_pressure_{n}", "Pa", "its vapour pressure", False, "absolute", sign="not negative"),
        Input(f"clausius_mossotti_{n}", "m^3/mol", "its Clausius-Mossotti value", False),
    )


INPUTS = (
    Input("temperature", "K", "the temperature of the mixture"),
    Input("pressure", "Pa", "its pressure", pressure="absolute", sign="not negative"),
    Input("molar_density", "mol/m^3", "its molar density"),
    Input("dielectric_constant", "", "its dielectric constant"),
    Input("molar_mass", "kg/mol", "its molar mass", False),
    *(declared for n in _COMPONENTS for declared in _component(n)),
)
UNITS = {
    "temperature": "K",
    "pressure": "Pa",
    "density": "kg/m^3",
    "clausius_mossotti": "m^3/mol",
    "excess_volume": "m^3/mol",
    "excess_clausius_mossotti": "m^3/mol",
}


def clausius_mossotti(dielectric_constant: float, molar_density: float) -> float:
    return (dielectric_constant - 1) / ((dielectric_constant + 2) * molar_density)


@equations(INPUTS)
def solve(reading: Reading) -> dict[str, float]:
    if reading["dielectric_constant"] < 1:
        raise RowError("dielectric_constant", "it cannot be below 1. Give the capacitance over that in vacuum.")
    molar_density = reading["molar_density"]
    result = {
        "temperature": reading["temperature"],
        "pressure": reading["pressure"],
        "clausius_mossotti": clausius_mossotti(reading["dielectric_constant"], molar_density),
    }
    if "molar_mass" in reading:
        result["density"] = molar_density * reading["molar_mass"]
    fractions = _mole_fractions(reading)
    if given_together(reading, *(f"{name}_{n}" for n in fractions for name in _PURE[:3])):
        ideal = sum(x * reading[f"molar_volume_{n}"] * (1 + _swelling(reading, n)) for n, x in fractions.items())
        result["excess_volume"] = 1 / molar_density - ideal
    if given_together(reading, *(f"clausius_mossotti_{n}" for n in fractions)):
        ideal = sum(x * reading[f"clausius_mossotti_{n}"] for n, x in fractions.items())
        result["excess_clausius_mossotti"] = result["clausius_mossotti"] - ideal
    return result


def warnings(reading: Reading, result: Reading) -> list[str]:
    found = []
    if any(abs(_swelling(reading, n)) > 0.02 for n in _COMPONENTS if f"molar_volume_{n}" in reading):
        found.append("a pure liquid is compressed by more than 2 %, too far for one compressibility.")
    if outside(result.get("excess_volume", 0) * reading["molar_density"], -0.2, 0.2):
        found.append("the excess volume is over 20 % of the volume. Check the pure liquids' data and units.")
    return found


def reduce(rows: Sequence[Reading], shared: frozenset[str]) -> Result:
    result = reduce_rows(rows, partial(checked, INPUTS), solve, warnings, "Liquid mixture", UNITS)
    result.plots = [
        *plot_of("Clausius-Mossotti value", "temperature", "clausius_mossotti", result.rows),
        *plot_of("Excess volume", "temperature", "excess_volume", result.rows),
        *plot_of("Excess Clausius-Mossotti value", "temperature", "excess_clausius_mossotti", result.rows),
    ]
    return result


def _mole_fractions(reading: Reading) -> dict[int, float]:
    """By the number of each component that has any data. The last may be left out, and is then the remainder."""
    present = [n for n in _COMPONENTS if not _COLUMNS[n].isdisjoint(reading)]
    if not present:
        return {}
    *others, last = present
    require(reading, *(f"mole_fraction_{n}" for n in others or present), because="the excess values need it")
    fractions = {n: reading[f"mole_fraction_{n}"] for n in others}
    fractions[last] = reading.get(f"mole_fraction_{last}", max(1 - sum(fractions.values()), 0))
    total = sum(fractions.values())
    if abs(total - 1) > 1e-3:
        raise RowError(f"mole_fraction_{present[0]}", f"the fractions add up to {total:.6g}. Make them add up to 1.")
    return {n: x / total for n, x in fractions.items()}


def _swelling(reading: Reading, n: int) -> float:
    """The relative growth of a pure liquid between its own vapour pressure and the mixture's pressure."""
    return reading[f"compressibility_{n}"] * (reading[f"vapour_pressure_{n}"] - reading["pressure"])


INSTRUMENT = Instrument("mixture", "Clausius-Mossotti and excess values of a liquid mixture", INPUTS, reduce)
