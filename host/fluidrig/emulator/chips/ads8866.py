"""The ADS8866, with CONVST as its select: a frame gives the sample that was taken when the previous one ended."""

from collections.abc import Callable

from fluidrig.emulator.circuit import SpiChip


class ADS8866(SpiChip):
    MODE, MAX_HZ = 0, 16_000_000

    def __init__(self, share_of_span: Callable[[], float]) -> None:
        self.is_frozen = False
        self._share_of_span = share_of_span
        self.reset()

    def reset(self) -> None:
        self._code = 0

    def exchange(self, frame: bytes | bytearray) -> bytes:
        return self._code.to_bytes(2).ljust(len(frame), b"\0")[: len(frame)]

    def deselected(self) -> None:
        if not self.is_frozen:
            code = round(self._share_of_span() * 65536)
            self._code = 0 if code < 0 else 65535 if code > 65535 else code
