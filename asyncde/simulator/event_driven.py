"""The simulation of hardware whose times cannot be known ahead: cores, contention, faults."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from asyncde.compiled.watch import Watch
from asyncde.hardware.core_queue import CoreQueue
from asyncde.hardware.faults import next_downtime
from asyncde.hardware.router import Router
from asyncde.island.generation import evolve
from asyncde.island.island import Island
from asyncde.results.result import Result
from asyncde.results.tables import Incident
from asyncde.scenario.plan import Plan
from asyncde.scenario.scenario import Scenario
from asyncde.simulator.batches import BatchEvaluator
from asyncde.simulator.crashes import Crashes
from asyncde.simulator.island_cores import IslandCores
from asyncde.simulator.loop import CONSULTING
from asyncde.simulator.network_port import NetworkPort
from asyncde.simulator.polling import PolledEvaluator, PollingShortcut, Stepwise
from asyncde.simulator.queued_loop import QueuedLoop
from asyncde.simulator.simulation import Simulation
from asyncde.simulator.steady_state import SteadyStateEvaluator
from asyncde.simulator.transport import Transport
from asyncde.simulator.waiter import Waiter


class EventDrivenSimulation(Simulation):
    def __init__(self, plan: Plan, watch: Watch, stepwise: bool) -> None:
        super().__init__(plan, watch, stepwise)
        self.loop = loop = QueuedLoop()
        assert plan.hardware.machine
        self.machine = machine = plan.hardware.machine
        self.noted: list[list[Incident]] = [[] for _ in self.islands]
        self.router = Router(loop.events, machine)
        self.queues = {h.name: CoreQueue(loop.events, h) for h in machine.hosts if h.is_shared}
        self.waiters = [
            Waiter(loop, island, next_downtime(downtimes, 0))
            for island, downtimes in zip(self.islands, machine.downtimes, strict=True)
        ]
        self.transport = Transport(self.router, machine, self.shared, self.islands, self.waiters)
        self.evaluators: list[PolledEvaluator] = []
        self.ports = ports = list[NetworkPort]()
        for island, waiter in zip(self.islands, self.waiters, strict=True):
            note_incident = partial(self._note_incident, island.index)
            ports.append(NetworkPort(island, waiter, plan, ports, self.transport, note_incident))
            evaluator = self._evaluator(island, Crashes(island, ports[-1], plan, machine))
            self.evaluators.append(evaluator)
            self.evolves.append(
                partial(evolve, island, Stepwise(evaluator))
                if stepwise
                else PollingShortcut(island, evaluator).evolve
            )

    def _evaluator(self, island: Island, crashes: Crashes) -> PolledEvaluator:
        own = self.machine.cores[island.index]
        cores = IslandCores(island, own, self.processors[island.index], self.machine.cost)
        if self.plan.steady[island.index] and len(own) > 1:
            return SteadyStateEvaluator(cores, crashes, self.queues, self.router, self.stepwise)
        return BatchEvaluator(cores, crashes, self.queues)

    def ended(self, island: Island) -> None:
        self.evaluators[island.index].abandon()
        super().ended(island)

    async def main(self) -> None:
        await super().main()
        if not self.failure:  # What arrives by the last instant has been delivered.
            end = max(self.loop.now, *(island.clock.now for island in self.islands))
            await self.waiters[0].turn(end, CONSULTING)

    def result(self, scenario: Scenario) -> Result:
        self.router.write_counts()
        for endpoint, evaluator in zip(self.transport.endpoints, self.evaluators, strict=True):
            endpoint.write_counts()
            evaluator.cores.write_counts()
        return super().result(scenario)

    def incidents(self, end: int) -> list[Incident]:
        sources: list[Iterable[Incident]] = [*self.noted, *map(self._slowdowns, self.islands)]
        for outage in self.machine.network.outages:
            kind, spans = "outage" if outage.link else "partition", outage.intervals.until(end)
            sources.append([Incident(kind, -1, str(outage), *span) for span in spans])
        return [row for rows in sources for row in islice(rows, self.shared.logged_waits)]

    def _note_incident(self, island: int, kind: str, where: str, start: int, end: int) -> None:
        if len(self.noted[island]) < self.shared.logged_waits:
            self.noted[island].append(Incident(kind, island, where, start, end))

    def _slowdowns(self, island: Island) -> Iterator[Incident]:
        now, cores = island.clock.now, self.machine.cores[island.index]
        for host in {core.host.name: core.host for core in cores}.values():
            for start, end, factor in host.profile.changes(now) if host.profile else ():
                yield Incident("slowdown", island.index, host.name, start, min(end, now), factor)
