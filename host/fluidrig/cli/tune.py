from pathlib import Path
from typing import Annotated

import typer

from fluidrig.cli.output import Json, Out, emit
from fluidrig.errors import InputError


def tune(
    table: Annotated[Path | None, typer.Option("--from", metavar="TABLE", help="Fit a recorded response.")] = None,
    time: Annotated[str | None, typer.Option(metavar="COLUMN", help="The table's column of times.")] = None,
    input: Annotated[str | None, typer.Option(metavar="COLUMN", help="Its column of what drove the plant.")] = None,
    output: Annotated[str | None, typer.Option(metavar="COLUMN", help="Its column of what responded.")] = None,
    rest_input: Annotated[float, typer.Option(help="The input at which the plant rested before the first row.")] = 0.0,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma", help="The table's decimal mark.")] = None,
    delimiter: Annotated[str | None, typer.Option(help="What separates the table's cells.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The table's text encoding.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet.")] = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Identify a plant, and propose gains with their margins."""
    from fluidrig.inputs.table import TableOptions
    from fluidrig.tuning.recorded import tune_from_table

    if not (table and time and input and output):
        raise InputError("A table needs its columns named: --from TABLE --time COLUMN --input COLUMN --output COLUMN.")
    result = tune_from_table(table, time, input, output, rest_input, TableOptions(decimal, delimiter, encoding, sheet))
    if not (as_json or out):
        result.rows = []
    emit(result, as_json, out)
