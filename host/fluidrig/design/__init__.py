"""From what is wanted to what to build or set. A design is an Instrument that takes one row of requirements."""

from fluidrig.reduce.instrument import Instrument

DESIGNS: dict[str, Instrument] = {}
