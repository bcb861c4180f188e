"""The bounds of a problem, from the forms in which people keep them."""

import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.values import each

LARGEST_BOUND = 1e300  # Sums of a few differences of such numbers are still finite.
_ENDS = [
    re.compile(rf"(x|param|parameter)?({words})(bounds?|limits?|values?)?")
    for words in (
        "l|lb|lo|low|lower|min|mins|minimum|from|start",
        "u|ub|hi|high|up|upper|max|maxs|maximum|to|end|stop",
    )
]
_NAME_THE_ENDS = 'Give a row for each variable, with one column "lower" and one "upper".'


def checked_bounds(value: object) -> Any:
    """[lower, upper] for all variables, or a list of such pairs."""
    value = as_lists(value)
    if not (isinstance(value, list) and value and isinstance(value[0], list)):
        return _pair(value)
    if len(value) == 2 and all(isinstance(row, list) and len(row) > 2 for row in value):
        raise ScenarioError(
            "it should have a pair [lower, upper] for each variable. If these are all the lower "
            "and all the upper bounds, give them as a table with the keys lower and upper."
        )
    return each(_pair, value)


def _pair(value: object) -> list[float]:
    pair: list[Any] = value if isinstance(value, list) and len(value) == 2 else [...]
    if not all(end is None or type(end) in (int, float) for end in pair):
        raise ScenarioError("it should be two numbers, [lower, upper], or a list of such pairs.")
    if not all(end is not None and abs(end) <= LARGEST_BOUND for end in pair):
        raise ScenarioError(
            f"bounds must be finite and within ±{LARGEST_BOUND:g}, or the search would overflow. "
            "Give the range in which the optimum may lie."
        )
    if pair[0] > pair[1]:
        raise ScenarioError("the lower bound is above the upper. Swap them.")
    return [float(end) for end in pair]


def as_lists(value: Any, depth: int = 2) -> Any:
    """`value` as a pair or a list of pairs, if it is in a known form. The numbers are unchecked."""
    if hasattr(value, "to_pandas"):  # A table of polars or Arrow.
        value = value.to_pandas()
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.DataFrame):
        value = _of_frame(value)
    elif isinstance(value, Mapping) or (pandas and isinstance(value, pandas.Series)):
        value = _of_named([*value.items()])
    elif hasattr(value, "lb") and hasattr(value, "ub"):  # scipy's Bounds.
        value = _zipped(value.lb, value.ub)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str | bytes | int | float):
        return value
    if isinstance(value, Iterable):
        return [as_lists(item, depth - 1) for item in value] if depth else value
    with suppress(TypeError, ValueError, OverflowError):
        return float(value)  # A Decimal or a Fraction.
    return value


def _ends_among(names: Iterable[Any]) -> list[list[int]]:
    """Where the names for the lower end are, and where those for the upper."""
    words = [re.sub(r"[\W_]", "", str(name).lower()) for name in names]
    return [[i for i, word in enumerate(words) if end.fullmatch(word)] for end in _ENDS]


def are_ends(table: Mapping[Any, Any]) -> bool:
    """Whether two of its keys seem to name the lower and the upper bounds, and no variables."""
    return all(_ends_among(key for key, value in table.items() if not isinstance(value, Mapping)))


def _zipped(lower: Any, upper: Any) -> Any:
    try:
        return np.stack(np.broadcast_arrays(lower, upper), axis=-1)
    except ValueError:
        raise ScenarioError(
            "it has not as many lower bounds as upper ones. Give both for each variable."
        ) from None


def _of_named(items: list[tuple[Any, Any]]) -> Any:
    """The names are those of the two ends, or else of the variables, in order."""
    match _ends_among(name for name, _ in items):
        case [lower], [upper] if len(items) == 2 or np.isscalar(items[lower][1]):
            return _zipped(items[lower][1], items[upper][1])
        case [lower], [upper]:
            raise ScenarioError(
                f"{items[lower][0]!r} and {items[upper][0]!r} may be two variables or the ends of "
                "all. Remove the other keys, or give a list of [lower, upper] pairs."
            )
    return [pair for _, pair in items]


def _of_frame(frame: Any) -> Any:
    for table in (frame, frame.T):
        match _ends_among(table.columns):
            case [lower], [upper]:
                return table.iloc[:, [lower, upper]].to_numpy(object)
    labels = [name for name, column in frame.items() if all(isinstance(v, str) for v in column)]
    numbers = frame.drop(columns=labels)
    # Two named columns of two numbers may as well be two variables.
    square = len(numbers) == 2 and any(isinstance(name, str) for name in numbers.columns)
    if numbers.shape[1] != 2 or square:
        raise ScenarioError(
            f"the columns {list(frame.columns)} do not say which numbers are the lower bounds and "
            f"which the upper. {_NAME_THE_ENDS}"
        )
    return numbers.to_numpy(object)
