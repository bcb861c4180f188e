"""A worker that runs islands, and passes their messages to the other workers."""

import asyncio
import math
import time
from collections import defaultdict
from functools import partial

from asyncde.ancestry.tracer import trace
from asyncde.compiled.kernels import direct
from asyncde.hardware.processors import NEVER
from asyncde.island import board, search, steps
from asyncde.island.coroutine import run_island
from asyncde.island.generation import evolve
from asyncde.island.island import Island, Shared
from asyncde.migration.inbox import address, enqueue
from asyncde.real import messages as m
from asyncde.real.budgets import Budgets, budgets_of
from asyncde.real.evaluator import CHUNK_TIME, LocalEvaluator, RealEvaluator
from asyncde.real.halt import Halted
from asyncde.real.journal import Journal, file_of
from asyncde.real.port import RealPort
from asyncde.real.recorder import Player, Recorder
from asyncde.real.replaying import ReplayingEvaluator, ReplayingPort
from asyncde.real.spare import SpareEvaluator, SpareWorkers
from asyncde.real.worker import Worker
from asyncde.results.snapshot import Snapshot, final_snapshot, snapshot
from asyncde.results.unfinished import explain_failure
from asyncde.workers.channel import SUPERVISOR

_LAST_VALUES = 1_500_000_000  # Nanoseconds for those in hand, within the supervisor's grace.


class IslandWorker(Worker):
    """Without a channel it replays all islands, and with `verify` it calls the objective too."""

    verify = False

    def prepare(self) -> dict[int, Snapshot]:
        plan, assignment, channel = self.plan, self.assignment, self.channel
        self.shared = shared = Shared(plan, self.loop.watch)
        self.buffer = plan.migration.empty_message(plan.problem.dimension)
        self.islands = {i: Island(i, shared) for i in assignment.islands_of(self.rank)}
        if plan.traces:
            trace(self.islands.values(), plan)
        self.spare = None
        if channel and assignment.is_coordinated:
            self.spare = SpareWorkers(channel, assignment.workers - 1)
        self.budgets = budgets_of(assignment.earlier_stops, plan)
        self.ports: dict[int, RealPort] = {}
        self.evaluators = {i: self._connect(island) for i, island in self.islands.items()}
        self.changed = set(self.islands)  # Since the supervisor last heard of them.
        self.told, self.best_f = 0, math.inf
        if shared.board:  # It keeps posts only for this worker's islands.
            shared.board.left[[i for i in range(plan.count) if i not in self.islands]] = 0
        own = steps.propose, search.evaluate, search.count_values, steps.accept, steps.cut_short
        for kernel in (*own, steps.consult, board.publish, board.open_slot, address, enqueue):
            direct(kernel)
        return self._changes()

    def _connect(self, island: Island) -> RealEvaluator | ReplayingEvaluator:
        folder, lengths, index = self.assignment.journal, self.assignment.lengths, island.index
        journal = Journal(folder and file_of(folder, index), lengths[index] if lengths else 0)
        recorder = Recorder(island.clock, self.loop, journal)
        if self.channel and not (self.assignment.resumed_at or self.assignment.earlier_stops):
            port = RealPort(island, self, recorder)
        else:
            player = Player(recorder, Budgets(island, self.budgets), bool(self.channel))
            port = ReplayingPort(island, self, player)
        self.ports[index], parts = port, (island.search, port, partial(self._progressed, island))
        live = SpareEvaluator(*parts, self.spare) if self.spare else LocalEvaluator(*parts)
        if isinstance(port, ReplayingPort):
            return ReplayingEvaluator(live, port, self.plan.hardware.cores[index], self.verify)
        return live

    async def evolve(self, island: Island) -> None:
        await evolve(island, self.evaluators[island.index])

    def work(self) -> None:
        async def run(index: int) -> None:
            island, evaluator = self.islands[index], self.evaluators[index]
            await run_island(island, partial(self.evolve, island), self.ports[index])
            await evaluator.finish()

        async def main() -> None:
            await asyncio.gather(*map(run, self.islands))
            await self.loop.until(lambda: len(self.stopped) == self.plan.count, lambda: NEVER)

        self.loop.run(main())

    def explain(self, failure: BaseException) -> None:
        explain_failure(self.islands.values(), failure)

    def report(self) -> m.Report:
        log = self.shared.message_log
        return m.Report(
            {index: final_snapshot(island) for index, island in self.islands.items()},
            log.rows[: log.count],
            [row for port in self.ports.values() for row in port.recorder.incidents],
            self.loop.usage,
        )

    def send(self, message: m.Migrants | m.Post | m.Left) -> None:
        ranks = range(self.assignment.workers)
        parts = dict[int, object].fromkeys(ranks, message)
        if isinstance(message, m.Migrants):
            targets = defaultdict(list)
            for target in message.targets:
                targets[self.assignment.rank_of(target)].append(target)
            parts = {rank: message._replace(targets=own) for rank, own in targets.items()}
        elif isinstance(message, m.Post):  # It is on this worker's board already.
            parts = {rank: message for rank in ranks if rank != self.rank and not self.spare}
        for rank, part in parts.items():
            if self.channel and rank != self.rank:
                self.channel.send(rank, part)
            else:
                self.handle(part)

    def handle(self, message: object) -> None:
        match message:
            case m.Values() if self.spare:
                self.spare.returned(message)
            case m.Migrants(targets, contents, listed):
                self.start(contents.sent)
                for target in targets:
                    arrival = self.loop.now() if self.channel else contents.sent
                    self.ports[target].arrive(contents, listed, arrival)
            case m.Post(source, generation, sent, post) if self.shared.board:
                self.start(sent)
                self.shared.board.insert(source, generation, post)
            case m.Left(index, True):
                self.stopped.add(index)
                for island in self.islands.values():
                    island.stop.deadline = 0
            case m.Cancel() if self.spare and self.spare.busy:
                self.spare.is_closed = True
                self.halting = self.loop.create_task(self._halt_after_values(self.spare))
            case _:
                super().handle(message)

    async def _halt_after_values(self, spare: SpareWorkers) -> None:
        end = self.loop.now() + _LAST_VALUES
        await self.loop.until(lambda: not spare.busy, lambda: end)
        await asyncio.sleep(0)  # The last value's island writes it down first.
        raise Halted

    def _progressed(self, island: Island) -> None:
        """Tell the supervisor how things stand, so that this worker's death loses no best point."""
        self.changed.add(island.index)
        self.save_data()
        if self.channel and island.search.best_f < self.best_f:
            self.best_f = island.search.best_f
            self.channel.save_progress(m.Progress({island.index: snapshot(island, brief=True)}))
        if self.channel and time.monotonic_ns() >= self.told + CHUNK_TIME // 2:
            self.channel.send(SUPERVISOR, m.Progress(self._changes()))

    def _changes(self) -> dict[int, Snapshot]:
        changed, self.changed, self.told = self.changed, set(), time.monotonic_ns()
        return {index: snapshot(self.islands[index], brief=True) for index in changed}
