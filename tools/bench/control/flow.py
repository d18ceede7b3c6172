"""The flow that the controller reports, against the volume that the piston truly sweeps."""

import fluidrig
from bench.common import Target, in_parallel
from bench.control.common import SEEDS, tune, worst

DESIGN_POINTS = (("large", 2.67e-6), ("small", 0.1877e-6))  # the coil, and m³/s
AVERAGING_S, READINGS = 20, 3

TARGETS = {"flow_error_pct": Target(most=0.02)}


def compare(rig: fluidrig.Rig) -> tuple[float, float] | None:
    """The measured and the true mean flow, unless the flow was unsteady meanwhile."""
    piston = rig.emulator.plant
    rig.collect("flow", 1, lambda update: update["steady"], 600)
    began, start = rig.now(), piston("flow").position
    updates = rig.collect("flow", AVERAGING_S)
    if not all(update["steady"] for update in updates):
        return None
    true = abs(piston("flow").position - start) * rig.emulator.spec.flow.piston_area / (rig.now() - began)
    volume = sum(update["flow"] * update["interval"] for update in updates)
    return volume / sum(update["interval"] for update in updates), true


def run(seed: int) -> dict[str, float]:
    figures = []
    with fluidrig.emulate(only=["flow"], seed=seed) as rig:
        tune(rig, "motor")
        flow = rig["flow"]
        rig.ask(fluidrig.Question("supply", "Connect the supply", "light-oil"))
        rig.ask(fluidrig.Question("equaliser", "Close the equaliser", "closed"))
        for coil, wanted in DESIGN_POINTS:
            rig.ask(fluidrig.Question("element", "Choose the coil", coil))
            flow.set("speed", wanted / (flow.get("pitch") * flow.get("piston_area")))
            flow.do("start")
            readings = []
            while len(readings) < READINGS:
                readings += filter(None, [compare(rig)])
            flow.do("stop")
            figures += [
                {"flow_error_pct": 100 * abs(measured / true - 1), "flow_set_error_pct": 100 * abs(true / wanted - 1)}
                for measured, true in readings
            ]
    return worst(figures)


def measure() -> dict[str, float]:
    return worst(in_parallel(run, SEEDS, "Tuning the motor, and pumping"))
