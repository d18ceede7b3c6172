"""Reads the cells of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from decimal import Decimal
from itertools import repeat
from typing import Any

import openpyxl

from fluidrig.errors import InputError
from fluidrig.inputs.table.grid import Cell, Grid, Percent, Row, Unreadable, check_size
from fluidrig.inputs.table.header import find_header

MAX_UNPACKED_BYTES = 300_000_000
MAX_PACKING = 100  # real sheets pack 5 to 30 times, since every cell has its own address
LAST_EXCEL_ROW = 1_048_576
FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
NOT_CALCULATED = Unreadable("its formula has no stored value. Open the workbook in a spreadsheet, and save it.")


def workbook_grid(source: str, data: bytes, keys: Collection[str], sheet: str | None) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no readings
            book = Workbook(source, data)
            name = book.find_sheet(sheet) if sheet else book.likeliest_sheet(keys)
            return Grid(f"{source}, sheet '{name}'", list(book.rows(name)))
    except InputError:
        raise
    except Exception:  # openpyxl has no error of its own: zip, zlib, XML, key and type errors all come through
        raise InputError(f"{source}: this is not an xlsx workbook, or it is damaged. Save it as xlsx or CSV.") from None


class Workbook:
    def __init__(self, source: str, data: bytes) -> None:
        self.source = source
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())  # zipfile never unpacks past these
            if unpacked > min(MAX_UNPACKED_BYTES, max(10_000_000, MAX_PACKING * len(data))):
                raise InputError(
                    f"{source}: it unpacks to {unpacked // 10**6:,} MB, and the limit is "
                    f"{MAX_UNPACKED_BYTES // 10**6} MB or {MAX_PACKING} times its size. Save the readings alone as CSV."
                )
            has_formulas = self.awaits_calculation = False
            for name in archive.namelist():
                if name.endswith("workbook.xml"):
                    self.awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)))
                elif "worksheets/" in name:
                    xml = archive.read(name)
                    check_size(source, xml.count(b"</c></row>"), xml.count(b"</c>"))  # before the slow parsing
                    has_formulas |= bool(FORMULA.search(xml))
        # openpyxl gives a cell's formula or its value, never both.
        self.values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        self.formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None

    def find_sheet(self, wanted: str) -> str:
        names = [sheet.title for sheet in self.values.worksheets]
        for name in names:
            if name.casefold() == wanted.casefold():
                return name
        raise InputError(f"{self.source}: there is no sheet '{wanted}'. Give --sheet one of: {', '.join(names)}.")

    def likeliest_sheet(self, keys: Collection[str]) -> str:
        visible = [sheet.title for sheet in self.values.worksheets if sheet.sheet_state == "visible"]
        scores = {name: find_header(self.rows(name), keys)[0] for name in visible}
        tables = [name for name in visible if scores[name] > max(scores.values()) / 2]
        if len(tables) > 1:
            raise InputError(f"{self.source}: several sheets hold readings ({', '.join(tables)}). Choose with --sheet.")
        return (tables or visible)[0]

    def rows(self, name: str) -> Iterator[Row]:
        formulas = _all_rows(self.formulas[name]) if self.formulas else repeat(())
        rows = cells = 0
        for number, (values, twins) in enumerate(zip(_all_rows(self.values[name]), formulas, strict=False), 1):
            cells += len(values)
            check_size(self.source, rows if number <= LAST_EXCEL_ROW else number, cells)
            row = [_cell(value) for value in values]
            for index, twin in enumerate(twins):
                if twin.data_type == "f" and self._is_placeholder(values[index]):
                    row[index] = NOT_CALCULATED
            if any(cell != "" for cell in row):
                rows += 1
                yield Row(number, row)

    def _is_placeholder(self, cell: Any) -> bool:
        """Programs that write formulas store nothing, or a zero, until a spreadsheet works them out."""
        return (cell.value is None and cell.data_type == "n") or (cell.value == 0 and self.awaits_calculation)


def _all_rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs declare a range smaller than the one they fill
    return sheet.iter_rows()


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None or isinstance(value, str):
        return (value or "").strip()
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, int | float):
        return Unreadable(f"it holds a date or time ({value}). Format the cell as a number, and type the value again.")
    style = cell.number_format or ""
    if "%" in style and "%" in re.sub(r'"[^"]*"|[\\_].', "", style):  # a quoted % is only a label
        return Percent(Decimal(repr(value)) * 100)
    return float(value)
