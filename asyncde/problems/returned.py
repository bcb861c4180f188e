"""What an objective's returned value means, however the objective is called."""

import math
import reprlib
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from asyncde.compiled.kernels import Vector

_REAL = "fiub"  # numpy's kinds of real numbers.


def number(returned: Any) -> float:
    """The value of one point. A masked or missing one is NaN."""
    if isinstance(returned, float):
        return returned
    values = _flattened(returned)
    if len(values) == 1 and (value := _real(values[0])) is not None:
        return value
    if len(values) == 1:
        returned = values[0].item() if isinstance(values[0], np.generic) else values[0]
    advice = ""
    if returned is None:
        advice = ' Check that it ends in `return`; for a point without a value, use float("nan").'
    raise TypeError(
        f"The objective returned {reprlib.repr(returned)} for one point. "
        f"It must return one real number for each point.{advice}"
    )


def numbers(returned: Any) -> Vector:
    """A constraint's values, however they are nested."""
    parts = returned if isinstance(returned, list | tuple) else [returned]
    # True would count as a violation of 1, which is the opposite of what its author means.
    is_verdict = any(type(p) is bool or getattr(p, "dtype", None) == np.bool_ for p in parts)
    if isinstance(values := _flattened(returned), list):
        values = [*map(_real, values)]
    if is_verdict or not len(values) or (isinstance(values, list) and None in values):
        raise TypeError(
            f"A constraint returned {reprlib.repr(returned)}. It must return real numbers that say "
            "how far the point is from a limit, as x[0] + x[1] - 1 does for x[0] + x[1] <= 1."
        )
    return np.asarray(values, float)


def entries(returned: Any, count: int) -> Vector | Sequence[Any]:
    """For `count` points: an array of their values, or else a list of what `number` takes."""
    values = _flattened(returned)
    if len(values) != count:
        raise TypeError(
            f"The vectorized objective returned {reprlib.repr(returned)} for {count} point(s). "
            "It must return one real number for each point."
        )
    return values


def _flattened(returned: Any) -> Vector | Sequence[Any]:
    if isinstance(returned, list | tuple):  # numpy would give mixed items one type, and no mask.
        if all(isinstance(item, float) for item in returned):
            return np.array(returned, float)
        return [value for item in returned for value in _flattened(item)]
    values = np.asarray(returned)
    hidden = np.ma.getmaskarray(returned) if isinstance(returned, np.ma.MaskedArray) else None
    if values.dtype.kind in _REAL:
        real = values.astype(float)
        return (real if hidden is None else np.where(hidden, math.nan, real)).ravel()
    if hidden is None:
        return list(values.flat)
    return [math.nan if h else value for value, h in zip(values.flat, hidden.flat, strict=True)]


def _real(value: Any) -> float | None:
    """None unless it is a real number, such as a Decimal, a Fraction or a very large int."""
    if value is np.ma.masked or value is getattr(sys.modules.get("pandas"), "NA", np.ma.masked):
        return math.nan
    if isinstance(value, np.ndarray):
        return number(value)
    if not isinstance(value, str | bytes | np.complexfloating | np.timedelta64 | np.datetime64):
        with suppress(TypeError, ValueError):
            try:
                return float(value)
            except OverflowError:
                return math.inf if value > 0 else -math.inf
    return None
