"""Evaluation without the barrier on several cores: trials come back one by one, in any order."""

from collections.abc import Mapping

import numpy as np

from asyncde.compiled.containers import Deque, append, pop_first, pop_last, struct_at
from asyncde.compiled.hooks import call, call_python
from asyncde.compiled.kernels import Integers, inline, kernel, part
from asyncde.compiled.lanes import WIDTH
from asyncde.compiled.watch import tick
from asyncde.hardware.core_queue import Claim, CoreQueue, release, request
from asyncde.hardware.events import Callback
from asyncde.hardware.router import Router
from asyncde.island.search import count_values, evaluate
from asyncde.simulator.attempts import Attempts, start, stop
from asyncde.simulator.crashes import Crashes
from asyncde.simulator.island_cores import IslandCores
from asyncde.simulator.loop import PROPOSING
from asyncde.simulator.polling import AT_LIMIT, BACK, FREE, WAITING, PolledEvaluator
from asyncde.simulator.waiter import await_turn, end_queueing, is_sending, limit, sleeps, wake

_SENDING, _AWAITING_TURN, _SUBMITTED, _LOOKING, _WORKING, _QUEUEING, _ENDING = range(7)


class SteadyStateEvaluator(PolledEvaluator):
    """A core is `wanted`, then `free`, then at work, and then its trial is `back` or timed out."""

    attempts: Attempts
    claims: Integers  # For each core, the address of its claim; or 0, unless its host is shared.
    wanted: Deque
    free: Deque
    back: Deque
    timed_out: Deque  # These cores get work again after one that has answered.
    unplaced: Deque  # The rows of trials that wait for a core.
    was_unplaced: int  # How many there were when the island began to wait.
    can_breed: bool
    is_listening: bool
    reissued: int  # The core whose trial has just timed out.
    looks_ahead: bool  # A shortcut: trials in flight are evaluated eight at a time.
    first_row: int  # Of those in flight.
    has_value: Integers  # For each of them.

    def __init__(
        self,
        cores: IslandCores,
        crashes: Crashes,
        queues: Mapping[str, CoreQueue],
        router: Router,
        stepwise: bool,
    ) -> None:
        super().__init__(cores, crashes)
        self.attempts = Attempts(crashes.plan, cores, self.waiter, router)
        self.attempts.on_back = Callback(_came_back, self)
        self.attempts.on_timeout = Callback(_timed_out, self)
        own = cores.cores
        self.own_claims = [
            queue and Claim(queue=queue, cores=1, on_grant=Callback(_granted, self), number=k)
            for k, queue in enumerate(queues.get(core.host.name) for core in own)
        ]
        self.claims = np.array([c.address if c else 0 for c in self.own_claims], np.int64)
        deques = (Deque(len(own)) for _ in range(5))
        self.wanted, self.free, self.back, self.timed_out, self.unplaced = deques
        for k in sorted(range(len(own)), key=lambda k: -own[k].speed):
            append(self.wanted, k)
        self.can_breed = cores.has_worked = True
        nobody_can_tell = self.search.objective.fills_lanes and crashes.plan.has_our_optimizers
        self.looks_ahead, self.first_row = (
            nobody_can_tell and not stepwise,
            self.search.population.size,
        )
        self.has_value = np.zeros(len(own), np.int64)

    def abandon(self) -> None:
        """If the island comes back, its trials are handed out again."""
        _abandon(self, np.array(self.attempts.at_work(), np.int64))

    async def recover(self) -> int:
        reason = await super().recover()
        if not self.search.in_flight:  # It has restarted afresh.
            self.unplaced.count, self.can_breed = 0, True
        return reason

    def count_reissue(self) -> None:
        host = self.cores.cores[self.reissued].host
        sent = int(self.attempts.rows["sent"][self.reissued])
        self.cores.statistics.reissued += 1
        self.crashes.port.note_incident("reissue", host.name, sent, self.waiter.events.now)

    @kernel
    def poll(self) -> int:
        waiter, now = self.waiter, self.waiter.events.now
        while True:
            if self.phase == _SENDING and self.search.starts_generation:
                if not is_sending(waiter):
                    await_turn(waiter, PROPOSING)
                    self.phase = _AWAITING_TURN
                return WAITING
            if self.phase == _AWAITING_TURN and now < limit(waiter):
                self.phase = _SUBMITTED  # The proposal takes in the migrants, so it comes first.
                return FREE
            if self.phase == _SUBMITTED:
                _submit(self)
            elif self.phase in (_WORKING, _QUEUEING):
                if _keeps_waiting(self):
                    return WAITING
            elif self.phase == _ENDING:
                self.phase = _SENDING
                return _take_result(self) if self.back.count else AT_LIMIT
            else:
                event = _look_for_work(self)
                if self.phase not in (_WORKING, _QUEUEING):
                    return event


@inline
def _submit(steady: SteadyStateEvaluator) -> None:
    steady.search.first = steady.search.last  # Or it would be proposed again.
    steady.phase, steady.can_breed = _SENDING, steady.first < steady.last
    for row in range(steady.first, steady.last):
        append(steady.unplaced, row)
        steady.has_value[row - steady.first_row] = False


@inline
def _look_for_work(steady: SteadyStateEvaluator) -> int:
    """For a free core or a value. If there is neither, it chooses how to wait."""
    waiter, steady.is_listening = steady.waiter, True
    if waiter.events.now >= limit(waiter):
        await_turn(waiter, PROPOSING)  # Values of this very instant count.
        steady.phase = _ENDING
    elif _fill_cores(steady):
        steady.phase = _SUBMITTED
        return FREE
    elif steady.back.count:
        return _take_result(steady)
    else:
        steady.phase = _WORKING if steady.attempts.running else _QUEUEING
        steady.was_unplaced, waiter.queued_since = steady.unplaced.count, waiter.events.now
    return WAITING


@inline
def _keeps_waiting(steady: SteadyStateEvaluator) -> bool:
    waiter = steady.waiter
    news = steady.back.count or steady.free.count or steady.unplaced.count - steady.was_unplaced
    if not news and sleeps(waiter, limit(waiter)):
        return True
    if steady.phase == _WORKING:
        waiter.clock.now = waiter.events.now
    else:
        end_queueing(waiter)
    steady.phase = _LOOKING
    return False


@inline
def _fill_cores(steady: SteadyStateEvaluator) -> bool:
    """Says whether a free core is left for a new trial."""
    while steady.wanted.count and (steady.can_breed or steady.unplaced.count):
        core = pop_first(steady.wanted)
        if steady.claims[core]:
            request(struct_at(Claim, steady.claims[core]))
        else:
            append(steady.free, core)
    while steady.free.count and steady.unplaced.count:
        start(steady.attempts, pop_first(steady.free), pop_first(steady.unplaced))
    while steady.free.count and not steady.can_breed:  # Another island may have use for it.
        _give_up(steady, pop_last(steady.free))
    return steady.free.count > 0


@part
def _take_result(steady: SteadyStateEvaluator) -> int:
    core = pop_first(steady.back)
    append(steady.wanted, core)
    while steady.timed_out.count:
        append(steady.wanted, pop_first(steady.timed_out))
    steady.phase, steady.is_listening = _SENDING, False
    steady.first = steady.attempts.rows[core].row
    steady.last = steady.first + 1
    if steady.looks_ahead:
        _evaluate_with_neighbours(steady, steady.first - steady.first_row)
        count_values(steady.search, steady.first, steady.last)
    else:
        evaluate(steady.search, steady.first, steady.last)
    return BACK


@inline
def _evaluate_with_neighbours(steady: SteadyStateEvaluator, place: int) -> None:
    """The others' values lie in their rows, and count only once they are back."""
    trials, first = steady.search.population.trials, place - place % WIDTH
    if not steady.has_value[place]:
        last = min(first + WIDTH, len(steady.has_value))
        trials.first, trials.last = steady.first_row + first, steady.first_row + last
        trials.watch.evaluations -= last - first  # The objective is about to count them.
        call(steady.search.on_evaluate)
        for k in range(first, last):
            steady.has_value[k] = True
    tick(trials.watch, 1)


@kernel
def _abandon(steady: SteadyStateEvaluator, at_work: Integers) -> None:
    steady.is_listening = False
    for core in at_work:
        stop(steady.attempts, core)
        append(steady.unplaced, steady.attempts.rows[core].row)
        _give_up(steady, core)
    while steady.free.count:
        _give_up(steady, pop_first(steady.free))


@part
def _granted(steady: SteadyStateEvaluator, core: int) -> None:
    """An island that waits for messages must hold no core that their senders may need."""
    if steady.is_listening:
        append(steady.free, core)
        wake(steady.waiter)
    else:
        _give_up(steady, core)


@part
def _came_back(steady: SteadyStateEvaluator, core: int) -> None:
    _release(steady, core)
    append(steady.back, core)
    wake(steady.waiter)


@part
def _timed_out(steady: SteadyStateEvaluator, core: int) -> None:
    _release(steady, core)
    append(steady.unplaced, steady.attempts.rows[core].row)
    append(steady.timed_out, core)
    steady.reissued = core
    call_python(steady, "count_reissue")
    wake(steady.waiter)


@inline
def _give_up(steady: SteadyStateEvaluator, core: int) -> None:
    _release(steady, core)
    append(steady.wanted, core)


@inline
def _release(steady: SteadyStateEvaluator, core: int) -> None:
    if steady.claims[core]:
        release(struct_at(Claim, steady.claims[core]))
