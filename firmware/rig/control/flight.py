"""Judges the buoy's flight from a summary of each tenth of a second. Lengths are in nanometres.

A buoy that sticks at the right height shows no error, while the integrator lets the current wander. So a current
that leaves its first steady value is not believed until a nudge has shown that the buoy still moves.
"""

from rig.control.filters import Persistence

DROPPED_NM = 100_000
SWINGING_NM = 20_000
STUCK_NM = 500
NUDGE_NM = 1_500
NUDGE_AFTER_STEPS = 40
NUDGE_STEPS = 25


class FlightWatch:
    def __init__(self) -> None:
        self._frozen = Persistence(3)
        self._dropped = Persistence(10)  # long enough for the shunt to show whether the coil is open
        self._swinging = Persistence(9)  # longer than a lift-off
        self._stuck = Persistence(20)
        self._quiet = Persistence(20)  # the shunt's filter and window then hold nothing older
        self._unsteady_steps = 0
        self._anchor = None
        self._is_quiet = False

    def check_signal(self, span: int) -> str | None:
        return "position_frozen" if self._frozen.holds(span == 0) else None

    def check_swing(self, span: int) -> str | None:
        return "oscillation" if self._swinging.holds(span > SWINGING_NM) else None

    def check_hold(self, error: int, span: int, band: int, at_rest: bool) -> str | None:
        """`at_rest` says that nothing is moving the buoy on purpose."""
        error = abs(error)
        if not at_rest:
            self._anchor = None
        self._is_quiet = self._quiet.holds(at_rest and error <= band and span <= 8 * band)
        if self._dropped.holds(error > DROPPED_NM):
            return "buoy_dropped"
        if self._stuck.holds(at_rest and max(STUCK_NM, band) < error <= DROPPED_NM):
            return "buoy_stuck"
        return self.check_swing(span)

    @property
    def nudge(self) -> int:
        """To be added to the height."""
        return NUDGE_NM if self._unsteady_steps >= NUDGE_AFTER_STEPS else 0

    def judge_current(self, current: int, is_smooth: bool, band: int) -> bool:
        """Whether the buoy is steady."""
        is_steady = self._is_quiet and is_smooth and not self.nudge
        if is_steady:
            self._anchor = current if self._anchor is None else self._anchor
            is_steady = abs(current - self._anchor) <= band
        if self.nudge or (self._is_quiet and not is_steady):
            self._unsteady_steps = (self._unsteady_steps + 1) % (NUDGE_AFTER_STEPS + NUDGE_STEPS)
        else:
            self._unsteady_steps = max(0, self._unsteady_steps - 1)
        return is_steady
