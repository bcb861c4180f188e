"""`minimize`: the short way in, with scipy's habits. It builds a scenario and runs it."""

import inspect
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from asyncde.inputs.surroundings import like_a_script
from asyncde.inputs.units import PositiveDuration
from asyncde.inputs.values import NonNegative
from asyncde.optimize import arguments
from asyncde.optimize.classic import evolution_of
from asyncde.optimize.design import Design, number
from asyncde.optimize.found import completed, has_point, standing
from asyncde.optimize.monitor import SCIPYS_TOL, Monitor
from asyncde.optimize.polish import polish as polish_best
from asyncde.optimize.problem import (
    called_as_in_scipy,
    check_workers,
    mistakes_by_argument,
    problem_table,
)
from asyncde.optimize.running import earlier_scenario, evaluating, search
from asyncde.report.progress import progress as progress_display


def minimize(
    func: Any,
    bounds: Any,
    args: Any = (),
    *,
    constraints: Any = (),
    integrality: Any = None,
    x0: Any = None,
    init: Any = None,
    max_evaluations: int | None = None,
    algorithm: str | None = None,
    seed: Any = None,
    rng: Any = None,
    callback: Callable[..., Any] | None = None,
    workers: int | Callable[..., Iterable[Any]] = 1,
    vectorized: bool = False,
    executor: Any = None,
    updating: str | None = None,
    max_time: float | str | None = None,
    progress: bool = False,
    constraint_handling: str | None = None,
    noisy: bool = False,
    timeout: float | str | None = None,
    on_failure: str | None = None,
    out: str | os.PathLike[str] | None = None,
    strategy: Any = None,
    mutation: Any = None,
    recombination: float | None = None,
    popsize: float | None = None,
    maxiter: int | None = None,
    tol: float | None = None,
    atol: float | None = None,
    polish: Any = None,
    disp: bool = False,
    **unsupported: Any,
) -> OptimizeResult:
    """Minimise `func(x, *args)` within `bounds`, as `scipy.optimize.differential_evolution` does.

    The arguments that scipy has mean what they mean there. With `strategy`, `mutation` or
    `recombination` the algorithm is scipy's own too, and so are all defaults.

    Args:
        func: The objective: a function, an `async def`, `"file.py:name"`, a command as a list of
            arguments, or another library's problem object.
        bounds: A pair `(lower, upper)` for each variable, or a table of named variables. With
            names, `func` gets a dict. `None` takes a problem object's own bounds.
        args: Further arguments for `func`.
        constraints: One or a list of scipy's `NonlinearConstraint`, `LinearConstraint` and
            `Bounds`, or functions that are at most 0 at a feasible point.
        integrality: For each variable, whether it is an integer.
        x0: A point that takes the place of the first member.
        init: The first population as rows, the name of a sampler, or earlier points with their
            values, such as the result of another call.
        max_evaluations: The budget. By default it is 10,000 for each variable.
        algorithm: `"auto"`, or the name of a preset. By default it is L-SHADE.
        seed: A whole number or a numpy generator. The same seed repeats the search.
        rng: Another name for `seed`.
        callback: It is called after each generation, and stops the search by returning `True`.
        workers: The number of processes, -1 for one on each core, or a function like `map`.
        vectorized: Whether `func` takes an array with a column for each point.
        executor: A `concurrent.futures` executor or a Dask client that evaluates the points.
        updating: `"deferred"`, `"immediate"`, or `"steady-state"`, with which no worker waits.
        max_time: A budget of wall time, in seconds or as `"2 h"`.
        progress: Whether to show a progress bar.
        constraint_handling: `"feasibility"`, the default, or `"epsilon"`.
        noisy: Whether a point with integers or choices is worth evaluating twice.
        timeout: The time after which one evaluation is killed, and counts as failed.
        on_failure: `"stop"`, the default, `"retry"` or `"worst"`.
        out: A folder that keeps every value, so that the same call goes on after a kill.
        strategy: One of scipy's strategies, or a function that makes a trial.
        mutation: F, or a pair between which it is drawn for each generation.
        recombination: CR.
        popsize: The number of members for each variable.
        maxiter: The most generations.
        tol: Stop once the members' values deviate by at most `atol + tol * abs(mean)`.
        atol: See `tol`.
        polish: Whether to end with a local search from the best point.
        disp: Whether to print a line after each generation.
        **unsupported: Any other argument is refused with advice.

    Returns:
        An `OptimizeResult`, with the best point as `x`, its value as `fun`, and the `seed`.

    Examples:
        >>> found = asyncde.minimize(lambda x: x @ x, [(-1, 1)] * 3, algorithm="auto", seed=1)
        >>> found.fun < 1e-8
        True
    """
    arguments.refuse_unsupported(unsupported, inspect.signature(minimize).parameters)
    with like_a_script(), mistakes_by_argument(), ExitStack() as stack:
        keys = {"constraints": constraints, "integrality": integrality, "noisy": noisy or None}
        table = problem_table(func, bounds, x0, timeout=timeout, on_failure=on_failure, **keys)
        check_workers(workers, executor, vectorized, table.is_guarded)
        table = called_as_in_scipy(table, args, vectorized)
        is_one_at_a_time, classic = workers == 1 and executor is None and not vectorized, None
        if any(given is not None for given in (strategy, mutation, recombination)):
            classic = evolution_of(strategy, mutation, recombination)
            updating = updating or ("immediate" if is_one_at_a_time else "deferred")
            init, popsize = _or(init, "latinhypercube"), _or(popsize, 15)
            tol, polish = _or(tol, SCIPYS_TOL), _or(polish, True)
            maxiter = _or(maxiter, 1000 if max_evaluations is max_time is None else None)
        updating = arguments.updating_of(updating, workers, is_one_at_a_time)
        seconds = number(PositiveDuration, max_time, "max_time")
        limits = max_evaluations, updating, maxiter, popsize
        design = Design(
            table, algorithm, init, *limits, classic, constraint_handling, bool(seconds)
        )
        folder = None if out is None else Path(out).absolute()
        monitor = Monitor(
            design.problem,
            None if callback is None else arguments.callback_of(callback),
            bool(np.any(disp)),
            number(NonNegative, tol or 0, "tol"),
            number(NonNegative, atol or 0, "atol"),
            None if folder else seconds,
            stack.enter_context(progress_display("Minimising")).update if progress else None,
        )

        pool, mapped = stack.enter_context(evaluating(table, workers, executor, bool(folder)))
        earlier = earlier_scenario(folder)
        seed = earlier["seed"] if earlier and seed is rng is None else arguments.seed_of(seed, rng)
        at_once = pool.slots() if pool else None if is_one_at_a_time else 1
        scenario = design.scenario(
            seed, at_once, earlier, seconds if folder else None, bool(folder)
        )
        islands, end = search(scenario, monitor, pool, mapped, folder)
        end = end or monitor.ending(islands, design.maxiter)
        found = standing(islands, design.problem)
        found.update(success=end.success, message=end.message, seed=seed)
        if has_point(found) and (callable(polish) or np.any(polish)):
            polish_best(found, polish, table, design.problem)
        return completed(found, islands, design.problem, table.is_guarded)


def _or(given: Any, default: Any) -> Any:
    return default if given is None else given
