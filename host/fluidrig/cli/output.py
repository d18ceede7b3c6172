"""What every command that has a result does with it."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from fluidrig.reduce.result import Result

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI units, and nothing else.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Also write a new .csv, .xlsx or .html file.")]
Budget = Annotated[bool, typer.Option("--budget", help="Show what each source adds to each uncertainty.")]


def emit(result: "Result", as_json: bool, out: Path | None = None, budget: bool = False) -> None:
    if as_json:
        print(json.dumps(finite(result.as_dict())))
    else:
        from fluidrig.views.results import show_result

        show_result(result, budget=budget)


def finite(value: Any) -> Any:
    """JSON has no infinity and no NaN, so they become null."""
    if isinstance(value, dict):
        return {name: finite(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
