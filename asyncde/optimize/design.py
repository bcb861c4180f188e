"""From the arguments that choose the algorithm, to a scenario."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asyncde.evolution.optimizer import STEADY_STATE
from asyncde.inputs.errors import ScenarioError, suggest, within
from asyncde.inputs.values import Count, Natural, Positive, checked, for_island
from asyncde.optimize.auto import automatic
from asyncde.optimize.first_points import LEAST_INIT, FirstPoints
from asyncde.scenario.files import plain
from asyncde.scenario.problem import ProblemTable
from asyncde.scenario.settings import settings_of

EVALUATIONS_A_VARIABLE = 10_000
_MOST_POINTS = 10**6  # That a result keeps as a table.
_UPDATING = {"immediate": "in-place", "deferred": "deferred", STEADY_STATE: STEADY_STATE}


def number(hint: Any, value: Any, name: str) -> Any:
    """A checked argument, which may be None or one of numpy's numbers."""
    return None if value is None else checked(hint, plain(value, Path.cwd()), name)


@dataclass
class Design:
    """The arguments as they were given. `classic` is [evolution] for scipy's own DE, if asked."""

    table: ProblemTable
    algorithm: str | None
    init: Any
    max_evaluations: Any
    updating: Any = None
    maxiter: Any = None
    popsize: Any = None
    classic: dict[str, Any] | None = None
    constraint_handling: str | None = None
    is_timed: bool = False

    def __post_init__(self) -> None:
        self.max_evaluations = number(Count, self.max_evaluations, "max_evaluations")
        self.maxiter = number(Natural, self.maxiter, "maxiter")
        self.popsize = number(Positive, self.popsize, "popsize")
        if self.updating not in (None, *_UPDATING):
            advice = suggest(self.updating, _UPDATING)
            raise ScenarioError(f"no such choice. {advice}", "updating", self.updating)
        if self.classic and self.algorithm:
            raise ScenarioError(
                "strategy, mutation and recombination ask for scipy's algorithm. Remove either.",
                "algorithm",
                self.algorithm,
            )
        with within("problem"):
            self.problem = self.table.build()
            self.table.first_point(self.problem)
        self.first = FirstPoints(self.init, self.problem)
        if self.max_evaluations is None and self.maxiter is None and not self.is_timed:
            self.max_evaluations = EVALUATIONS_A_VARIABLE * self.problem.dimension

    def scenario(
        self,
        seed: int,
        workers: int | None,
        earlier: dict[str, Any] | None = None,
        seconds: float | None = None,
        keeps_points: bool = False,
    ) -> dict[str, Any]:
        """`workers` is None if the points are evaluated one at a time.

        What we choose by the budget or the workers stays as in the `earlier` part of the run.
        `seconds` is a limit for the run's own clock, the only one that a journal can repeat.
        """
        algorithm, size, updating = self._choices(workers)
        if earlier and self.algorithm in (None, "auto"):
            size = self._given_size() or earlier["islands"]["size"]
        if earlier and self.algorithm == "auto":
            algorithm = earlier["algorithm"]
            updating = _UPDATING.get(self.updating) or earlier["evolution"].get("updating")
        fits = self._expected_evaluations(size) <= _MOST_POINTS
        given = {
            "seed": seed,
            "algorithm": algorithm,
            "problem": self.table.for_workers(),
            "islands": {"size": size},
            "evolution": (self.classic or {})
            | {"updating": updating, "constraint_handling": self.constraint_handling},
            "stop": {
                "evaluations": self.max_evaluations,
                "generations": self.maxiter,
                "time": seconds,
            },
            "record": {"history": 4, "messages": 0, "points": (fits and keeps_points) or None},
        }
        scenario: dict[str, Any] = plain(given, Path.cwd())
        scenario["stop"] = scenario["stop"] or {"evaluations": 10**12}  # The monitor will end it.
        islands = settings_of(scenario, quiet=True).islands
        count = sum(for_island(islands.size, island) for island in range(islands.count))
        problem = scenario["problem"] | self.first.keys(self.table.x0, count, seed)
        return scenario | {"problem": {k: v for k, v in problem.items() if v is not None}}

    def _choices(self, workers: int | None) -> tuple[str, int | None, str | None]:
        """The preset, its size and its updating."""
        algorithm, size = self.algorithm or ("de" if self.classic else "lshade"), self._given_size()
        budget, updating = self._expected_evaluations(size), _UPDATING.get(self.updating)
        if algorithm == "auto":
            algorithm, suited = automatic(self.problem.dimension, budget, workers or 1)
            size = size or suited
            if workers:  # RDEx would give them a few trials at a time.
                updating = updating or "deferred"
        elif not self.algorithm:
            size = size or _lshade_size(self.problem.dimension, budget)
        elif self.first.members:  # The rows have to fit the preset.
            size = None
        return algorithm, size, updating

    def _given_size(self) -> int | None:
        if self.first.members:
            return len(self.first.members)
        if self.popsize is None:
            return None
        variables = self.problem.variables
        free = max(int((variables.lower < variables.upper).sum()), 1)
        size = max(int(self.popsize * free), LEAST_INIT)
        return 1 << (size - 1).bit_length() if self.first.sampler == "sobol" else size

    def _expected_evaluations(self, size: int | None) -> int:
        """What the size is chosen for. A time says nothing yet, so a middling budget stands in."""
        dimension = self.problem.dimension
        by_generations = math.inf
        if self.maxiter is not None:
            by_generations = (self.maxiter + 1) * (size or 15 * dimension)  # As in scipy.
        known = min(self.max_evaluations or math.inf, by_generations)
        return int(known) if known < math.inf else 1000 * dimension


def _lshade_size(dimension: int, budget: int) -> int:
    """The paper's 18 for each variable at its budget, and fewer where that is smaller."""
    return max(min(18 * dimension, budget // 200), min(budget // 10, 20), 4)
