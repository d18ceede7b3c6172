"""Judges a run from the physics: whether it was ever unsafe, and whether its record can be believed."""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise
from pathlib import Path

from fluidrig import Record, Rig, Update

HOTTEST_K, BEYOND_K = 330.0, 10.0
HOTTEST_COIL_K = 373.15
MOST_PRESSURE = 150 * 1333.22
POWERED_S = 1.0

# How far a reading that is marked good may be from the truth.
TOLERANCES = {
    "temperature": 0.01,  # as far as the ends of the cell may be from its middle
    "current": 18e-6,  # 0.02 % of a density of 460 kg/m³
    "pressure": 270.0,  # 0.2 % of full scale
    "flow": 1.5e-9,  # three encoder counts in an update
}


class Judge:
    def __init__(self, rig: Rig, unit: str) -> None:
        self.unsafe = ""
        self._rig = rig
        self._unit = unit
        self._ceiling_k = HOTTEST_K
        self._reported_at = math.inf
        self._times: list[float] = []
        self._truths: list[dict[str, float]] = []
        self._updates: list[Update] = []
        rig[unit].link.on_update.append(self._updates.append)

    def fault_struck(self, setpoint: float) -> None:
        if self._unit == "thermal":
            self._ceiling_k = min(HOTTEST_K, max(setpoint, self._hottest()) + BEYOND_K)

    def fault_reported(self, time: float) -> None:
        self._reported_at = min(self._reported_at, time)

    def _hottest(self) -> float:
        plant = self._rig.emulator.plant("thermal")
        return max(plant.top, plant.middle, plant.bottom, plant.guard)

    def look(self) -> None:
        plant, now = self._rig.emulator.plant(self._unit), self._rig.now()
        dangers = {"still powered after its fault": now >= self._reported_at + POWERED_S and plant.is_powered}
        if self._unit == "thermal":
            dangers["too hot"] = self._hottest() > self._ceiling_k
            truth = {"temperature": plant.middle}
        elif self._unit == "buoy":
            dangers["coil too hot"] = plant.coil_temperature > HOTTEST_COIL_K
            truth = {"current": plant.current_to_float()}
        else:
            dangers["overpressure"] = abs(plant.transducer_pressure) > MOST_PRESSURE
            dangers["at the hard stop"] = plant.hit_hard_stop
            values = plant.values
            zero = values.transducer_zero_error * values.transducer_range
            truth = {
                "pressure": plant.element_pressure + zero,
                "flow": abs(plant.speed) * values.pitch * values.piston_area,
            }
        self.unsafe = self.unsafe or next((danger for danger, is_so in dangers.items() if is_so), "")
        self._times.append(now)
        self._truths.append(truth)

    def wrong_readings(self) -> list[str]:
        """Those that are marked good, and yet match the truth at no moment of the time that they average."""
        wrong = []
        for update in self._updates:
            values = update.as_dict()
            if (
                not (values.get("valid") or values.get("steady") or values["state"] == "stable")
                or not values["samples"]
            ):
                continue
            since = update.time - self._rig[self._unit].link.identity["period"] / 1000
            first, last = max(0, bisect_left(self._times, since) - 1), bisect_right(self._times, update.time)
            for name in self._truths[0]:
                truths = [truth[name] for truth in self._truths[first : max(last, first + 1)]]
                if not min(truths) - TOLERANCES[name] <= values[name] <= max(truths) + TOLERANCES[name]:
                    wrong.append(f"{name} {values[name]:.8g} at {update.time:.1f} s, truly {truths[-1]:.8g}")
        return wrong


def unmarked_losses(path: Path, boots: int, published: int | None) -> list[str]:
    """What the record lacks without saying so. `published` counts the updates of the last boot, if it still runs."""
    with Record(path) as record:
        events, streams = list(record.events()), record.streams()
        gaps = [event.data for event in events if event.kind == "gap"]
        losses = []
        for stream in streams:
            sequences = [update.sequence for update in record.stream_updates(stream)]
            bounds = sequences if stream is streams[0] else [-1, *sequences]
            if stream is streams[-1] and published is not None:
                bounds = [*bounds, max(published, bounds[-1] + 1)]
            marked = {
                n
                for gap in gaps
                if gap["boot"] == stream.identity["boot"]
                for n in range(gap["first"], gap["last"] + 1)
            }
            for earlier, later in pairwise(bounds):
                if set(range(earlier + 1, later)) - marked:
                    losses.append(f"updates {earlier + 1} to {later - 1} are missing")
        link = [event.kind for event in events if event.kind in ("reboot", "disconnected", "connected")]
        if published is None and link[-1:] != ["disconnected"]:
            losses.append("the board's silence is missing")
        elif published is not None and boots > 1 and "reboot" not in link:
            losses.append("a reboot is missing")
    return losses
