"""The coils' constants and the nozzle's curve, in one fit.

The errors of each reference liquid, and of each zero, are fitted too, held by their stated uncertainties. So they do
not average out over the readings that share them, and they tie the coils to the nozzle in the covariance.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from fluidrig.analysis.calibration import CoilConstants, NozzleCurve, ViscometerConstants
from fluidrig.calibrate.observations import Observation
from fluidrig.errors import InputError
from fluidrig.reduce.fit import Fit, Vector, fit_nonlinear
from fluidrig.reduce.result import Plot, Result
from fluidrig.reduce.viscometer import NOZZLE_CURVE, discharge_coefficient, nozzle_x

CUBIC_READINGS, CUBIC_SPAN = 5, 0.5  # with less, the built-in curve is only scaled
LEAST_SCATTER, DOUBTFUL_SCATTER, MOST_SCATTER = 1e-5, 0.005, 0.05
USUAL_C3 = 0.2
UNITS = {"flow": "m^3/s", "dp": "Pa", "c2": "m^3", "c3": "1/m"}


class Model:
    """The values are c2 and c3 of each coil, the nozzle's terms, then the errors in standard uncertainties."""

    def __init__(self, readings: Sequence[Observation]) -> None:
        self.readings = readings
        self.coils = sorted({reading.element for reading in readings} - {"nozzle"})
        at_nozzle = self.through("nozzle")
        self.xs = [nozzle_x(reading.dp, reading.known.values()[1], reading.flow) for reading in at_nozzle]
        self.bore = next((reading.nozzle_bore for reading in at_nozzle), None)
        is_cubic = len(self.xs) >= CUBIC_READINGS and max(self.xs) - min(self.xs) >= CUBIC_SPAN
        self.start: list[float] = []
        for coil in self.coils:
            first, *others = self.through(coil)
            if not others:
                raise InputError(f"the {coil} coil has one reading, and two constants. Add another flow or liquid.")
            self.start += [first.known.values()[1] * first.flow / first.dp, USUAL_C3]
        self.start += NOZZLE_CURVE if is_cubic else [1.0] if at_nozzle else []
        self.size = len(self.start)
        self._errors: dict[Any, int] = {}
        for reading in readings:
            for key in ((reading.known, "density"), (reading.known, "viscosity"), reading.zero):
                self._errors.setdefault(key, self.size + len(self._errors))
        self.start += [0.0] * len(self._errors)

    def through(self, element: str) -> list[Observation]:
        return [reading for reading in self.readings if reading.element == element]

    def curve(self, values: Vector) -> list[float]:
        terms = list(values[2 * len(self.coils) : self.size])
        return [terms[0] * coefficient for coefficient in NOZZLE_CURVE] if len(terms) == 1 else terms

    def misfit(self, reading: Observation, values: Vector) -> float:
        """The share by which the reading's viscosity (in a coil) or density (in the nozzle) exceeds the liquid's."""
        errors = (values[self._errors[reading.known, name]] for name in ("density", "viscosity"))
        density, viscosity = reading.known.values(*errors)
        dp, flow = reading.dp + values[self._errors[reading.zero]] * reading.u_zero, reading.flow
        if reading.element != "nozzle":
            first = 2 * self.coils.index(reading.element)
            return (values[first] * dp / flow - values[first + 1] * density * flow) / viscosity - 1
        assert self.bore
        k = discharge_coefficient(nozzle_x(dp, viscosity, flow), self.curve(values))
        return 2 * dp * (k * math.pi / 4 * self.bore**2 / flow) ** 2 / density - 1

    def residuals(self, scatter: float, values: Vector) -> list[float]:
        weighted = []
        for reading in self.readings:
            power = 2 if reading.element == "nozzle" else 1
            noise = math.hypot(reading.u_dp / reading.dp, power * reading.u_flow / reading.flow, scatter)
            weighted.append(self.misfit(reading, values) / noise)
        return [*weighted, *values[self.size :]]

    def covariance(self, fit: Fit) -> list[list[float]]:
        """Of the coils' constants and the curve's four coefficients."""
        entries = [(k, 1.0) for k in range(self.size)]
        if self.size == 2 * len(self.coils) + 1:
            entries[-1:] = [(self.size - 1, coefficient) for coefficient in NOZZLE_CURVE]
        return [[fit.covariance[i][j] * (a * b) for j, b in entries] for i, a in entries]


def calibrate(readings: Sequence[Observation]) -> tuple[ViscometerConstants, Result]:
    if not readings:
        raise InputError("there is no usable reading. Measure the known liquids again.")
    model = Model(readings)
    fit, scatter = _fit(model)
    result = Result(title="Calibration of the viscometer", units=dict(UNITS), warnings=_warnings(model, scatter))
    coils, listed = {}, []
    for number, name in enumerate(model.coils):
        (c2, c3), (u_c2, u_c3) = (each[2 * number : 2 * number + 2] for each in (fit.values, fit.uncertainties))
        if c2 <= 0:
            raise InputError(f"no constants fit the {name} coil. Check its readings and their units.")
        known = [viscosity / density for density, viscosity in (each.known.values() for each in model.through(name))]
        coils[name] = CoilConstants(c2=c2, c3=c3, range=[min(known), max(known)])
        listed.append({"coil": name, "c2": c2, "u_c2": u_c2, "c3": c3, "u_c3": u_c3})
    nozzle = None
    if model.bore:
        nozzle = NozzleCurve(bore=model.bore, curve=model.curve(fit.values), range=[min(model.xs), max(model.xs)])
        result.summary = {"nozzle_curve": nozzle.curve, "nozzle_span": nozzle.range}
    result.summary |= {"coils": listed, "relative_scatter": scatter}

    as_stated = fit.values[: model.size] + model.start[model.size :]
    for reading in readings:
        row = {name: getattr(reading, name) for name in ("liquid", "element", "flow", "dp")}
        result.rows.append(row | {"relative_residual": model.misfit(reading, as_stated)})
    series = {}
    for row in result.rows:
        pressures, residuals = series.setdefault(row["element"], ([], []))
        pressures.append(row["dp"])
        residuals.append(row["relative_residual"])
    result.plots = [Plot("Residuals", "dp", "relative_residual", series, joined=False)]
    return ViscometerConstants(coils=coils, nozzle=nozzle, scatter=scatter, covariance=model.covariance(fit)), result


def _fit(model: Model) -> tuple[Fit, float]:
    """Adds scatter to every reading until the residuals are as small as they should be (Paule and Mandel's way)."""
    scatter, freedom = LEAST_SCATTER, len(model.readings) - model.size
    while scatter < MOST_SCATTER:
        fit = fit_nonlinear(partial(model.residuals, scatter), model.start, weighted=True)
        if freedom == 0 or math.hypot(*fit.residuals) ** 2 <= freedom:
            return fit, scatter
        scatter *= math.sqrt(2)
    raise InputError("the readings miss the laws by over 5 %. Check the known values, their units and the elements.")


def _warnings(model: Model, scatter: float) -> list[str]:
    found = []
    if scatter > DOUBTFUL_SCATTER:
        found.append(f"the readings scatter by {100 * scatter:.2g} %. Look among the residuals for a wrong liquid.")
    if len(model.readings) == model.size:
        found.append("there are no more readings than constants, so a wrong one would not show. Add some.")
    if model.size == 2 * len(model.coils) + 1:
        found.append(
            "the nozzle's readings are too few or too alike to shape a curve, so the built-in one is scaled. "
            f"Give {CUBIC_READINGS} or more, over {CUBIC_SPAN} or more in x."
        )
    if not model.bore:
        found.append("the nozzle was not read, so it stays uncalibrated.")
    return found
