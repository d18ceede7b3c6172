"""Where the piston is, and whether its limit switches agree. Lengths are in encoder counts, rightwards."""

LEFT, RIGHT = -1, 1


class Travel:
    def __init__(self) -> None:
        self.count = 0
        self.forget_place()
        self._pressed_at: dict[int, int | None] = {LEFT: None, RIGHT: None}
        self._suspect = None

    def forget_place(self) -> None:
        self._left_end = None
        self._lowest = self._highest = self.count

    @property
    def position(self) -> int | None:
        """The distance from the left switch, once either switch has been seen to change."""
        return None if self._left_end is None else self.count - self._left_end

    def sense(self, change: int, pressed: dict[int, bool]) -> str | None:
        self.count += change
        if pressed[LEFT] and pressed[RIGHT]:
            return "both_switches"
        if self._suspect and not pressed[self._suspect]:
            self._suspect = None
        return "switch_open" if self._suspect else None

    def begin(self, pressed: dict[int, bool]) -> None:
        """While the unit was idle, a switch may have been pressed by hand."""
        self._pressed_at = {side: self.count if pressed[side] else None for side in (LEFT, RIGHT)}
        self._lowest = self._highest = self.count

    def check(self, pressed: dict[int, bool], stroke: int, overrun: int, release: int) -> str | None:
        """A switch must open within `overrun` of its place, and close again within `release` of where it opened."""
        for side in (LEFT, RIGHT):
            end = 0 if side == LEFT else stroke
            pressed_at, position = self._pressed_at[side], self.position
            if pressed[side]:
                early = position is not None and (end - position) * side > release
                if early or (pressed_at is not None and (pressed_at - self.count) * side > release):
                    self._suspect = side
                    self.forget_place()
                    return "switch_open:" + ("left" if side == LEFT else "right")
            if pressed[side] != (pressed_at is not None):
                self._pressed_at[side] = self.count if pressed[side] else None
                self._left_end = self.count - end

        position = self.position
        if position is None:
            self._lowest, self._highest = min(self._lowest, self.count), max(self._highest, self.count)
            return "overtravel" if self._highest - self._lowest > stroke + overrun else None
        return "overtravel" if position < -overrun or position > stroke + overrun else None
