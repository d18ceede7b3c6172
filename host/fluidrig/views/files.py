"""Output files appear whole or not at all, and never replace another unasked."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, count
from pathlib import Path

from fluidrig.errors import InputError


def check_destination(path: Path, overwrite: bool) -> None:
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder. Name a file.")
    if not os.path.isdir(path.parent):
        raise InputError(f"{path}: the folder {path.parent} does not exist. Make it first.")
    if os.path.exists(path) and not overwrite:
        raise InputError(f"{path}: the file exists already. Choose another name, or remove it first.")


def free_name(path: Path) -> Path:
    """For a name that the user did not choose: `path`, or the first of NAME-2, NAME-3 and so on that is not taken."""
    names = chain([path], (path.with_stem(f"{path.stem}-{number}") for number in count(2)))
    return next(name for name in names if not os.path.lexists(name))


@contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Gives a draft to write, which takes the name `path` once it is complete."""
    check_destination(path, overwrite)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.touch()
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Close it in other programs, or choose another folder."
        ) from None
