"""The shortcut for one core whose times are known ahead, if its island need not wake to send.

The end of each generation at which it could send or stop is then an event in the compiled queue,
and a kernel sends the migrants. The coroutine sleeps until the island has to wait, to draw its
targets or to stop.
"""

from typing import Annotated, Any

import numpy as np

from asyncde.compiled.containers import struct_at
from asyncde.compiled.kernels import direct, inline, kernel, rows_of
from asyncde.compiled.structs import Struct
from asyncde.hardware.events import NORMAL, Callback, Events, schedule
from asyncde.hardware.links import LINK, link_delay
from asyncde.hardware.processors import Processor
from asyncde.island.catch_up import DONE, catch_up
from asyncde.island.island import Island
from asyncde.migration.inbox import Inbox, deliver
from asyncde.scenario.plan.limits import UNLIMITED
from asyncde.simulator.direct_port import DirectPort
from asyncde.simulator.queued_loop import QueuedLoop

_TARGET = np.dtype([("inbox", np.int64), *LINK.descr])


class QueuedShortcut(Struct):
    island: Island
    index: int
    processor: Processor
    events: Events
    on_alarm: Callback
    stride: int  # There is an event at the end of each generation that is a multiple of this.
    goal: int  # The next generation after which the island may have to wait, or to release others.
    is_done: bool  # The coroutine has work to do.
    is_unattended: bool
    targets: Annotated[Any, rows_of(_TARGET)]  # Only if it is.
    sends: int  # Those that the port has yet to count,
    sends_to_log: int  # and how many of them get rows in the log.

    def __init__(
        self, island: Island, processor: Processor, port: DirectPort, loop: QueuedLoop, stride: int
    ) -> None:
        self.island, self.index, self.processor, self.port = island, island.index, processor, port
        self.loop, self.events, self.goal, self.stride = loop, loop.events, UNLIMITED, stride
        self.on_alarm, self.proceed = Callback(_proceed, self), direct(_proceed)
        self.is_unattended = island.schedule.is_unattended
        self.sends_to_log = island.statistics.sends_to_log
        targets = island.schedule.topology.targets(self.index, 0) if self.is_unattended else ()
        links = [port.link(target) for target in targets]
        self.latencies = {id(link.latency): link.latency for link in links}  # It keeps them alive.
        inboxes = (port.peers[target].inbox.address for target in targets)
        rows = [(inbox, *link.row()) for inbox, link in zip(inboxes, links, strict=True)]
        self.targets = np.array(rows, _TARGET)

    async def evolve(self) -> None:
        """It stands in for `evolve`, over as many generations as the schedule allows."""
        island, sleeper = self.island, self.port.sleeper
        if island.schedule.staleness is not None:
            self.goal = island.schedule.next(island.search.population.generation)[0]
        self.is_done = False
        try:
            while not self.is_done and self.proceed(self, 0):
                sleeper.alarm = self.loop.suspend(self.index)
                await sleeper.alarm
        finally:  # If it is unattended, it is awaited only once.
            island.statistics.sent += self.sends * len(self.targets)
            island.statistics.sends_to_log -= self.sends


@kernel
def _proceed(shortcut: QueuedShortcut, _: int) -> int:
    """Says whether the island sleeps on. If not, its coroutine is woken."""
    island, events = shortcut.island, shortcut.events
    population = island.search.population
    while not island.stop.reason:
        goal = (population.generation // shortcut.stride + 1) * shortcut.stride
        wake = catch_up(island, shortcut.processor, events.now, goal, 0)
        if wake != DONE:
            schedule(events, wake, NORMAL, shortcut.on_alarm, 0)
            return 1
        if island.stop.reason or population.generation >= shortcut.goal:
            break
        if island.migration.message.count:
            if not shortcut.is_unattended:
                break
            _send(shortcut)
    shortcut.is_done, events.woken = True, shortcut.index
    return 0


@inline
def _send(shortcut: QueuedShortcut) -> None:
    """As `DirectPort.send`, where nobody waits."""
    island, message = shortcut.island, shortcut.island.migration.message
    message.generation, message.sent = island.search.population.generation, island.clock.now
    shortcut.sends += 1
    for target in shortcut.targets:
        delay = link_delay(target, message.count * message.bytes_each, message.generation)
        logged = shortcut.sends <= shortcut.sends_to_log
        deliver(struct_at(Inbox, target.inbox), message, message.sent + delay, logged)
