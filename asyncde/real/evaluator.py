"""What the evaluators of a real run share, and evaluation on the worker's own core."""

import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from asyncde.compiled.lanes import WIDTH
from asyncde.island.clock import CORE
from asyncde.island.generation import Back, Evaluator, Free, Stop
from asyncde.island.search import Search, count_values, evaluate
from asyncde.island.stopping import TIME
from asyncde.problems.known import KnownValues
from asyncde.problems.notes import Note
from asyncde.problems.problem import Batch
from asyncde.problems.wrapped import is_vectorized, notes_of
from asyncde.real.halt import Halted
from asyncde.real.port import RealPort

CHUNK_TIME = 20_000_000  # Nanoseconds of evaluations between looks at the channel and the clock.


class RealEvaluator(Evaluator):
    def __init__(self, search: Search, port: RealPort, progressed: Callable[[], None]) -> None:
        self.search, self.trials, self.progressed = search, search.population.trials, progressed
        self.port, self.recorder, self.stop = port, port.recorder, port.stop
        self.batch, self.missing = range(0), 0  # With the barrier: its rows, and values to come.
        self.pending: deque[range] = deque()  # The rows that no core has taken yet.
        # Each row's place among the island's trials, which selects a built-in problem's noise.
        self.numbers, self.submitted = np.zeros(len(self.trials.values), np.int64), 0
        self.is_vectorized = is_vectorized(search.objective)
        self.known = search.objective if isinstance(search.objective, KnownValues) else None
        self.chunk, self.can_breed = 1, True

    def submit(self, rows: range) -> None:
        self.numbers[rows.start : rows.stop] = np.arange(self.submitted, self.submitted + len(rows))
        self.submitted, self.can_breed = self.submitted + len(rows), bool(rows)
        if rows:
            self.pending.append(rows)
        if self.search.is_steady:
            self.search.first = self.search.last  # Or it would be proposed again.
        else:
            self.batch, self.missing = rows, len(rows)

    def begin(self) -> Free:
        """Admit the migrants that are due, and note in the journal what the proposal will see."""
        intake = self.port.due_messages() if self.search.starts_generation else []
        self.port.move_to_inbox(intake)
        self.recorder.record("begin", intake, self.port.posts_to_be_seen())
        return Free()

    def take(self, most: int) -> range:
        rows = self.pending.popleft()
        if len(rows) > most:
            self.pending.appendleft(rows[most:])
        return rows[:most]

    def evaluate(self, rows: range) -> None:
        """In this process. A kernel may write past the last row, where values may have come."""
        values, beyond = self.trials.values, slice(rows.stop, rows.stop + WIDTH)
        kept, self.trials.noise.drawn = values[beyond].copy(), self.numbers[rows.start]
        evaluate(self.search, rows.start, rows.stop)
        values[beyond] = kept

    def count(self, rows: range, values: Sequence[float], notes: list[Note]) -> None:
        """Take values from another worker or from the journal."""
        self.trials.values[rows.start : rows.stop] = values
        if notes or self.search.has_log:
            self.search.keep_log().latest[:] = notes
        if self.known and self.known.learns:
            self.known.learn(self.trials, rows, notes)
        count_values(self.search, rows.start, rows.stop)

    def completed(self, rows: range) -> Back | None:
        """These have their values. Returns what the optimizer can now have."""
        self.progressed()
        if self.search.is_steady:
            return Back(rows)
        self.missing -= len(rows)
        return None if self.missing else self.start_of_batch()

    def start_of_batch(self) -> Back | None:
        """The rows before the first that no core has taken, if they are yet to be accepted."""
        batch, self.batch = self.batch, range(0)
        rows = batch[: self.pending[0].start - batch.start] if self.pending else batch
        return Back(rows) if rows else None

    def end(self) -> Stop:
        self.recorder.record("stop")
        return Stop(TIME)

    async def finish(self) -> None:
        """The island has stopped. Evaluations that are still in hand count."""

    def adapt_chunk(self, count: int, duration: int) -> None:
        self.chunk = max(min(CHUNK_TIME * count // duration, 4 * self.chunk, 2**20), 1)

    def checksum(self, rows: range) -> int:
        return zlib.crc32(self.trials.points[rows.start : rows.stop].data)


class LocalEvaluator(RealEvaluator):
    """The islands of one worker take turns on its core."""

    async def next_event(self) -> Free | Back | Stop:
        recorder = self.recorder
        try:
            while self.pending and (rows := self.evaluate_some()):
                if back := self.completed(rows):
                    return back
        finally:
            recorder.journal.flush()
        if self.pending:
            return self.start_of_batch() or self.end()
        since = recorder.tick()
        await recorder.loop.turn()
        recorder.record_wait(since, CORE)
        return self.begin() if recorder.clock.now < self.stop.deadline else self.end()

    def evaluate_some(self) -> range:
        """There are none if the time is up."""
        recorder, loop, trials = self.recorder, self.recorder.loop, self.trials
        recorder.journal.flush()
        loop.collect()
        if (start := recorder.tick()) >= self.stop.deadline:
            return range(0)
        rows = self.take(len(self.pending[0]) if self.is_vectorized else self.chunk)
        try:
            with distrusted_after_signal(trials):
                self.evaluate(rows)
        finally:  # Those before an exception are kept too.
            duration = recorder.tick() - start + 1
            if recorder.journal.file and (done := range(rows.start, trials.done)):
                values = trials.values[done.start : done.stop].tolist()
                notes = [note for note in notes_of(self.search.objective) if note.row in done]
                fields = self.checksum(done), trials.noise.drawn, values
                recorder.record("values", *fields, *notes)
        loop.usage.add(len(rows), duration)
        self.adapt_chunk(len(rows), duration)
        return rows


@contextmanager
def distrusted_after_signal(trials: Batch) -> Iterator[None]:
    """The objective may have caught `Halted`, and made a value up."""
    try:
        yield
    except BaseException as error:
        if trials.watch.cancelled and not isinstance(error, Halted):
            trials.done = trials.first
        raise
