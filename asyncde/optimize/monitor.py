"""What `minimize` does between generations: it prints, calls back, and stops early."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from asyncde.inputs.surroundings import outside_loop
from asyncde.island.island import Island
from asyncde.island.stopping import TIME
from asyncde.optimize.arguments import convergence_of
from asyncde.optimize.found import standing
from asyncde.problems.problem import Problem
from asyncde.real.in_caller import EndedEarly

SCIPYS_TOL = 0.01


class Ended(EndedEarly):
    """The search is to stop before its budget is spent."""

    def __init__(self, success: bool, message: str) -> None:
        self.success, self.message = success, message


@dataclass
class Monitor:
    problem: Problem
    callback: Callable[[OptimizeResult], Any] | None
    disp: bool
    tol: float
    atol: float
    max_time: float | None
    show: Callable[[float], None] | None = None  # It gets the share that is done.
    told: int = 0
    budgets: list[int] = field(default_factory=list)  # Those that the caller has set.

    def __post_init__(self) -> None:
        self.started = time.monotonic()

    @property
    def is_needed(self) -> bool:
        return any((self.callback, self.disp, self.tol, self.atol, self.max_time))

    @property
    def time_spent(self) -> float:
        """The share of `max_time`."""
        return (time.monotonic() - self.started) / self.max_time if self.max_time else 0.0

    def report(self, share: float) -> None:
        if self.show:
            self.show(max(share, self.time_spent))

    def observe(self, islands: Sequence[Island]) -> None:
        self.after_generation(islands, is_replayed=False)
        self.after_values(islands)

    def after_values(self, islands: Sequence[Island]) -> None:
        self.report(min(island.search.population.progress for island in islands))
        if self.max_time:
            self._fit_budgets(islands)

    def after_generation(self, islands: Sequence[Island], is_replayed: bool) -> None:
        """It acts each time that all islands have ended another generation."""
        generation = min(island.search.population.generation for island in islands)
        if generation <= self.told or not self.is_needed:
            return
        found, self.told = standing(islands, self.problem), generation
        values = found.population_energies
        if not is_replayed:
            self._tell(found)
        if (self.tol or self.atol) and np.isfinite(values).all():
            with np.errstate(all="ignore"):
                if values.std() <= self.atol + self.tol * abs(values.mean()):
                    raise Ended(True, "The members' values agree within the tolerance.")

    def _tell(self, found: OptimizeResult) -> None:
        if self.disp:
            print(f"differential_evolution step {found.nit}: f(x)= {found.fun}")
        if self.callback:
            convergence = convergence_of(found.population_energies, self.tol or SCIPYS_TOL)
            found.update(convergence=convergence, success=True, message="in progress")
            try:
                with outside_loop():
                    stop = self.callback(found)
            except StopIteration:
                stop = True
            if stop:
                raise Ended(False, "The callback asked to stop.")

    def _fit_budgets(self, islands: Sequence[Island]) -> None:
        """Cut them to what the time allows at the pace so far, so a population shrinks in step."""
        self.budgets = self.budgets or [island.stop.budget for island in islands]
        if (spent := self.time_spent) >= 1:
            raise Ended(True, "It has spent max_time.")
        for island, budget in zip(islands, self.budgets, strict=True):
            if done := island.search.population.evaluations:
                island.stop.budget = min(budget, int(done / spent) + 1)

    def ending(self, islands: Sequence[Island], maxiter: int | None) -> Ended:
        """Of a search that has run to a limit. As in scipy, missing a tolerance is no success."""
        limit = "max_evaluations"
        if maxiter is not None and all(i.search.population.generation >= maxiter for i in islands):
            limit = "maxiter"
        elif islands[0].stop.reason == TIME or islands[0].stop.budget < min(
            self.budgets[:1] or [0]
        ):
            limit = "max_time"
        if self.tol or self.atol:
            return Ended(False, f"It has spent {limit} before the members' values agreed.")
        return Ended(True, f"It has spent {limit}.")
