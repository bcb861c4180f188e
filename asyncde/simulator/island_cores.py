"""An island's cores as kernels see them: how long evaluations take, and when each core worked."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np

from asyncde.compiled.containers import integer_rows, struct_at
from asyncde.compiled.hooks import call_python
from asyncde.compiled.kernels import IntegerMatrix, Vector, inline, kernel, part, rows_of
from asyncde.compiled.structs import Struct
from asyncde.hardware.cores import Core
from asyncde.hardware.events import later
from asyncde.hardware.processors import NEVER, Processor, RecentDraws, next_durations
from asyncde.hardware.speed_profile import SpeedProfile, finish
from asyncde.inputs.code import name_of
from asyncde.island.island import Island

Cost = Callable[[object], float]
_CORE = np.dtype([("speed", np.float64), *integer_rows("dispatch there back profile").descr])
_SPANS_AT_ONCE = 256


class IslandCores(Struct):
    rows: Annotated[Any, rows_of(_CORE)]  # `profile` is its address, or 0.
    processor: Processor
    drawn: RecentDraws
    has_cost: bool
    first: int  # The trials from this row on,
    count: int  # so many of them,
    durations: Vector  # take these times.
    has_worked: bool
    evaluating: int  # This and the spans are what the statistics have yet to get.
    spans: IntegerMatrix
    span_count: int
    spans_to_log: int

    def __init__(
        self, island: Island, cores: Sequence[Core], processor: Processor, cost: Cost | None
    ) -> None:
        self.search, self.statistics, self.cores = island.search, island.statistics, cores
        self.processor, self.cost, self.has_cost = processor, cost, cost is not None
        self.rows, self.durations = np.array([*map(_row, cores)], _CORE), np.zeros(1)
        self.drawn = RecentDraws()
        self.spans_to_log = self.statistics.spans_to_log if len(cores) > 1 else 0
        self.spans = np.zeros((min(self.spans_to_log, _SPANS_AT_ONCE), 3), np.int64)

    def grow(self) -> None:
        self.durations = np.zeros(self.count)

    def apply_cost(self) -> None:
        assert self.cost
        trials, durations = self.search.population.trials, self.durations[: self.count]
        points = trials.points[self.first : self.first + self.count, : trials.dimension].copy()
        mean = self.processor.evaluation.mean
        durations *= [checked_cost(self.cost, point) / mean for point in points]
        np.minimum(durations, NEVER, out=durations)

    def write_counts(self) -> None:
        if self.has_worked:
            self.statistics.evaluating = (self.statistics.evaluating or 0) + self.evaluating
        self.statistics.spans.frombytes(self.spans[: self.span_count].tobytes())
        self.evaluating = self.span_count = 0


def _row(core: Core) -> tuple[float, ...]:
    profile = core.host.profile.address if core.host.profile else 0
    return core.speed, core.dispatch, min(core.there, NEVER), min(core.back, NEVER), profile


def checked_cost(cost: Cost, point: np.ndarray) -> float:
    seconds = cost(point)
    if not (isinstance(seconds, int | float | np.number) and 0 <= seconds < math.inf):
        raise ValueError(
            f"hardware.evaluation ({name_of(cost)}) returned {seconds!r} at x = {point.tolist()}. "
            "Return a finite number of seconds, at least 0."
        )
    return float(seconds)


@inline
def set_durations(cores: IslandCores, first: int, count: int, core: int) -> None:
    """Of the processor's next evaluations, if they are of these rows, at that core's full speed."""
    cores.first, cores.count = first, count
    if count > len(cores.durations):
        call_python(cores, "grow")
    next_durations(cores.processor, cores.drawn, cores.rows[core].speed, cores.durations[:count])
    if cores.has_cost:
        call_python(cores, "apply_cost")


@part
def end_of_work(cores: IslandCores, core: int, start: int, work: float, horizon: int) -> int:
    """When `work` nanoseconds at full speed are done; perhaps NEVER, if past the `horizon`."""
    profile = cores.rows[core].profile
    if profile:
        return finish(struct_at(SpeedProfile, profile), start, work, horizon)
    return later(start, max(round(work), 1) if work < NEVER else NEVER)


@kernel
def count_work(cores: IslandCores, core: int, start: int, end: int) -> None:
    if start >= end:
        return
    cores.evaluating += end - start
    if cores.spans_to_log:
        span = cores.spans[cores.span_count]
        span[0], span[1], span[2] = core, start, end
        cores.span_count += 1
        cores.spans_to_log -= 1
    if cores.span_count == _SPANS_AT_ONCE or cores.evaluating > NEVER:  # Or it might overflow.
        call_python(cores, "write_counts")
