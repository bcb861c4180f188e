"""The key `problem.constraints`: functions, tables, or scipy's objects."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from asyncde.compiled.kernels import Matrix
from asyncde.inputs.code import is_code, misfit, named_by
from asyncde.inputs.errors import ScenarioError, suggest, within
from asyncde.inputs.values import NonNegative, checked
from asyncde.problems.constraints import EQUALITY_TOLERANCE, Constraint
from asyncde.problems.user import awaited
from asyncde.problems.variables import Variables

_KEYS = "function", "coefficients", "lower", "upper", "equals", "tolerance"


def checked_constraints(given: object) -> list[dict[str, Any]] | None:
    """As tables with `lower` and `upper`. Without a function or coefficients, they limit x."""
    if not isinstance(given, list):
        return [_table(given)]
    tables = []
    for index, item in enumerate(given):
        with within(f"[{index}]", ... if isinstance(item, dict) else item):
            tables.append(_table(item))
    return tables or None


def _table(given: Any) -> dict[str, Any]:
    if hasattr(given, "lb") and hasattr(given, "ub"):  # One of scipy's.
        own = {"function": getattr(given, "fun", None), "coefficients": getattr(given, "A", None)}
        given = {k: v for k, v in own.items() if v is not None} | {
            "lower": given.lb,
            "upper": given.ub,
        }
    elif is_code(given):
        given = {"function": given}
    if not isinstance(given, dict) or not given:
        raise ScenarioError(
            'it should be a function that is at most 0 where x is feasible, such as "model.py:g", '
            'or a table such as { function = "model.py:mass", upper = 3 }.'
        )
    for key in sorted(map(str, given.keys() - _KEYS)):
        raise ScenarioError(f"no such key. {suggest(key, _KEYS)}", key)
    table = _limits(given)
    if "function" in given:
        if not is_code(given["function"]) or "coefficients" in given:
            raise ScenarioError(
                'give a function, as in "model.py:mass", or else coefficients.',
                "function",
                given["function"],
            )
        return {"function": given["function"]} | table
    if "coefficients" in given:
        rows = np.atleast_2d(_array(given["coefficients"], "coefficients", 2))
        if not np.isfinite(rows).all():
            raise ScenarioError("they should be finite numbers.", "coefficients")
        return {"coefficients": rows.tolist()} | table
    return table


def _limits(given: dict[str, Any]) -> dict[str, Any]:
    if "equals" in given and given.keys() & {"lower", "upper"}:
        raise ScenarioError("it stands for both lower and upper. Give it or them.", "equals")
    ends = {key: _array(given[key], key, 1) for key in given.keys() & {"lower", "upper", "equals"}}
    ends = ends or {"upper": np.zeros(())}
    lower, upper = (
        np.atleast_1d(ends.get("equals", ends.get(key, default)))
        for key, default in (("lower", -math.inf), ("upper", math.inf))
    )
    if len({len(lower), len(upper)} - {1}) > 1 or (lower > upper).any():
        raise ScenarioError(
            "it should have one limit or as many as upper, and none above its upper.",
            "lower",
            lower.tolist(),
        )
    table: dict[str, Any] = {"lower": lower.tolist(), "upper": upper.tolist()}
    if (lower == upper).any():
        tolerance = given.get("tolerance", EQUALITY_TOLERANCE)
        return table | {"tolerance": checked(NonNegative, tolerance, "tolerance")}
    if "tolerance" in given:
        raise ScenarioError("it applies only to an equality. Move the limit instead.", "tolerance")
    return table


def _array(value: Any, key: str, most_axes: int) -> Matrix:
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        array = np.zeros(0)
    is_numeric = array.dtype.kind in "fiu" and array.size and not np.isnan(array).any()
    if not is_numeric or array.ndim > most_axes:
        shape = "a number or a list of numbers" if most_axes == 1 else "rows of numbers"
        raise ScenarioError(f"it should be {shape}.", key, value)
    return array.astype(float)


def constraints_of(
    tables: list[dict[str, Any]], variables: Variables, is_vectorized: bool
) -> list[Constraint]:
    constraints = []
    for index, table in enumerate(tables):
        limits = np.array(table["lower"]), np.array(table["upper"]), table.get("tolerance", 0.0)
        with within(f"constraints[{index}]", table.get("function", ...)):
            if "function" in table:
                function = _checked_function(table["function"], variables)
                constraints.append(Constraint(function, *limits, is_vectorized))
            else:
                constraints.append(Constraint(_linear(table, len(variables.lower)), *limits, True))
    return constraints


def _checked_function(code: Any, variables: Variables) -> Callable[[Any], Any]:
    if cause := misfit(function := named_by(code), 1, follow_wrapped=False):
        raise ScenarioError(
            f"it cannot be called as g(x): {cause}. Fix other arguments with functools.partial."
        )
    return partial(variables.call, awaited(function))


def _linear(table: dict[str, Any], dimension: int) -> Callable[[Matrix], Matrix]:
    rows = np.array(table["coefficients"]) if "coefficients" in table else None
    count, width = (dimension, dimension) if rows is None else rows.shape
    if width != dimension:
        raise ScenarioError(
            f"it has {width} coefficients in a row, but the dimension is {dimension}. "
            "Give one for each variable."
        )
    for limits in {len(table["lower"]), len(table["upper"])} - {1, count}:
        raise ScenarioError(f"it has {limits} limits for {count} values. Give {count}, or one.")
    # BLAS would round differently on another processor, or for another number of points.
    return lambda points: points if rows is None else (points[:, None, :] * rows).sum(axis=2)
