"""Whether the flow is steady, judged from the last four seconds of pressure, drive and speed."""

WINDOW = 8  # updates
DRIVE_BAND_PPM = 10_000
SPEED_BAND_PPM = 5_000


def _span(values: list[int]) -> int:
    return max(values) - min(values)


class Steadiness:
    def __init__(self) -> None:
        self._blocks = []

    def reset(self) -> None:
        self._blocks = []

    def add(self, pressure: int, drive: int, speed: int, wanted_speed: int, pressure_band: int) -> bool:
        self._blocks = self._blocks[1 - WINDOW :] + [(pressure, drive, speed)]
        if len(self._blocks) < WINDOW:
            return False
        pressures, drives, speeds = (list(column) for column in zip(*self._blocks))
        speed_error_ppm = abs(sum(speeds) - WINDOW * wanted_speed) * 1_000_000 // (WINDOW * wanted_speed)
        # A growing drive means a growing load, which the transducer misses if the valve is what blocks.
        return (
            _span(pressures) <= pressure_band and _span(drives) <= DRIVE_BAND_PPM and speed_error_ppm <= SPEED_BAND_PPM
        )
