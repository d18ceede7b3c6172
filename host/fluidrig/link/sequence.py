"""Puts a board's updates back in order, once each."""

from typing import Generic, TypeVar

Item = TypeVar("Item")

MOST_HELD = 240


class Sequencer(Generic[Item]):
    def __init__(self, first: int) -> None:
        self.expected = first
        self._held: dict[int, Item] = {}

    @property
    def is_missing_some(self) -> bool:
        return bool(self._held)

    def take(self, sequence: int, item: Item) -> list[Item]:
        """Whatever is now in order."""
        if sequence == self.expected or (sequence > self.expected and len(self._held) < MOST_HELD):
            self._held[sequence] = item
        return self.release()

    def release(self) -> list[Item]:
        ready = []
        while self.expected in self._held:
            ready.append(self._held.pop(self.expected))
            self.expected += 1
        return ready

    def give_up_before(self, oldest: int | None) -> range:
        """Skip the next run of updates that are older than the board's oldest. None means that it has none."""
        available: list[int] = [*self._held] if oldest is None else [*self._held, oldest]
        resume = min(available, default=self.expected)
        lost = range(self.expected, resume)
        self.expected = max(self.expected, resume)
        return lost
