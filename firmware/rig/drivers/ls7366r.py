"""LSI LS7366R: counts the lead screw's quadrature encoder."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import SPI, Pin

_QUADRATURE_X4 = 0x03
_TWO_BYTES = 0x02
_READ_MODE = b"\x48\x00"
_READ_COUNT = b"\x60\x00\x00"


class LS7366R:
    SPI_MODE = 0
    SPI_HZ = 1_000_000  # it is slower on 3.3 V than on 5 V, and its frames are short

    def __init__(self, bus: "SPI", select: "Pin") -> None:
        self._bus = bus
        self._select = select
        self._count = 0
        self.start()

    def start(self) -> None:
        for frame in (bytes((0x88, _QUADRATURE_X4)), bytes((0x90, _TWO_BYTES)), b"\x20"):
            self._exchange(frame)
        self._count = 0

    def read_change(self) -> int | None:
        """Counts since the last good read. None if the chip has lost its mode: it is absent, or was reset."""
        _, high, low = self._exchange(_READ_COUNT)
        if self._exchange(_READ_MODE)[1] != _QUADRATURE_X4:
            return None
        count = high << 8 | low
        change = ((count - self._count + 0x8000) & 0xFFFF) - 0x8000
        self._count = count
        return change

    def _exchange(self, frame: bytes) -> bytearray:
        answer = bytearray(len(frame))
        self._select(0)
        self._bus.write_readinto(frame, answer)
        self._select(1)
        return answer
