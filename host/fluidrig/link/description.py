"""What a board says about itself, and the updates and events that follow from it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fluidrig.link.parameter import Parameter

MOST_ITEMS = 500


class Fault(NamedTuple):
    code: str
    cause: str
    cure: str


class Description:
    """Built from the items of `describe`. Malformed ones raise ValueError."""

    def __init__(self, items: list[dict[str, Any]]) -> None:
        self.items = items
        try:
            self.parameters = {item["parameter"]: Parameter.described(item) for item in items if "parameter" in item}
            self.commands = {item["command"]: item["meaning"] for item in items if "command" in item}
            self.faults = {i["fault"]: Fault(i["fault"], i["cause"], i["cure"]) for i in items if "fault" in i}
            self.states = self.parameters["state"].choices
            self.readings = [p for p in self.parameters.values() if p.access == "reading"]
            self.columns = {parameter.name: index for index, parameter in enumerate(self.readings)}
            self._choices = [(self.columns[p.name], range(len(p.choices))) for p in self.readings if p.choices]
            self._status_columns = self.columns["state"], self.columns["fault"]
        except (KeyError, TypeError, AttributeError, ArithmeticError) as error:
            raise ValueError(f"a malformed description: {error!r}") from None

    def fits(self, counts: list[Any]) -> bool:
        """Whether these can be the values of an update."""
        return (
            len(counts) == len(self.readings)
            and set(map(type, counts)) <= {int, type(None)}
            and all(counts[column] is None or counts[column] in allowed for column, allowed in self._choices)
        )

    def status(self, counts: list[Any]) -> tuple[int, int]:
        return counts[self._status_columns[0]], counts[self._status_columns[1]]


@dataclass(frozen=True, slots=True)
class Update:
    """One line of telemetry. `update["temperature"]` is in SI, or None while the board does not know it."""

    description: Description = field(repr=False)
    sequence: int  # counts from 0 at each boot
    tick: int  # milliseconds since the boot
    time: float  # on the host's monotonic clock, or from the start of a record
    counts: list[Any]

    def __getitem__(self, name: str) -> Any:
        column = self.description.columns[name]
        return self.description.readings[column].to_si(self.counts[column])

    def as_dict(self) -> dict[str, Any]:
        return {name: self[name] for name in self.description.columns}


@dataclass(frozen=True)
class Event:
    time: float
    controller: str  # empty for the rig as a whole
    kind: str
    text: str
    data: dict[str, Any] = field(default_factory=dict)
