"""A real run whose islands stay in the caller's process, while a pool may evaluate their trials.

The caller can then look at the islands after each generation, and its executor can be the pool.
"""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Protocol

import numpy as np

from asyncde.compiled.watch import Watch
from asyncde.identity.data import note_opened
from asyncde.island.island import Island
from asyncde.problems.problem import Objective
from asyncde.real import messages as m
from asyncde.real.assignment import Assignment
from asyncde.real.execute import Folder, RealRun
from asyncde.real.header import write_header
from asyncde.real.island_worker import IslandWorker
from asyncde.real.recorder import Player
from asyncde.real.resume import code_of
from asyncde.real.supervisor import Outcome
from asyncde.results.result import JOURNAL
from asyncde.results.unfinished import note_where_raised, unfinished
from asyncde.scenario.hardware import HardwareTable
from asyncde.scenario.plan import Plan
from asyncde.scenario.scenario import Source
from asyncde.scenario.settings import Settings
from asyncde.scenario.unused import Reasons, unused_keys
from asyncde.workers.channel import Channel
from asyncde.workers.evaluation import Evaluators
from asyncde.workers.pool import MOST_WORKERS


class EndedEarly(Exception):
    """An onlooker has seen enough."""


class Onlooker(Protocol):
    """It may end the run by raising `EndedEarly`."""

    def after_generation(self, islands: Sequence[Island], is_replayed: bool) -> None: ...

    def after_values(self, islands: Sequence[Island]) -> None: ...


class PoolChannel(Channel):
    """Each rank stands for one slot of the pool. Nobody hears any message but trials."""

    def __init__(self, pool: Evaluators | None, plan: Plan, now: Callable[[], int]) -> None:
        self.pool, self.variables, self.now = pool, plan.problem.variables, now
        self.sent: dict[int, tuple[m.Trials, int]] = {}
        self.back: deque[m.Values] = deque()
        self.failure: BaseException | None = None

    def send(self, to: int, message: object) -> None:
        if self.pool and isinstance(message, m.Trials):
            self.sent[to] = message, self.now()
            self.pool.submit(to, self._points(message), message.level)

    def receive(self, timeout: float) -> object | None:
        if self.failure and timeout and not self.back:  # The journal now has all that came before.
            raise self.failure
        if self.pool and not self.back:
            for rank, (values, notes, raised, opened) in self.pool.answers(timeout):
                trials, since = self.sent.pop(rank)
                note_opened(opened)
                self.back.append(m.Values(rank, values, self.now() - since + 1, notes))
                if raised and not self.failure:
                    self.failure = raised.error
                    where = self.variables.describe(self._points(trials)[len(values)])
                    note_where_raised(self.failure, trials.island, trials.generation, where)
        return self.back.popleft() if self.back else None

    def _points(self, trials: m.Trials) -> np.ndarray:
        return np.frombuffer(trials.points).reshape(-1, len(self.variables.lower))


class _Coordinator(IslandWorker):
    onlooker: Onlooker
    pool: Evaluators | None

    async def evolve(self, island: Island) -> None:
        await super().evolve(island)
        recorder = self.ports[island.index].recorder
        is_replayed = isinstance(recorder, Player) and not recorder.caught_up
        self.onlooker.after_generation([*self.islands.values()], is_replayed)

    def _progressed(self, island: Island) -> None:
        self.save_data()
        self.onlooker.after_values([*self.islands.values()])
        if self.pool and self.spare:  # A cluster may have grown.
            self.spare.grow_to(min(self.pool.slots(), MOST_WORKERS))


class RunInCaller(RealRun):
    """Without a pool it evaluates here too: by `make_objective`, if that is given."""

    def __init__(
        self,
        source: Source,
        out: Folder | None,
        onlooker: Onlooker,
        pool: Evaluators | None,
        make_objective: Callable[[], Objective] | None,
    ) -> None:
        super().__init__(source, "processes", out=out)
        self.onlooker, self.pool, self.make_objective = onlooker, pool, make_objective
        self.calls_in_process = pool is None
        self.islands: Sequence[Island] = ()

    def _workers(self, settings: Settings) -> int:
        slots = min(self.pool.slots(), MOST_WORKERS) if self.pool else 0
        return max(slots, settings.islands.count) + 1 if slots else 1

    def _cores(self, workers: int, settings: Settings) -> int:
        return MOST_WORKERS if self.pool and settings.evolution.is_steady else 1

    def _unused(self, assignment: Assignment, hardware: HardwareTable) -> Reasons:
        return unused_keys(self.given, self.plan)

    def _on_processes(self, held: ExitStack) -> Outcome:
        assignment = self._open_journal(self._assignment(), held)
        supervisor, rank = self._supervisor(assignment), assignment.workers - 1
        channel = PoolChannel(self.pool, self.plan, lambda: worker.loop.now())
        worker: _Coordinator = _Coordinator(assignment, rank, channel, Watch(), self.plan)
        worker.onlooker, worker.pool = self.onlooker, self.pool
        if self.make_objective:
            self.plan.problem = replace(self.plan.problem, make_objective=self.make_objective)
        worker.prepare()
        self.islands, failure = [*worker.islands.values()], None
        worker.start(assignment.resumed_at)
        try:
            worker.run()
        except BaseException as error:
            failure = error
        for port in worker.ports.values():
            port.recorder.journal.flush(sync=True)
        self._note_changed_code(assignment)
        supervisor.add_report(rank, worker.report())
        result = supervisor.result()
        if failure:
            cause = KeyboardInterrupt() if isinstance(failure, EndedEarly) else failure
            result = unfinished(result, cause)
        return self._kept(Outcome(result, failure))

    def _note_changed_code(self, assignment: Assignment) -> None:
        """An objective that counts its calls, or fills a cache, is still the same one."""
        if self.out:
            digest = code_of(assignment, self.calls_in_process).digest
            self.header["same_code"] = sorted({*self.header.get("same_code", ()), digest})
            write_header(self.out / JOURNAL, self.header)
