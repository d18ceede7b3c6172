"""When a heater's set point is reached, and when its body has settled."""

from rig.control.filters import Average, clamp


class Ramp:
    """The working set point, in µK."""

    def __init__(self, period_ms: int, start: int) -> None:
        self._period_ms = period_ms
        self._nanokelvin = start * 1000

    def step(self, goal: int, rate: int) -> int:
        """`rate` is in µK/s, and 0 means a step."""
        gap = goal * 1000 - self._nanokelvin
        most = rate * self._period_ms
        self._nanokelvin += clamp(gap, -most, most) if rate else gap
        return self._nanokelvin // 1000


class Settling:
    """The far parts of a body lag its thermometer, and draw heat until they arrive. So the power must settle too."""

    def __init__(self) -> None:
        self._power = Average()
        self._earlier = None
        self.is_stable = False

    def step(self, in_band: bool, power: int, window_steps: int, power_band: int) -> bool:
        if not in_band:
            self._power.discard()
            self._earlier = None
            self.is_stable = False
            return False
        self._power.add(power)
        if self._power.count >= window_steps:
            mean = self._power.take() or 0
            self.is_stable = self._earlier is not None and abs(mean - self._earlier) <= power_band
            self._earlier = mean
        return self.is_stable
