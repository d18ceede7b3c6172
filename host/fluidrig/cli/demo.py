"""`fluidrig demo`: both rigs on the emulator."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from fluidrig.cli.output import Json, emit
from fluidrig.cli.rig_options import Seed


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the records and reports.")] = Path(
        "fluidrig-demo"
    ),
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Measure on both emulated rigs, and show each result beside the true value."""
    from fluidrig.demo import demo_plans, headlines, run_demo
    from fluidrig.views.progress import progress

    with progress(sum(plan.size for plan in demo_plans()), quiet=as_json) as listener:
        result, records = run_demo(out, seed, listener)
    emit(result if as_json else headlines(result), as_json)
    if not as_json:
        print(f"Records: {', '.join(map(str, records))}", file=sys.stderr)
