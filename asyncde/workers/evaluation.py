"""Evaluating a problem's points on an executor, or on a pool of our own processes."""

import gc
import os
import pickle
import secrets
import sys
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from loky import cpu_count

from asyncde.compiled.kernels import Matrix
from asyncde.identity.modules import forget, is_library
from asyncde.inputs.code import expect_data
from asyncde.inputs.errors import ScenarioError, warned_already
from asyncde.inputs.values import checked
from asyncde.problems.notes import moved
from asyncde.problems.problem import Batch, Problem
from asyncde.problems.wrapped import WrappedObjective
from asyncde.scenario.packing import pack
from asyncde.scenario.problem import ProblemTable
from asyncde.workers.answers import Answer, answer_of
from asyncde.workers.executors import open_pool
from asyncde.workers.guard import GuardedObjective
from asyncde.workers.kept import kept_pool
from asyncde.workers.pool import MOST_WORKERS, Pool, ProcessPool

_PARTS_A_WORKER = 4  # So that a slow part leaves the other workers something to do.
_MOST_JOBS = 2  # That a worker keeps from other calls, which may share its executor.
_RELEASE_ROUNDS = 20


@dataclass
class _Job:
    """What a worker gets once. Threads share it."""

    table: dict[str, Any]
    modes: dict[str, Any]  # numpy's, which decide whether an overflow raises.
    watches_files: bool
    keeps_guard: bool  # Only a worker that we end ourselves can keep a process between points.
    built: tuple[ProblemTable, Problem] | None = field(default=None, init=False)
    guard: GuardedObjective | None = field(default=None, init=False)

    def answer(self, points: Matrix, level: float) -> Answer:
        if not self.built:
            with warned_already():
                self.built = (table := checked(ProblemTable, self.table)), table.build()
        table, problem = self.built
        with np.errstate(**self.modes):
            if not table.is_guarded:
                return answer_of(problem.make_objective(), points, level, self.watches_files)
            guard = self.guard or GuardedObjective(table, problem)
            self.guard = guard if self.keeps_guard else None
            with nullcontext() if self.keeps_guard else closing(guard):
                return answer_of(guard, points, level, self.watches_files)


_jobs: dict[str, _Job] = {}
_libraries = {"_asyncde"}  # The modules that a worker keeps from call to call.


class Evaluators(WrappedObjective):
    """A pool that evaluates one problem. As an objective, it shares out each batch."""

    def __init__(self, pool: Pool, packed: bytes | _Job) -> None:
        super().__init__(is_vectorized=True)
        self.pool, self.slots, self.packed = pool, pool.slots, packed
        self.key = secrets.token_hex(8)
        self.running: dict[Future[Answer | None], tuple[int, Matrix, float]] = {}

    def submit(self, label: int, points: Matrix, level: float, with_job: bool = False) -> None:
        packed = self.packed if with_job else None
        future = self.pool.submit(_evaluate, self.key, packed, points, level)
        self.running[future] = label, points, level

    def answers(self, timeout: float | None = None) -> Iterator[tuple[int, Answer]]:
        """Those that have come, with their labels. A worker that lacks the job is sent that."""
        done = wait(self.running, timeout, FIRST_COMPLETED).done
        for future in [future for future in self.running if future in done]:
            label, points, level = self.running.pop(future)
            if (answer := future.result()) is None:
                self.submit(label, points, level, with_job=True)
            else:
                yield label, answer

    def evaluate(self, batch: Batch) -> None:
        """Parts start as workers get free, so that few find one without the job."""
        points = batch.points[batch.first : batch.last, : batch.dimension].copy()
        parts = np.array_split(points, min(_PARTS_A_WORKER * self.slots(), len(points)))
        waiting, back = deque(enumerate(parts)), dict[int, Answer]()
        self.notes.clear()
        batch.done = batch.first
        for wanted in range(len(parts)):
            while wanted not in back:
                while waiting and len(self.running) < self.slots():
                    self.submit(*waiting.popleft(), batch.level)
                back |= self.answers()
            values, notes, raised, _ = back.pop(wanted)
            rows = range(batch.done, batch.done + len(values))
            batch.values[rows.start : rows.stop], batch.done = values, rows.stop
            self.notes += moved(notes, rows)
            if raised:
                raise raised.error
        batch.watch.evaluations += len(points)
        batch.watch.look()


@contextmanager
def evaluators(
    workers: int, executor: Any, table: ProblemTable, watches_files: bool
) -> Iterator[Evaluators]:
    """On the executor, or else on so many processes of our own: for -1, one on each core."""
    modes = {kind: mode for kind, mode in np.geterr().items() if mode not in ("call", "log")}
    job = _Job(table.for_workers(), modes, watches_files, keeps_guard=executor is None)
    try:
        packed = job if isinstance(executor, ThreadPoolExecutor) else pack(job)
    except ScenarioError as mistake:
        key = "workers" if executor is None else "executor"
        raise ScenarioError(
            f"func and args cannot be sent to other processes ({mistake.__context__}). Let func "
            f"make or open such objects itself, or leave out {key}.",
            key,
        ) from None
    count = min(cpu_count() if workers == -1 else workers, MOST_WORKERS)
    if executor is not None:
        opened: Any = open_pool(workers if workers > 1 else None, None, executor)
    else:  # A guard's process must not outlive the call.
        opened = closing(ProcessPool(count)) if table.is_guarded else kept_pool(count)
    with opened as pool:
        evaluating = Evaluators(pool, packed)
        try:
            yield evaluating
        finally:
            _jobs.pop(evaluating.key, None)
        if executor is None and (evaluating.running or table.is_guarded or not _release_all(pool)):
            pool.close()


def _evaluate(key: str, packed: bytes | _Job | None, points: Matrix, level: float) -> Answer | None:
    """In a worker. None says that it lacks the job."""
    if (job := _jobs.get(key)) is None:
        if packed is None:
            return None
        for old in [*_jobs][:-_MOST_JOBS]:
            _jobs.pop(old, None)
        job = _jobs[key] = pickle.loads(packed) if isinstance(packed, bytes) else packed
    return job.answer(points, level)


def _release_all(pool: ProcessPool) -> bool:
    """Says whether every worker was reached. No task can be addressed to a particular one."""
    released: set[int] = set()
    for _ in range(_RELEASE_ROUNDS):
        released |= {future.result() for future in [pool.submit(_release) for _ in pool.pids]}
        if released >= pool.pids:
            return True
    return False


def _release() -> int:
    """Drop the user's code and data, which closes its files. The next call imports it afresh."""
    _jobs.clear()
    expect_data(secrets.token_hex(8))
    _libraries.update([*filter(is_library, sys.modules.keys() - _libraries)])
    forget(sys.modules.keys() - _libraries)
    gc.collect()
    time.sleep(0.002)  # The next of these tasks should go to another worker.
    return os.getpid()
