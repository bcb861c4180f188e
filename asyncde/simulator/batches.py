"""Evaluation batch by batch, on cores that may be several, shared, slowed or remote."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from asyncde.compiled.containers import integer_rows, struct_at
from asyncde.compiled.hooks import call_python
from asyncde.compiled.kernels import Integers, inline, kernel, part, rows_of
from asyncde.hardware.core_queue import Claim, CoreQueue, release, request
from asyncde.hardware.events import Callback, later
from asyncde.island.search import evaluate
from asyncde.simulator.crashes import Crashes
from asyncde.simulator.island_cores import (
    IslandCores,
    count_work,
    end_of_work,
    set_durations,
)
from asyncde.simulator.loop import PROPOSING
from asyncde.simulator.polling import AT_LIMIT, BACK, FREE, WAITING, PolledEvaluator
from asyncde.simulator.waiter import (
    Waiter,
    await_turn,
    end_queueing,
    is_sending,
    limit,
    sleeps,
    wake,
)

_SENDING, _CLAIMING, _QUEUEING, _AWAITING_TURN, _SUBMITTED, _WORKING = range(6)
_TRIAL = integer_rows("core start end back")  # When it is evaluated, and when its value is in.


class BatchEvaluator(PolledEvaluator):
    """The island holds all its cores from a batch's proposal until its last value is in."""

    claims: Integers  # The address of one for each shared host,
    claimed: int  # and how many of them it has made.
    ranking: Integers  # The cores, the fastest first.
    heap: Integers  # Their ranks, in a binary heap by `free_at` and then by rank.
    free_at: Integers
    trials: Annotated[Any, rows_of(_TRIAL)]
    end: int

    def __init__(
        self, cores: IslandCores, crashes: Crashes, queues: Mapping[str, CoreQueue]
    ) -> None:
        super().__init__(cores, crashes)
        # All islands queue for hosts in the same order, so none holds what another holder needs.
        wanted = Counter(core.host.name for core in cores.cores if core.host.is_shared)
        self.own_claims = [
            Claim(queue=queues[host], cores=wanted[host], on_grant=Callback(_wake, self.waiter))
            for host in sorted(wanted)
        ]
        self.claims = np.array([claim.address for claim in self.own_claims], np.int64)
        self.ranking = np.argsort(-cores.rows["speed"], kind="stable")
        self.heap, self.free_at = np.zeros((2, len(cores.rows)), np.int64)
        self.trials = np.zeros(1, _TRIAL)

    def grow(self) -> None:
        self.trials = np.zeros(self.last - self.first, _TRIAL)

    @kernel
    def poll(self) -> int:
        waiter, now = self.waiter, self.waiter.events.now
        while True:
            if self.phase == _SENDING:
                if is_sending(waiter):
                    return WAITING
                if waiter.clock.now >= limit(waiter):
                    return AT_LIMIT
                self.phase, self.claimed = _CLAIMING, 0
            elif self.phase == _CLAIMING:
                if self.claimed == len(self.claims):
                    await_turn(waiter, PROPOSING)
                    self.phase = _AWAITING_TURN
                    return WAITING
                request(struct_at(Claim, self.claims[self.claimed]))
                self.phase, waiter.queued_since = _QUEUEING, now
            elif self.phase == _QUEUEING:
                is_granted = struct_at(Claim, self.claims[self.claimed]).is_granted
                if not is_granted and sleeps(waiter, limit(waiter)):
                    return WAITING
                end_queueing(waiter)
                self.phase, self.claimed = _CLAIMING, self.claimed + 1
            elif self.phase == _AWAITING_TURN:
                if now < limit(waiter):
                    self.phase = _SUBMITTED
                    return FREE
                _release_cores(self)
            elif self.phase == _SUBMITTED:
                _hand_out(self)
                self.phase = _WORKING
            elif sleeps(waiter, min(self.end, limit(waiter))):
                return WAITING
            else:
                _release_cores(self)
                if _collect(self):
                    return BACK


@part
def _wake(waiter: Waiter, _: int) -> None:
    wake(waiter)


@inline
def _release_cores(batch: BatchEvaluator) -> None:
    for claim in batch.claims:
        release(struct_at(Claim, claim))
    batch.phase = _SENDING


@inline
def _hand_out(batch: BatchEvaluator) -> None:
    """Each trial goes, in order, to the first core to be free."""
    cores, count, start = batch.cores, batch.last - batch.first, batch.waiter.clock.now
    set_durations(cores, batch.first, count, 0)
    if count > len(batch.trials):
        call_python(batch, "grow")
    for rank in range(len(batch.heap)):
        batch.heap[rank], batch.free_at[rank] = rank, start
    batch.end = dispatched = start
    for t in range(count):
        trial, rank = batch.trials[t], batch.heap[0]
        trial.core, time = batch.ranking[rank], batch.free_at[rank]
        core = cores.rows[trial.core]
        if core.dispatch:
            time = dispatched = later(max(time, dispatched), core.dispatch)
        work = cores.durations[t] * (cores.rows[0].speed / core.speed)
        trial.start = later(time, core.there)
        trial.end = end_of_work(cores, trial.core, trial.start, work, limit(batch.waiter))
        trial.back = batch.free_at[rank] = later(trial.end, core.back)
        batch.end = max(batch.end, trial.back)
        _sink_first(batch.heap, batch.free_at)


@inline
def _is_sooner(free_at: Integers, a: int, b: int) -> bool:
    return bool((free_at[a] < free_at[b]) | (free_at[a] == free_at[b]) & (a < b))


@inline
def _sink_first(heap: Integers, free_at: Integers) -> None:
    rank, place = heap[0], 0
    while 2 * place + 1 < len(heap):
        child = 2 * place + 1
        if child + 1 < len(heap):
            child += _is_sooner(free_at, heap[child + 1], heap[child])
        if _is_sooner(free_at, rank, heap[child]):
            break
        heap[place], place = heap[child], child
    heap[place] = rank


@inline
def _collect(batch: BatchEvaluator) -> bool:
    """Says whether there are rows to accept. After a crash there are none: it begins again."""
    waiter, cores, done = batch.waiter, batch.cores, 0
    waiter.clock.now = now = waiter.events.now
    cores.has_worked = True
    for t in range(batch.last - batch.first):
        trial = batch.trials[t]
        count_work(cores, trial.core, trial.start, min(trial.end, now))
        # Values are taken in order, so one that overtook an unfinished one does not count.
        done += done == t and trial.back <= now
    batch.last = batch.first + done
    if done:
        evaluate(batch.search, batch.first, batch.last)
        cores.processor.evaluations += done
    return done > 0 and (batch.end <= now or now >= waiter.stop.deadline)
