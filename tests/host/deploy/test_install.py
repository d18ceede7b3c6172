"""What a cut, a damaged copy or a full flash leaves behind. A small firmware has every kind of step."""

import json
from contextlib import closing
from itertools import groupby

import pytest
from mpremote.transport_serial import SerialTransport

from fluidrig.boards.file import load_board
from fluidrig.deploy.confirm import firmware_version
from fluidrig.deploy.install import foreign_programs, install
from fluidrig.deploy.repl import Repl, at_prompt
from fluidrig.deploy.target import make_ready
from fluidrig.errors import RigError
from fluidrig.link.ports import SerialPort
from fluidrig.shipped import FIRMWARE


def firmware(version, *names):
    return {name: f"# fluidrig firmware {version} {name}".encode() for name in ("main.py", "board.cfg", *names)}


SETTINGS = {"settings.cfg": b"gains"}
OLD = firmware(1, "rig/app.py", "rig/units/flow.mpy", "lib/rig/app.py") | SETTINGS
NEW = firmware(2, "rig/app.mpy", "rig/units/flow.mpy")


def put(board, files=NEW):
    with closing(Repl(board.port)) as repl:
        repl.interrupt()
        assert not foreign_programs(repl)
        install(repl, {f"/{name}": content for name, content in files.items()}, lambda *_: None)


def in_place(files):
    return {name: content for name, content in files.items() if not name.startswith("fluidrig.new/")}


def intercept(monkeypatch, change):
    """Every command for the board passes through `change` first."""
    execute = SerialTransport.exec
    monkeypatch.setattr(SerialTransport, "exec", lambda self, code, **more: execute(self, change(code), **more))


def test_a_cut_at_any_step_leaves_one_whole_version_or_none_and_can_be_mended(pico, monkeypatch):
    board, cuts = pico(OLD), []

    def note_the_flash(code):
        folders = {path.relative_to(board.flash) for path in board.flash.rglob("*") if path.is_dir()}
        if (state := (board.files(), folders)) not in cuts:
            cuts.append(state)
        return code

    with monkeypatch.context() as patch:
        intercept(patch, note_the_flash)
        put(board)
    booted = [in_place(files) if "main.py" in files else None for files, _ in cuts]
    assert [files for files, _ in groupby(booted)] == [OLD, None, NEW | SETTINGS]
    for files, folders in cuts:
        cut = pico(files)
        for folder in folders:
            (cut.flash / folder).mkdir(parents=True, exist_ok=True)
        put(cut)
        assert cut.files() == NEW | SETTINGS


@pytest.mark.parametrize("half_sent", [b"", b"\x05A\x01", b"\x05A\x01w(b'12", b"import os; os.remove('main.py')"])
def test_a_board_that_was_left_in_mid_command_needs_no_force(pico, monkeypatch, half_sent):
    monkeypatch.setattr("fluidrig.link.discovery.HELLO_S", 0.05)
    board = pico(OLD)
    with closing(Repl(board.port)) as repl:
        repl.interrupt()
    with closing(SerialPort(board.port)) as port:
        port.write(half_sent)
    make_ready(load_board("pico-flow"), board.port, board.port, force=False)
    assert board.files() == OLD
    put(board)
    assert board.files() == NEW | SETTINGS


def lose_the_cable(code):
    if "flow.mpy" in code:
        raise OSError(5, "Input/output error")
    return code


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda code: code.replace("2 rig/app", "2 rig/apq"), "/rig/app.mpy arrived damaged"),
        (lambda code: "raise OSError(28)" if code.startswith("w(") else code, "the flash is full"),
        (lambda code: "raise OSError(5)" if code.startswith("w(") else code, "writing .* failed: .*EIO"),
        (lose_the_cable, "stopped answering while writing"),
    ],
)
def test_a_failed_copy_replaces_nothing(pico, monkeypatch, harm, message):
    board = pico(OLD)
    intercept(monkeypatch, harm)
    with pytest.raises(RigError, match=message):
        put(board)
    assert in_place(board.files()) == OLD


def test_a_port_without_a_prompt_gets_its_cure(monkeypatch, capsys):
    enter = SerialTransport.enter_raw_repl
    monkeypatch.setattr(SerialTransport, "enter_raw_repl", lambda self: enter(self, timeout_overall=0.05))
    with pytest.raises(RigError, match="prompt does not appear"), at_prompt("loop://"):
        pass
    assert not capsys.readouterr().out  # that would spoil --json


def test_the_package_holds_the_whole_tree_and_main_py_only_at_the_end():
    package = json.loads((FIRMWARE / "package.json").read_text(encoding="utf-8"))
    sources = sorted(path.relative_to(FIRMWARE).as_posix() for path in FIRMWARE.glob("rig/**/*.py"))
    assert package["version"] == firmware_version()
    # From /lib, where mip starts, to /rig: there a source takes the place of the .mpy that `deploy` left.
    assert package["urls"] == [
        ["../main.py", "installing.py"],
        *([f"../{source}", source] for source in sources),
        ["../main.py", "main.py"],
    ]


@pytest.mark.parametrize("name", ["main.py", "installing.py"])
def test_our_own_boot_files_are_known_as_ours(pico, name):
    board = pico({"boot.py": (FIRMWARE / name).read_bytes()})
    with at_prompt(board.port) as repl:
        assert foreign_programs(repl) == []
