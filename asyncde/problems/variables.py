"""Variables that are log-scaled, integer or a choice, perhaps with names.

A point has three forms. The search moves real *coordinates*. Decoding rounds them or takes their
exponential, which gives *numbers*; that of a choice is its place in the list. The user sees
*values*: the numbers as an array, or for named variables a mapping.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asyncde.compiled.kernels import Matrix, Vector
from asyncde.inputs.errors import ScenarioError, suggest, within


@dataclass(frozen=True, eq=False)
class Variables:
    lower: Vector  # Of the numbers.
    upper: Vector
    is_log: NDArray[np.bool_]
    is_integer: NDArray[np.bool_]
    names: Sequence[str] = ()
    choices: Sequence[Sequence[Any]] = ()  # For each name; empty unless it is a choice.

    @classmethod
    def unnamed(cls, lower: Vector, upper: Vector, integrality: Any = False) -> "Variables":
        is_integer = np.broadcast_to(np.array(integrality, bool), lower.shape)
        low, high = np.where(is_integer, (np.ceil(lower), np.floor(upper)), (lower, upper))
        for j in np.flatnonzero(low > high):
            raise ScenarioError(
                f"variable {j} has no integer between its bounds, {lower[j]} and {upper[j]}. "
                "Widen them."
            )
        return cls(low, high, np.zeros(len(lower), bool), is_integer)

    @classmethod
    def named(cls, tables: Mapping[str, Mapping[str, Any]]) -> "Variables":
        choices = [table.get("choices", ()) for table in tables.values()]
        rows = [
            (0, len(own) - 1, False, True) if own else (t["low"], t["high"], t["log"], t["integer"])
            for t, own in zip(tables.values(), choices, strict=True)
        ]
        lower, upper, is_log, is_integer = np.array(rows, float).T.copy()
        return cls(lower, upper, is_log > 0, is_integer > 0, [*tables], choices)

    @cached_property
    def need_decoding(self) -> bool:
        return bool(self.is_log.any() or self.is_integer.any())

    @cached_property
    def box(self) -> tuple[Vector, Vector]:
        """Of the coordinates. As in scipy, each integer gets an equal share."""
        lower = np.where(self.is_integer, np.nextafter(self.lower - 0.5, np.inf), self.lower)
        upper = np.where(self.is_integer, np.nextafter(self.upper + 0.5, -np.inf), self.upper)
        return self.encode(lower), self.encode(upper)

    def encode(self, numbers: Matrix) -> Matrix:
        return np.log(numbers, out=np.array(numbers, float), where=self.is_log)

    def decode(self, coordinates: Matrix) -> Matrix:
        numbers = np.array(coordinates)
        if self.need_decoding:
            np.exp(numbers, out=numbers, where=self.is_log)
            np.copyto(numbers, np.rint(numbers) + 0.0, where=self.is_integer)  # No minus zero.
            np.minimum(np.maximum(numbers, self.lower), self.upper, out=numbers)
        return numbers

    def values(self, numbers: Matrix) -> Any:
        """Of one point. For several, each name has an array."""
        if not self.names:
            return numbers
        if numbers.ndim == 2:
            return {name: self._column(j, numbers[:, j]) for j, name in enumerate(self.names)}
        if np.isnan(numbers).any():  # There is no best point yet.
            return dict.fromkeys(self.names, math.nan)
        each = zip(self.names, numbers.tolist(), self.is_integer, self.choices, strict=True)
        return {
            name: own[int(x)] if own else int(x) if whole else x for name, x, whole, own in each
        }

    def _column(self, j: int, numbers: Vector) -> NDArray[Any]:
        if choices := self.choices[j]:
            kind = None if len(set(map(type, choices))) == 1 else object
            return np.array(choices, kind).take(numbers.astype(int))
        return numbers.astype(int) if self.is_integer[j] else numbers.copy()

    def numbers(self, values: Any) -> Vector:
        """Of a point that the user gave: its values in order, or by name."""
        names = self.names or [f"x{j}" for j in range(len(self.lower))]
        if isinstance(values, Mapping):
            for name in sorted(values.keys() - names):
                raise ScenarioError(f"there is no such variable. {suggest(name, names)}", name)
            for name in sorted(names - values.keys()):
                raise ScenarioError("this variable is missing. Give it a value.", name)
            values = [values[name] for name in names]
        if len(values) != len(names):
            raise ScenarioError(
                f"it has {len(values)} numbers, but the dimension is {len(names)}. "
                "Give one for each variable."
            )
        if all(type(value) is float for value in values) and not any(self.choices):
            return np.array(values)
        numbers = np.zeros(len(names))
        for j, (name, value) in enumerate(zip(names, values, strict=True)):
            with within(name, value):
                numbers[j] = _number(value, self.choices[j] if self.names else ())
        return numbers

    def coordinates(self, values: Any) -> Vector:
        """The same, checked against the bounds."""
        numbers, margin = self.numbers(values), 0.5 * self.is_integer
        if not ((self.lower - margin <= numbers) & (numbers <= self.upper + margin)).all():
            raise ScenarioError("it should be within the bounds. Move it, or widen them.")
        return np.asarray(self.encode(numbers).clip(*self.box))

    def describe(self, coordinates: Vector) -> str:
        values = self.values(self.decode(coordinates))
        return f"x = {values if self.names else values.tolist()}"

    def call(self, function: Callable[[Any], Any], numbers: Matrix) -> Any:
        return function(self.values(numbers))

    def call_at(self, function: Callable[[Any], Any], coordinates: Vector) -> Any:
        return self.call(function, self.decode(coordinates))


def _number(value: Any, choices: Sequence[Any]) -> float:
    """A file does not tell the text "1" from the number, nor "True" from the truth value."""
    if choices:
        for own, known in (value, choices), (str(value), [*map(str, choices)]):
            if own in known:
                return known.index(own)
        raise ScenarioError(f"no such choice. {suggest(value, map(str, choices))}")
    if not isinstance(value, Real):
        raise ScenarioError("it should be a number.")
    return float(value)
