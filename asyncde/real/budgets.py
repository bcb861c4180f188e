"""A real run goes on under a larger budget.

The journal's header keeps each earlier [stop] table, and an island's journal says where it took up
the next. Up to there the island breeds as it did, so that every recorded value fits its trial.
"""

import math
from typing import Any

from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.values import checked, for_island
from asyncde.island.island import Island
from asyncde.scenario.plan import Plan
from asyncde.scenario.plan.limits import Limits
from asyncde.scenario.settings import Settings, StopTable


def check_is_raised(old: Settings, new: Settings, stop_reason: object) -> None:
    """That `new.stop` allows all that `old.stop` did. `stop_reason` is of the run, if it ended."""
    sizes = [for_island(old.islands.size, island) for island in range(old.islands.count)]
    before, after = Limits(old.stop, sizes), Limits(new.stop, sizes)
    is_sooner = {
        "generations": after.generations < before.generations,
        "evaluations": any(a < b for a, b in zip(after.budgets, before.budgets, strict=True)),
        "time": after.deadline < before.deadline,
        "target": _target(new.stop) > _target(old.stop),
    }
    for key in filter(is_sooner.__getitem__, is_sooner):
        had = getattr(old.stop, key)
        raise ScenarioError(
            f"the run in this folder had {'no such limit' if had is None else had}, and this could "
            "end it sooner. A run goes on only under a larger budget. Allow more, or name "
            "another folder.",
            f"stop.{key}",
            getattr(new.stop, key),
        )
    if stop_reason == "target" and new.stop.target == old.stop.target:
        raise ScenarioError(
            "the run in this folder has reached it, so a larger budget changes nothing. "
            "Lower it or remove it.",
            "stop.target",
            new.stop.target,
        )


def _target(stop: StopTable) -> float:
    return -math.inf if stop.target is None else stop.target


def budgets_of(earlier: list[dict[str, Any]], plan: Plan) -> list[tuple[Limits, float]]:
    """The limits and the target of each [stop] table that the run has had, and of its present."""
    stops = [*(checked(StopTable, table) for table in earlier), plan.settings.stop]
    return [(Limits(stop, plan.sizes), _target(stop)) for stop in stops]


class Budgets:
    """One island's place among those. It stops by the last alone, and plans by its `stage`."""

    def __init__(self, island: Island, stages: list[tuple[Limits, float]]) -> None:
        self.index, self.stop, self.search = island.index, island.stop, island.search
        self.stages, self.last = stages, len(stages) - 1
        self.enter(0)

    def enter(self, stage: int) -> None:
        self.stage, (self.limits, self.target) = stage, self.stages[stage]
        self.stop.plan_for(self.index, self.limits, self.search.population.progress)

    @property
    def is_outdated(self) -> bool:
        return self.stage < self.last

    @property
    def evaluations(self) -> int:
        return self.limits.budgets[self.index]

    @property
    def had_stopped(self) -> bool:
        """Whether an earlier budget ended the island's run with the generation just over."""
        search = self.search
        return (self.is_outdated and search.starts_generation) and (
            search.population.generation >= self.limits.generations
            or search.best_f - self.stop.optimum <= self.target
        )
