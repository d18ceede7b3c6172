"""The coil current, from the voltage across a standard resistor."""

from rig.control.filters import Average, scatter
from rig.drivers import ads1262
from rig.params import COUNT, FLAG, MICROAMP, fixed, reading, setting

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rig.params import Values

# The shunt is grounded, so the amplifier is bypassed. Only sinc4 removes enough of the servo's noise.
CHANNEL = ads1262.channel((0, 1), None, ads1262.SINC4)
WINDOW = 8  # conversions, at five a second
PATIENCE = 8  # reads, at ten a second

PARAMS = (
    reading("current", "1e-9 A", "Mean coil current"),
    reading("current_scatter", "1e-9 A", "Standard deviation of the last eight conversions"),
    reading("shunt_code", COUNT, "Mean code of the shunt's converter"),
    reading("samples", COUNT, "Conversions in that mean"),
    reading("valid", FLAG, "Whether the buoy was steady throughout"),
    setting("max_scatter", MICROAMP, 1, 10_000, 5, "Most scatter of a steady current"),
    fixed("shunt_resistance", "1e-6 ohm", 10_000, 100_000_000, 500_000, "The standard resistor"),
)


class Shunt:
    def __init__(self, adc: "ads1262.ADS1262", values: "Values") -> None:
        self._adc = adc
        self._values = values
        self._mean = Average()
        self._recent = []
        self._scatter_na = None
        self._valid = False
        self.latest_ua = 0
        adc.start(CHANNEL)

    def _nanoamps(self, code: int) -> int:
        return code * ads1262.REFERENCE_UV * 1_000_000_000 // (ads1262.FULL_SCALE * self._values.shunt_resistance)

    @property
    def is_steady(self) -> bool:
        return self._scatter_na is not None and self._scatter_na <= 1000 * self._values.max_scatter

    def sense(self) -> str | None:
        code = self._adc.read()
        if code is not None and not self._adc.alarm:
            self._mean.add(code)
            self.latest_ua = self._nanoamps(code) // 1000
            self._recent = self._recent[1 - WINDOW :] + [code]
            self._scatter_na = self._nanoamps(scatter(self._recent)) if len(self._recent) == WINDOW else None
        elif self._adc.is_lost(PATIENCE, CHANNEL):
            self._mean.discard()
            self._recent = []
            self._scatter_na = None
            return "chip_lost:shunt"
        return None

    def note(self, steady: bool) -> None:
        self._valid = self._valid and steady

    def summarise(self, steady: bool) -> None:
        values = self._values
        values.samples = self._mean.count
        values.valid = int(self._valid and steady and values.samples > 0)
        values.shunt_code = code = self._mean.take()
        values.current = None if code is None else self._nanoamps(code)
        values.current_scatter = self._scatter_na
        self._valid = steady
