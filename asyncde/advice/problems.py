"""What the designs are raced on: the scenario's own problem, or built-in ones that stand in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from asyncde.hardware.distributions import draw
from asyncde.inputs.errors import ScenarioError, within
from asyncde.inputs.values import checked
from asyncde.problems.cec.definitions import DIMENSIONS
from asyncde.problems.classic import CLASSIC
from asyncde.problems.yao import YAO
from asyncde.scenario.plan import Plan
from asyncde.scenario.problem import ProblemTable
from asyncde.simulator.island_cores import checked_cost
from asyncde.study.comparison import CEC_ZERO

# Each has an ill-conditioned bowl, a curved valley and two with many minima.
_ROTATED = "cec2014/f1", "cec2014/f4", "cec2014/f9", "cec2014/f17"
_ANY_DIMENSION = "yao/f3", "rosenbrock", "rastrigin", "ackley"
_ONE_DIMENSION = "sphere", "griewank", "rastrigin", "ackley"  # Rosenbrock needs two variables.
_COST_SAMPLES = 256


@dataclass(frozen=True)
class Problems:
    changes: dict[str, dict[str, Any]]  # By name, the keys that put each into a scenario.
    are_stand_ins: bool
    has_optimum: bool
    target: float | None  # A run that reaches it has solved its problem, and is judged by time.

    @property
    def names(self) -> list[str]:
        return list(self.changes)

    def of_run(self, run: int) -> str:
        """The problems take turns."""
        return self.names[run % len(self.changes)]

    def whole_turns(self, runs: int) -> int:
        """The least number from `runs` up that gives each problem as many."""
        return -(-runs // len(self.changes)) * len(self.changes)


def problems_for(plan: Plan, stand_ins: Sequence[str], call_objective: bool) -> Problems:
    table, target = plan.settings.problem, plan.settings.stop.target
    if stand_ins and call_objective:
        raise ScenarioError(
            "nothing stands in for an objective that is called. Give only one of the two.",
            "stand_ins",
            list(stand_ins),
        )
    if not stand_ins and (call_objective or table.name is not None):
        has_optimum = plan.problem.optimum is not None
        target = CEC_ZERO if target is None and has_optimum else target
        return Problems({plan.problem.name: {}}, False, has_optimum, target)
    dimension, times = plan.problem.dimension, _sampled_costs(plan)
    usual = _ANY_DIMENSION if dimension > 1 else _ONE_DIMENSION
    names = stand_ins or (_ROTATED if dimension in DIMENSIONS["cec2014"] else usual)
    changes = {name: {"problem": _table(name, dimension)} | times for name in names}
    return Problems(changes, True, True, CEC_ZERO)


def _table(name: str, dimension: int) -> Mapping[str, Any]:
    # An optimum on the diagonal flatters some algorithms.
    options = {"shift": True} if name in CLASSIC | YAO else {}
    table = {"name": name, "dimension": dimension} | options
    with within("stand_ins"):
        if checked(ProblemTable, table).build().optimum is None:
            raise ScenarioError("its optimum is not known. Name another problem.", value=name)
    return table


def evaluation_times(plan: Plan) -> np.ndarray:
    """A sample of the seconds at speed 1. A function of x is asked all over the problem's box."""
    spread, problem = plan.hardware.evaluation, plan.problem
    times = np.array([draw(spread, 0, k) for k in range(_COST_SAMPLES)])
    if cost := plan.settings.hardware.cost_function():
        random = np.random.default_rng(0)
        points = (random.uniform(problem.lower, problem.upper) for _ in times)
        try:
            cost = partial(problem.variables.call_at, cost)
            times *= [checked_cost(cost, point) / spread.mean for point in points]
        except Exception as error:
            raise ScenarioError(f"it raised {error!r}. Mend it.", "hardware.evaluation") from error
    return times.clip(min=1e-9)


def _sampled_costs(plan: Plan) -> dict[str, Any]:
    """A time that depends on x means nothing in another problem's box, but its spread does."""
    if not plan.settings.hardware.cost_function():
        return {}
    samples = {"name": "samples", "values": evaluation_times(plan).tolist()}
    return {"hardware.evaluation": samples, "hardware.jitter": 0}
