"""`Search`: ask and tell, for those who own the loop."""

import hashlib
import math
import os
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from asyncde.compiled.kernels import Vector
from asyncde.evolution.optimizer import STEADY_STATE
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.values import Count
from asyncde.optimize import arguments
from asyncde.optimize.design import Design, number
from asyncde.optimize.open_island import OpenIsland
from asyncde.optimize.problem import mistakes_by_argument, problem_table
from asyncde.optimize.search_file import Event, SavedSearch, read_search, write_search
from asyncde.problems import returned
from asyncde.problems.feasibility import infeasible_value, violation_in
from asyncde.results.points import best_point

_FIRST_ROOM = 64


@dataclass(frozen=True, eq=False)
class Trial:
    """A point `x` to evaluate. The trials of a search have the numbers 0, 1, 2 and so on."""

    __module__ = "asyncde"

    number: int
    x: Any  # An array, or for named variables a dict.


def _never_called(x: Vector) -> float:
    raise AssertionError("the caller of a Search evaluates its trials")


class Search:
    """Steady-state DE whose trials you evaluate yourself, in any order.

    Args:
        bounds: A pair `(lower, upper)` for each variable, or a table of named variables.
        max_evaluations: How many values it plans for. By default, 10,000 for each variable.
        algorithm: `"auto"`, or a preset with one population that can run steady-state.
        seed: A whole number or a numpy generator.
        x0: A point that takes the place of the first member.
        init: The first points, as in `minimize`.
        workers: About how many trials will be outstanding at a time.
        integrality: For each variable, whether it is an integer.
        noisy: Whether a point with integers or choices is worth evaluating twice.

    Examples:
        >>> search = asyncde.Search([(-1, 1)] * 2, max_evaluations=500, seed=1)
        >>> while not search.is_finished:
        ...     trial = search.ask()
        ...     search.tell(trial, trial.x @ trial.x)
    """

    __module__ = "asyncde"

    def __init__(
        self,
        bounds: Any,
        *,
        max_evaluations: int | None = None,
        algorithm: str = "auto",
        seed: Any = None,
        x0: Any = None,
        init: Any = None,
        workers: int = 1,
        integrality: Any = None,
        noisy: bool = False,
    ) -> None:
        with mistakes_by_argument():
            keys = {"integrality": integrality, "noisy": noisy or None}
            table = problem_table(_never_called, bounds, x0, **keys)
            design = Design(table, algorithm, init, max_evaluations, STEADY_STATE)
            count = number(Count, workers, "workers")
            scenario = design.scenario(arguments.seed_of(seed, None), count)
            del scenario["problem"]["function"]
            self._saved = SavedSearch(scenario, [])
            self._replay(_FIRST_ROOM)

    def ask(self) -> Trial:
        """Return a new trial to evaluate. Any number of trials may be outstanding.

        Examples:
            >>> trial = asyncde.Search([(-1, 1)] * 2, seed=1).ask()
            >>> trial.number, trial.x.shape
            (0, (2,))
        """
        if self.is_finished:
            raise RuntimeError(
                f"The search has had all its {self.evaluations:,} values. Test is_finished "
                "before you ask, or start one with a larger max_evaluations."
            )
        if len(self._island.rows) == self._island.room:
            self._replay(2 * self._island.room)
        self._saved.events.append(None)
        self._apply(None)
        return self._trial(self._island.asked - 1)

    def tell(self, trial: Trial | int, value: Any, violation: float = 0.0) -> None:
        """Give a trial its value.

        Args:
            trial: What `ask` returned, or its number.
            value: The objective's value. NaN is worse than any other.
            violation: By how much the point misses your constraints. If that is more than 0, the
                value does not count, and may be `None`.

        Examples:
            >>> search = asyncde.Search([(-1, 1)] * 2, seed=1)
            >>> search.tell(search.ask(), 0.5)
            >>> search.best_f
            0.5
        """
        named = trial.number if isinstance(trial, Trial) else trial
        if not isinstance(named, Integral) or not 0 <= int(named) < self._island.asked:
            raise ValueError(f"{trial!r} is not a trial of this search. Give what ask returned.")
        if (own := int(named)) not in self._island.rows:
            raise ValueError(f"Trial {own} has its value already. Tell each trial once.")
        if isinstance(trial, Trial) and not np.array_equal(trial.x, self._trial(own).x):
            raise ValueError(f"Trial {own} is from another search. Tell the one that made it.")
        if (excess := returned.number(violation)) < 0:
            raise ValueError(f"The violation is {violation}. Give 0 for a feasible point.")
        event = own, math.inf if excess else float(returned.number(value)), float(excess)
        self._saved.events.append(event)
        self._apply(event)

    @property
    def best_x(self) -> Any:
        """The best point so far. It is all NaN until a number has been told."""
        problem, search = self._island.problem, self._island.search
        return best_point(problem, search.best_x[0, : problem.dimension], search.best_f)[0]

    @property
    def best_f(self) -> float:
        """The value at `best_x`. It is infinity if that is not feasible."""
        return self._island.search.best_f if self._is_feasible else math.inf

    @property
    def violation(self) -> float:
        """By how much `best_x` misses the constraints."""
        return 0.0 if self._is_feasible else float(violation_in(self._island.search.best_f))

    @property
    def evaluations(self) -> int:
        """How many values have been told."""
        return self._island.population.evaluations

    @property
    def is_finished(self) -> bool:
        """Whether `max_evaluations` values have been told."""
        return self._island.is_finished

    @property
    def outstanding(self) -> list[Trial]:
        """The trials that have no value yet, oldest first."""
        return [*map(self._trial, self._island.rows)]

    @property
    def seed(self) -> int:
        """The seed that was given or drawn."""
        return int(self._saved.scenario["seed"])

    def save(self, file: str | os.PathLike[str]) -> Path:
        """Write the search as JSON, with its outstanding trials, and return the file's path.

        Args:
            file: Where to write. A kill leaves either the old file or the whole new one.

        Examples:
            >>> asyncde.Search([(-1, 1)] * 2, seed=1).save("search.json").name
            'search.json'
        """
        return write_search(Path(file), self._saved, self._points.hexdigest())

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> "Search":
        """Open a saved search, which goes on exactly as it would have.

        Args:
            file: A file that `save` wrote.

        Examples:
            >>> file = asyncde.Search([(-1, 1)] * 2, seed=1).save("search.json")
            >>> asyncde.Search.load(file).seed
            1
        """
        search = cls.__new__(cls)
        search._saved, digest, room = read_search(Path(file))
        search._replay(max(room, _FIRST_ROOM))
        if search._points.hexdigest() != digest:
            raise ScenarioError(
                f"{file} does not give the points that its values belong to, so it has been "
                "changed. Load an earlier copy."
            )
        return search

    def __repr__(self) -> str:
        counts = f"evaluations={self.evaluations}, outstanding={len(self._island.rows)}"
        return f"Search(best_f={self.best_f!r}, {counts}, seed={self.seed})"

    def _trial(self, trial: int) -> Trial:
        variables = self._island.problem.variables
        point = variables.decode(self._island.point(trial))
        point.flags.writeable = False  # A changed point would not be the one that gets the value.
        return Trial(trial, variables.values(point))

    def _replay(self, room: int) -> None:
        """Its state follows from the seed and the events, so they serve to load it and to grow."""
        saved = self._saved
        self._island = OpenIsland(_with_function(saved.scenario), room)
        self._points, self._is_feasible = hashlib.sha256(), True
        for event in saved.events:
            self._apply(event)

    def _apply(self, event: Event) -> None:
        if event is not None:
            trial, value, violation = event
            before = self._island.search.best_f
            self._island.tell(trial, float(infeasible_value(violation)) if violation else value)
            if self._island.search.best_f != before:
                self._is_feasible = not violation
        elif not self._island.is_finished:
            self._points.update(self._island.point(self._island.ask()).astype("<f8").tobytes())
        else:
            raise ScenarioError("the saved search asks past its budget. Load an earlier copy.")


def _with_function(scenario: dict[str, Any]) -> dict[str, Any]:
    return scenario | {"problem": scenario["problem"] | {"function": _never_called}}
