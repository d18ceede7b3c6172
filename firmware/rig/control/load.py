"""Whether the motor answers its drive. Drives are in millionths, and a step is 25 ms."""

from rig.control.filters import Persistence

FULL_DRIVE = 1_000_000
BREAKAWAY_PPM = 250_000  # past the usual friction, at which even a stiff screw turns
SETTLED_STEPS = 120


class LoadWatch:
    """For one run of the motor at one speed."""

    def __init__(self) -> None:
        self._stalled = Persistence(16)
        self._unmoved = Persistence(100)  # at a low speed, the drive takes this long to grow
        self._slow = Persistence(80)
        self._loaded = Persistence(10)
        self._steps = 0
        self._lightest = FULL_DRIVE

    def has_stalled(self, drive: int, speed: int, friction: int) -> bool:
        is_held = speed <= 0 and drive > friction
        is_stalled = self._stalled.holds(is_held and (drive > friction + BREAKAWAY_PPM or self._steps >= SETTLED_STEPS))
        return self._unmoved.holds(is_held) or is_stalled

    def check_load(self, drive: int, speed: int, wanted: int, most_rise: int) -> str | None:
        """A valve that is stuck between its ports hides its pressure from the transducer, but not from the motor."""
        is_slow = drive == FULL_DRIVE and 10 * speed < 9 * wanted
        self._steps = min(self._steps + 1, SETTLED_STEPS)
        is_settled = self._steps == SETTLED_STEPS
        if is_settled:
            self._lightest = min(self._lightest, drive)
        is_loaded = self._loaded.holds(is_settled and speed > 0 and (is_slow or drive > self._lightest + most_rise))
        return "overload" if self._slow.holds(is_slow) or is_loaded else None
