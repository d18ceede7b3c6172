"""A Pico's USB serial port, with its habits, and the host's handle on it."""

from collections.abc import Callable

FIFO = 256
HOST_BUFFER = 4096
STDIN_RING = 512
CTRL_C = 3


class Usb:
    def __init__(self) -> None:
        self.to_board = bytearray()
        self.to_host = bytearray()
        self.interrupt_byte = CTRL_C
        self.is_plugged = True
        self.plugs = 0  # each enumeration gives the port another name
        self.owner: HostPort | None = None
        self.garble: Callable[[bytes], bytes] | None = None  # what a bad cable does to whatever passes

    @property
    def has_room(self) -> bool:
        return self.owner is None or len(self.to_host) < FIFO + HOST_BUFFER

    def put(self, data: bytes) -> None:
        self.to_host += data
        if self.owner is None:  # with nobody listening, the FIFO is overwritten
            del self.to_host[:-FIFO]

    def take_interrupt(self) -> bool:
        """Ctrl-C empties the ring, but cannot be seen behind a full one."""
        found = self.to_board.find(self.interrupt_byte, 0, STDIN_RING) if self.interrupt_byte >= 0 else -1
        del self.to_board[: found + 1]
        return found >= 0

    def unplug(self) -> None:
        self.is_plugged = False
        self.owner = None
        self.to_board.clear()

    def plug(self) -> None:
        if not self.is_plugged:
            self.is_plugged = True
            self.plugs += 1


class HostPort:
    def __init__(self, usb: Usb) -> None:
        if usb.owner is not None:
            raise OSError("the port is busy")
        self._usb = usb
        usb.owner = self

    def _connected(self) -> Usb:
        if self._usb.owner is not self:
            raise OSError("the device is gone")
        return self._usb

    def read(self) -> bytes:
        usb = self._connected()
        data = bytes(usb.to_host)
        usb.to_host.clear()
        return usb.garble(data) if usb.garble else data

    def write(self, data: bytes) -> None:
        usb = self._connected()
        usb.to_board += usb.garble(data) if usb.garble else data

    def close(self) -> None:
        if self._usb.owner is self:
            self._usb.owner = None
