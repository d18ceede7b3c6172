"""Checks that a thermometer follows its heater, from bounds on the heat capacity and on the heat that leaks.

Rise that should have come and did not, and rise that nothing explains, are each summed, and forgiven as the
temperature behaves again. So saturation may last as long as it likes, while a loose thermometer is caught within a
few kelvins. Temperatures are in µK, powers in µW and heat capacities in mJ/K.
"""

LAG_MS = 10_000  # heater and thermometer together, at most
STRAY_WARMING_UK_PER_S = 3000
LIGHTEST = 8  # the heated part alone may have this much less than the most capacity
KNEE_K = 60  # the heat capacity of a metal falls at least as fast as T²/(T² + knee²)


class HeatBalance:
    def __init__(self, period_ms: int, temperature: int) -> None:
        self._period_ms = period_ms
        self._temperature = temperature
        self._arriving = 0
        self._missing = 0
        self._unexplained = 0

    def check(self, temperature: int, power: int, loss: int, gain: int, capacity: int, margin: int) -> str | None:
        """`loss` and `gain` are the most heat that can leak out and in, and `capacity` the most there is when warm."""
        period = self._period_ms
        rise = temperature - self._temperature
        self._temperature = temperature
        squared = (temperature // 1_000_000) ** 2
        capacity = max(1, capacity * squared // (squared + KNEE_K * KNEE_K))
        self._arriving += (power - self._arriving) * period // LAG_MS

        least = (min(power, self._arriving) - loss) * period // capacity
        if least < 0:
            least *= 3  # a lighter body cools faster
        most = (max(power, self._arriving) + gain) * period * LIGHTEST // capacity
        self._missing = max(0, self._missing + least - rise)
        self._unexplained = max(0, self._unexplained + rise - most - STRAY_WARMING_UK_PER_S * period // 1000)
        if self._missing > margin:
            return "not_heating"
        return "runaway" if self._unexplained > margin else None
