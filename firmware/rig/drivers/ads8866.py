"""TI ADS8866: the 16-bit converter of the buoy's position. Safe to call from a hard interrupt."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import SPI, Pin


class ADS8866:
    SPI_MODE = 0

    def __init__(self, bus: "SPI", select: "Pin") -> None:
        self._read_into = bus.readinto  # bound now, because binding allocates
        self._convert = select
        self._frame = bytearray(2)

    def read(self) -> int:
        """The sample that was taken when the previous read ended."""
        frame = self._frame
        self._convert(0)
        self._read_into(frame)
        self._convert(1)
        return frame[0] << 8 | frame[1]
