"""`fluidrig export`: a record as a spreadsheet."""

from pathlib import Path
from typing import Annotated

import typer

from fluidrig.cli.output import Calibrations, RecordPath, working


def export(
    record: RecordPath,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .xlsx, or the first of several .csv files.")],
    calibration: Calibrations = None,
) -> None:
    """Write a record as a spreadsheet. It has the results, samples and events, in SI with units."""
    from fluidrig.views.export import export_record

    with working(f"Exporting {record}"):
        written = export_record(record, out, calibration or [])
    for path in written:
        print(f"Wrote {path}")
