"""Friction from the pressures along a choked pipe, after Marzouk."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from fluidrig.reduce import compressible as flow
from fluidrig.reduce.checks import RowError, checked, in_row, one_of, require
from fluidrig.reduce.fit import Fit, fit_linear
from fluidrig.reduce.gases import GAS_INPUTS, air_viscosity, gas_constant, gas_name, with_gas
from fluidrig.reduce.instrument import Input, Instrument, Reading
from fluidrig.reduce.propagate import propagate, propagate_summary
from fluidrig.reduce.result import Plot, Result
from fluidrig.reduce.rows import MOST_CURVES, by_row, plot_of, require_rows

INPUTS = (
    Input("position", "m", "the distance of the tap along the pipe", sign="any"),
    Input("pressure", "Pa", "the static pressure at the tap", False, "absolute"),
    Input("gauge_pressure", "Pa", "or that pressure above the barometer", False, "gauge", sign="any"),
    Input("barometer", "Pa", "the pressure that the pipe flows out into", False, "absolute"),
    Input("total_temperature", "K", "the temperature of the supply"),
    Input("bore", "m", "the bore of the pipe"),
    *GAS_INPUTS,
    Input("run", None, "the name of the run that the tap belongs to", False),
)
UNITS = {"position": "m", "temperature": "K", "total_pressure": "Pa", "mass_flow": "kg/s"}

_ROOM = 293.15
Runs = dict[str, list[int]]  # the indices of each run's rows, from inlet to exit


def reduce(rows: Sequence[Reading], shared: frozenset[str]) -> Result:
    require_rows(rows, 2)
    taps = []
    for number, row in enumerate(rows, 1):
        with in_row(number):
            taps.append(_complete(row))
    runs = _runs(taps)
    result = Result([{} for _ in taps], title="Friction in compressible pipe flow", units=dict(UNITS))
    warned = []
    for name, run in runs.items():
        warned += _check_run(taps, run)
        for place, index in enumerate(run):
            with in_row(index + 1):
                solved = propagate(_solve, _with_neighbours(taps, run, place))
            result.rows[index] = {"run": name, **solved} if len(runs) > 1 else solved
    result.warnings = by_row(warned, len(rows))
    curves = {
        f"run {name}": ([result.rows[i]["position"] for i in run], [result.rows[i]["mach"] for i in run])
        for name, run in list(runs.items())[:MOST_CURVES]
    }
    result.plots = [Plot("Mach number along the pipe", "position", "mach", curves)]
    result.plots += plot_of("Friction", "reynolds", "friction_factor", result.rows)
    if len(runs) > 1:
        with in_row(None):
            _add_power_law(result, taps, runs, shared)
    else:
        (run,) = runs.values()
        last = result.rows[run[-1]]
        budget = {name: sources for name, sources in last["budget"].items() if name == "mass_flow"}
        result.summary = {"mass_flow": last["mass_flow"], "u_mass_flow": last["u_mass_flow"], "budget": budget}
    return result


def _complete(row: Reading) -> Reading:
    tap = checked(INPUTS, row)
    if one_of(tap, "pressure", "gauge_pressure") == "gauge_pressure":
        require(tap, "barometer", because="gauge_pressure is measured from it")
    if gas_name(tap) == "air" and "viscosity" not in tap:
        tap |= {"viscosity": air_viscosity(_ROOM), "sutherland": True}
    return with_gas(tap)


def _absolute(tap: Reading) -> float:
    return tap["pressure"] if "pressure" in tap else tap["gauge_pressure"] + tap["barometer"]


def _runs(taps: Sequence[Reading]) -> Runs:
    """Without names, a new run begins wherever the table comes back to its first position."""
    runs: Runs = {}
    count = 0
    for index, tap in enumerate(taps):
        count += tap["position"] == taps[0]["position"]
        runs.setdefault(str(tap.get("run", count)), []).append(index)
    return {name: sorted(run, key=lambda index: taps[index]["position"]) for name, run in runs.items()}


def _check_run(taps: Sequence[Reading], run: list[int]) -> list[tuple[int, str]]:
    """Refuse a run that has no meaning, and return the warnings of one that has, by row."""
    last, last_row = taps[run[-1]], run[-1] + 1
    column = "pressure" if "pressure" in last else "gauge_pressure"
    if len(run) < 2:
        raise RowError("position", "this run has one tap. Give at least two, and name each run in `run`.", last_row)
    if _absolute(last) <= last.get("barometer", 0):
        raise RowError(
            column,
            "the last tap is not above the barometer, so the pipe is not choked. Raise the supply pressure.",
            last_row,
        )
    warned = []
    if "barometer" not in last:
        warned.append((last_row, "the last tap is taken to be sonic. Give barometer, and that is checked."))
    for index, following in pairwise(run):
        tap = taps[index]
        if tap["position"] == taps[following]["position"]:
            raise RowError("position", "it occurs twice in one run. Name each run in `run`.", following + 1)
        for name in ("bore", "molar_mass", "gamma"):
            if tap[name] != last[name]:
                raise RowError(name, "it changes within a run. Give one pipe and one gas for each run.", index + 1)
        if _absolute(tap) <= _absolute(last):
            raise RowError(
                column,
                "it is not above that of the last tap. Measure position from the inlet, and check the reading.",
                index + 1,
            )
        if _absolute(tap) <= _absolute(taps[following]):
            warned.append((following + 1, "the pressure does not fall from the tap before, as friction demands."))
    return warned


def _with_neighbours(taps: Sequence[Reading], run: list[int], place: int) -> Reading:
    """A tap whose position and pressure are lists over all the taps that its results depend on, each taken once."""
    around = {place - 1, place + 1} if 0 < place < len(run) - 1 else set()
    places = sorted({place, len(run) - 1, *around})
    tap, others = taps[run[place]], [taps[run[each]] for each in places]
    column, datum = ("pressure", 0) if "pressure" in tap else ("gauge_pressure", tap["barometer"])
    return {
        **tap,
        "place": places.index(place),
        "position": [other["position"] for other in others],
        column: [_absolute(other) - datum for other in others],
        **{key: [other.get(key, 0.0) for other in others] for key in ("u_position", f"u_{column}") if key in tap},
    }


def _solve(tap: Reading) -> dict[str, float]:
    gamma, bore, place, positions = tap["gamma"], tap["bore"], tap["place"], tap["position"]
    pressures = tap.get("pressure") or [gauge + tap["barometer"] for gauge in tap["gauge_pressure"]]
    machs = [flow.mach_at(pressures[-1] / pressure, gamma) for pressure in pressures]
    mach, pressure = machs[place], pressures[place]
    temperature = tap["total_temperature"] / flow.temperature_ratio(mach, gamma)
    flux = pressure * flow.flux_per_pressure(mach, gamma, gas_constant(tap), tap["total_temperature"])
    mass_flow = math.pi / 4 * bore**2 * flux
    viscosity = tap["viscosity"] * (air_viscosity(temperature) / air_viscosity(_ROOM) if "sutherland" in tap else 1)
    result = {
        "position": positions[place],
        "mach": mach,
        "temperature": temperature,
        "total_pressure": pressure * flow.pressure_ratio(mach, gamma),
        "mass_flow": mass_flow,
        "reynolds": flow.reynolds_number(mass_flow, bore, viscosity),
    }
    if 0 < place < len(positions) - 1:
        used = flow.friction_length(machs[place - 1], gamma) - flow.friction_length(machs[place + 1], gamma)
        result["friction_factor"] = used * bore / (4 * (positions[place + 1] - positions[place - 1]))
    return result


def _add_power_law(result: Result, taps: Sequence[Reading], runs: Runs, shared: frozenset[str]) -> None:
    """Fit f = a/Re^n to the inner taps of all runs. At the middle Reynolds number, f and n are uncorrelated."""
    usable = [
        (run, place)
        for run in runs.values()
        for place, index in enumerate(run)
        if result.rows[index].get("friction_factor", 0) > 0
    ]
    points = [result.rows[run[place]] for run, place in usable]
    flows = [point["mass_flow"] for point in points]
    if len(points) < 3 or max(flows) < 1.05 * min(flows):
        result.warnings.append("no power law is fitted: it needs three inner taps, and flows at least 5 % apart.")
        return
    middle = math.exp(fmean(math.log(point["reynolds"]) for point in points))

    def fitted(points: Sequence[Reading]) -> Fit:
        terms = [(1.0, math.log(middle / point["reynolds"])) for point in points]
        return fit_linear(terms, [math.log(point["friction_factor"]) for point in points])

    def law(log_friction: float, exponent: float) -> dict[str, float]:
        friction = math.exp(log_friction)
        return {
            "friction_coefficient": friction * middle**exponent,
            "friction_exponent": exponent,
            "middle_friction_factor": friction,
        }

    def summarise(taps: Sequence[Reading]) -> dict[str, float]:
        return law(*fitted([_solve(_with_neighbours(taps, run, place)) for run, place in usable]).values)

    fit = fitted(points)
    values, (u_log_friction, u_exponent) = law(*fit.values), fit.uncertainties
    a, n, friction = values.values()
    scatter = (a * math.hypot(u_log_friction, u_exponent * math.log(middle)), u_exponent, friction * u_log_friction)
    low, high = min(point["reynolds"] for point in points), max(point["reynolds"] for point in points)
    result.summary = propagate_summary(summarise, taps, shared, dict(zip(values, scatter, strict=True)))
    result.summary |= {"middle_reynolds": middle, "reynolds_min": low, "reynolds_max": high}
    line = [low * (high / low) ** (k / 20) for k in range(21)]
    result.plots[-1].series["power law"] = (line, [a / reynolds**n for reynolds in line])


INSTRUMENT = Instrument("fanno", "friction from the pressure taps of a choked pipe", INPUTS, reduce)
