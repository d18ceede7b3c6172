"""Commands and their answers, over one open port."""

from typing import Any

from fluidrig.errors import RigError
from fluidrig.link.frames import PROTOCOL, Decoder, Frame, encode
from fluidrig.link.ports import Medium

RETRY_S = 0.3
PATIENCE_S = 4.0
MOST_BYTES_A_SECOND = 500_000
MOST_UNTAKEN = 1000
IDENTITY = {"name": str, "unit": str, "serial": str, "firmware": str, "boot": int, "uptime": int, "next": int}


class RefusedError(RigError):
    """The board understood a command, and said no."""


class Channel:
    """Any trouble with the port itself is an OSError."""

    def __init__(self, medium: Medium, address: str) -> None:
        self.address = address
        self.decoder = Decoder()
        self._medium = medium
        self._port = medium.open(address)
        self._untaken: list[Frame] = []
        # Answers to an earlier program may still be in the board's buffer, so its numbers are avoided.
        self._sequence = 100_000 + int(medium.now() * 1000) % 800_000
        self._second, self._bytes = 0, 0

    def close(self) -> None:
        self._port.close()

    def _read(self) -> None:
        if not (data := self._port.read()):
            return
        second = int(self._medium.now())
        self._second, self._bytes = second, len(data) + (self._bytes if second == self._second else 0)
        if self._bytes > MOST_BYTES_A_SECOND:
            raise OSError(f"it sends more than {MOST_BYTES_A_SECOND} bytes a second")
        # A board that has stopped at its prompt echoes our own lines, which are no sign of life.
        self._untaken += [frame for frame in self.decoder.feed(data) if frame.kind in ("update", "reply", "error")]

    def take(self) -> list[Frame]:
        """Whatever has come that `request` was not waiting for."""
        self._read()
        frames, self._untaken = self._untaken, []
        return frames

    def send(self, verb: str, body: str = "") -> int:
        """Send a command once, and leave its answer to `take`."""
        self._sequence += 1
        self._port.write(b"\n" + encode(self._sequence, verb, body))  # the first byte ends any fragment
        return self._sequence

    def request(self, verb: str, body: str = "", patience: float = PATIENCE_S) -> Any:
        """Send a command until it is answered. The board executes it once."""
        medium, sequence = self._medium, self.send(verb, body)
        started = sent = medium.now()
        while medium.now() - started < patience:
            medium.wait(0.002)
            seen = len(self._untaken)
            self._read()
            for frame in self._untaken[seen:]:
                if frame.sequence == sequence and frame.kind != "update":
                    self._untaken.remove(frame)
                    return _answer(frame)
            del self._untaken[:-MOST_UNTAKEN]  # updates that are dropped here are asked for again
            if medium.now() - sent > RETRY_S:
                sent = medium.now()
                self._port.write(b"\n" + encode(sequence, verb, body))
        raise TimeoutError("it does not answer")

    def hello(self, patience: float) -> dict[str, Any]:
        hello = self.request("hello", patience=patience)
        if not isinstance(hello, dict) or not isinstance(hello.get("protocol"), int):
            raise OSError("it is not a fluidrig controller")
        if hello["protocol"] > PROTOCOL:
            raise OSError(f"it speaks protocol {hello['protocol']}, newer than this program's. Upgrade fluidrig")
        if not all(isinstance(hello.get(key), kind) for key, kind in IDENTITY.items()):
            raise OSError("it is not a fluidrig controller")
        return hello


def _answer(frame: Frame) -> Any:
    try:
        payload = frame.payload()
    except ValueError:
        raise OSError("its answer cannot be read") from None
    if frame.kind == "error":
        raise RefusedError(str(payload))
    return payload
