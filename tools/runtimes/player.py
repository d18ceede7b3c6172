"""Runs main.py against the inputs of a tape, and prints its outputs. This runs on all three runtimes."""
# pyright: reportMissingImports=false, reportAttributeAccessIssue=false

import binascii
import builtins
import gc
import io
import json
import sys

from runtimes.proxy import BOOT, FILLS, HEAP, RAISES, RETURNS, TICK, Proxy, TickProxy, output

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

IS_MICROPYTHON = sys.implementation.name == "micropython"
LINES_PER_PRINT = 1000


def _unchanged(value: "Any" = None) -> "Any":
    return value


builtins.ptr8 = builtins.ptr32 = _unchanged  # viper's casts, for where there is no viper
if IS_MICROPYTHON:
    from micropython import heap_lock, heap_unlock
else:
    heap_lock = heap_unlock = _unchanged
    sys.modules["micropython"] = type(sys)("micropython")
    vars(sys.modules["micropython"]).update(const=_unchanged, viper=_unchanged)


class Player:
    def __init__(self, path: str) -> None:
        with open(path, "rb") as file:
            self._read = io.BytesIO(file.read()).readline  # MicroPython's files are unbuffered
        self.in_tick = False
        self.lock_heap, self.unlock_heap = heap_lock, heap_unlock
        self._modules, self._attributes = json.loads(self._read())
        self.outputs = []
        self._lists = {}
        self._handler: Any = None

    def play(self) -> None:
        while line := self._read():
            if line[:1] == BOOT:
                self._boot()
        self.flush()

    def _boot(self) -> None:
        before = dict(sys.modules)
        for name in self._modules:
            sys.modules[name] = Proxy(self, name)  # pyright: ignore[reportArgumentType]
        micropython = sys.modules["micropython"]
        micropython.const = micropython.viper = _unchanged
        builtins.open = Proxy(self, "open")
        try:
            __import__("main")
        except Exception as error:
            self.outputs.append(f"main.py raised {error!r}")
        except BaseException:  # a reset, Ctrl-C, or the end of the tape
            pass
        self._handler = None
        for name in list(sys.modules):
            del sys.modules[name]
        sys.modules.update(before)

    def attribute(self, name: str, attribute: str) -> "Any":
        return self._decoded(self._attributes[name + "." + attribute])

    def call(self, name: str, arguments: "tuple[Any, ...]", options: "dict[str, Any] | None") -> "Any":
        self.outputs.append(output(name, arguments, options))
        if len(self.outputs) >= LINES_PER_PRINT:
            self.flush()
        if options and "callback" in options:
            self._handler = options["callback"]
        while line := self._read():
            mark = line[:1]
            if mark == RETURNS:
                return self._result(line) if len(line) > 2 else None
            if mark == FILLS:
                arguments[-1][:] = binascii.unhexlify(line[1:-1])
                return None
            if mark == RAISES:
                kind, details = json.loads(line[1:])
                raise getattr(builtins, kind)(*details)
            if mark == TICK and not self.in_tick:
                self._tick()
            elif mark == HEAP:
                self.measure_heap()
        raise SystemExit

    def _tick(self) -> None:
        raised = None
        self.in_tick = True
        heap_lock()
        try:
            self._handler(None)
        except Exception as error:
            raised = error
        finally:
            heap_unlock()
            self.in_tick = False
        if raised is not None:
            self.outputs.append(f"the tick raised {type(raised).__name__}")

    def _result(self, line: bytes) -> "Any":
        if line in self._lists:
            return self._lists[line]
        result = self._decoded(json.loads(line[1:]))
        if isinstance(result, list):  # the link polls for every byte, and gets the same few answers
            self._lists[line] = result
        return result

    def _decoded(self, value: "Any") -> "Any":
        if isinstance(value, list):
            return [self._decoded(item) for item in value]
        if not isinstance(value, str):
            return value
        kind, text = value[0], value[1:]
        if kind == "b":
            return binascii.unhexlify(text)
        return text if kind == "s" else (TickProxy if kind == "t" else Proxy)(self, text)

    def flush(self) -> None:
        if self.outputs:
            print("\n".join(self.outputs))
        self.outputs = []

    def measure_heap(self) -> None:
        self.flush()
        if IS_MICROPYTHON and gc.isenabled():
            gc.collect()
            print("heap", gc.mem_alloc())
