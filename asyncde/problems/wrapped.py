"""Objectives that stand in front of another."""

from collections.abc import Sequence

from asyncde.compiled.kernels import Matrix
from asyncde.problems.notes import Note, moved
from asyncde.problems.problem import Batch, Objective
from asyncde.problems.user import VectorizedObjective


class WrappedObjective(Objective):
    """`notes` tell of its latest call."""

    def __init__(self, is_vectorized: bool) -> None:
        self.is_vectorized, self.notes = is_vectorized, list[Note]()


def notes_of(objective: Objective) -> list[Note]:
    return objective.notes if isinstance(objective, WrappedObjective) else []


def is_vectorized(objective: Objective) -> bool:
    if isinstance(objective, WrappedObjective):
        return objective.is_vectorized
    return isinstance(objective, VectorizedObjective)


class Filter(WrappedObjective):
    """It decides what `inner` gets to see, for a whole batch or `one_by_one`."""

    def __init__(self, inner: Objective, one_by_one: bool = False) -> None:
        super().__init__(is_vectorized(inner))
        self.one_by_one = one_by_one and not self.is_vectorized
        self.inner, self.room, self.is_inside = inner, 0, False

    def fill(self, batch: Batch, rows: range, points: Matrix) -> None:
        """Give these rows their values, where need be through `pass_on`."""
        raise NotImplementedError

    def evaluate(self, batch: Batch) -> None:
        watch, rows, drawn = batch.watch, range(batch.first, batch.last), batch.noise.drawn
        counted, step = watch.evaluations, 1 if self.one_by_one else max(len(rows), 1)
        self.notes.clear()
        batch.done, self.is_inside = batch.first, False
        for k in range(0, len(rows), step):
            some = rows[k : k + step]
            self.fill(batch, some, batch.points[some.start : some.stop, : batch.dimension])
            batch.done, watch.evaluations = some.stop, counted + k + step
            batch.noise.drawn = drawn + k + step  # A trial's place selects its noise.
        watch.look()

    def pass_on(self, batch: Batch, rows: Sequence[int], points: Matrix) -> None:
        """Have `inner` evaluate the points, as the values of these rows."""
        if not (count := len(rows)):
            return
        if count > self.room:
            self.own, self.room = Batch(count, batch.dimension, batch.noise, batch.watch), count
        own, self.is_inside = self.own, True
        own.noise, own.watch, own.level = batch.noise, batch.watch, batch.level
        own.points[:count, : batch.dimension], own.last, own.done = points, count, 0
        try:
            self.inner.evaluate(own)
            self.is_inside = False
        finally:
            done = own.done if self.is_inside else count
            batch.values[rows[:done]] = own.values[:done]
            batch.done = rows[done] if done < count else rows[-1] + 1
            self.notes += moved(notes_of(self.inner), rows)

    def describe_failure(self, batch: Batch) -> str:
        if self.is_inside:
            return self.inner.describe_failure(self.own)
        return super().describe_failure(batch)
