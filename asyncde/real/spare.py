"""Evaluation on other workers, with or without the barrier. The islands share them."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from asyncde.hardware.processors import NEVER
from asyncde.island.generation import Back, Free, Stop
from asyncde.island.search import Search
from asyncde.problems.known import KnownValues
from asyncde.problems.notes import Known, NearlyFeasible, moved
from asyncde.real.evaluator import RealEvaluator
from asyncde.real.messages import Trials, Values
from asyncde.real.port import RealPort
from asyncde.workers.channel import Channel


class Task(NamedTuple):
    owner: "SpareEvaluator"
    rows: range
    sent: int
    key: tuple[bytes, float] | None = None  # Its point and level, if none is evaluated twice.


class SpareWorkers:
    def __init__(self, channel: Channel, count: int) -> None:
        self.channel, self.count = channel, count
        self.idle = deque(range(count))
        self.busy: dict[int, Task] = {}
        self.is_closed = False  # The run is being cancelled.

    @property
    def has_idle(self) -> bool:
        return bool(self.idle) and not self.is_closed

    def grow_to(self, count: int) -> None:
        self.idle += range(self.count, count)
        self.count = max(self.count, count)

    def give(self, task: Task, trials: Trials) -> None:
        """A point that another worker has in hand only waits for that one's value."""
        is_in_hand = task.key and any(task.key == other.key for other in self.busy.values())
        self.busy[rank := self.idle.popleft()] = task
        if not is_in_hand:
            self.channel.send(rank, trials)

    def returned(self, answer: Values) -> None:
        task = self.busy.pop(answer.rank)
        self.idle.append(answer.rank)
        self.is_closed |= len(answer.values) < len(task.rows)  # The objective has failed.
        if answer.values:
            task.owner.answers.append((task, answer))
        if task.key and answer.values and task.owner.known:
            nearly = [note for note in answer.notes if isinstance(note, NearlyFeasible)]
            task.owner.known.remember(
                task.key[0], answer.values[0], nearly[0].f if nearly else None
            )
            for rank in [rank for rank, other in self.busy.items() if other.key == task.key][:1]:
                self.returned(Values(rank, answer.values, 1, [Known(0), *nearly]))


class SpareEvaluator(RealEvaluator):
    def __init__(
        self, search: Search, port: RealPort, progressed: Callable[[], None], workers: SpareWorkers
    ) -> None:
        super().__init__(search, port, progressed)
        self.workers, self.out = workers, 0
        self.answers: deque[tuple[Task, Values]] = deque()

    async def next_event(self) -> Free | Back | Stop:
        search, recorder = self.search, self.recorder
        while True:
            has_time = recorder.tick() < self.stop.deadline
            if has_time:
                self.hand_out()
                if search.starts_generation or not (search.is_steady or self.batch):
                    return self.begin()
            if self.answers:
                if back := self.completed(self.take_answer()):
                    return back
            elif has_time and self.has_use_for_worker():
                return self.begin()
            elif not (has_time or self.out):  # Evaluations in hand at the deadline count.
                return self.start_of_batch() or self.end()
            else:
                await self.wait(has_time)

    async def finish(self) -> None:
        while self.out:
            await self.wait(has_time=False)
            self.recorder.tick()
            self.take_answer()
        self.recorder.journal.flush(sync=True)

    def has_use_for_worker(self) -> bool:
        can_breed = self.search.is_steady and self.can_breed
        return self.workers.has_idle and (can_breed or bool(self.pending))

    async def wait(self, has_time: bool) -> None:
        self.recorder.journal.flush()
        await self.recorder.loop.until(
            lambda: bool(self.answers) or (has_time and self.has_use_for_worker()),
            lambda: self.stop.deadline if has_time else NEVER,
        )

    def hand_out(self) -> None:
        population, trials = self.search.population, self.trials
        share = max(-(-len(self.batch) // self.workers.count), 1)
        while self.pending and self.workers.has_idle:
            most = share if self.is_vectorized else 1 if self.looks_up else min(share, self.chunk)
            rows = self.take(most)
            points = trials.points[rows.start : rows.stop, : trials.dimension]
            task, self.out = Task(self, rows, self.recorder.tick()), self.out + 1
            if known := self.looks_up:
                (key,) = known.keys(points)
                if recalled := known.recall(key, 0, trials.level):
                    value, notes = recalled
                    self.answers.append((task, Values(self.workers.idle[0], [value], 1, notes)))
                    continue
                task = task._replace(key=(key, trials.level) if known.learns else None)
            about = self.port.index, population.generation + 1, int(self.numbers[rows.start])
            self.workers.give(task, Trials(*about, points.tobytes(), trials.level))

    @property
    def looks_up(self) -> KnownValues | None:
        """What is known here, while a point may be in it. No worker sees all the points."""
        may_know = self.known and (self.known.learns or self.search.population.generation < 1)
        return self.known if may_know and not self.is_vectorized else None

    def take_answer(self) -> range:
        task, (rank, values, duration, notes) = self.answers.popleft()
        rows, self.out = task.rows[: len(values)], self.out - 1
        if rows != task.rows:
            self.pending.appendleft(task.rows[len(values) :])
        notes = moved(notes, rows)
        if self.recorder.journal.file:
            fields = self.checksum(rows), rows.start, rank, task.sent, duration, values
            self.recorder.record("result", *fields, *notes)
        self.port.statistics.evaluated((rank, task.sent, task.sent + duration))
        self.count(rows, values, notes)
        self.adapt_chunk(len(rows), duration)
        return rows
