"""The effective area of a piston gauge, floated against a standard, after Houck, Molinar and Maghenzani (1983)."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from statistics import fmean, stdev
from typing import Any

from fluidrig.reduce.checks import RowError, checked, in_row, one_of, require
from fluidrig.reduce.fit import Fit, FitError, fit_linear
from fluidrig.reduce.instrument import Input, Instrument, Reading
from fluidrig.reduce.propagate import propagate_summary
from fluidrig.reduce.result import Result
from fluidrig.reduce.rows import plot_of, reduce_rows, require_rows

INPUTS = (
    Input("pressure_standard", "Pa", "the pressure that the standard generates", pressure="gauge"),
    Input("force_test", "N", "the force on the gauge under test, referred to its reference temperature", False),
    Input("pressure_test", "Pa", "or the pressure that was computed for it", False, "gauge"),
    Input("area_test", "m^2", "the area that pressure_test was computed with", False),
    Input("pressure_coefficient_test", "1/Pa", "the pressure coefficient that it was computed with", False, sign="any"),
)
UNITS = {
    "pressure_standard": "Pa",
    "force_test": "N",
    "difference": "Pa",
    "residual": "Pa",
    "mean_difference": "Pa",
    "effective_area": "m^2",
    "pressure_coefficient": "1/Pa",
    "pressure_coefficient_2": "1/Pa^2",
    "tare": "N",
    "scatter": "Pa",
}

# The power of p that each coefficient multiplies, in F = p A0 (1 + b1 p + b2 p²) − tare.
_POWERS = {"effective_area": 1, "pressure_coefficient": 2, "pressure_coefficient_2": 3, "tare": 0}
Model = tuple[str, ...]
_MODELS: list[Model] = [("effective_area", *kept) for n in range(4) for kept in combinations(list(_POWERS)[1:], n)]
# A stated uncertainty of a pressure or a load is systematic, and repeating the float does not average it out.
_SYSTEMATIC = frozenset(declared.name for declared in INPUTS)


def reduce(rows: Sequence[Reading], shared: frozenset[str]) -> Result:
    require_rows(rows, 2)
    result = reduce_rows(rows, _complete, _solve, lambda reading, result: [], "Cross-float", UNITS)
    with in_row(None):
        _summarise(result, [_complete(row) for row in rows])
    result.plots = plot_of("Residuals of the chosen fit", "pressure_standard", "residual", result.rows)
    result.plots += plot_of("Test less standard", "pressure_standard", "difference", result.rows)
    return result


def _complete(row: Reading) -> Reading:
    reading = checked(INPUTS, row)
    if one_of(reading, "force_test", "pressure_test") == "pressure_test":
        require(
            reading,
            "area_test",
            "pressure_coefficient_test",
            because="the force is recovered from pressure_test with it",
        )
        # The force comes back exactly, however wrong the area was: that error belongs to the differences alone.
        reading["area_as_used"] = _test_area(reading)
    return reading


def _test_area(reading: Reading) -> float:
    distortion = reading["pressure_coefficient_test"] * reading["pressure_test"]
    if abs(distortion) > 0.1:
        raise RowError("pressure_coefficient_test", "it changes the area by over 10 %. Check its unit.")
    return reading["area_test"] * (1 + distortion)


def _solve(reading: Reading) -> dict[str, float]:
    standard = reading["pressure_standard"]
    if "force_test" in reading:
        return {"pressure_standard": standard, "force_test": reading["force_test"]}
    area = _test_area(reading)
    difference = reading["pressure_test"] * (reading["area_as_used"] / area) - standard
    force = reading["pressure_test"] * reading["area_as_used"]
    return {
        "pressure_standard": standard,
        "force_test": force,
        "difference": difference,
        "relative_difference": difference / standard,
    }


def _summarise(result: Result, readings: Sequence[Reading]) -> None:
    fits: dict[Model, Fit] = {}
    for model in _MODELS:
        with suppress(FitError):  # too few pressures for this one
            fits[model] = _fit(model, result.rows)
    chosen = _choose(fits, max(row["force_test"] for row in result.rows))
    fit, area = fits[chosen], fits[chosen].values[0]
    compared = [name for name in ("difference", "relative_difference") if all(name in row for row in result.rows)]

    def summarise(readings: Sequence[Reading]) -> dict[str, float]:
        points = [_solve(reading) for reading in readings]
        means = {f"mean_{name}": fmean(point[name] for point in points) for name in compared}
        return means | _coefficients(chosen, _fit(chosen, points))

    scatter = {f"mean_{name}": stdev(row[name] for row in result.rows) / math.sqrt(len(readings)) for name in compared}
    result.summary = {
        "model": _equation(chosen),
        **propagate_summary(summarise, readings, _SYSTEMATIC, scatter | _uncertainties(chosen, fit)),
        "scatter": fit.scatter / area,
        "fits": [_described(model, each, model == chosen) for model, each in fits.items()],
    }
    for row, residual in zip(result.rows, fit.residuals, strict=True):
        row["residual"] = residual / area
    if len(fits) < len(_MODELS):
        result.warnings.append(
            f"only {len(fits)} of the eight fits can be made. All need five rows, at four pressures."
        )
    if fit.scatter > 1e-3 * fmean(row["force_test"] for row in result.rows):
        result.warnings.append("the scatter is above 0.1 %, far more than piston gauges show. Look at the residuals.")


def _fit(model: Model, points: Sequence[Reading]) -> Fit:
    powers = [_POWERS[name] for name in model]
    terms = [[point["pressure_standard"] ** power if power else -1.0 for power in powers] for point in points]
    return fit_linear(terms, [point["force_test"] for point in points])


def _is_significant(fit: Fit) -> bool:
    return fit.values[0] > 0 and all(abs(value) > 3 * u for value, u in zip(fit.values, fit.uncertainties, strict=True))


def _choose(fits: dict[Model, Fit], largest_force: float) -> Model:
    """The least scatter among the significant fits, and the simplest of those that tie within rounding."""
    scatters = {model: fit.scatter for model, fit in fits.items() if _is_significant(fit)}
    if not scatters:
        raise RowError("pressure_standard", "the force is not proportional to it. Check that each row is one float.")
    tie = min(scatters.values()) + 1e-12 * largest_force
    return min((model for model in scatters if scatters[model] <= tie), key=lambda model: (len(model), scatters[model]))


def _coefficients(model: Model, fit: Fit) -> dict[str, float]:
    """The fit is linear in A0 b1 and A0 b2."""
    area = fit.values[0]
    return {name: value / area if _POWERS[name] > 1 else value for name, value in zip(model, fit.values, strict=True)}


def _uncertainties(model: Model, fit: Fit) -> dict[str, float]:
    uncertainties = dict(zip(model, fit.uncertainties, strict=True))
    area, covariance = fit.values[0], fit.covariance
    for k, name in enumerate(model):
        if _POWERS[name] > 1:
            b = fit.values[k] / area
            variance = covariance[k][k] - 2 * b * covariance[0][k] + b * b * covariance[0][0]
            uncertainties[name] = math.sqrt(variance) / abs(area)
    return uncertainties


def _equation(model: Model) -> str:
    terms = " + b1 p" * ("pressure_coefficient" in model) + " + b2 p^2" * ("pressure_coefficient_2" in model)
    return "F = pA" + (f"(1{terms})" if terms else "") + " - tare" * ("tare" in model)


def _described(model: Model, fit: Fit, is_chosen: bool) -> dict[str, Any]:
    return {
        "model": _equation(model),
        **_coefficients(model, fit),
        **{f"u_{name}": u for name, u in _uncertainties(model, fit).items()},
        "scatter": fit.scatter / abs(fit.values[0]),
        "significant": _is_significant(fit),
        "chosen": is_chosen,
    }


INSTRUMENT = Instrument("cross-float", "the effective area of a piston gauge against a standard", INPUTS, reduce)
