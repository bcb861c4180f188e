"""The event loop for islands that wait in the hardware's compiled queue of events.

Only when an island's coroutine has to go on does it get an alarm on SimPy's clock.
"""

import asyncio
from contextvars import copy_context

from asyncde.compiled.kernels import direct
from asyncde.hardware.events import NO_ISLAND, Events, advance
from asyncde.simulator.loop import SimulatedLoop


class QueuedLoop(SimulatedLoop):
    def __init__(self) -> None:
        super().__init__()
        self.events, self.advance = Events(), direct(advance)
        self.context = copy_context()  # As in a task, an objective cannot change the caller's.
        self.suspended: dict[int, asyncio.Future[None]] = {}  # What each island awaits.

    def suspend(self, island: int) -> "asyncio.Future[None]":
        """Until an event wakes the island."""
        self.suspended[island] = future = self.create_future()
        return future

    def step(self) -> None:
        if (island := self.context.run(self.advance, self.events)) == NO_ISLAND:
            return super().step()
        future = self.suspended[island]
        self.ring_at(self.events.now, future)
        while not future.done():
            super().step()
