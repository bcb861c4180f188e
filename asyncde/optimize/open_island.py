"""A steady-state island whose trials someone else evaluates, however many and in any order."""

from typing import Any

from asyncde.compiled.kernels import Vector
from asyncde.compiled.watch import Watch
from asyncde.inputs.errors import ScenarioError
from asyncde.island.island import Island, Shared
from asyncde.island.search import count_values
from asyncde.island.steps import accept, propose
from asyncde.problems.known import KnownValues
from asyncde.scenario.plan import Plan
from asyncde.scenario.settings import settings_of

_MOST_REPEATS = 1000  # In a row. The search has then converged, or has tried every point.


class OpenIsland:
    """Trials are numbered from 0. At most `room` may be outstanding; that changes no search."""

    def __init__(self, scenario: dict[str, Any], room: int) -> None:
        settings = settings_of(scenario)
        assert settings.seed is not None
        plan = Plan(settings, settings.seed)
        if plan.count > 1:
            raise ScenarioError(
                f"it has {plan.count} islands, and only one population can hand out its trials "
                'one by one. Choose another, such as "auto".',
                "algorithm",
                settings.algorithm,
            )
        plan.hardware.cores = [room]
        self.island, self.room, self.problem = Island(0, Shared(plan, Watch())), room, plan.problem
        self.search, self.population = self.island.search, self.island.search.population
        objective = self.search.objective
        self.known = objective if isinstance(objective, KnownValues) else None
        self.rows: dict[int, int] = {}  # Of the outstanding trials, by their numbers.
        self.asked = 0

    @property
    def is_finished(self) -> bool:
        stop = self.island.stop
        return bool(stop.reason) or self.population.evaluations >= stop.budget

    def point(self, number: int) -> Vector:
        return self.population.trials.points[self.rows[number], : self.population.dimension].copy()

    def ask(self) -> int:
        """A trial whose value is known is settled here, and costs none of the budget."""
        for left in reversed(range(_MOST_REPEATS)):
            self.search.in_flight = 0  # They may never come back, so they use up no budget.
            propose(self.island)
            self.rows[self.asked], self.search.first = self.search.first, self.search.last
            if not (left and self.known and self._settle(self.known, self.asked)):
                break
        self.asked += 1
        return self.asked - 1

    def tell(self, number: int, value: float) -> None:
        """A value after the end can still be the best."""
        row, is_late = self.rows.pop(number), self.is_finished
        self.population.trials.values[row] = value
        if self.known and self.known.learns:
            self.known.learn(self.population.trials, [row], [])
        count_values(self.search, row, row + 1)
        if not is_late:
            accept(self.island, row, row + 1)

    def _settle(self, known: KnownValues, number: int) -> bool:
        (key,) = known.keys(self.point(number)[None])
        if recalled := known.recall(key, 0, 0.0):
            self.population.trials.values[row := self.rows.pop(number)] = recalled[0]
            count_values(self.search, row, row + 1)
            self.population.evaluations -= 1
            accept(self.island, row, row + 1)
        return bool(recalled)
