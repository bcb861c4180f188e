"""An objective in a process of its own, which is replaced when it hangs or crashes.

Only a process can be stopped inside native code, or outlived. So the islands, simulated or real,
stay where they are, and each process that evaluates has a pool of one to do that for it.
"""

import math
import pickle
import shutil
import tempfile
import time
import traceback
from concurrent.futures import Future, wait
from dataclasses import replace
from typing import Any

from loky import BrokenProcessPool

from asyncde.compiled.kernels import Matrix
from asyncde.compiled.watch import Watch
from asyncde.identity.data import Relay, note_opened
from asyncde.inputs.errors import Failure, warned_already
from asyncde.inputs.signals import SIGNALS_SPREAD
from asyncde.inputs.units import readable
from asyncde.inputs.values import checked
from asyncde.problems.failures import Crashed, EvaluationFailed, TimedOut
from asyncde.problems.notes import FailedAttempt, moved
from asyncde.problems.problem import Batch, Objective, Problem
from asyncde.problems.wrapped import WrappedObjective
from asyncde.scenario.packing import pack
from asyncde.scenario.plan import Plan
from asyncde.scenario.problem import ProblemTable
from asyncde.workers.answers import Answer, answer_of
from asyncde.workers.pool import Pool, ProcessPool

ATTEMPTS = 3  # For each point, with "retry".
_LONGEST_MESSAGE = 300
_LOOK_EVERY = 0.1  # Seconds.


def guard(plan: Plan) -> "Pool | GuardedObjective":
    """Guard the plan's objective, if its scenario asks for that. Close the result after the run."""
    if not plan.settings.problem.is_guarded:
        return Pool()
    objective = GuardedObjective(plan.settings.problem, plan.problem)
    plan.problem = replace(plan.problem, make_objective=lambda: objective)
    return objective


class GuardedObjective(WrappedObjective):
    def __init__(self, table: ProblemTable, problem: Problem, is_plain: bool = False) -> None:
        """If it `is_plain`, it takes numbers and not coordinates, and knows of no constraints."""
        super().__init__(bool(table.vectorized))
        self.packed, self.variables = pack((table.for_workers(), is_plain)), problem.variables
        self.timeout, self.on_failure = table.timeout or math.inf, table.on_failure or "stop"
        self.pool, self.is_loaded = ProcessPool(1), False
        self.is_command = table.command is not None
        self.scratch: str | None = None  # For a command's folders, which a kill would leave.

    def close(self) -> None:
        self.is_loaded = False
        self.pool.close()
        if self.scratch:
            shutil.rmtree(self.scratch, ignore_errors=True)

    def evaluate(self, batch: Batch) -> None:
        rows = range(batch.first, batch.last)
        self.notes.clear()
        batch.done, self.is_together = batch.first, self.is_vectorized and len(rows) > 1
        if self.is_together:
            self._attempt(batch, rows)
            self.is_together = False  # If that failed, the points are tried alone.
        for row in range(batch.done, batch.last):
            for _ in range(ATTEMPTS if self.on_failure == "retry" else 1):
                if not (failure := self._attempt(batch, range(row, row + 1))):
                    break
                self.notes.append(FailedAttempt(row, *_described(failure)))
            else:
                batch.values[row], batch.done = math.nan, row + 1
        batch.watch.evaluations += len(rows)

    def describe_failure(self, batch: Batch) -> str:
        points = batch.points[batch.done : batch.last, : batch.dimension]
        if self.is_together:
            return f"the points\n{self.variables.decode(points)}"
        return self.variables.describe(points[0])

    def _attempt(self, batch: Batch, rows: range) -> BaseException | None:
        """Fill in the rows' values. A failure is raised if it ends the run, and else returned."""
        watch, points = batch.watch, batch.points[rows.start : rows.stop, : batch.dimension].copy()
        watch.look()
        future = self._submit(points, batch.level, watch)
        try:
            answer = self._awaited(future, watch, self.timeout)
        except EvaluationFailed as error:
            failure: BaseException = error
        else:
            if answer is None:  # The pool has replaced a process whose memory kept growing.
                self.is_loaded = False
                return self._attempt(batch, rows)
            if not answer.raised:
                batch.values[rows.start : rows.stop], batch.done = answer.values, rows.stop
                self.notes += moved(answer.notes, rows)
                return None
            failure = answer.raised.error
        if isinstance(failure, Crashed):  # The signal that ends the whole job may be why.
            time.sleep(SIGNALS_SPREAD)
        watch.look()
        if self.on_failure == "stop" or isinstance(failure, KeyboardInterrupt):
            raise failure
        return failure

    def _submit(self, points: Matrix, level: float, watch: Watch) -> Future[Any]:
        if self.is_loaded:
            try:
                return self.pool.submit(_evaluate, points, level)
            except BrokenProcessPool:  # It died between two evaluations.
                self.close()
        self.scratch = tempfile.mkdtemp(prefix="asyncde-") if self.is_command else None
        try:  # Starting and importing are no part of an evaluation, and have no time limit.
            self._awaited(self.pool.submit(_load, self.packed, self.scratch), watch, math.inf)
        except Crashed as error:
            raise Failure(f"{error} That was while it loaded the objective.") from None
        self.is_loaded = True
        return self.pool.submit(_evaluate, points, level)

    def _awaited(self, future: Future[Any], watch: Watch, timeout: float) -> Answer | None:
        end = time.monotonic() + timeout
        while not wait([future], max(min(_LOOK_EVERY, end - time.monotonic()), 0)).done:
            watch.look()
            if time.monotonic() >= end:
                self.close()
                raise TimedOut(f"The evaluation took more than {readable(timeout)}.")
        try:
            answer: Answer | None = future.result()
        except BrokenProcessPool:
            how = self.pool.cause_of_death()
            self.close()
            raise Crashed(f"The objective's process {how}.") from None
        note_opened(answer.opened if answer else {})
        return answer


def _described(error: BaseException) -> tuple[str, str]:
    if isinstance(error, EvaluationFailed):
        kind, text = error.kind, str(error)
    else:
        kind, text = "exception", "".join(traceback.format_exception_only(error))
    printable = " ".join(text.split()).encode(errors="replace").decode()
    return kind, printable[:_LONGEST_MESSAGE]


class _Loaded:
    """In the pool's process."""

    objective: Objective | None = None


def _load(packed: bytes, scratch: str | None) -> Answer:
    tempfile.tempdir = scratch
    with (relay := Relay()).watching(), warned_already():
        given, is_plain = pickle.loads(packed)
        table: ProblemTable = checked(ProblemTable, given)
        _Loaded.objective = (table.plain()[0] if is_plain else table.build()).make_objective()
    return Answer([], [], None, relay.opened)


def _evaluate(points: Matrix, level: float) -> Answer | None:
    objective = _Loaded.objective
    return None if objective is None else answer_of(objective, points, level, watches_files=True)
