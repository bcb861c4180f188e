"""Evaluating some points for another process."""

from contextlib import nullcontext
from typing import NamedTuple

from asyncde.compiled.kernels import Matrix
from asyncde.compiled.streams import Stream
from asyncde.compiled.watch import Watch
from asyncde.identity.data import Opened, Relay
from asyncde.problems.notes import Note
from asyncde.problems.problem import Batch, Objective
from asyncde.problems.raised import Raised, outcome_of
from asyncde.problems.wrapped import notes_of


class Answer(NamedTuple):
    values: list[float]  # As far as the first exception.
    notes: list[Note]
    raised: Raised | None
    opened: Opened  # The files that the objective has opened, if they were watched.


def answer_of(objective: Objective, points: Matrix, level: float, watches_files: bool) -> Answer:
    """`level` is the epsilon level."""
    batch, relay = Batch(len(points), points.shape[1], Stream(0), Watch()), Relay()
    batch.points[: len(points), : batch.dimension] = points
    batch.last, batch.level = len(points), level
    with relay.watching() if watches_files else nullcontext():
        raised = outcome_of(objective.evaluate, batch)
    done = batch.done if raised else batch.last
    return Answer(batch.values[:done].tolist(), [*notes_of(objective)], raised, relay.opened)
