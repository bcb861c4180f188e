"""Compiled evaluators, and the two ways to drive them: step by step, or by the shortcut.

A kernel cannot await. So such an evaluator is polled for its next event. If there is none yet it
begins a wait, notes its `phase`, and is polled again once the wait is over.
"""

from asyncde.compiled.hooks import Hook, call, count
from asyncde.compiled.kernels import direct, kernel
from asyncde.compiled.structs import Struct
from asyncde.island.generation import Back, Evaluator, Free, Stop
from asyncde.island.island import Island
from asyncde.island.search import Search
from asyncde.island.steps import accept, cut_short, propose
from asyncde.island.stopping import EVALUATIONS
from asyncde.scenario.plan.limits import UNLIMITED
from asyncde.simulator.crashes import Crashes
from asyncde.simulator.island_cores import IslandCores
from asyncde.simulator.waiter import Waiter

WAITING, FREE, BACK, AT_LIMIT = range(4)  # What a poll answers. The last is a crash or the end.
_DONE = 4


class PolledEvaluator(Struct):
    search: Search
    waiter: Waiter
    cores: IslandCores
    on_poll: Hook
    phase: int
    first: int  # The rows that were submitted after FREE, or that are BACK.
    last: int

    def __init__(self, cores: IslandCores, crashes: Crashes) -> None:
        self.search, self.waiter = cores.search, crashes.waiter
        self.cores, self.crashes, self.on_poll = cores, crashes, Hook(self.poll)

    def poll(self) -> int:
        raise NotImplementedError

    def abandon(self) -> None:
        """Give up what is under way, at a crash or the end."""

    async def recover(self) -> int:
        """After AT_LIMIT. Return once the island is up, or with the reason why it has to stop."""
        self.abandon()
        return await self.crashes.wait_until_up()


class Stepwise(Evaluator):
    """The reference that the shortcut is held to: it serves the loop of generation.py."""

    def __init__(self, evaluator: PolledEvaluator) -> None:
        self.evaluator = evaluator

    def submit(self, rows: range) -> None:
        self.evaluator.first, self.evaluator.last = rows.start, rows.stop

    async def next_event(self) -> Free | Back | Stop:
        evaluator = self.evaluator
        while (event := evaluator.poll()) not in (FREE, BACK):
            if event == WAITING:
                await evaluator.waiter.suspend()
            elif reason := await evaluator.recover():
                return Stop(reason)
        return Free() if event == FREE else Back(range(evaluator.first, evaluator.last))


class PollingShortcut(Struct):
    """That loop, compiled. Events resume it, and the coroutine sleeps until it has work to do."""

    island: Island
    evaluator: PolledEvaluator
    goal: int  # The next generation after which the island has to post, to send or to wait.
    outcome: int
    stays_in_task: bool  # A user's policy has to, so the coroutine wakes to resume the loop.
    is_unattended: bool  # It posts and sends by these hooks, and the coroutine sleeps on.
    on_post: Hook
    on_send: Hook

    def __init__(self, island: Island, evaluator: PolledEvaluator) -> None:
        self.island, self.evaluator, self.waiter = island, evaluator, evaluator.waiter
        self.waiter.shortcut, self.proceed = Hook(_proceed, self), direct(_proceed)
        schedule, port = island.schedule, evaluator.crashes.port
        self.is_unattended = schedule.is_unattended
        if self.is_unattended and island.on_board:
            self.on_post = port.posting_hook()
        if self.is_unattended and schedule.trigger:
            self.on_send = port.sending_hook(schedule.topology.targets(island.index, 0))
        waits = schedule.staleness is not None
        self.has_goals = waits or (island.on_board and not self.is_unattended)
        self.goal, self.stays_in_task = UNLIMITED, island.calls_python

    async def evolve(self) -> None:
        """It stands in for `evolve`, over as many generations as the schedule allows."""
        island = self.island
        if self.has_goals:
            self.goal = island.schedule.next(island.search.population.generation)[0]
        while True:
            if self.proceed(self) == WAITING:
                try:
                    await self.waiter.suspend()
                finally:  # An island that is cancelled must not work on.
                    self.waiter.in_shortcut = False
            if self.outcome == _DONE:
                return
            if self.outcome == AT_LIMIT and (reason := await self.evaluator.recover()):
                return cut_short(island, reason)


@kernel
def _proceed(shortcut: PollingShortcut) -> int:
    island, evaluator, outcome = shortcut.island, shortcut.evaluator, FREE
    search, population, stop = island.search, island.search.population, island.stop
    while outcome in (FREE, BACK):
        outcome = count(evaluator.on_poll) if population.evaluations < stop.budget else _DONE
        if outcome == _DONE:
            cut_short(island, EVALUATIONS)
        elif outcome == FREE:
            trials = propose(island)
            evaluator.first, evaluator.last = search.first, search.first + trials
        elif outcome == BACK and accept(island, evaluator.first, evaluator.last):
            has_migrants = island.migration.message.count > 0
            if shortcut.is_unattended and not stop.reason:
                if island.on_board:
                    call(shortcut.on_post)
                if has_migrants:
                    call(shortcut.on_send)
            elif has_migrants or population.generation >= shortcut.goal or stop.reason:
                outcome = _DONE
    shortcut.outcome = outcome
    evaluator.waiter.in_shortcut = outcome == WAITING and not shortcut.stays_in_task
    return outcome
