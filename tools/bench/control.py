"""How well the tuned loops control the reference rigs, and how true the results are. All is judged from the physics."""

from bench import control_buoy, control_cell, control_flow, control_results, control_simple_pid

PARTS = (control_cell, control_simple_pid, control_buoy, control_flow, control_results)
TARGETS = {name: target for part in PARTS for name, target in part.TARGETS.items()}


def measure() -> dict[str, float]:
    return {name: value for part in PARTS for name, value in part.measure().items()}
