import json
import os
import select
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest

from fluidrig.link.discovery import open_controllers
from fluidrig.link.ports import Computer

MICROPYTHON = shutil.which("micropython", path=str(Path(sys.executable).parent))
BOOT = Path(__file__).with_name("boot_as_pico.py")


class UnixPico:
    """Unix MicroPython behind a pseudo-terminal. A thread plays the USB port, Ctrl-C and both kinds of reset."""

    def __init__(self, folder, files, implementation):
        import tty

        self.flash, self._log = folder / "flash", folder / "log"
        self.flash.mkdir()
        for name, content in files.items():
            (self.flash / name).parent.mkdir(parents=True, exist_ok=True)
            (self.flash / name).write_bytes(content)
        self._implementation = json.dumps(implementation)
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.port = os.ttyname(self._far)
        self.boots = 0
        self._lock, self._is_closed = threading.Lock(), False
        self._start("hard")
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def files(self):
        paths = [path for path in self.flash.rglob("*") if path.is_file()]
        return {path.relative_to(self.flash).as_posix(): path.read_bytes() for path in paths}

    def live(self):
        """The pins that are driven, and the watchdog if it runs."""
        states = dict(map(json.loads, self._log.read_text(encoding="utf-8").splitlines()))
        return {name for name, is_live in states.items() if is_live}

    def hello(self):
        with closing(self.controller().link) as link:
            return link.identity

    def controller(self):
        return open_controllers(Computer([self.port], search=False))[0]

    def ask(self, method, *words):
        controller = self.controller()
        with closing(controller.link):
            return getattr(controller, method)(*words)

    def power_cycle(self):
        with self._lock:
            self._restart("hard")

    def close(self):
        self._is_closed = True
        self._thread.join()
        self._kill()
        os.close(self._near)
        os.close(self._far)

    def _start(self, reset):
        if reset == "hard":
            self.boots += 1
            self._log.write_bytes(b"")
        words = [MICROPYTHON, "-i", BOOT, self.flash, self._log, self._implementation, reset]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        self._process = subprocess.Popen(words, bufsize=0, env={"HOME": str(self.flash.parent)}, **pipes)
        os.set_blocking(self._process.stdout.fileno(), False)
        self._phase, self._recent = "booting", b""
        self._waiting = b"\x01" if reset == "soft" else b""  # mpremote resets from the raw prompt, and stays there

    def _kill(self):
        self._process.kill()
        self._process.communicate()

    def _restart(self, reset):
        self._kill()
        self._start(reset)

    def _serve(self):
        while not self._is_closed:
            with suppress(OSError, ValueError):  # the power may be cycled meanwhile
                select.select([self._near, self._process.stdout], [], [], 0.05)
            with self._lock:
                self._from_board()
                self._to_board()

    def _send(self, data):
        with suppress(BlockingIOError):
            os.write(self._near, data)

    def _from_board(self):
        data = self._process.stdout.read(4096)
        if data == b"":
            self._send(b"MPY: soft reboot\r\n")
            self._restart("soft")
        elif data:
            self._send(data)
            self._recent = self._recent[-20:] + data
            if b"<hard reset>" in self._recent:
                self._restart("hard")
            elif b">>> " in self._recent:
                self._phase = "prompt"
            elif self._phase == "booting":
                self._phase = "running"

    def _to_board(self):
        with suppress(BlockingIOError):
            self._waiting += os.read(self._near, 4096)
        if self._phase == "running" and b"\x03" in self._waiting:
            self._waiting, self._phase = self._waiting.partition(b"\x03")[2], "interrupted"
            self._process.send_signal(signal.SIGINT)
        if self._waiting and self._phase in ("running", "prompt"):
            with suppress(BrokenPipeError):
                self._process.stdin.write(self._waiting)
            self._waiting = b""


@pytest.fixture
def pico(tmp_path_factory):
    """Plugs in a board with these files in flash. Keywords replace the fields of its `sys.implementation`."""
    if MICROPYTHON is None or not hasattr(os, "openpty") or os.uname().machine != "x86_64":
        pytest.skip("this needs pseudo-terminals, and a unix MicroPython that runs viper")

    def plug_in(files=(), **implementation):
        board = UnixPico(tmp_path_factory.mktemp("pico"), dict(files), implementation)
        return stack.enter_context(closing(board))

    with ExitStack() as stack:
        yield plug_in
