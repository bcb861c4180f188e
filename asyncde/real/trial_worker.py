"""A worker that has no island, and evaluates the trials that the coordinator sends it."""

import numpy as np

from asyncde.compiled.hooks import Hook
from asyncde.compiled.streams import Stream, island_keys
from asyncde.problems.problem import Batch
from asyncde.problems.wrapped import notes_of
from asyncde.real import messages as m
from asyncde.real.evaluator import distrusted_after_signal
from asyncde.real.worker import Worker
from asyncde.results.snapshot import Snapshot
from asyncde.results.unfinished import note_where_raised


class TrialWorker(Worker):
    def prepare(self) -> dict[int, Snapshot]:
        problem, seed = self.plan.problem, self.plan.seed
        self.objective = self.plan.make_objective()
        self.batch, self.room = Batch(1, problem.dimension, Stream(0), self.loop.watch), 1
        self.hook = Hook(self.objective.evaluate, self.batch)
        self.noise_keys = [island_keys(seed, i)("noise") for i in range(self.plan.count)]
        self.waiting: m.Trials | None = None
        self.in_hand: m.Trials | None = None
        return {}

    def handle(self, message: object) -> None:
        if isinstance(message, m.Trials):
            self.start(self.assignment.resumed_at)
            self.waiting = message
        else:
            super().handle(message)

    def work(self) -> None:
        while self.waiting or len(self.stopped) < self.plan.count:
            if self.waiting:
                self.in_hand, self.waiting = self.waiting, None
                self.evaluate(self.in_hand)
                self.in_hand = None
            else:
                self.loop.collect(1.0)

    def evaluate(self, trials: m.Trials) -> None:
        assert self.channel
        batch, points = self.batch, np.frombuffer(trials.points).reshape(-1, self.batch.dimension)
        if len(points) > self.room:
            batch.resize(len(points))
            self.room = len(points)
        batch.points[: len(points), : batch.dimension] = points
        batch.first, batch.last, batch.done, batch.level = 0, len(points), 0, trials.level
        batch.noise.key, batch.noise.drawn = self.noise_keys[trials.island], trials.number
        start = self.loop.now()
        try:
            with distrusted_after_signal(batch):
                self.hook.run()
        finally:  # Those before an exception are kept too.
            duration = self.loop.now() - start + 1
            self.save_data()
            notes = notes_of(self.objective)
            values = m.Values(self.rank, batch.values[: batch.done].tolist(), duration, notes)
            self.channel.send(self.assignment.workers - 1, values)
        self.loop.usage.add(len(points), duration)

    def explain(self, failure: BaseException) -> None:
        if trials := self.in_hand:
            where = self.objective.describe_failure(self.batch)
            note_where_raised(failure, trials.island, trials.generation, where)
