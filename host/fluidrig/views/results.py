"""A result as tables in the terminal."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fluidrig.reduce.result import Result
from fluidrig.views.display import (
    Column,
    all_budgets,
    columns,
    has_uncertainty,
    is_table,
    label,
    listed,
    printable,
    runs,
    split,
)

MAX_ROWS = 40
MAX_WARNINGS = 20


def show_result(result: Result, console: Console | None = None, *, budget: bool = False) -> None:
    console = console or Console()
    rows = result.rows[:MAX_ROWS]
    if result.title:
        console.print(Text(printable(result.title), "bold"))
    for first, run in runs(rows):
        _show_records(console, columns(run, result.units), first if len(rows) > 1 else None)
    if len(result.rows) > MAX_ROWS:
        console.print(Text(f"… and {len(result.rows) - MAX_ROWS:,} more rows. Write them all with --out FILE.csv."))

    for name, value in result.summary.items():
        if is_table(value):
            console.print(Text(f"\n{label(name).capitalize()}", "bold"), end="")
            _show_records(console, columns(value[:MAX_ROWS], result.units), 1)
    if summary := columns([result.summary], result.units):
        console.print(Text("\nSummary", "bold"), end="")
        _show_records(console, summary, None)
    if has_uncertainty([*rows, result.summary]):
        console.print(Text("\n± is one standard uncertainty.", "dim"))

    if budget:
        _show_budgets(console, result)
    show_warnings(console, result.warnings)


def show_warnings(console: Console, warnings: Sequence[str]) -> None:
    if warnings:
        console.print()
    for warning in warnings[:MAX_WARNINGS]:
        console.print(Text.assemble(("Warning: ", "bold yellow"), printable(warning)))
    if len(warnings) > MAX_WARNINGS:
        console.print(Text(f"… and {len(warnings) - MAX_WARNINGS:,} more warnings. --json gives them all."))


def _show_budgets(console: Console, result: Result) -> None:
    found = all_budgets(result.rows[:MAX_ROWS], result.summary, result.units)
    for title, table in found.items():
        console.print(Text(f"\nBudget of {title}", "bold"), end="")
        print_table(console, table)
    if not found:
        console.print(Text("\nThere is no budget, since no input has an uncertainty. Give some, as u_NAME."))


def _show_records(console: Console, table: list[Column], first: int | None) -> None:
    """Rows run across when they fit. Otherwise they are turned or split, whichever takes fewer lines."""
    if not table:
        return
    if first is None:
        print_table(console, listed(table), header=False)
        return
    numbers = [str(first + index) for index in range(len(table[0].cells))]
    across = split([Column("row", "", numbers)], table, console.width)
    turned = split(
        [Column("", "", [column.label for column in table]), Column("", "", [column.unit for column in table])],
        [Column(f"row {number}", "", [c.cells[index] for c in table]) for index, number in enumerate(numbers)],
        console.width,
    )
    turn = len(across) > 1 and len(turned) * (len(table) + 3) <= len(across) * (len(numbers) + 5)
    for part in turned if turn else across:
        print_table(console, part)


def print_table(console: Console, part: Sequence[Column], *, header: bool = True) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_header=header, show_edge=False, pad_edge=False)
    has_units = any(column.unit for column in part)
    for column in part:
        words = Text(column.label).wrap(console, column.width or 1)
        heading = "\n".join([line.plain.strip() for line in words] + [column.unit] * has_units)
        table.add_column(Text(heading), justify="right" if column.is_numeric else "left", overflow="fold")
    for cells in zip(*(column.cells for column in part), strict=True):
        table.add_row(*map(Text, cells))
    console.print()
    console.print(table)
