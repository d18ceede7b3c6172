"""The MicroPython that a board runs, and whether the firmware can run on it."""

from dataclasses import dataclass

from fluidrig.boards import pico
from fluidrig.boards.file import Board
from fluidrig.deploy.repl import Repl
from fluidrig.errors import InputError, RigError

OLDEST = (1, 26)  # the first whose timers can be hard
IMAGES = {"pico": "RPI_PICO", "pico2": "RPI_PICO2"}
# The names that mpy-cross has for the numbers in `sys.implementation._mpy`.
ARCHITECTURES = {2: "x64", 4: "armv6m", 5: "armv7m", 6: "armv7em", 7: "armv7emsp", 8: "armv7emdp", 11: "rv32imc"}


@dataclass(frozen=True)
class Runtime:
    name: str
    version: tuple[int, ...]
    machine: str
    mpy: int

    @classmethod
    def of(cls, repl: Repl) -> "Runtime":
        return cls(
            *repl.evaluate(
                "(lambda it: (it.name, it.version[:3], getattr(it, '_machine', ''), getattr(it, '_mpy', 0)))"
                "(__import__('sys').implementation)"
            )
        )

    @property
    def release(self) -> str:
        return ".".join(map(str, self.version))

    @property
    def architecture(self) -> str:
        return ARCHITECTURES.get(self.mpy >> 10 & 15, "")

    @property
    def mpy_format(self) -> str:
        return f"{self.mpy & 255}.{self.mpy >> 8 & 3}"

    def check(self, board: Board, address: str) -> None:
        if self.name != "micropython" or self.version < OLDEST:
            raise RigError(f"{address}: it runs {self.name} {self.release}. {how_to_install(board)}")
        model = next((model for model, chip in pico.CHIPS.items() if chip in self.machine.lower()), None)
        if model is None:
            raise RigError(f"{address}: it is a {self.machine}. The firmware needs a Pico or a Pico 2.")
        if model != board.model:
            raise InputError(
                f'{address}: it is a {self.machine}, but the board file says model = "{board.model}". '
                f'Use a board file with model = "{model}".'
            )
        if not self.architecture:
            raise RigError(f"{address}: its MicroPython cannot run machine code. {how_to_install(board)}")


def how_to_install(board: Board) -> str:
    return (
        f"Install MicroPython {OLDEST[0]}.{OLDEST[1]} or later: hold BOOTSEL while you plug the board in, and copy "
        f"the .uf2 file from micropython.org/download/{IMAGES[board.model]} to the drive that appears."
    )
