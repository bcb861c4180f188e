"""Keys of [migration] without effect, and what passes between a plan's islands at all."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TypeAlias

from asyncde.algorithms.lshade import LShade
from asyncde.algorithms.lsrtde import Lsrtde
from asyncde.algorithms.replicated import Replicated
from asyncde.inputs.values import for_island
from asyncde.migration.topologies import Topology
from asyncde.scenario.plan import Plan

Finding: TypeAlias = tuple[Sequence[str], str]  # Keys, and what follows "has" or "have".
_OF_MIGRANTS = "trigger", "migrants", "select", "replace", "quota"


def in_table(table: str, *keys: str) -> list[str]:
    return [f"{table}.{key}" for key in keys]


class Exchange:
    """After a run, it is known whether any trigger `fired`."""

    def __init__(self, plan: Plan, fired: bool = True) -> None:
        self.plan, self.fired = plan, fired
        self.board = frozenset(plan.post_shapes if len(plan.post_shapes) > 1 else ())

    @cached_property
    def why_no_migrants(self) -> str:
        """Empty if some may be sent."""
        plan = self.plan
        if plan.count == 1:
            return "there is only one island. Set islands.count."
        if not plan.migration.topology.links:
            return "the topology has no links. Choose another migration.topology."
        if self._first_send > self._generations:
            return (
                f"the trigger can first fire after generation {self._first_send:,.0f}, and the "
                f"run has {self._generations:,}. Lower migration.trigger.every, or run for longer."
            )
        if not self.fired:
            return "no island's trigger fired. Loosen migration.trigger, or run for longer."
        return ""

    @cached_property
    def has_messages(self) -> bool:
        """An island that is waited for sends null messages too."""
        waits = self.plan.migration.staleness is not None
        return not self.why_no_migrants or (waits and self.could_send)

    @property
    def could_send(self) -> bool:
        """Whether there is a link, and time for a trigger to fire."""
        return self.plan.migration.topology.links > 0 and self._first_send <= self._generations

    @property
    def has_traffic(self) -> bool:
        """Of messages or of posts."""
        return self.has_messages or bool(self.board)

    def joins(self, source: int, target: int) -> bool:
        topology = self.plan.migration.topology
        is_edge = type(topology) is not Topology or target in topology.targets(source, 0)
        return (self.has_messages and is_edge) or {source, target} <= self.board

    def pairs(self) -> Iterator[tuple[int, int]]:
        """Every sender and receiver of a message or post."""
        topology, islands = self.plan.migration.topology, range(self.plan.count)
        for source in islands if self.has_messages else ():
            targets = topology.targets(source, 0) if type(topology) is Topology else islands
            yield from ((source, target) for target in targets if target != source)
        yield from ((a, b) for a in self.board for b in self.board if a != b)

    @cached_property
    def _first_send(self) -> float:
        return float(min(min(periods) for periods in self.plan.migration.periods))

    @cached_property
    def _generations(self) -> int:
        """The most that any island can make."""
        plan = self.plan
        if not plan.has_our_optimizers or any(
            issubclass(k, LShade | Lsrtde | Replicated) for k in plan.optimizer_classes
        ):
            return plan.limits.generations  # A population may shrink.
        pairs = zip(plan.limits.budgets, plan.sizes, strict=True)
        return min(
            plan.limits.generations, max(max(budget // size - 1, 0) for budget, size in pairs)
        )


def unused_in_migration(plan: Plan, exchange: Exchange) -> Iterator[Finding]:
    migration = plan.settings.migration
    if why := exchange.why_no_migrants:
        keys = [*_OF_MIGRANTS]
        if migration.topology["name"] != "none":
            keys.insert(0, "topology")
        if not exchange.has_traffic:
            # Blocking would make islands wait even for a trigger that never fires.
            keys += ["timeout"] if exchange.could_send else ["communication", "timeout"]
        yield in_table("migration", *keys), f"no effect: {why}"
    if plan.migration.staleness is None:
        yield (
            ["migration.timeout"],
            'no effect: these islands never wait. Set migration.communication = "blocking".',
        )
    trigger = migration.trigger
    every = (
        trigger["every"] if isinstance(trigger, dict) and trigger["name"] == "periodic" else None
    )
    if isinstance(every, int | float) and for_island(trigger, 0)["cooldown"] < int(every):
        yield (
            ["migration.trigger.cooldown"],
            f"no effect: sends are {int(every)} generations apart anyway. Raise it, or every.",
        )
    islands, topology = range(plan.count), plan.migration.topology
    if migration.quota and plan.migration.staleness == 0 and type(topology) is Topology:
        least = min(for_island(migration.quota, island) for island in islands)
        most = max(plan.migration.migrants)
        if least >= most and max(map(topology.fan_in, islands)) == 1:
            yield (
                ["migration.quota"],
                f"no effect: at most {most} migrants reach an island at once. "
                "Lower it, or raise migration.migrants.",
            )
