"""The keys `problem.x0` and `problem.start`: points, perhaps with their values."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from asyncde.inputs.errors import ScenarioError, suggest, within
from asyncde.inputs.formats.points import read_points

_VALUES = "f", "violation"
OTHER_COLUMNS = *_VALUES, "island", "generation", "evaluation"  # Of a result's tables of points.
_INDEX = "Unnamed: 0"  # What pandas calls its own index, when it reads that back from a file.
_PLAIN = str, int, float, bool


def checked_point(given: object) -> list[Any] | dict[str, Any]:
    """The values of the variables, in order or by name."""
    if isinstance(given, dict) and all(type(v) in _PLAIN for v in given.values()):
        return {str(name): value for name, value in given.items()}
    if isinstance(given, list) and given and all(type(value) in _PLAIN for value in given):
        return [float(v) for v in given] if all(type(v) in (int, float) for v in given) else given
    raise ScenarioError("it should be a point: a list of numbers, or a value for each name.")


def checked_start(given: Any) -> dict[str, Any]:
    """`x`, and perhaps `f` and `violation`. It may come from a result, its table or a file."""
    given = getattr(given, "populations", given)
    if isinstance(given, str) or (isinstance(given, dict) and given.keys() == {"file"}):
        given = _of_columns(read_points(given if isinstance(given, str) else given["file"]))
    elif hasattr(given, "columns") and hasattr(given, "to_dict"):
        given = _of_columns({str(name): own.tolist() for name, own in given.items()})
    table = given if isinstance(given, dict) else {"x": given}
    for key in table.keys() - {"x", *_VALUES}:
        raise ScenarioError(f"no such key. {suggest(key, ['x', *_VALUES])}", str(key))
    x = table.get("x")
    if not (isinstance(x, list) and x and all(isinstance(point, list | dict) for point in x)):
        raise ScenarioError(
            "it should be a list of points, as in [[0, 1], [2, 3]], a table with such a list as x "
            "and their values as f, or a CSV file."
        )
    start: dict[str, Any] = {"x": []}
    for row, point in enumerate(x):
        with within(f"x[{row}]", point):
            start["x"].append(checked_point(point))
    return start | {key: _values(table[key], key, len(x)) for key in _VALUES if key in table}


def _of_columns(columns: Mapping[str, list[Any]]) -> dict[str, Any]:
    """In a result's tables, a variable with the name of another column starts with "x."."""
    own = {k: v for k, v in columns.items() if k not in (*OTHER_COLUMNS, "", _INDEX)}
    names = [name.removeprefix("x.") for name in own]
    x = [dict(zip(names, row, strict=True)) for row in zip(*own.values(), strict=True)]
    values = {key: columns[key] for key in _VALUES if key in columns}
    return {"x": x} | {k: [math.nan if v == "" else v for v in own] for k, own in values.items()}


def _values(given: Any, key: str, count: int) -> list[float]:
    is_sound = isinstance(given, list) and all(type(value) in (int, float) for value in given)
    if not is_sound or len(given) != count:
        raise ScenarioError(
            f"it should be {count} numbers, one for each point. Use nan for an unknown value.", key
        )
    if key == "violation" and np.less(given, 0).any():
        raise ScenarioError("none can be negative. Give 0 for a feasible point.", key)
    return [*map(float, given)]
