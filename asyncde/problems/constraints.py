"""Constraints, and the objective that is called only where they hold."""

import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from asyncde.compiled.kernels import Matrix, Vector
from asyncde.inputs.surroundings import outside_loop
from asyncde.problems.feasibility import INFEASIBLE, infeasible_value
from asyncde.problems.notes import NearlyFeasible
from asyncde.problems.problem import Batch, Objective
from asyncde.problems.returned import numbers
from asyncde.problems.wrapped import Filter

EQUALITY_TOLERANCE = 1e-4  # That of the CEC 2006 competition.


@dataclass(frozen=True, eq=False)
class Constraint:
    """lower <= function(x) <= upper. Where the two are equal, it may miss by `tolerance`."""

    function: Callable[[Any], Any]
    lower: Vector
    upper: Vector
    tolerance: float = EQUALITY_TOLERANCE
    is_vectorized: bool = False

    @cached_property
    def _slack(self) -> Vector:
        return np.where(self.lower == self.upper, self.tolerance, 0.0)

    def values(self, points: Matrix) -> Matrix:
        """A row for each point."""
        if not self.is_vectorized:
            values = np.array([numbers(self.function(point)) for point in points.copy()])
        elif np.shape(returned := self.function(points.copy()))[:1] == (len(points),):
            values = numbers(returned).reshape(len(points), -1)
        else:
            raise TypeError(
                f"A vectorized constraint returned {reprlib.repr(returned)} for {len(points)} "
                "point(s). It must return a number or a row of numbers for each point."
            )
        if self._slack.size not in (1, values.shape[1]):
            raise TypeError(
                f"A constraint returned {values.shape[1]} number(s) for a point, but has "
                f"{self._slack.size} limits. Give a limit for each number, or one for all."
            )
        return values

    def excess(self, points: Matrix) -> Matrix:
        """By how much each of its values misses. NaN misses by infinity."""
        values = self.values(points)
        with np.errstate(all="ignore"):  # An infinite value may meet an infinite limit.
            beyond = np.fmax(np.fmax(self.lower - values, values - self.upper) - self._slack, 0.0)
        return np.where(np.isnan(values), np.inf, beyond)


def violations(constraints: Sequence[Constraint], points: Matrix) -> Vector:
    """The sum of all excesses, for each point."""
    total = np.zeros(len(points))
    with outside_loop():
        for constraint in constraints:
            total += np.minimum(constraint.excess(points), INFEASIBLE).sum(axis=1)
    return total


class Constrained(Filter):
    """The objective follows a point's constraints at once, so they can share one run of a model."""

    def __init__(self, inner: Objective, constraints: Sequence[Constraint]) -> None:
        super().__init__(inner, one_by_one=True)
        self.constraints = constraints

    def fill(self, batch: Batch, rows: range, points: Matrix) -> None:
        violation = violations(self.constraints, points)
        values = batch.values[rows.start : rows.stop]
        values[:] = if_infeasible = infeasible_value(violation)
        if not len(needed := (violation <= batch.level).nonzero()[0]):
            return
        try:
            self.pass_on(batch, [rows[k] for k in needed], points[needed])
        finally:
            for k in needed:
                f = float(values[k]) if values[k] < INFEASIBLE else np.inf
                values[k] = if_infeasible[k] if violation[k] else f
                if violation[k] and f < np.inf:
                    self.notes.append(NearlyFeasible(rows[k], f))
