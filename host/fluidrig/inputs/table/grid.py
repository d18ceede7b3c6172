"""What the table readers have in common: the options, the limits, and a sheet of raw cells."""

from dataclasses import dataclass
from typing import NamedTuple

from fluidrig.errors import InputError

MAX_ROWS = 500_000
MAX_CELLS = 20_000_000
HEADER_WITHIN = 500  # rows


@dataclass(frozen=True)
class TableOptions:
    """Each settles something that a file may leave open, and is the command-line option of the same name."""

    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore: tuple[str, ...] = ()
    unit: tuple[str, ...] = ()  # each is "column=unit"


class Percent(float):
    """A workbook's cell that shows 85 % holds 0.85. This is the 85."""


@dataclass(frozen=True)
class Unreadable:
    """A workbook's cell that is neither text nor a number. It is an error only in a column that is read."""

    problem: str


Cell = str | float | Unreadable


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet counts
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    source: str  # for messages
    rows: list[Row]  # without the empty ones
    delimiter: str | None = None  # a workbook has none


def check_size(source: str, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{source}: larger than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Split it into smaller files."
        )
