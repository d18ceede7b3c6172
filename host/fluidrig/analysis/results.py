"""The results of a record."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fluidrig.analysis import densimeter, viscometer
from fluidrig.analysis.counts import Source
from fluidrig.errors import InputError
from fluidrig.record.reader import Record
from fluidrig.reduce import INSTRUMENTS
from fluidrig.reduce.result import Result

READERS = {"densimeter": densimeter.reading, "viscometer": viscometer.reading}


def reduce_record(path: Path | str, calibrations: Sequence[Path] = ()) -> Result:
    """One row for each whole point, computed afresh from the raw counts."""
    with Record(path) as record:
        emulated = bool(record.meta.get("emulated"))
        result = Result(title=f"{record.path.name}{' (emulated)' if emulated else ''}", summary={"emulated": emulated})
        source = Source(record)
        for number, point in enumerate(record.points(), 1):
            _add_point(result, source, point, number)
        result.warnings += _troubles(record)
    return result


def _add_point(result: Result, source: Source, point: dict[str, Any], number: int) -> None:
    instrument = point["instrument"]
    row = {"instrument": instrument, "sample": point["sample"]}
    try:
        one = INSTRUMENTS[instrument].reduce([READERS[instrument](source, point)], frozenset())
    except InputError as error:  # one bad point must not take the others with it
        source.warnings.append(f"it has no result: {str(error).removeprefix('row 1, ')}")
    else:
        row |= one.rows[0]
        result.units |= one.units
        source.warnings += [warning.partition(": ")[2] for warning in one.warnings]
    result.rows.append(row)
    result.warnings += [f"point {number}: {warning}" for warning in source.warnings]
    source.warnings.clear()


def _troubles(record: Record) -> list[str]:
    breaks, ending = 0, None
    for event in record.events():
        breaks += event.kind in ("gap", "reboot")
        if event.kind in ("finished", "failed", "interrupted"):
            ending = event
    found = [f"the record has {breaks} gap(s) or reboot(s). `fluidrig report` lists them."] if breaks else []
    if "plan" in record.meta and (ending is None or ending.kind != "finished"):
        found.append(f"the run is not complete{f': {ending.text}' if ending else '.'}")
    return found
