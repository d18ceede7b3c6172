"""The board's end of the protocol, byte for byte."""

import json
import zlib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fluidrig.boards.file import load_board
from fluidrig.emulator.spec import Spec
from fluidrig.emulator.world import Emulator


def sealed(text):
    return b"%s*%08X\n" % (text.encode(), zlib.crc32(text.encode()))


class Terminal:
    def __init__(self):
        self.emulator = Emulator([load_board("pico-flow")], Spec())
        self.emulator.wait(1)
        self.port = self.emulator.open(self.emulator.addresses()[0])
        self.send(sealed("0 replay 0"))

    def send(self, data):
        """The lines that come back, without the updates."""
        self.port.write(data)
        self.emulator.wait(0.01)
        return [line for line in self.port.read().splitlines(keepends=True) if b" update " not in line]


@pytest.fixture
def terminal():
    terminal = Terminal()
    yield terminal
    terminal.emulator.close()


def test_a_transcript(terminal):
    assert terminal.send(sealed("1 read speed").lower()) == [sealed("1 reply 500000")]
    for command, answer in [
        ("2 change speed 250000", "2 reply 250000"),
        ("3 change speed 5", '3 error "speed must be from 33333 to 1150000"'),
        ("4 change speed 1 2", '4 error "speed takes 1 value(s)"'),
        ("5 change speed 1e5", '5 error "not an integer of up to 18 digits"'),
        ("6 change pressure 1", '6 error "pressure cannot be changed"'),
        ("7 read colour", '7 error "no such parameter"'),
        ("8 do start", '8 reply "stopping"'),
        ("9 do _pump", '9 error "no such command"'),
        ("10 dance", '10 error "no such verb, or the wrong words after it"'),
        ("11 describe 9999", "11 reply null"),
    ]:
        assert terminal.send(sealed(command)) == [sealed(answer)]


@pytest.mark.parametrize("end", [b"\n", b"\r", b"\r\n"])
def test_idn_needs_no_checksum(terminal, end):
    (answer,) = terminal.send(b"*idn?" + end)
    maker, unit, serial, _ = answer.decode().split(",")
    assert (maker, unit, serial) == ("fluidrig", "flow", terminal.emulator.station("flow").pico.serial.hex())


@pytest.mark.parametrize(
    "line", [b"1 do start\n", b"1 do start*00000000\n", sealed("1 do start").replace(b"1 ", b"2 ")]
)
def test_nothing_without_its_checksum_changes_state(terminal, line):
    assert terminal.send(line) == [sealed('0 error "bad checksum"')]
    assert terminal.send(sealed("2 read state")) == [sealed("2 reply 0")]


def test_a_repeated_command_is_answered_again_and_not_executed_again(terminal):
    first = terminal.send(sealed("1 do start"))
    terminal.send(sealed("2 do stop"))
    assert terminal.send(sealed("1 do start")) == first
    assert terminal.send(sealed("3 read state")) == [sealed("3 reply 0")]
    terminal.send(sealed("4 hello"))  # a new host may use the same numbers
    terminal.send(sealed("1 do start"))
    assert terminal.send(sealed("5 read state")) != [sealed("5 reply 0")]


def test_a_long_line_is_refused_and_the_next_is_heard(terminal):
    assert terminal.send(b"x" * 100_000 + b"\n" + sealed("1 read mode")) == [
        sealed('0 error "a line holds at most 640 bytes"'),
        sealed("1 reply 0"),
    ]


def test_a_host_that_stops_reading_delays_nothing_and_can_still_stop_it(terminal):
    terminal.send(sealed("1 do start"))
    terminal.emulator.wait(10)
    plant = terminal.emulator.plant("flow")
    turns = plant.turns
    for number in range(100):
        terminal.port.write(sealed(f"{number} describe 1") * 5)
        terminal.emulator.wait(1)
        assert terminal.emulator.plant("flow").supply.is_on
    assert not terminal.emulator.station("flow").pico.usb.has_room
    assert plant.turns - turns == pytest.approx(50, abs=0.01)
    terminal.port.write(sealed("101 do stop"))
    terminal.emulator.wait(0.01)
    assert not plant.is_powered


def test_updates_are_printable_and_numbered_and_can_be_replayed(terminal):
    terminal.emulator.wait(100)
    terminal.port.read()
    terminal.port.write(sealed("1 replay 0"))
    data = b""
    for _ in range(5):
        terminal.emulator.wait(0.01)
        data += terminal.port.read()
    assert set(data) <= {10, *range(32, 127)}
    lines = data.decode().splitlines()
    reply = next(index for index, line in enumerate(lines) if " reply " in line)
    oldest = json.loads(lines[reply].split()[2][:-9])
    assert [int(line.split()[0]) for line in lines[reply + 1 :]] == list(range(oldest, oldest + 120))


def test_updates_stop_when_the_host_says_bye(terminal):
    assert terminal.send(sealed("1 bye")) == []
    terminal.emulator.wait(3)
    assert terminal.port.read() == b""


WORDS = st.sampled_from(["read", "change", "do", "describe", "replay", "hello", "ping", "speed", "kp", "stop", "-", ""])
LINES = st.one_of(
    st.binary(max_size=700).map(lambda data: data.replace(b"\x03", b"") + b"\n"),
    st.lists(WORDS | st.integers().map(str) | st.text(max_size=5), max_size=5).map(
        lambda words: sealed(" ".join(["1", *words]).replace("\x03", ""))
    ),
)


@settings(derandomize=True, deadline=None, max_examples=400, suppress_health_check=list(HealthCheck))
@given(line=LINES)
def test_no_line_upsets_the_board(terminal, line):
    for answer in terminal.send(line):
        assert answer == sealed(answer[:-10].decode("ascii"))
    assert terminal.send(sealed("2 read fault")) == [sealed("2 reply 0")]
