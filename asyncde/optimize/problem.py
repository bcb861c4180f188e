"""From `func`, `bounds`, `args` and `constraints` to the table [problem]."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from asyncde.inputs.code import named_by
from asyncde.inputs.errors import ScenarioError, within
from asyncde.inputs.libraries import library_of
from asyncde.inputs.values import checked
from asyncde.optimize import arguments
from asyncde.problems.problem import Problem
from asyncde.problems.user import awaited, check_call
from asyncde.scenario.files import plain
from asyncde.scenario.problem import ProblemTable
from asyncde.scenario.variables import has_names


def problem_table(func: Any, bounds: Any, x0: Any, **keys: Any) -> ProblemTable:
    """`keys` are those that the table and `minimize` have in common."""
    if func is None:
        raise ScenarioError("it should be the function to minimise.", "func", func)
    if not has_names(bounds):
        x0 = arguments.point_of(x0)
        with within("bounds"):
            bounds = None if bounds is None else arguments.pairs_of(bounds, x0)
    is_command = isinstance(func, list | tuple)
    given = {"command" if is_command else "function": func, "bounds": bounds, "x0": x0} | keys
    table: ProblemTable = checked(ProblemTable, plain(given, Path.cwd()), "problem")
    if bounds is None and not isinstance(func, Problem):
        with within("func", func):
            is_problem = library_of(named_by(table.function))
        if not is_problem:
            raise ScenarioError("a function needs them, as in [(-5, 5), (0, 1)].", "bounds")
    return table


def called_as_in_scipy(table: ProblemTable, args: Any, vectorized: bool) -> ProblemTable:
    """With `args` after x, and if it is `vectorized` with a column for each point."""
    with within("problem"):
        adapter = None if table.command else table.adapter()
    if adapter or table.command:
        if vectorized or arguments.extra_arguments(lambda x: 0, args):
            what = "a problem object" if adapter else "a command"
            key = "vectorized" if vectorized else "args"
            raise ScenarioError(f"it does not apply to {what}. Remove it.", key)
        return table
    with within("func", table.function):
        func = named_by(table.function)
        args = arguments.extra_arguments(func, args)
        check_call(func, len(args), "give exactly one value in args for each other argument")
    if not args and (isinstance(func, Problem) or not vectorized):  # A Problem takes batches.
        return table
    function = partial(_with_args, awaited(func), args) if args else awaited(func)
    if not vectorized:
        return table.model_copy(update={"function": function})
    constraints = [
        own | {"function": partial(_by_rows, awaited(named_by(own["function"])))}
        if "function" in own
        else own
        for own in table.constraints or ()
    ]
    changes = {"function": partial(_by_columns, function), "constraints": constraints or None}
    return table.model_copy(update=changes | {"vectorized": True})


def _with_args(func: Callable[..., Any], args: tuple[Any, ...], x: Any) -> Any:
    return func(x, *args)


def _by_columns(function: Callable[[Any], Any], points: Any) -> Any:
    return function(points if isinstance(points, dict) else points.T)


def _by_rows(constraint: Callable[[Any], Any], points: Any) -> Any:
    return np.transpose(_by_columns(constraint, points))


def check_workers(workers: Any, executor: Any, vectorized: bool, is_guarded: bool) -> None:
    whole = isinstance(workers, Real) and workers % 1 == 0
    if not (callable(workers) or (whole and (workers == -1 or workers >= 1))):
        raise ScenarioError(
            "it should be a number of processes, -1 for one on each core, or a function like map, "
            "such as pool.map.",
            "workers",
            workers,
        )
    if vectorized and (workers != 1 or executor is not None):
        raise ScenarioError(
            "a vectorized function gets all points at once. Give only one.",
            "workers" if executor is None else "executor",
        )
    if callable(workers) and executor is not None:
        raise ScenarioError("workers is a map already. Give only one.", "executor")
    if callable(workers) and is_guarded:
        raise ScenarioError(
            "a map cannot end an evaluation or outlive its crash, as timeout and on_failure need. "
            "Give a number of workers, or an executor.",
            "workers",
        )


_ARGUMENT_FOR = {
    "problem.function": "func",
    "problem.command": "func",
    "problem.start": "init",
    "problem.": "",
    "stop.evaluations": "max_evaluations",
    "stop.generations": "maxiter",
    "stop.time": "max_time",
    "evolution.CR": "recombination",
    "evolution.updating": "updating",
    "evolution.constraint_handling": "constraint_handling",
}


@contextmanager
def mistakes_by_argument() -> Iterator[None]:
    """The caller wrote no scenario, so a mistake is named by the argument that holds it."""
    try:
        yield
    except ScenarioError as mistake:
        if not hasattr(mistake, "partial_result"):  # Otherwise func raised it.
            for key, argument in _ARGUMENT_FOR.items():
                mistake.key = mistake.key.replace(key, argument)
            mistake.problem = mistake.problem.replace("evolution.updating", "updating")
        raise
