"""A converter's digital filter."""

import math
from itertools import accumulate


class Filter:
    """Moving averages of the lengths in `boxes`. Chopping then averages two results, `chop` apart. In seconds."""

    def __init__(self, boxes: tuple[float, ...], chop: float) -> None:
        self.delay = (sum(boxes) + chop) / 2
        self._boxes, self._chop = boxes, chop
        self._gains: dict[float, float] = {}
        self._weights: list[float] = []

    def gain(self, hertz: float) -> float:
        if hertz not in self._gains:
            angles = [math.pi * hertz * length for length in self._boxes]
            self._gains[hertz] = math.prod(math.sin(a) / a for a in angles) * math.cos(math.pi * hertz * self._chop)
        return self._gains[hertz]

    def millisecond_weights(self) -> list[float]:
        if not self._weights:
            weights = [1.0]
            for length in self._boxes:
                count = max(1, round(length * 1000))
                weights = list(accumulate((a - b) / count for a, b in _with_echo(weights, count)))[:-1]
            self._weights = [(a + b) / 2 for a, b in _with_echo(weights, round(self._chop * 1000))]
        return self._weights


def _with_echo(weights: list[float], delay: int) -> list[tuple[float, float]]:
    return list(zip(weights + [0.0] * delay, [0.0] * delay + weights, strict=True))
