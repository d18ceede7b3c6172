import shutil

import pytest

from fluidrig.shipped import FIRMWARE
from runtimes.interpreters import compile_file

# The .mpy header's third byte names the machine code that the file holds.
ARCHITECTURES = {"armv6m": 4, "armv7m": 5}


@pytest.mark.parametrize("architecture", ARCHITECTURES, ids=["rp2040", "rp2350"])
def test_every_file_compiles_and_the_whole_tick_is_machine_code(tmp_path, architecture):
    shutil.copytree(FIRMWARE, tmp_path / "firmware")
    headers = {path.stem: compile_file(path, f"-march={architecture}").read_bytes() for path in tmp_path.rglob("*.py")}
    assert {header[:2] for header in headers.values()} == {b"M\x06"}
    native = {name for name, header in headers.items() if header[2] >> 2 == ARCHITECTURES[architecture]}
    assert native >= {"levitator", "servo", "probe", "ads8866", "dac8562"}


def test_python_that_micropython_lacks_is_refused(tmp_path):
    source = tmp_path / "newer.py"
    source.write_text("match 1:\n    case 1:\n        pass\n", encoding="utf-8")
    with pytest.raises(SyntaxError, match=r"newer\.py"):
        compile_file(source)
