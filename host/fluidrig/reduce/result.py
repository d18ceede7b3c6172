"""What every calculation hands to the views."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Plot:
    """One chart. `x` and `y` name quantities, and each series maps its label to their values in SI."""

    title: str
    x: str
    y: str
    series: dict[str, tuple[list[float], list[float]]]
    joined: bool = True


@dataclass
class Result:
    """Numbers are plain SI, and the standard uncertainty of `x` is `u_x`.

    A row, or the summary, may hold a `budget`: for each quantity, the standard uncertainty that each source adds.
    """

    rows: list[dict[str, Any]] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    title: str = ""
    units: dict[str, str] = field(default_factory=dict)  # the SI unit of each quantity that has one
    plots: list[Plot] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"rows": self.rows, "summary": self.summary, "warnings": self.warnings}
