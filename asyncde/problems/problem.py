"""What the engine knows of a problem: a box, perhaps an optimum, and a way to evaluate a batch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from asyncde.compiled.kernels import Matrix, Vector
from asyncde.compiled.lanes import WIDTH, lane_zeros
from asyncde.compiled.streams import Stream, stream_key
from asyncde.compiled.structs import Struct
from asyncde.compiled.watch import Watch
from asyncde.problems.variables import Variables


class Batch(Struct):
    """Points to evaluate: rows `first` to `last - 1`. `done` is the first row without a value."""

    points: Matrix
    values: Vector
    first: int
    last: int
    done: int
    noise: Stream
    watch: Watch
    level: float  # The objective is needed at points whose violation is at most this.

    def __init__(self, rows: int, dimension: int, noise: Stream, watch: Watch) -> None:
        self.dimension, self.noise, self.watch = dimension, noise, watch
        self.resize(rows)

    def resize(self, rows: int) -> None:
        # Kernels read and write eight rows at a time, starting anywhere.
        self.points = lane_zeros(rows + WIDTH, self.dimension)
        self.values = np.zeros(rows + WIDTH)


class Objective(Struct):
    """Evaluates batches. It holds scratch memory, so each run makes its own."""

    fills_lanes = False  # Eight points cost as much as one, and evaluating them has no effect.

    def evaluate(self, batch: Batch) -> None:
        """Fill in the batch's values, and keep `batch.done` and its watch up to date."""
        raise NotImplementedError

    def describe_failure(self, batch: Batch) -> str:
        return f"x = {batch.points[batch.done, : batch.dimension].tolist()}"


@dataclass(frozen=True, eq=False)
class Problem:
    """A function to minimise over a box. Call it on one point or on an (n, dimension) array."""

    name: str
    lower: Vector = field(repr=False)
    upper: Vector = field(repr=False)
    make_objective: Callable[[], Objective] = field(repr=False)
    optimum: float | None = None
    optimum_x: Vector | None = field(default=None, repr=False)
    recipe: Any = field(default=None, repr=False)  # How another process can build it.
    _noise: Stream = field(default_factory=lambda: Stream(stream_key(0, "noise")), repr=False)
    own_variables: Variables | None = field(default=None, repr=False)
    constraints: Sequence[Any] = field(default=(), repr=False)  # The objective applies them.

    def __post_init__(self) -> None:
        for array in (self.lower, self.upper, self.optimum_x):
            if array is not None:
                array.setflags(write=False)  # Problems are cached and shared.

    def __reduce__(self) -> Any:
        return self.recipe

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @cached_property
    def variables(self) -> Variables:
        return self.own_variables or Variables.unnamed(self.lower, self.upper)

    @property
    def bounds(self) -> Matrix:
        """A (lower, upper) row for each variable."""
        return np.column_stack((self.lower, self.upper))

    def __call__(self, x: ArrayLike) -> Any:
        points = np.asarray(x, dtype=float)
        if points.ndim not in (1, 2) or points.shape[-1] != self.dimension:
            raise ValueError(
                f"{self.name} was given an array of shape {points.shape}. "
                f"Pass the shape ({self.dimension},) or (n, {self.dimension})."
            )
        count = points.size // self.dimension
        batch = Batch(count, self.dimension, self._noise, Watch())
        batch.points[:count, : self.dimension] = points
        batch.last = count
        self.make_objective().evaluate(batch)
        return float(batch.values[0]) if points.ndim == 1 else batch.values[:count].copy()
