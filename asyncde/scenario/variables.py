"""`problem.bounds` as a table of named variables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from asyncde.inputs.errors import ScenarioError, within
from asyncde.inputs.values import Table, as_list, checked
from asyncde.scenario.bounds import are_ends, checked_bounds

_LARGEST_INTEGER = 2**51  # Beyond it, floats have no room for the halves between integers.


class _Range(Table):
    low: float
    high: float
    log: bool = False
    integer: bool = False

    @classmethod
    def advice(cls, unknown_key: object) -> str:
        return "Give low and high, perhaps with log or integer; or else only choices."


def has_names(bounds: object) -> bool:
    """A mapping of plain pairs is only a box, whose objective gets an array."""
    if not isinstance(bounds, Mapping) or are_ends(bounds):
        return False
    return any(isinstance(own, Mapping) or _is_choice(own) for own in bounds.values())


def checked_variables(bounds: Any) -> Any:
    """A table for each name, or else pairs."""
    if not has_names(bounds):
        return checked_bounds(bounds)
    tables = {}
    for name, own in bounds.items():
        if not (isinstance(name, str) and name):
            raise ScenarioError("the name of a variable should be text.", value=name)
        with within(name, ... if isinstance(own, Mapping) else own):
            tables[name] = _variable(own)
    return tables


def checked_integrality(given: object) -> list[bool] | None:
    flags = as_list(given)
    if not all(type(flag) in (bool, int, float) and flag in (0, 1) for flag in flags):
        raise ScenarioError("it should be true or false for each variable, or one of them for all.")
    return [*map(bool, flags)] if any(flags) else None


def _is_choice(own: Any) -> bool:
    if not (isinstance(own, list | tuple | range) or (isinstance(own, np.ndarray) and own.ndim)):
        return False
    return len(own) != 2 or any(isinstance(item, str | bool) for item in own)


def _variable(own: Any) -> dict[str, Any]:
    if _is_choice(own) or (isinstance(own, Mapping) and own.keys() == {"choices"}):
        return {"choices": _choices(own["choices"] if isinstance(own, Mapping) else own)}
    if not isinstance(own, Mapping):
        if np.shape(pair := checked_bounds(own)) != (2,):
            raise ScenarioError(
                "it should be a pair, a list of choices, or a table with low, high."
            )
        own = dict(zip(("low", "high"), pair, strict=True))
    table: _Range = checked(_Range, own)
    low, high = checked_bounds([table.low, table.high])
    if table.integer:
        low, high = float(np.ceil(low)), float(np.floor(high))
        if not -_LARGEST_INTEGER <= low <= high <= _LARGEST_INTEGER:
            raise ScenarioError(
                f"it needs an integer between low and high, both within ±{_LARGEST_INTEGER:.2g}."
            )
    if table.log and low <= 0:
        raise ScenarioError("a log scale needs a positive lower end. Raise it.", "low", table.low)
    return dict(table) | {"low": low, "high": high}


def _choices(given: Any) -> list[Any]:
    kinds = str, int, float, bool
    if not (isinstance(given, list | tuple) and given and all(type(c) in kinds for c in given)):
        raise ScenarioError(
            "its choices should be a list of texts, numbers or truth values. "
            "For None or another object, give a name, and look that up in the objective."
        )
    if len(set(given)) < len(given):
        raise ScenarioError("it has a choice twice. Remove one.")
    return list(given)
