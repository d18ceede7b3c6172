"""The equations of each instrument: pure functions, SI in and out."""

from fluidrig.reduce import densimeter, mixture, viscometer
from fluidrig.reduce.instrument import Instrument

INSTRUMENTS: dict[str, Instrument] = {
    module.INSTRUMENT.name: module.INSTRUMENT for module in (densimeter, mixture, viscometer)
}
