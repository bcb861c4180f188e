"""The epsilon level (Takahama & Sakai 2006), for problems whose feasible points are hard to reach.

A point whose violation is within the level counts as feasible, and so competes by its objective.
The level starts at the violation that ranks a fifth of the way down the first population. It falls
to 0 over the first fifth of the run.

Only the optimizer sees values so relaxed. Between its calls they are those of the feasibility
rules, which all islands share. So a migrant arrives as feasible or not, whatever the level.
"""

import math
from collections.abc import Callable

import numpy as np

from asyncde.compiled.hooks import Hook
from asyncde.compiled.kernels import Matrix, Vector
from asyncde.evolution.population import Population
from asyncde.problems.feasibility import INFEASIBLE, infeasible_value, violation_in

FIRST_RANK, DURATION, EXPONENT = 0.2, 0.2, 5


class EpsilonLevel:
    """`own_f` has the objective at the island's nearly feasible points, by their bytes."""

    def __init__(self, population: Population, own_f: dict[bytes, float]) -> None:
        self.population, self.own_f = population, own_f
        self.first: float | None = None
        population.trials.level = math.inf  # It is not known until the first population is.

    def around(self, step: Hook) -> Callable[[], int]:
        """One of the optimizer's steps, under the level."""
        population, trials = self.population, self.population.trials

        def relaxed_step() -> int:
            if population.generation < population.born or not trials.level:
                return step.run()
            if self.first is None:
                ranked = np.sort(violation_in(population.f[: population.size]))
                self.first = min(float(ranked[int(FIRST_RANK * population.size)]), 1e30)
                self._lower()
            rows = slice(trials.first, trials.last)
            strict = self._relax(population.x, population.f)
            strict |= self._relax(trials.points[rows], trials.values[rows])
            try:
                outcome = step.run()
            finally:
                self._restore(population.x, population.f, strict)
                self._restore(trials.points[rows], trials.values[rows], strict)
            if outcome:  # The generation is over.
                self._lower()
            return outcome

        return relaxed_step

    def _lower(self) -> None:
        left = max(1 - self.population.progress / DURATION, 0.0)
        self.population.trials.level = (self.first or 0.0) * math.prod([left] * EXPONENT)

    def _relax(self, x: Matrix, f: Vector) -> dict[bytes, float]:
        """Returns the values that it has replaced."""
        strict, level = {}, self.population.trials.level
        for row in np.flatnonzero((f >= INFEASIBLE) & (f <= infeasible_value(level))):
            if level and (key := x[row, : self.population.dimension].tobytes()) in self.own_f:
                strict[key], f[row] = f[row], self.own_f[key]
        return strict

    def _restore(self, x: Matrix, f: Vector, strict: dict[bytes, float]) -> None:
        """By their points, since the optimizer may have moved or copied them."""
        for row in np.flatnonzero(np.isin(f, [self.own_f[key] for key in strict])):
            f[row] = strict.get(x[row, : self.population.dimension].tobytes(), f[row])
