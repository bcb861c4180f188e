"""What the islands have found, as scipy would report it."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import OptimizeResult

from asyncde.inputs.surroundings import outside_loop
from asyncde.island.island import Island
from asyncde.problems.feasibility import objective_in, violation_in
from asyncde.problems.problem import Problem
from asyncde.results.points import best_point, for_the_user, frame_of, point_tables
from asyncde.results.snapshot import snapshot


def standing(islands: Sequence[Island], problem: Problem) -> OptimizeResult:
    searches, variables = [island.search for island in islands], problem.variables
    best = min(searches, key=lambda search: (np.isnan(search.best_f), search.best_f))
    x, fun, violation = best_point(problem, best.best_x[0, : problem.dimension], best.best_f)
    populations = [search.population for search in searches]
    members = variables.decode(np.concatenate([population.members for population in populations]))
    values = np.concatenate([p.f[: p.size] for p in populations])
    saved = sum(search.log.saved_calls for search in searches if search.has_log)
    found = OptimizeResult(
        x=x,
        fun=fun,
        nfev=sum(population.evaluations for population in populations) - saved,
        nit=max(min(population.generation for population in populations), 0),
        population=[*map(variables.values, members)] if variables.names else members,
        population_energies=objective_in(values) if problem.constraints else values,
    )
    if problem.constraints:
        found.update(feasible=not violation, violation=violation, violations=violation_in(values))
    return found


def has_point(found: OptimizeResult) -> bool:
    """Whether any point had a value, or at least a violation."""
    return bool(found.fun < np.inf or 0 < found.get("violation", 0) < np.inf)


def completed(
    found: OptimizeResult, islands: Sequence[Island], problem: Problem, lists_failures: bool
) -> OptimizeResult:
    if problem.constraints:
        _add_excesses(found, problem)
    if lists_failures:
        _add_failures(found, islands, problem)
    if not has_point(found):
        found.update(success=False, message="The function never returned a finite number.")
    elif found.fun == np.inf:
        found.update(success=False, message="No point met the constraints.")
    return found


def _add_excesses(found: OptimizeResult, problem: Problem) -> None:
    """scipy's account of each constraint. Only an infeasible point costs their calls again."""
    excesses = [
        np.full(max(c.lower.size, c.upper.size), found.violation) for c in problem.constraints
    ]
    if 0 < found.violation < np.inf:
        point = problem.variables.numbers(found.x)[None]
        with outside_loop():
            excesses = [constraint.excess(point)[0] for constraint in problem.constraints]
    largest = float(np.concatenate(excesses).max())
    found.update(constr=excesses, constr_violation=largest, maxcv=largest)


def _add_failures(found: OptimizeResult, islands: Sequence[Island], problem: Problem) -> None:
    tables = point_tables([*map(snapshot, islands)], problem.dimension)
    for_the_user(tables, problem)
    found.failures = frame_of(
        tables["failures"], problem.variables if problem.variables.names else None
    )
