"""Replaces the firmware in flash, in an order that is safe to cut at any step.

Everything goes to a staging folder first, and is verified there. main.py is the first file to go and the last to
arrive, so a board boots all of the old firmware, all of the new, or none.
"""

from collections.abc import Callable
from hashlib import sha256
from itertools import count
from pathlib import PurePosixPath

from fluidrig.deploy.repl import Repl
from fluidrig.errors import RigError

STAGING = "/fluidrig.new"
MAIN = "/main.py"
PACKAGE = "/rig"
PACKAGE_IN_LIB = "/lib/rig"
_OUR_MARK = b"fluidrig firmware"

Progress = Callable[[int, int], None]  # bytes copied, and bytes in all


def foreign_programs(repl: Repl) -> list[str]:
    """The files that run at boot and are not ours."""
    present = repl.entries("/")
    return [path for path in ("/boot.py", MAIN) if path in present and _OUR_MARK not in repl.read(path)]


def set_aside(repl: Repl, path: str) -> str:
    present = repl.entries("/")
    kept = next(name for number in count(1) if (name := f"{path}.{number}") not in present)
    repl.rename(path, kept)
    return kept


def install(repl: Repl, files: dict[str, bytes], progress: Progress) -> None:
    """With main.py among the files, they replace the whole firmware. Every other file in flash is left alone."""
    _stage(repl, files, progress)
    if MAIN in files:
        present = repl.entries("/")
        present |= repl.entries("/lib") if present.get("/lib") else {}
        for path in (MAIN, PACKAGE, PACKAGE_IN_LIB):
            if path in present:
                repl.remove(path, present[path])
    for staged in sorted(repl.entries(STAGING), key=lambda path: path == STAGING + MAIN):
        repl.rename(staged, staged.removeprefix(STAGING))
    repl.remove(STAGING, is_folder=True)


def _stage(repl: Repl, files: dict[str, bytes], progress: Progress) -> None:
    if STAGING in (present := repl.entries("/")):
        repl.remove(STAGING, present[STAGING])
    for folder in sorted({str(folder) for path in files for folder in PurePosixPath(path).parents}):
        repl.make_folder(STAGING + folder.rstrip("/"))
    copied, in_all = 0, sum(map(len, files.values()))
    for path, content in files.items():
        repl.write(STAGING + path, content)
        if repl.sha256(STAGING + path) != sha256(content).digest():
            raise RigError(
                f"{repl.address}: {path} arrived damaged, so nothing was replaced. Try another cable, and deploy again."
            )
        copied += len(content)
        progress(copied, in_all)
