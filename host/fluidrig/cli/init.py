"""`fluidrig init`: examples to edit."""

import re
from pathlib import Path
from typing import Annotated

import typer

from fluidrig.errors import InputError
from fluidrig.shipped import BOARDS, EXAMPLES


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if need be.")]) -> None:
    """Copy out an example rig, with its boards, plans and tables."""
    sources = {folder / path.relative_to(EXAMPLES): path for path in sorted(EXAMPLES.rglob("*")) if path.is_file()}
    sources |= {folder / "boards" / path.name: path for path in sorted(BOARDS.glob("*.toml"))}
    if taken := [str(path) for path in sources if path.exists()]:
        raise InputError(f"{taken[0]}: it exists, and is never overwritten. Choose an empty folder.")
    try:
        for path, source in sources.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            # The rig is pointed at the copies of its board files, so that editing those takes effect.
            path.write_bytes(re.sub(rb'(?m)^board = "([\w-]+)"', rb'board = "boards/\1.toml"', source.read_bytes()))
    except OSError as error:
        raise InputError(f"{error.filename}: it cannot be written ({error.strerror}). Choose another folder.") from None
    print(
        f"Wrote a rig, its boards, plans and tables to {folder}. Try there:\n  fluidrig run densimeter.toml --emulate"
    )
