"""A PID for the slow loops, with the derivative on the measurement and no wind-up.

Input and output are in millionths of their units. `kp` and `kd` are in thousandths, and `ki` in millionths.
"""

from rig.control.filters import clamp

SMOOTHING = 16  # steps, over which rates are taken
_FINE = 1_000_000_000  # the integral keeps every digit of ki × error × period


class Pid:
    def __init__(self, period_ms: int, is_patient: bool) -> None:
        """A patient integral waits while things are on their way faster than it could act. That spares overshoot."""
        self._is_patient = is_patient
        self._period_ms = period_ms
        self.reset(0, 0)

    def reset(self, measured: int, output: int) -> None:
        """Go on from this output, without a bump."""
        self._integral = output * _FINE
        self._measured = self._target = measured * SMOOTHING

    def step(self, target: int, measured: int, kp: int, ki: int, kd: int, limit: int) -> int:
        error, window_ms = target - measured, SMOOTHING * self._period_ms
        change, moved = measured - self._measured // SMOOTHING, target - self._target // SMOOTHING
        self._measured += change
        self._target += moved

        output = kp * error // 1000 - kd * change // window_ms + self._integral // _FINE
        is_saturated = output >= limit if error > 0 else output <= 0
        is_arriving = (change + moved) * error * kp * 1_000_000 > error * error * ki * window_ms
        if not (is_saturated or (is_arriving and self._is_patient)):
            self._integral = clamp(self._integral + ki * error * self._period_ms, 0, limit * _FINE)
        return clamp(output, 0, limit)
