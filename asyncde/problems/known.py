"""An objective that is not called for a point whose value is known."""

from collections.abc import Sequence
from itertools import islice

from asyncde.compiled.kernels import Matrix
from asyncde.problems.feasibility import INFEASIBLE, violation_in
from asyncde.problems.notes import Known, NearlyFeasible, Note
from asyncde.problems.problem import Batch, Objective
from asyncde.problems.variables import Variables
from asyncde.problems.wrapped import Filter

_MOST_BYTES = 10**8  # Beyond these it forgets the older half of what it has learnt.
_BYTES_A_POINT = 150  # Besides its numbers.


class KnownValues(Filter):
    """`given` are the user's values, by their points' keys. If it `learns`, it adds every other."""

    def __init__(
        self, inner: Objective, variables: Variables, given: dict[bytes, float], learns: bool
    ) -> None:
        super().__init__(inner, one_by_one=not learns)  # A built-in problem may draw noise.
        self.variables, self.given, self.learns = variables, given, learns
        self.learnt: dict[bytes, tuple[float, float | None]] = {}  # With f, if nearly feasible.
        self.most = _MOST_BYTES // (_BYTES_A_POINT + 8 * len(variables.lower))

    def keys(self, points: Matrix) -> list[bytes]:
        return [numbers.tobytes() for numbers in self.variables.decode(points)]

    def recall(self, key: bytes, row: int, level: float) -> tuple[float, list[Note]] | None:
        """The value and its notes, unless the epsilon level needs more than is known."""
        if key not in self.given and key not in self.learnt:
            return None
        value, f = (self.given[key], None) if key in self.given else self.learnt[key]
        if f is not None:
            return value, [Known(row), NearlyFeasible(row, f)]
        needs_f = level and INFEASIBLE <= value < float("inf") and violation_in(value) <= level
        return None if needs_f else (value, [Known(row)])

    def learn(self, batch: Batch, rows: Sequence[int], notes: Sequence[Note]) -> None:
        own_f = {note.row: note.f for note in notes if isinstance(note, NearlyFeasible)}
        for row, key in zip(rows, self.keys(batch.points[rows, : batch.dimension]), strict=True):
            self.remember(key, float(batch.values[row]), own_f.get(row))

    def remember(self, key: bytes, value: float, own_f: float | None) -> None:
        if len(self.learnt) > self.most:
            self.learnt = dict(islice(self.learnt.items(), self.most // 2, None))
        self.learnt[key] = value, own_f

    def fill(self, batch: Batch, rows: range, points: Matrix) -> None:
        firsts: dict[bytes, int] = {}  # The row in which each new point first comes.
        new, repeats = list[int](), dict[int, int]()
        for row, key in zip(rows, self.keys(points), strict=True):
            if known := self.recall(key, row, batch.level):
                batch.values[row] = known[0]
                self.notes += known[1]
            elif self.learns and firsts.setdefault(key, row) != row:
                repeats[row] = firsts[key]
            else:
                new.append(row)
        try:
            self.pass_on(batch, new, batch.points[new, : batch.dimension])
        finally:  # The values before an exception count, so their repeats need them too.
            own_f = {n.row: n.f for n in self.notes if isinstance(n, NearlyFeasible)}
            for row, first in repeats.items():
                batch.values[row] = batch.values[first]
                self.notes.append(Known(row))
                self.notes += [NearlyFeasible(row, own_f[first])] if first in own_f else []
        for key, row in firsts.items():
            self.remember(key, float(batch.values[row]), own_f.get(row))
