"""simple-pid on the same cell, with the same step, sampling and thermometer noise, and the best gains of a search.

It drives the physics directly, so it is spared the converter's delay and the PWM's steps.
"""

from random import Random
from typing import NamedTuple

from simple_pid import PID

from bench.common import Target, in_parallel, tell
from bench.control.cell import BAND, END, INTERVAL, START, WATCH_S, WHOLE_S, judge
from bench.control.common import SEEDS, settling_time, worst
from fluidrig.emulator import spec
from fluidrig.emulator.circuit import Clock
from fluidrig.emulator.physics.cryostat import Cryostat

FIRST_TRIES, ROUNDS, TRIES_A_ROUND, PARENTS = 160, 5, 48, 6
GUARD_OFFSET, GUARD_GAINS = 0.2, (48.0, 0.9)

TARGETS: dict[str, Target] = {}


class Gains(NamedTuple):
    kp: float
    ki: float
    kd: float
    proportional_on_measurement: bool


def step(gains: Gains, seed: int, seconds: float) -> list[float]:
    """The true errors. Both integrals start at the power that holds the rig at rest."""
    values, clock, random = spec.Cryostat(), Clock(), Random(seed)
    cell = Cryostat(values, clock, random, set())
    cell.supply.until = round(seconds * 1e6)
    above_bath = START - values.bath_temperature
    cell.heat = values.top_to_guard * GUARD_OFFSET + values.top_to_bath * above_bath
    cell.guard_heat = values.guard_to_bath * (above_bath - GUARD_OFFSET)
    kp, ki, kd, on_measurement = gains
    limits = 0, values.heater_power
    pid = PID(kp, ki, kd, END, None, limits, proportional_on_measurement=on_measurement, starting_output=cell.heat)
    guard = PID(*GUARD_GAINS, 0, -GUARD_OFFSET, None, (0, values.guard_power), starting_output=cell.guard_heat)
    errors = []
    for _ in range(round(seconds / INTERVAL)):
        power = pid(random.gauss(cell.thermometer, values.thermometer_noise), INTERVAL)
        guard_power = guard(random.gauss(cell.guard - cell.top, values.couple_noise), INTERVAL)
        cell.duty, cell.guard_duty = (power or 0) / values.heater_power, (guard_power or 0) / values.guard_power
        clock.now += round(INTERVAL * 1e6)
        cell.advance()
        errors.append(cell.middle - END)
    return errors


def cost(gains: Gains) -> tuple[float, float]:
    """The settling time, and for gains that never settle, how near they come."""
    errors = step(gains, 0, WATCH_S)
    return settling_time(errors, INTERVAL, BAND), max(map(abs, errors[-400:]))


def search() -> list[Gains]:
    """Random gains over several decades, and then ever smaller changes to the best of them. The best come first."""
    random = Random(0)

    def between(low: float, high: float) -> float:
        return low * (high / low) ** random.random()

    def near(gains: Gains, factor: float) -> Gains:
        kp, ki, kd = (gain * between(1 / factor, factor) for gain in gains[:3])
        return gains._replace(kp=kp, ki=ki, kd=kd)

    tries = [Gains(between(10, 1000), between(1e-5, 30), between(1, 5000), k % 4 == 0) for k in range(FIRST_TRIES)]
    costs = dict(zip(tries, in_parallel(cost, tries, "Searching for simple-pid's gains"), strict=True))
    for number in range(1, ROUNDS + 1):
        parents = sorted(costs, key=costs.__getitem__)[:PARENTS]
        tries = [near(parents[k % PARENTS], 1 + 1.5 / number) for k in range(TRIES_A_ROUND)]
        costs |= zip(tries, in_parallel(cost, tries, f"Refining them, round {number}"), strict=True)
    return sorted(costs, key=costs.__getitem__)


def run(gains: Gains) -> dict[str, float]:
    return worst([judge("simple_pid", step(gains, seed, WHOLE_S)) for seed in SEEDS])


def measure() -> dict[str, float]:
    finalists = search()[:PARENTS]
    figures = dict(zip(finalists, in_parallel(run, finalists, "Judging the best of them"), strict=True))
    best = min(figures, key=lambda gains: figures[gains]["simple_pid_settle_s"])
    tell(f"simple-pid's best: kp {best.kp:.3g} W/K, ki {best.ki:.3g} W/(K s), kd {best.kd:.3g} J/K")
    return figures[best]
