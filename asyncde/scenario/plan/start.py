"""`problem.start`, shared out among the islands."""

from typing import Any

import numpy as np

from asyncde.compiled.kernels import Vector
from asyncde.inputs.errors import ScenarioError, within
from asyncde.problems.feasibility import infeasible_value, objective_in
from asyncde.problems.problem import Problem
from asyncde.scenario.plan.limits import shares


class Start:
    """`points` has each island's first members, and `values` those that are known, by x's bytes."""

    def __init__(self, given: dict[str, Any], problem: Problem, sizes: list[int]) -> None:
        variables = problem.variables
        x, places = np.zeros((len(given["x"]), len(variables.lower))), sum(sizes)
        for row, point in enumerate(given["x"]):
            with within(f"x[{row}]", point):
                x[row] = variables.coordinates(point)
        f = _values(given, bool(problem.constraints))
        if len(x) > places:
            if np.isnan(f).any():
                raise ScenarioError(
                    f"it has {len(x)} points, but the islands have {places} members. Give fewer, "
                    "raise islands.size, or give every value as f, so that the best are taken."
                )
            best = np.sort(np.argsort(f, kind="stable")[:places])
            x, f = x[best], f[best]
        self.points = np.split(x, np.cumsum(shares(len(x), sizes))[:-1])
        numbers = variables.decode(x)
        self.values = {numbers[k].tobytes(): float(f[k]) for k in np.flatnonzero(~np.isnan(f))}


def _values(given: dict[str, Any], is_constrained: bool) -> Vector:
    f = np.array(given.get("f", np.full(len(given["x"]), np.nan)))
    if not is_constrained:
        if np.any(given.get("violation", 0)):
            raise ScenarioError("the problem has no constraints. Remove it.", "violation")
        return f
    if "f" in given and "violation" not in given:
        raise ScenarioError(
            "with constraints, a value counts only if it is known how feasible its point is. "
            "Give each point's violation too, or leave out f.",
            "f",
        )
    violation = np.array(given.get("violation", f))
    return np.where(violation == 0, objective_in(f), infeasible_value(violation))
