"""Reads the numbers of a table's columns, and works out its decimal mark from the cells that can have only one."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from fluidrig.errors import InputError
from fluidrig.inputs.numbers import meanings
from fluidrig.inputs.table.grid import Cell, Percent, Unreadable
from fluidrig.inputs.table.header import Heading
from fluidrig.inputs.table.layout import Layout
from fluidrig.inputs.units import split_quantity

MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}


class Number(NamedTuple):
    value: float
    unit: str  # if the cell has its own


class Parsed(NamedTuple):
    values: dict[str, float]  # by decimal mark
    unit: str


def read_numbers(layout: Layout, names: Iterable[str], decimal: str | None) -> dict[str, list[Number]]:
    if decimal is not None and decimal not in MARKS:
        raise InputError(f"--decimal: '{decimal}' is not a decimal mark. Give point or comma.")
    columns = {name: NumberColumn(layout, layout.columns[name]) for name in names}
    marks = {mark for column in columns.values() for mark in column.marks}
    if decimal:
        return {name: column.read(MARKS[decimal], stated=True) for name, column in columns.items()}
    return {name: column.read(_only(column.marks or marks)) for name, column in columns.items()}


def _only(marks: set[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None


def _parse(text: str) -> Parsed:
    if values := meanings(text):
        return Parsed(values, "")
    with suppress(InputError):
        number, unit = split_quantity(text)
        if unit[:1].isalpha() or unit[:1] in "%°℃":
            return Parsed(meanings(number), unit)
    return Parsed({}, "")


class NumberColumn:
    def __init__(self, layout: Layout, heading: Heading) -> None:
        self.layout, self.heading = layout, heading
        self.cells = layout.cells(heading)
        self.parsed = {text: _parse(text) for text in set(self.cells) if isinstance(text, str)}
        self.marks = {mark for values, _ in self.parsed.values() if len(values) == 1 for mark in values}
        plain = [
            value for values, _ in self.parsed.values() if len(set(values.values())) == 1 for value in values.values()
        ]
        self.largest_plain = max(map(abs, plain), default=0)
        self.grouped: dict[str, float] = {}

    def read(self, mark: str | None, *, stated: bool = False) -> list[Number]:
        point_is_usual = not mark and self._point_is_usual()
        numbers = []
        for row, cell in zip(self.layout.rows, self.cells, strict=True):
            try:
                numbers.append(self._number(cell, mark, stated, point_is_usual))
            except InputError as error:
                raise InputError(f"{self.layout.place(self.heading, row.number)}: {error}") from None
        for text, value in list(self.grouped.items())[:1]:
            self.layout.warnings.append(
                f"{self.layout.place(self.heading)}: '{text}' was read as {value:g}, to agree with the decimal mark "
                "of the other cells. Give --decimal to confirm it."
            )
        return numbers

    def _point_is_usual(self) -> bool:
        """Whether 1.234 may be taken at face value: nothing in the file hints at decimal commas."""
        if self.layout.delimiter == ";":
            return False
        cells = (cell for row in self.layout.rows[:1000] for cell in row.cells if isinstance(cell, str) and "," in cell)
        return all(set(meanings(cell)) != {","} for cell in cells)

    def _number(self, cell: Cell, mark: str | None, stated: bool, point_is_usual: bool) -> Number:
        if isinstance(cell, Unreadable):
            raise InputError(cell.problem)
        if not isinstance(cell, str):
            if not math.isfinite(cell):
                raise InputError(f"{cell} is not a number. Correct it.")
            return Number(float(cell), "%" if isinstance(cell, Percent) else "")
        values, unit = self.parsed[cell]
        if not cell:
            raise InputError("the cell is empty. Fill it in, or remove its row.")
        if not values:
            raise InputError(f"{cell[:40]!r} is not a number. Correct it, or start the row with # if it is a note.")
        if stated:
            if mark not in values:
                raise InputError(f"'{cell}' does not have the decimal mark that --decimal gives. Correct one of them.")
            return Number(values[mark], unit)
        small, large = min(values.values(), key=abs), max(values.values(), key=abs)
        if small == large or (point_is_usual and "," not in cell):
            return Number(small, unit)
        if mark and values[mark] == small:
            return Number(small, unit)
        # Among values near 1, a lone 1,100 is more likely a slip of the finger than eleven hundred.
        if mark and not 0 < self.largest_plain < abs(large) / 30:
            self.grouped.setdefault(cell, large)
            return Number(large, unit)
        raise InputError(f"'{cell}' may be {small:g} or {large:g}. Give --decimal point or --decimal comma.")
