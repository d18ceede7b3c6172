"""A viscometer point of a record, as a reading for the equations."""

from typing import Any

from fluidrig.analysis.apparatus import Viscometer
from fluidrig.analysis.counts import Samples, Source, volts
from fluidrig.reduce.propagate import Correlated
from fluidrig.reduce.statistics import mean_with_uncertainty

FLOWS, PRESSURES = ("flow_coil", "flow_nozzle"), ("dp_coil", "dp_nozzle")


def reading(source: Source, point: dict[str, Any]) -> dict[str, Any]:
    apparatus = Viscometer.model_validate(source.record.meta["apparatus"]["viscometer"])
    coil = apparatus.coils[point["coil"]]
    row: dict[str, Any] = {
        "coil_bore": coil.bore,
        "u_coil_bore": coil.u_bore,
        "coil_length": coil.length,
        "u_coil_length": coil.u_length,
        "coil_diameter": coil.diameter,
        "nozzle_bore": apparatus.nozzle_bore,
        "u_nozzle_bore": apparatus.u_nozzle_bore,
        "temperature": point["temperature"],
        "u_temperature": apparatus.u_temperature,
    }
    zero, u_zero = _pressure(source.samples(point["zero"], lambda _: True), apparatus)
    for element in ("coil", "nozzle"):
        samples = source.samples(point[f"through_{element}"], lambda update: update["steady"])
        pressure, row[f"u_dp_{element}"] = _pressure(samples, apparatus)
        row[f"dp_{element}"] = pressure - zero
        row[f"flow_{element}"], row[f"u_flow_{element}"] = _flow(samples, apparatus)
    row["correlated"] = [
        Correlated.common("transducer_zero", PRESSURES, [u_zero, u_zero]),
        Correlated.common("transducer_span", PRESSURES, [row[name] * apparatus.u_span_factor for name in PRESSURES]),
        Correlated.common("piston_area", FLOWS, [row[name] * apparatus.u_flow_factor for name in FLOWS]),
    ]
    return row


def _pressure(samples: Samples, apparatus: Viscometer) -> tuple[float, float]:
    setting = samples.stream.setting
    pascals_a_volt = apparatus.span_factor * setting("transducer_range") / setting("transducer_span")
    return samples.mean("pressure_code", lambda code: volts(code) * pascals_a_volt)


def _flow(samples: Samples, apparatus: Viscometer) -> tuple[float, float]:
    setting = samples.stream.setting
    volume_a_count = apparatus.flow_factor * setting("piston_area") * setting("pitch") / setting("counts_per_turn")
    return mean_with_uncertainty([abs(u["counts"]) * volume_a_count / u["interval"] for u in samples.updates])
