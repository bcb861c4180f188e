"""A user's objective: plain Python, vectorised, mapped or jitted. Each call gets a copy of x."""

import asyncio
import inspect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numba import NumbaError, njit, types
from numba.extending import is_jitted

from asyncde.compiled.hooks import call_code
from asyncde.compiled.internals.dispatch import MachineCode
from asyncde.compiled.kernels import Matrix, Vector, kernel
from asyncde.compiled.watch import tick
from asyncde.inputs.code import misfit
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.surroundings import outside_loop
from asyncde.problems.problem import Batch, Objective
from asyncde.problems.raised import Raised, outcome_of
from asyncde.problems.returned import entries, number
from asyncde.problems.variables import Variables

_POINT = types.float64[::1]
Map = Callable[..., Iterable[Any]]  # It is called as the built-in `map` is.


@dataclass(frozen=True)
class Mapped:
    """An objective under a map. For each point in turn it gives what was returned or `Raised`."""

    apply: Map
    function: Callable[[Vector], Any]

    def __call__(self, points: Matrix) -> Iterator[Any]:
        count = 0
        for count, outcome in enumerate(self.apply(partial(outcome_of, self.function), points), 1):
            if count > len(points):
                break
            yield outcome
        if count != len(points):
            raise TypeError(
                f"The map given as workers returned too {'few' if count < len(points) else 'many'} "
                f"values for {len(points)} points. It must return one for each point, in order."
            )


class PlainObjective(Objective):
    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def evaluate(self, batch: Batch) -> None:
        points = batch.points[batch.first : batch.last, : batch.dimension].copy()
        with outside_loop():
            self.fill(batch, points)
        batch.watch.evaluations += len(points)
        batch.watch.look()

    def fill(self, batch: Batch, points: Matrix) -> None:
        function, watch, values = self.function, batch.watch, []
        try:
            for point in points:
                value = function(point)
                values.append(value if isinstance(value, float) else number(value))
                if watch.cancelled:
                    raise KeyboardInterrupt
        finally:
            batch.done = batch.first + len(values)
            batch.values[batch.first : batch.done] = values


class VectorizedObjective(PlainObjective):
    """It also serves a `Mapped` function, whose values come one at a time."""

    def fill(self, batch: Batch, points: Matrix) -> None:
        self.one_point_failed, batch.done = False, batch.first
        outcomes = self.function(points)
        if not isinstance(self.function, Mapped):
            outcomes = entries(outcomes, len(points))
        if isinstance(outcomes, np.ndarray):
            batch.values[batch.first : batch.last], batch.done = outcomes, batch.last
            return
        for outcome in outcomes:
            self.one_point_failed = True
            if isinstance(outcome, Raised):
                raise outcome.error
            batch.values[batch.done] = number(outcome)
            self.one_point_failed, batch.done = False, batch.done + 1

    def describe_failure(self, batch: Batch) -> str:
        if self.one_point_failed:
            return super().describe_failure(batch)
        return f"the points\n{batch.points[batch.done : batch.last, : batch.dimension]}"


class JittedObjective(Objective):
    code: int
    point: Vector

    def __init__(self, function: Any, dimension: int) -> None:
        self.compiled = _compile(function)
        self.code = self.compiled.address
        self.point = np.zeros(dimension)

    @kernel
    def evaluate(self, batch: Batch) -> None:
        point = self.point
        for row in range(batch.first, batch.last):
            for j in range(len(point)):
                point[j] = batch.points[row, j]
            batch.values[row] = call_code(self.code, types.float64, (point,))
            batch.done = row + 1
            tick(batch.watch, 1)


@lru_cache(maxsize=32)
def _compile(function: Any) -> Any:
    """The machine code of `function` as float64(float64[::1]).

    It is None if the function may return something else than a real number. Python then calls
    it, so that such a value means what it does from any other objective.
    """
    try:
        try:
            compiled = MachineCode(function, (_POINT,))
        except (RuntimeError, TypeError):  # It has other declared types, or more arguments.
            compiled = MachineCode(njit(lambda x: function(x)), (_POINT,))
        if not isinstance(compiled.returns, types.Float | types.Integer | types.Boolean):
            return None
        if compiled.returns != types.float64:
            compiled = MachineCode(njit(types.float64(_POINT))(lambda x: function(x)), (_POINT,))
    except (NumbaError, TypeError) as error:
        raise ScenarioError(
            "numba cannot compile it for an array of floats and a numeric result. "
            f"Mend it, or remove the decorator.\n{error}"
        ) from None
    return compiled


def _needs_keyword(function: Any) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return any(p.kind is p.KEYWORD_ONLY and p.default is p.empty for p in parameters)


def check_call(function: Any, extra: int, supply: str) -> None:
    """That it takes x and `extra` more arguments. `supply` says how to give it others."""
    # A decorator may supply arguments itself, so its own signature counts.
    if cause := misfit(function, 1 + extra, follow_wrapped=is_jitted(function)):
        call = "f(x, *args)" if extra else "f(x)"
        if _needs_keyword(function):
            supply = "fix its keyword arguments with functools.partial"
        advice = f", and {supply}" if cause.startswith("missing") or extra else ""
        raise ScenarioError(
            f"it cannot be called as {call}: {cause}. "
            f"Let its first argument take all variables: an array, or a dict if named{advice}."
        )


def awaited(function: Any) -> Any:
    """A plain function, even for an `async def`. Each call then has an event loop of its own."""
    if not any(map(inspect.iscoroutinefunction, (function, type(function).__call__))):
        return function

    def call(*arguments: Any) -> Any:
        # With a factory, it leaves the thread's own loop as it is.
        with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
            return runner.run(function(*arguments))

    return call


def user_objective(
    function: Any, variables: Variables, vectorized: bool, apply: Map | None = None
) -> Callable[[], Objective]:
    check_call(function, 0, "fix any others with functools.partial, or give them defaults")
    if variables.names and is_jitted(function):
        raise ScenarioError(
            "numba cannot take named variables, which come as a dict. Call it from a plain "
            "function, or give pairs as bounds, with integrality."
        )
    function = awaited(function)
    if variables.names:
        function = partial(variables.call, function)
    if apply or vectorized:
        return partial(VectorizedObjective, Mapped(apply, function) if apply else function)
    if is_jitted(function) and _compile(function):
        return partial(JittedObjective, function, len(variables.lower))
    return partial(PlainObjective, function)
