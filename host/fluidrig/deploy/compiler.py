"""Compiles the firmware on the PC, which spares the board the time and the memory."""

import re
from pathlib import Path
from subprocess import PIPE, STDOUT
from tempfile import TemporaryDirectory

import mpy_cross

from fluidrig.deploy.runtime import Runtime
from fluidrig.errors import RigError
from fluidrig.shipped import FIRMWARE


def compile_firmware(runtime: Runtime) -> dict[str, bytes]:
    """The content of each file, by its path in flash. MicroPython starts only a main.py that is source."""
    emitted = re.search(r"mpy v([\d.]+)", _mpy_cross("--version"))
    if not emitted or emitted[1] != runtime.mpy_format:
        raise RigError(
            f"MicroPython {runtime.release} loads .mpy files of format {runtime.mpy_format}, which this mpy-cross does "
            f'not write. Run: pip install "mpy-cross=={runtime.version[0]}.{runtime.version[1]}.*"'
        )
    files = {"/main.py": (FIRMWARE / "main.py").read_bytes()}
    with TemporaryDirectory() as folder:
        out = Path(folder, "out.mpy")
        for source in sorted((FIRMWARE / "rig").rglob("*.py")):
            name = source.relative_to(FIRMWARE).as_posix()
            _mpy_cross(f"-march={runtime.architecture}", "-o", str(out), name)
            files[f"/{name.removesuffix('.py')}.mpy"] = out.read_bytes()
    return files


def _mpy_cross(*words: str) -> str:
    try:
        process = mpy_cross.run(*words, cwd=FIRMWARE, stdout=PIPE, stderr=STDOUT, encoding="utf-8", errors="replace")
    except OSError as error:
        raise RigError(f"mpy-cross does not start ({error}). Run: pip install --force-reinstall mpy-cross") from None
    said = process.communicate()[0]
    if process.returncode:
        raise RigError(f"mpy-cross failed: {' '.join(said.split())}. Mend that file, or install fluidrig again.")
    return said
