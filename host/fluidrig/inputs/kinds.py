"""The positive quantities that rig, plan and calibration files hold. Each is typed with a unit, and kept in SI."""

from typing import Annotated

from pydantic import Field

from fluidrig.inputs.toml import quantity

_POSITIVE = Field(gt=0)

Area = Annotated[float, quantity("m^2"), _POSITIVE]
Conductance = Annotated[float, quantity("W/K"), _POSITIVE]
Density = Annotated[float, quantity("kg/m^3"), _POSITIVE]
Duration = Annotated[float, quantity("s"), _POSITIVE]
FlowRate = Annotated[float, quantity("m^3/s"), _POSITIVE]
Fraction = Annotated[float, quantity(""), Field(ge=0, le=1)]
Frequency = Annotated[float, quantity("Hz"), _POSITIVE]
Length = Annotated[float, quantity("m"), _POSITIVE]
Mass = Annotated[float, quantity("kg"), _POSITIVE]
Power = Annotated[float, quantity("W"), _POSITIVE]
Pressure = Annotated[float, quantity("Pa"), _POSITIVE]
Temperature = Annotated[float, quantity("K"), _POSITIVE]
Volume = Annotated[float, quantity("m^3"), _POSITIVE]
