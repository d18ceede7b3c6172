"""The LS7366R quadrature counter."""

from collections.abc import Callable

from fluidrig.emulator.circuit import SpiChip

CLEAR, READ, WRITE = 0x00, 0x40, 0x80
MDR0, MDR1, CNTR = 0x08, 0x10, 0x20


class LS7366R(SpiChip):
    MODE, MAX_HZ = 0, 4_200_000

    def __init__(self, edges: Callable[[], int]) -> None:
        """`edges` gives the encoder's position in quadrature edges."""
        self._edges = edges
        self.reset()

    def reset(self) -> None:
        self._modes = {MDR0: 0, MDR1: 0}
        self._zero = self._edges()

    def exchange(self, frame: bytes | bytearray) -> bytes:
        action, register, answer = frame[0] & 0xC0, frame[0] & 0x38, b""
        if register in self._modes:
            if action == READ:
                answer = bytes((self._modes[register],))
            elif action in (CLEAR, WRITE):
                self._modes[register] = frame[1] if action == WRITE else 0
        elif register == CNTR and action == CLEAR:
            self._zero = self._edges()
        elif register == CNTR and action == READ:
            width, edges_a_count = 4 - (self._modes[MDR1] & 3), (4, 4, 2, 1)[self._modes[MDR0] & 3]
            count = 0 if self._modes[MDR1] & 4 else (self._edges() - self._zero) // edges_a_count
            answer = (count % 256**width).to_bytes(width)
        return (b"\0" + answer).ljust(len(frame), b"\0")[: len(frame)]
