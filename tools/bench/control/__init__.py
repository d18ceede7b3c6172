"""How well the tuned loops control the reference rigs, and how true the results are. All is judged from the physics."""

from bench.control import baseline, buoy, cell, flow, results

PARTS = (cell, baseline, buoy, flow, results)
TARGETS = {name: target for part in PARTS for name, target in part.TARGETS.items()}


def measure() -> dict[str, float]:
    return {name: value for part in PARTS for name, value in part.measure().items()}
