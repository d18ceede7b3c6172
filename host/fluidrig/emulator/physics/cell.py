"""What is in the densimeter's cell."""

from collections.abc import Callable

from fluidrig.emulator.physics.materials import interpolate
from fluidrig.emulator.spec import Fluid


class Cell:
    def __init__(self, temperature: Callable[[], float]) -> None:
        self.temperature = temperature
        self.fluid: Fluid | None = None

    def _property(self, name: str, in_vacuum: float) -> float:
        if self.fluid is None:
            return in_vacuum
        return max(in_vacuum, interpolate(self.fluid.temperatures, getattr(self.fluid, name), self.temperature()))

    @property
    def density(self) -> float:
        return self._property("densities", 0.0)

    @property
    def pressure(self) -> float:
        return self._property("pressures", 0.0)

    @property
    def dielectric_constant(self) -> float:
        return self._property("dielectric_constants", 1.0)

    @property
    def viscosity(self) -> float:
        return self.fluid.viscosity if self.fluid else 0.0
