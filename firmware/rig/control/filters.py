"""Small pieces of integer arithmetic that the loops share."""


def clamp(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


def scatter(samples: list[int]) -> int:
    """The standard deviation of two or more samples."""
    mean = sum(samples) // len(samples)
    variance = sum((sample - mean) ** 2 for sample in samples) // (len(samples) - 1)
    root = variance
    while root * root > variance:
        root = (root + variance // root) // 2
    return root


class Average:
    """The mean of the samples since it was last taken."""

    def __init__(self) -> None:
        self.count = 0
        self._total = 0
        self._mean = None

    def add(self, sample: int) -> None:
        self._total += sample
        self.count += 1

    def take(self) -> int | None:
        """With no new sample, the last mean stands."""
        if self.count:
            self._mean = (2 * self._total + self.count) // (2 * self.count)
        self.count = self._total = 0
        return self._mean

    def discard(self) -> None:
        """The source has failed, so there is no mean."""
        self.count = self._total = 0
        self._mean = None


class Persistence:
    """True once a condition has held `times` in a row."""

    def __init__(self, times: int) -> None:
        self._times = times
        self._count = 0

    def holds(self, condition: bool) -> bool:
        self._count = min(self._count + 1, self._times) if condition else 0
        return self._count == self._times


class Debounced:
    """A contact that changes only after `times` samples in a row agree."""

    def __init__(self, value: bool, times: int) -> None:
        self.value = value
        self._differs = Persistence(times)

    def update(self, sample: bool) -> bool:
        if self._differs.holds(sample != self.value):
            self.value = sample
            self._differs.holds(False)
        return self.value
