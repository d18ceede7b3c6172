"""The buoy under a lab's own analogue servo: the board drives that servo's offset voltage, and reads the shunt."""

from rig import unit
from rig.control.filters import Persistence, clamp
from rig.params import NANOMETRE, control, fixed, reading, setting
from rig.sensors import shunt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rig.board import Hardware
    from rig.params import Values

NEUTRAL = 32768
LEAST_CURRENT_UA = 50_000  # below this, the servo is off


class TrimOnly(unit.Unit):
    CHIPS = {"offset": ("dac8562",), "shunt": ("ads1262",)}
    STATES = ("idle", "holding", "steady", "fault")
    COMMANDS = unit.COMMANDS + (("start", "Apply the trim; while idle, the offset is at the middle of its range"),)
    PARAMS = (
        unit.common_params(STATES, unit.FAULTS)
        + shunt.PARAMS
        + (
            reading("offset", NANOMETRE, "The trim, as far as it has slewed"),
            control("trim", NANOMETRE, -1_000_000, 1_000_000, 0, "Offset at the integrator's input; up is positive"),
            setting("trim_limit", NANOMETRE, 0, 1_000_000, 25_000, "The largest trim either way"),
            setting("trim_speed", "1e-9 m/s", 100, 1_000_000, 20_000, "How fast the offset moves"),
            fixed("trim_span", NANOMETRE, -2_000_000, 2_000_000, 50_000, "The rise from 0 to 2.5 V of offset"),
        )
    )

    def __init__(self, hardware: "Hardware", board_values: "dict[str, Any]") -> None:
        super().__init__(hardware, board_values)
        self._dac = hardware.chip("offset")
        self._shunt = shunt.Shunt(hardware.chip("shunt"), self.values)
        self._quiet = Persistence(20)
        self._dac.start()
        self.outputs_off()

    @staticmethod
    def check(values: "Values") -> None:
        if values.trim_span == 0 or 2 * values.trim_limit > abs(values.trim_span):
            raise ValueError("trim_limit must be within half of trim_span")
        if abs(values.trim) > values.trim_limit:
            raise ValueError("trim must be within trim_limit")

    def do_start(self) -> None:
        if not self.active:
            self.require_idle()
            self._quiet.holds(False)
            self.enter("holding")

    def changed(self, name: str, before: "Any") -> None:
        if name == "trim" and self.active and self.values.trim != before:
            self.enter("holding")

    def sense(self) -> str | None:
        return self._shunt.sense()

    def control(self) -> None:
        values = self.values
        most = values.trim_speed * self.PERIOD_MS // 1000
        gap = values.trim - values.offset
        self._apply(values.offset + clamp(gap, -most, most))
        floating = self._shunt.latest_ua > LEAST_CURRENT_UA
        steady = self._quiet.holds(gap == 0 and floating) and self._shunt.is_steady
        self._shunt.note(steady)
        self.enter("steady" if steady else "holding")

    def _apply(self, offset: int) -> None:
        self.values.offset = offset
        self._dac.write(clamp(NEUTRAL + offset * 65536 // self.values.trim_span, 0, 65535))

    def summarise(self) -> None:
        self._shunt.summarise(self.state == "steady")

    def outputs_off(self) -> None:
        self._apply(0)


UNIT = TrimOnly
