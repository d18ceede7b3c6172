"""Plays tapes on a runtime, and compares its outputs with the emulator's."""

import json
import re
from binascii import crc32
from dataclasses import dataclass
from itertools import zip_longest

from runtimes.interpreters import Interpreter
from runtimes.recorder import Tape

_TEXT_WRITE = re.compile(r"(sys\.stdout\.buffer|Stream\d+|NewFile\d+)\.write ")
_SEALED_OBJECT = re.compile(rb"([^{]*)(\{.*\})\*([0-9A-F]{8})\n")


@dataclass
class Replay:
    outputs: list[str]
    heaps: list[int]  # bytes alive at each of the tape's marks, on unix MicroPython


def replay(interpreter: Interpreter, tape: Tape) -> Replay:
    tape.save(interpreter.folder / "tape")
    lines = interpreter.run("from runtimes.player import Player\nPlayer('tape').play()").splitlines()
    heaps = [int(line[5:]) for line in lines if line.startswith("heap ")]
    return Replay([line for line in lines if not line.startswith("heap ")], heaps)


def _keys_sorted(line: bytes) -> bytes:
    """MicroPython's dictionaries keep no order. A line with a wrong checksum is left as it is."""
    match = _SEALED_OBJECT.fullmatch(line)
    if not match or crc32(match[1] + match[2]) != int(match[3], 16):
        return line
    return match[1] + json.dumps(json.loads(match[2]), sort_keys=True).encode()


def comparable(outputs: list[str]) -> list[str]:
    """The outputs, with text for the link or the flash gathered into lines. Each write keeps its place and length."""
    gathered, line = [], b""
    for output in outputs:
        if match := _TEXT_WRITE.match(output):
            data = bytes.fromhex(output[match.end() :])
            line += data
            output = f"{match[0]}{len(data)} B"
            if line.endswith(b"\n"):
                output, line = f"{output}, ending {_keys_sorted(line)!r}", b""
        gathered.append(output)
    return [*gathered, repr(line)]


def mismatches(expected: list[str], found: list[str]) -> list[str]:
    pairs = enumerate(zip_longest(comparable(expected), comparable(found)))
    return [f"output {index}: {theirs}, not {ours}" for index, (ours, theirs) in pairs if ours != theirs]
