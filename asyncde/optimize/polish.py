"""A local search from the best point, as in scipy: without workers, and with the integers fixed."""

import warnings
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
from scipy import optimize
from scipy.optimize import OptimizeResult

from asyncde.compiled.kernels import Vector
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.surroundings import outside_loop
from asyncde.problems.constraints import Constraint, violations
from asyncde.problems.problem import Problem
from asyncde.scenario.problem import ProblemTable
from asyncde.workers.answers import answer_of
from asyncde.workers.guard import GuardedObjective


def polish(found: OptimizeResult, how: Any, table: ProblemTable, problem: Problem) -> None:
    """`how` is True, or a function like `scipy.optimize.minimize`."""
    variables = problem.variables
    if variables.is_integer.all():
        return
    start = variables.coordinates(found.x)
    bounds = optimize.Bounds(*np.where(variables.is_integer, start, (problem.lower, problem.upper)))
    constraints = [_for_scipy(constraint, problem) for constraint in problem.constraints]
    with ExitStack() as stack:
        objective = table.plain()[0].make_objective()
        if table.is_guarded:
            objective = GuardedObjective(table, problem, is_plain=True)
            stack.enter_context(closing(objective))

        def function(x: Any) -> float:
            found.nfev += 1
            answer = answer_of(objective, _numbers(problem, x), 0.0, watches_files=False)
            if answer.raised:
                raise answer.raised.error
            return answer.values[0]

        stack.enter_context(outside_loop())
        if callable(how):
            better = how(function, start, bounds=bounds, constraints=constraints or ())
        else:
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", module="scipy.optimize")  # On its own inner steps.
            method = "SLSQP" if constraints else "L-BFGS-B"
            limits = {"bounds": bounds, "constraints": constraints}
            better = optimize.minimize(function, start, method=method, **limits)
    if not isinstance(better, OptimizeResult):
        raise ScenarioError("the function should return an OptimizeResult.", "polish")
    is_inside = ((bounds.lb <= better.x) & (better.x <= bounds.ub)).all()
    numbers = _numbers(problem, better.x)
    if better.fun < found.fun and is_inside and not violations(problem.constraints, numbers)[0]:
        best = np.lexsort(
            (found.get("violations", found.population_energies), found.population_energies)
        )[0]
        found.update(x=variables.values(numbers[0]), fun=float(better.fun), jac=better.get("jac"))
        found.population[best], found.population_energies[best] = found.x, found.fun
        if constraints:
            found.violations[best], found.violation, found.feasible = 0.0, 0.0, True


def _numbers(problem: Problem, x: Vector) -> Vector:
    """As one row. A local search may step a little past a bound, where nothing is to be called."""
    return problem.variables.decode(np.clip(x, problem.lower, problem.upper)[None])


def _for_scipy(constraint: Constraint, problem: Problem) -> Any:
    """A little tighter, since a local search ends on a limit or a rounding error beyond it."""
    lower, upper = np.broadcast_arrays(constraint.lower, constraint.upper)
    margin = np.minimum(1e-8, (upper - lower) / 2)
    limits = np.squeeze(lower + margin), np.squeeze(upper - margin)
    return optimize.NonlinearConstraint(
        lambda x: constraint.values(_numbers(problem, x))[0], *limits
    )
