"""Builds the wheel, installs it in a new environment outside the checkout, and uses it there."""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parent.parent
# What `deploy` does with the packaged firmware, short of a board to send it to.
COMPILE = """
from types import SimpleNamespace
from fluidrig.deploy.compiler import compile_firmware
assert "/rig/units/buoy.mpy" in compile_firmware(SimpleNamespace(mpy_format="6.3", architecture="armv6m"))
"""


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "venv", with_pip=True)
        programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")

        def run(program: str, *words: str, code: int = 0) -> str:
            environment = os.environ | {"FLUIDRIG_STATE": name, "PYTHONUTF8": "1"}
            done = subprocess.run([programs / program, *words], cwd=folder, env=environment, capture_output=True)
            output = (done.stdout + done.stderr).decode()
            if done.returncode != code:
                sys.exit(f"{program} {' '.join(words)} gave exit {done.returncode}:\n{output}")
            return output

        run("python", "-m", "pip", "wheel", "--no-deps", str(ROOT))
        (wheel,) = folder.glob("fluidrig-*.whl")
        run("python", "-m", "pip", "install", str(wheel))
        run("python", "-c", "import numpy", code=1)
        run("mpremote", "--help")
        run("fluidrig", "init", "lab")
        run("fluidrig", "reduce", "densimeter", "lab/tables/densimeter.csv")
        run("fluidrig", "deploy", "lab/boards/pico-buoy.toml", "--port", str(folder / "no-such-port"), code=1)
        run("python", "-c", COMPILE)
        rows = json.loads(run("fluidrig", "demo", "--json"))["rows"]
        if not rows or any(abs(row["density"] / row["true_density"] - 1) > 2e-3 for row in rows):
            sys.exit(f"the wheel's demo is wrong: {rows}")
        print(f"{wheel.name} works outside the checkout: {run('fluidrig', '--version').strip()}")


if __name__ == "__main__":
    main()
