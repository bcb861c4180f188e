"""The simulation of hardware whose times are all known ahead, which allows shortcuts."""

from collections.abc import Callable, Sequence
from functools import partial

from asyncde.compiled.watch import Watch
from asyncde.hardware.processors import busy_after
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.units import SECOND, readable
from asyncde.island.coroutine import Evolve
from asyncde.island.generation import evolve
from asyncde.island.island import Island
from asyncde.island.schedule import Schedule
from asyncde.scenario.plan import Plan
from asyncde.simulator.direct_port import DirectPort
from asyncde.simulator.loop import SimulatedLoop, Sleeper
from asyncde.simulator.one_core import OneCore, Shortcut
from asyncde.simulator.post_counter import PostCounter
from asyncde.simulator.queued_core import QueuedShortcut
from asyncde.simulator.queued_loop import QueuedLoop
from asyncde.simulator.simulation import Simulation

Observer = Callable[[Sequence[Island]], None]
_SHORT_SLEEP = 5  # Generations.


def _suits_queue(schedule: Schedule) -> bool:
    """Either the queue knows when the island may send, or the coroutine's sleeps would be short."""
    if schedule.is_unattended and schedule.stride > 1:
        return True
    goal, not_before = schedule.next(0)
    return goal < _SHORT_SLEEP and not not_before


class KnownTimesSimulation(Simulation):
    def __init__(self, plan: Plan, watch: Watch, stepwise: bool, observe: Observer | None) -> None:
        super().__init__(plan, watch, stepwise)
        self.observe, stop = observe, plan.settings.stop
        # Any island may reach the target in any generation, and none may have worked past that.
        self.wakes_often = bool(observe) or (stop.target is not None and plan.count > 1)
        self.runs_ahead = plan.migration.staleness == 0 and not (stepwise or self.wakes_often)
        first = min(busy_after(processor, 1) for processor in self.processors)
        if first > plan.limits.deadline and stop.time:
            raise ScenarioError(
                f"the first evaluation ends after {readable(first / SECOND)}. Allow more time.",
                "stop.time",
                stop.time,
            )
        self.loop = QueuedLoop() if self._gains_by_queue() else SimulatedLoop()
        posts, ports = PostCounter(plan.post_shapes, self.loop), list[DirectPort]()
        for island in self.islands:
            sleeper = Sleeper(self.loop)
            ports.append(DirectPort(island, sleeper, plan, ports, posts, self.runs_ahead))
        self.ports, self.evolves = ports, [*map(self._way_to_evolve, self.islands, ports)]

    def _gains_by_queue(self) -> bool:
        """Whether it spares the coroutines enough wake-ups to be worth compiling and setting up."""
        if self.stepwise or self.observe or self.plan.post_shapes:
            return False
        if any(island.calls_python for island in self.islands):
            return False  # A user's policy has to run in its island's task.
        if self.wakes_often or self.plan.migration.staleness is not None:
            return self.wakes_often
        schedules = [island.schedule for island in self.islands if island.schedule.trigger]
        return bool(schedules) and all(map(_suits_queue, schedules))

    def _way_to_evolve(self, island: Island, port: DirectPort) -> Evolve:
        processor, sleeper = self.processors[island.index], port.sleeper
        if isinstance(self.loop, QueuedLoop):
            stride = 1 if self.wakes_often else island.schedule.stride
            return QueuedShortcut(island, processor, port, self.loop, stride).evolve
        if self.stepwise:
            core = OneCore(island.search, island.clock, island.stop, processor, sleeper)
            return partial(evolve, island, core)
        shortcut = Shortcut(island, processor, sleeper)
        if self.wakes_often:
            return partial(self._observed, shortcut)
        return shortcut.run_ahead if self.runs_ahead else shortcut.sleep_first

    async def _observed(self, shortcut: Shortcut) -> None:
        await shortcut.sleep_first(one_generation=True)
        if self.observe:
            self.observe(self.islands)
