"""Reduction of a table whose rows stand alone, and warnings that stay short however many rows they concern."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from fluidrig.errors import InputError
from fluidrig.reduce.checks import Solve, in_row
from fluidrig.reduce.instrument import Reading
from fluidrig.reduce.propagate import propagate
from fluidrig.reduce.result import Plot, Result

MOST_CURVES = 12  # on one plot
_ROWS_NAMED = 5


def reduce_rows(
    rows: Sequence[Reading],
    complete: Callable[[Reading], Reading],
    solve: Solve,
    warnings: Callable[[Reading, Reading], list[str]],
    title: str,
    units: dict[str, str],
) -> Result:
    """`complete` checks a row and fills in its defaults, so that these too can carry an uncertainty."""
    require_rows(rows, 1)
    results, warned = [], []
    for number, row in enumerate(rows, 1):
        with in_row(number):
            reading = complete(row)
            results.append(propagate(solve, reading))
            warned += [(number, warning) for warning in warnings(reading, results[-1])]
    return Result(results, warnings=by_row(warned, len(rows)), title=title, units=dict(units))


def require_rows(rows: Sequence[Reading], fewest: int) -> None:
    if len(rows) < fewest:
        raise InputError(f"too few rows of readings: {len(rows)}. Give at least {fewest}.")


def by_row(warned: Iterable[tuple[int, str]], row_count: int) -> list[str]:
    """Each warning once, after the numbers of the rows that have it."""
    rows_of: dict[str, list[int]] = {}
    for number, warning in warned:
        rows_of.setdefault(warning, []).append(number)
    return [f"{_listed(sorted(numbers), row_count)}: {warning}" for warning, numbers in rows_of.items()]


def plot_of(title: str, x: str, y: str, rows: Sequence[dict[str, Any]]) -> list[Plot]:
    """The points of `y` against `x`, or no plot where the rows lack them."""
    rows = [row for row in rows if x in row and y in row]
    series = {y.replace("_", " "): ([row[x] for row in rows], [row[y] for row in rows])}
    return [Plot(title, x, y, series, joined=False)] if rows else []


def _listed(numbers: list[int], row_count: int) -> str:
    if len(numbers) == 1:
        return f"row {numbers[0]}"
    if len(numbers) == row_count:
        return "every row"
    more = f" and {len(numbers) - _ROWS_NAMED} more" if len(numbers) > _ROWS_NAMED else ""
    return f"rows {', '.join(map(str, numbers[:_ROWS_NAMED]))}{more}"
