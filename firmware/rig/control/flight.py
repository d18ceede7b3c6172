"""Judges the buoy's flight from a summary of each tenth of a second. Lengths are in nanometres."""

from rig.control.filters import Persistence

DROPPED_NM = 100_000
SWINGING_NM = 20_000
STUCK_NM = 500
NUDGE_NM = 1_500
NUDGE_AFTER_STEPS = 80
NUDGE_STEPS = 25


class FlightWatch:
    def __init__(self) -> None:
        self._frozen = Persistence(3)
        self._dropped = Persistence(10)  # long enough for the shunt to show whether the coil is open
        self._swinging = Persistence(9)  # longer than a lift-off
        self._stuck = Persistence(20)
        self._quiet = Persistence(20)  # the shunt's filter and window then hold nothing older
        self._unsteady_steps = 0
        self.is_quiet = False

    def check_signal(self, span: int) -> str | None:
        return "position_frozen" if self._frozen.holds(span == 0) else None

    def check_swing(self, span: int) -> str | None:
        return "oscillation" if self._swinging.holds(span > SWINGING_NM) else None

    def check_hold(self, error: int, span: int, band: int, at_rest: bool) -> str | None:
        """`at_rest` says that nothing is moving the buoy on purpose."""
        error = abs(error)
        self.is_quiet = self._quiet.holds(at_rest and error <= band and span <= 8 * band)
        if self._dropped.holds(error > DROPPED_NM):
            return "buoy_dropped"
        if self._stuck.holds(at_rest and max(STUCK_NM, band) < error <= DROPPED_NM):
            return "buoy_stuck"
        return self.check_swing(span)

    def nudge(self, current_wanders: bool) -> int:
        """A small offset for the height, when the current wanders although the buoy seems still.

        A buoy that sticks at the right height shows no error, while the integrator drifts. Asking it to move tells
        that from a fluid whose density is changing. No reading is valid meanwhile.
        """
        nudging = self._unsteady_steps >= NUDGE_AFTER_STEPS
        if nudging or current_wanders:
            self._unsteady_steps = (self._unsteady_steps + 1) % (NUDGE_AFTER_STEPS + NUDGE_STEPS)
        else:
            self._unsteady_steps = max(0, self._unsteady_steps - 1)
        return NUDGE_NM if nudging else 0
