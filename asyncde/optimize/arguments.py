"""What `minimize` makes of the arguments of scipy's `differential_evolution`."""

import inspect
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from asyncde.compiled.kernels import Matrix
from asyncde.inputs.code import misfit
from asyncde.inputs.errors import ScenarioError, closest, warn
from asyncde.inputs.values import Seed, checked
from asyncde.scenario.bounds import as_lists
from asyncde.scenario.files import plain

_BUDGET = "Give max_evaluations, which counts the calls of func."
_INSTEAD = {
    **dict.fromkeys(("maxfun", "maxfev"), _BUDGET),
    "maximize": "Negate the function's value, and then the result's fun.",
    "method": "It is always Differential Evolution; choose a variant with algorithm.",
}
# Values that ask for what `minimize` does in any case.
_AS_IT_IS: dict[str, Callable[[Any], bool]] = {
    "maximize": lambda value: not np.any(value),
    **dict.fromkeys(("maxfun", "maxfev"), lambda value: value is None),
}


def refuse_unsupported(given: Mapping[str, Any], known: Iterable[str]) -> None:
    """One error for all of them. `known` are the names of the supported arguments."""
    refusals = []
    for name, value in given.items():
        if not (name in _AS_IT_IS and _AS_IT_IS[name](value)):
            match = closest(name, known, cutoff=0.75)
            usual = f"Did you mean {match!r}?" if match else "If it is for func, give it in args."
            refusals.append(f"minimize does not support {name!r}. {_INSTEAD.get(name, usual)}")
    if refusals:
        raise TypeError("\n".join(refusals))


def updating_of(updating: Any, workers: Any, is_one_at_a_time: bool) -> Any:
    if updating == "steady-state" and callable(workers):
        raise ScenarioError(
            "a map returns only whole batches. Give executor, or a number of workers.",
            "updating",
            updating,
        )
    if updating == "immediate" and not is_one_at_a_time:
        warn(
            'updating = "immediate" evaluates one point at a time, so it becomes "deferred", as '
            'in scipy. With workers, "steady-state" also uses each value at once.'
        )
        return "deferred"
    return updating


def extra_arguments(func: Any, args: Any) -> tuple[Any, ...]:
    """scipy unpacks any `args`. One that `func` can only take whole is passed whole."""
    if isinstance(args, tuple):
        return args
    takes_whole = not misfit(func, 2)
    # Unpacking text, a dict or a table would give its letters or its keys.
    if takes_whole and (isinstance(args, str | bytes | Mapping) or hasattr(args, "columns")):
        return (args,)
    if takes_whole and isinstance(args, Iterator) and misfit(func, 3):
        return (args,)  # It may be endless.
    try:
        items = () if args is None else tuple(args)
    except TypeError:
        return (args,)
    if takes_whole and misfit(func, 1 + len(items)):
        return (args,)
    if takes_whole and len(items) > 1:
        warn(
            f"args is unpacked into {len(items)} arguments, as scipy does, but func could also "
            "take it as one. Say which you mean with a tuple: args=(a, b) or args=([a, b],)."
        )
    return items


def pairs_of(bounds: Any, x0: Any) -> Any:
    """A pair for each variable. If that cannot be, the scenario will say what is wrong."""
    pairs = as_lists(bounds)
    with suppress(TypeError, ValueError, OverflowError):
        table = np.array(pairs, float, ndmin=2)
        if hasattr(bounds, "lb") and isinstance(x0, list):  # As in Bounds(0, 1).
            return np.broadcast_to(table, (len(x0), 2))
        if table.shape[1] > 1:
            return table
    return pairs


def floats(value: Any) -> Matrix:
    """A masked number becomes NaN."""
    return np.asarray(np.ma.array(value, float).filled(np.nan))


def point_of(x0: Any) -> Any:
    if x0 is None:
        return None
    try:
        point = floats(x0)
    except (TypeError, ValueError):
        return x0  # The scenario will say what is wrong.
    if point.ndim > 1 and min(point.shape) > 1:
        raise ScenarioError("it should be one point. Give several as init, a row for each.", "x0")
    return point.ravel().tolist()


def seed_of(seed: Any, rng: Any) -> Any:
    if seed is not None and rng is not None:
        raise ScenarioError("it is another name for seed. Give only one.", "rng")
    if (given := rng if seed is None else seed) is None:
        return secrets.randbelow(2**32)
    if given is np.random or isinstance(given, np.random.RandomState):
        return int.from_bytes(given.bytes(7))
    sources = np.random.Generator, np.random.BitGenerator, np.random.SeedSequence
    if isinstance(given, (*sources, list, tuple)) or np.ndim(given):
        with suppress(TypeError, ValueError):
            return int.from_bytes(np.random.default_rng(given).bytes(7))
    return checked(Seed, plain(given, Path.cwd()), "seed")


def callback_of(callback: Any) -> Callable[[Any], Any]:
    """Either of scipy's forms, as a function of the intermediate result."""
    if not callable(callback):
        raise ScenarioError("it should be a function.", "callback", callback)
    with suppress(ValueError):  # A built-in function may not tell its signature.
        if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
            return lambda found: callback(intermediate_result=found)
    if misfit(callback, 2, follow_wrapped=False):
        raise ScenarioError(
            "it should take (x, convergence), or one argument named intermediate_result.",
            "callback",
            callback,
        )
    return lambda found: callback(found.x, found.convergence)


def convergence_of(energies: Any, tol: float) -> float:
    """scipy's measure: above 1, scipy would stop."""
    if np.isinf(energies).any():
        return 0.0
    tiny = np.finfo(float).eps
    scale = max(np.abs(energies).max(), 1.0)  # So that no square overflows.
    with np.errstate(all="ignore"):
        spread = np.std(energies / scale) / (abs(np.mean(energies / scale)) + tiny / scale)
        return float(tol / (spread + tiny))
