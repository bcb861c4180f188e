"""A simulation: one asyncio task for each island, on a SimPy clock."""

import asyncio
from collections.abc import Sequence

from asyncde.compiled.streams import island_keys
from asyncde.compiled.watch import Watch
from asyncde.hardware.links import Link
from asyncde.hardware.processors import Processor
from asyncde.inputs.errors import Failure
from asyncde.inputs.units import LONGEST, LONGEST_YEARS, readable
from asyncde.island.alike import build_islands
from asyncde.island.coroutine import Evolve, Port, run_island
from asyncde.island.event_loop import Stalled, as_raised
from asyncde.island.island import Island, Shared
from asyncde.island.stopping import TARGET, TIME
from asyncde.results.result import Result
from asyncde.results.snapshot import final_snapshot
from asyncde.results.tables import Incident, build_result
from asyncde.scenario.plan import Plan
from asyncde.scenario.scenario import Scenario
from asyncde.simulator.loop import SimulatedLoop


class DeadlockError(Failure):
    """Islands wait for messages that will never come."""

    __module__ = "asyncde"


class Lost(Exception):
    """An island waits, without a timeout, for a message that was lost."""


class SimulatedPort(Port):
    """What both simulated ports share. A port has no hold on its island's search."""

    def __init__(self, island: Island, plan: Plan) -> None:
        self.index, self.migration = island.index, island.migration
        self.clock, self.stop, self.statistics = island.clock, island.stop, island.statistics
        self.reader = island.reader if island.on_board else None
        self.all_links = plan.hardware.links
        self.links: dict[int, Link] = {}
        self.left_at: int | None = None  # When the island stopped, or went down.
        self.awaited = 0  # The generation whose messages it waits for,
        self.missing: set[int] = set()  # and whose.

    def wake(self) -> None:
        """Have the island look at its deadline again."""
        raise NotImplementedError

    def link(self, target: int) -> Link:
        link = self.all_links.link(self.index, target)
        if len(self.links) < 64:  # Random partners would fill it with every island.
            self.links[target] = link
        return link

    def note_left(self) -> None:
        self.left_at = self.clock.now
        if self.reader:
            self.reader.board.left[self.index] = self.left_at

    def known_to_have_left(self, target: int, generation: int) -> int:
        """When `target` learns of it. That notice is never lost."""
        assert self.left_at is not None
        return self.left_at + self.link(target).delay(0, generation)


class Simulation:
    """A subclass makes the loop, and gives each island its port and its way to evolve."""

    loop: SimulatedLoop
    ports: Sequence[SimulatedPort]

    def __init__(self, plan: Plan, watch: Watch, stepwise: bool) -> None:
        self.plan, self.shared = plan, Shared(plan, watch)
        self.stepwise = stepwise
        if stepwise:
            self.islands = [Island(index, self.shared) for index in range(plan.count)]
        else:
            self.islands = build_islands(self.shared)
        if plan.traces:
            from asyncde.ancestry.tracer import trace  # No kernel's cache depends on it.

            trace(self.islands, plan)
        self.processors = [
            Processor(plan.hardware.evaluation, speed, island_keys(plan.seed, i)("processor"))
            for i, speed in enumerate(plan.hardware.speeds)
        ]
        self.evolves: list[Evolve] = []
        self.failure: BaseException | None = None
        self.has_reached_target = False

    def run(self) -> None:
        try:
            self.loop.run(self.main())
        except Stalled:
            raise self.deadlock() from None
        if isinstance(self.failure, Lost):
            raise self.deadlock(str(self.failure))
        if self.failure is not None:
            raise self.failure
        overran = any(i.stop.reason == TIME and i.clock.now == LONGEST for i in self.islands)
        if overran and self.plan.settings.stop.time is None:
            raise OverflowError(
                f"The run reached the limit of {LONGEST_YEARS} years of simulated time. "
                "Shorten the latency or the evaluation time, or set stop.time."
            )

    async def main(self) -> None:
        self.tasks = [asyncio.create_task(self._supervise(island)) for island in self.islands]
        await asyncio.wait(self.tasks)

    async def _supervise(self, island: Island) -> None:
        """Keep an exception as it is, which asyncio would not, and let nobody work on."""
        try:
            await run_island(island, self.evolves[island.index], self.ports[island.index])
        except BaseException as error:
            if isinstance(error, GeneratorExit) and not self.loop.is_running():
                raise  # The coroutine is being discarded.
            if self.failure is None and not self.tasks[island.index].cancelling():
                self.failure = as_raised(error)
                for task in self.tasks:
                    task.cancel()
        self.ended(island)

    def ended(self, island: Island) -> None:
        if island.stop.reason == TARGET and not self.has_reached_target:
            self.has_reached_target = True
            for port in self.ports:  # This instant becomes everyone's deadline.
                port.stop.deadline = self.loop.now
                port.wake()

    def deadlock(self, cause: str = "") -> DeadlockError:
        waiting = [
            f"island {port.index} waits for generation {port.awaited} of island "
            + " and ".join(map(str, sorted(port.missing)))
            for port in self.ports
            if port.missing
        ]
        more = f"; and {len(waiting) - 20} more" if len(waiting) > 20 else ""
        when = readable(self.loop.time())
        return DeadlockError(f"Deadlock after {when}: {cause}{'; '.join(waiting[:20])}{more}.")

    def incidents(self, end: int) -> list[Incident]:
        return []

    def result(self, scenario: Scenario) -> Result:
        snapshots, log = [*map(final_snapshot, self.islands)], self.shared.message_log
        incidents = self.incidents(max(snapshot.clock for snapshot in snapshots))
        return build_result(self.plan, scenario, snapshots, log.rows[: log.count], incidents)
