"""What an island keeps of its evaluations: their notes and, on request, every point."""

from typing import NamedTuple

import numpy as np

from asyncde.compiled.kernels import Vector
from asyncde.evolution.population import Population
from asyncde.problems.feasibility import INFEASIBLE
from asyncde.problems.notes import FailedAttempt, Known, NearlyFeasible, Note


class FailedPoint(NamedTuple):
    generation: int
    evaluation: int  # Its number on the island, from 1.
    kind: str
    message: str
    f: float  # The value that it got in the end.
    x: Vector


class EvaluationLog:
    def __init__(self, latest: list[Note], keeps_points: bool, is_constrained: bool) -> None:
        self.latest = latest  # Whoever supplies some values puts their notes here first.
        self.keeps_points, self.is_constrained = keeps_points, is_constrained
        self.failures: list[FailedPoint] = []
        self.points = bytearray()  # Rows of floats: the generation, the evaluation, f and x.
        self.own_f: dict[bytes, float] = {}  # The objective at nearly feasible points.
        self.saved_calls = 0  # Evaluations without a call of the objective.

    def add(self, population: Population, rows: range) -> None:
        """These rows of its trials have just been counted."""
        generation, before = population.generation + 1, population.evaluations - len(rows)
        f = population.trials.values[rows.start : rows.stop]
        x = population.trials.points[rows.start : rows.stop, : population.dimension]
        is_saved = (f >= INFEASIBLE) & (f < np.inf) & self.is_constrained
        is_known = np.zeros(len(rows), bool)
        for note in (note for note in self.latest if note.row in rows):
            k = note.row - rows.start
            match note:
                case FailedAttempt(_, kind, message):
                    point = FailedPoint(
                        generation, before + k + 1, kind, message, f[k], x[k].copy()
                    )
                    self.failures.append(point)
                case NearlyFeasible(_, own):
                    self.own_f[x[k].tobytes()], is_saved[k] = own, False
                case Known():
                    is_known[k] = True
        self.saved_calls += int((is_saved | is_known).sum())
        if self.keeps_points:
            numbers = np.arange(len(rows)) + before + 1
            self.points += np.column_stack((np.full(len(f), generation), numbers, f, x)).tobytes()
