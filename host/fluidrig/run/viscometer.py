"""Measures viscosity and density: bleed, flush, zero the transducer, then the coil and the nozzle."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from fluidrig.boards.importer import declared_parameter
from fluidrig.inputs.kinds import Duration, FlowRate
from fluidrig.inputs.toml import Section, suggestion
from fluidrig.inputs.toml_lines import KeyPath
from fluidrig.link.controller import Controller
from fluidrig.link.description import Update
from fluidrig.record.reader import Span
from fluidrig.run.operators import Question
from fluidrig.run.procedure import Point, Procedure, span_of
from fluidrig.run.rig import Rig
from fluidrig.run.rig_file import RigFile

COIL_VOLUMES = 1.2  # pumped through a coil before it is read
TRANSDUCER_LAGS = 8  # before the zero is read
THERMOMETER = Question(
    "thermometer", "Read the liquid's temperature", unit="K", typed_unit="°C", low=223.15, high=423.15
)


class Liquid(Section):
    name: str
    coil: str
    flow: FlowRate
    nozzle_flow: FlowRate = 2.67e-6


class ViscometerPlan(Procedure):
    liquids: Annotated[list[Liquid], Field(min_length=1)]
    flush_strokes: Annotated[int, Field(ge=0, le=100)] = 8
    averaging_time: Annotated[Duration, Field(ge=5, le=60)] = 20.0

    @property
    def size(self) -> int:
        return len(self.liquids)

    def controllers(self, rig_file: RigFile) -> list[str]:
        return [rig_file.board_of("flow").name]

    def problems(self, rig_file: RigFile, emulated: bool) -> Iterator[tuple[KeyPath, str]]:
        assert rig_file.tables.viscometer
        coils, board = rig_file.tables.viscometer.coils, rig_file.board_of("flow")
        speed, volume = declared_parameter("flow", "speed"), board.setting("pitch") * board.setting("piston_area")
        limits = " to ".join(f"{speed.to_si(limit) * volume * 1e6:.4f}" for limit in (speed.low, speed.high))
        for number, liquid in enumerate(self.liquids):
            if liquid.coil not in coils:
                yield ("liquids", number, "coil"), f"the rig has no such coil. {suggestion(liquid.coil, coils)}"
            for key in ("flow", "nozzle_flow"):
                if not speed.allows(getattr(liquid, key) / volume):
                    yield ("liquids", number, key), f"the piston cannot give this flow. Give {limits} cm^3/s."
            if emulated and liquid.name not in rig_file.tables.emulator.liquids:
                cure = f"Describe it under [emulator.liquids] in {rig_file.path}."
                yield ("liquids", number, "name"), f"the emulator does not know it. {cure}"

    def measure(self, rig: Rig, rig_file: RigFile, done: int) -> Iterator[Point]:
        assert rig_file.tables.viscometer
        flow = rig[rig_file.board_of("flow").name]
        flow.set("mode", "automatic")
        for liquid in self.liquids[done:]:
            rig.ask(Question("supply", f"Connect the supply of {liquid.name}", liquid.name))
            rig.announce("step", f"Bleeding, and flushing with {liquid.name}")
            zero = self._flush_and_zero(rig, flow)
            rig.announce("step", f"Pumping {liquid.name} through the {liquid.coil} coil")
            coil = rig_file.tables.viscometer.coils[liquid.coil]
            displace = COIL_VOLUMES * math.pi / 4 * coil.bore**2 * coil.length
            through_coil = self._read(rig, flow, liquid.coil, liquid.flow, displace)
            rig.announce("step", f"Pumping {liquid.name} through the nozzle")
            through_nozzle = self._read(rig, flow, "nozzle", liquid.nozzle_flow, 0.0)
            spans = {"zero": zero, "through_coil": through_coil, "through_nozzle": through_nozzle}
            yield {"sample": liquid.name, "coil": liquid.coil, "temperature": rig.ask(THERMOMETER)} | spans

    def _flush_and_zero(self, rig: Rig, flow: Controller) -> Span:
        """Bleeding at full speed also flushes the cylinder: each pair of strokes leaves a thirteenth of the old."""
        rig.ask(Question("equaliser", "Open the equaliser valve", "open"))
        flow.do("bleed")
        pump(rig, flow, max(self.flush_strokes, 1) * flow.get("stroke") * flow.get("piston_area"))
        flow.do("stop")
        rig.collect(flow.name, TRANSDUCER_LAGS * flow.get("transducer_lag"))
        zero = rig.collect(
            flow.name, self.averaging_time, lambda update: update["state"] == "idle" and update["samples"]
        )
        rig.ask(Question("equaliser", "Close the equaliser valve", "closed"))
        return span_of(rig, flow, zero)

    def _read(self, rig: Rig, flow: Controller, element: str, rate: float, displace: float) -> Span:
        what = "nozzle" if element == "nozzle" else f"{element} coil"
        rig.ask(Question("element", f"Turn the hand valves to the {what}", element))
        flow.set("speed", rate / (flow.get("pitch") * flow.get("piston_area")))
        flow.do("start")
        pump(rig, flow, displace)
        steady = rig.collect(flow.name, self.averaging_time, lambda update: update["steady"], 1800)
        flow.do("stop")
        return span_of(rig, flow, steady)


def pump(rig: Rig, flow: Controller, volume: float) -> None:
    """Wait until this much has been pumped."""
    pumped = 0.0

    def has_pumped(update: Update) -> bool:
        nonlocal pumped
        pumped += (update["flow"] or 0.0) * (update["interval"] or 0.0)
        return pumped >= volume

    rig.collect(flow.name, 0, has_pumped, 600 + volume / 5e-8)
