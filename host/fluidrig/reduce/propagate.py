"""First-order propagation of uncertainty (the GUM's law), through equations that are solved in plain floats."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fluidrig.reduce.checks import RowError, Solve, finite, require
from fluidrig.reduce.instrument import Reading

# Sensitivities come from moving an input by this share of its uncertainty: linear, yet far above rounding.
_STEP = 1e-3

_Error = dict[str, Any]  # one independent error: how far one standard deviation of it moves each input
_Key = tuple[str, int, int]  # its source, and two numbers that find the same error in another row
_Effect = tuple[str, dict[str, float]]  # its source, and how far it moves each result


@dataclass(frozen=True)
class Correlated:
    """Inputs whose errors are tied together, as one source of a budget.

    A reading lists these under the key `correlated`. They add to any `u_` twins of the same inputs.
    An input that is a list takes one row and column of the covariance for each of its items.
    """

    source: str
    inputs: Sequence[str]
    covariance: Sequence[Sequence[float]]

    @classmethod
    def common(cls, source: str, inputs: Sequence[str], shifts: Sequence[float]) -> "Correlated":
        """One error that moves all the inputs at once, each by its own signed shift."""
        return cls(source, inputs, [[a * b for b in shifts] for a in shifts])

    @cached_property
    def modes(self) -> list[list[float]]:
        """Independent errors with the same covariance: the columns of its Cholesky factor. It may be singular."""
        rest = [list(row) for row in self.covariance]
        modes = []
        for k in range(len(rest)):
            variance = self.covariance[k][k]
            if not rest[k][k] >= -1e-6 * variance:
                raise RowError(self.source, "its covariance matrix is not a possible one. Give it with all its digits.")
            if rest[k][k] > 1e-14 * variance:
                mode = [value / math.sqrt(rest[k][k]) for value in rest[k]]
                rest = [
                    [value - a * b for value, b in zip(row, mode, strict=True)]
                    for row, a in zip(rest, mode, strict=True)
                ]
                modes.append(mode)
        return modes


def propagate(solve: Solve, reading: Reading) -> dict[str, Any]:
    """Each result `x` of `solve`, with `u_x`, and a `budget` of the standard uncertainty that each source adds."""
    values = solve(reading)
    effects = [
        _effect(source, lambda step, error=error: solve(_moved(reading, error, step)), values)
        for (source, _, _), error in _errors(reading)
    ]
    return _combined(values, effects)


def propagate_summary(
    summarise: Callable[[Sequence[Reading]], dict[str, float]],
    rows: Sequence[Reading],
    shared: frozenset[str],
    scatter: Mapping[str, float],
) -> dict[str, Any]:
    """The same for a mean or a fit of many rows.

    The error of a constant, or of a column with one value throughout, moves every row at once and never averages
    out. Errors that differ from row to row show in the `scatter`: the standard uncertainty it gives each result.
    """
    values = summarise(rows)
    effects: list[_Effect] = [("scatter", dict(scatter))]
    errors = [dict(_errors(row)) for row in rows]
    for key, example in {key: error for of_row in errors for key, error in of_row.items()}.items():
        if all(name in shared or all(row.get(name) == rows[0].get(name) for row in rows) for name in example):

            def summarise_moved(step: float, key: _Key = key) -> dict[str, float]:
                return summarise([_moved(row, own.get(key, {}), step) for row, own in zip(rows, errors, strict=True)])

            effects.append(_effect(key[0], summarise_moved, values))
    return _combined(values, effects)


def _errors(reading: Reading) -> Iterator[tuple[_Key, _Error]]:
    for key in reading:
        if key.startswith("u_"):
            for k, error in enumerate(_twin_errors(reading, key[2:])):
                yield (key[2:], -1, k), error
    for number, group in enumerate(reading.get("correlated", ())):
        for k, mode in enumerate(group.modes):
            yield (group.source, number, k), _spread(reading, group, mode)


def _spread(reading: Reading, group: Correlated, mode: list[float]) -> _Error:
    """Deal the items of a mode out to the inputs that they belong to."""
    require(reading, *group.inputs, because=f"the covariance of {group.source} names it")
    size = sum(len(reading[name]) if _is_list(reading[name]) else 1 for name in group.inputs)
    if size != len(mode):
        raise RowError(group.source, f"its covariance does not match its {size} values. Give {size} rows.")
    items = iter(mode)
    return {
        name: [next(items) for _ in reading[name]] if _is_list(reading[name]) else next(items) for name in group.inputs
    }


def item_uncertainties(reading: Reading, name: str) -> list[float]:
    """The uncertainty of each item of an input, which may be one number. One uncertainty serves all of a list."""
    if name not in reading:
        raise RowError(f"u_{name}", f"given without {name}. Give both, or neither.")
    value, given = reading[name], reading[f"u_{name}"]
    size = len(value) if _is_list(value) else 1
    each = list(given) if _is_list(given) else [given]
    if len(each) not in (1, size):
        raise RowError(
            f"u_{name}", f"has {len(each)} values, and {name} has {size}. Give one for each, or one for all."
        )
    if not all(isinstance(u, int | float) and 0 <= u < math.inf for u in each):
        raise RowError(f"u_{name}", "an uncertainty must be zero or more. Check the value.")
    return each * size if len(each) == 1 else each


def _twin_errors(reading: Reading, name: str) -> list[_Error]:
    """The items of a list have independent errors."""
    each = item_uncertainties(reading, name)
    if _is_list(reading[name]):
        return [{name: [u * (i == k) for i in range(len(each))]} for k, u in enumerate(each) if u]
    return [{name: u} for u in each if u]


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _moved(reading: Reading, error: _Error, step: float) -> Reading:
    moved = dict(reading)
    for name, shift in error.items():
        if _is_list(shift):
            moved[name] = [value + step * each for value, each in zip(reading[name], shift, strict=True)]
        else:
            moved[name] += step * shift
    return moved


def _effect(source: str, solve_moved: Callable[[float], dict[str, float]], values: dict[str, float]) -> _Effect:
    """A reading at the edge of what is possible can be moved only one way."""
    for step in (_STEP, -_STEP):
        try:
            moved = finite(solve_moved(step))
        except (ArithmeticError, ValueError, TypeError):  # the last is from the complex root of a negative number
            continue
        return source, {name: (moved[name] - value) / step for name, value in values.items() if name in moved}
    raise RowError(source, "its uncertainty is so large that the equations fail within it. Check its size and unit.")


def _combined(values: dict[str, float], effects: Iterable[_Effect]) -> dict[str, Any]:
    budget: dict[str, dict[str, float]] = {}
    for source, effect in effects:
        for name, change in effect.items():
            if change:
                sources = budget.setdefault(name, {})
                sources[source] = math.hypot(sources.get(source, 0.0), change)
    result = {}
    for name, value in values.items():
        result[name] = value
        result[f"u_{name}"] = math.hypot(*budget.get(name, {}).values())
    return {**finite(result), "budget": budget}
