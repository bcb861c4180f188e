"""Who sends how many migrants to whom, and who waits."""

from asyncde.inputs.errors import ScenarioError, within
from asyncde.inputs.units import nanoseconds
from asyncde.inputs.values import for_island
from asyncde.migration.communication import COMMUNICATION
from asyncde.migration.emigration import SELECTIONS, Emigration, Message
from asyncde.migration.gossip import MIGRANT_LABELS
from asyncde.migration.immigration import REPLACEMENTS, Immigration
from asyncde.migration.topologies import build_topology
from asyncde.migration.triggers import TRIGGERS, Periods, Trigger
from asyncde.scenario.migration import MigrationTable


class MigrationPlan:
    def __init__(
        self, table: MigrationTable, sizes: list[int], seed: int, is_replicated: bool, traced: bool
    ) -> None:
        self.table, self.labels = table, MIGRANT_LABELS if is_replicated else 0
        self.traced = traced
        with within("migration.topology"):
            self.topology = build_topology(table.topology, len(sizes), seed)
        self.staleness = COMMUNICATION.build(table.communication)
        self.timeout = nanoseconds(table.timeout or 0) if self.staleness is not None else 0
        self.migrants: list[int] = []
        self.periods: list[Periods] = []
        varied = any(isinstance(value, list) for _, value in table)
        for island, size in enumerate(sizes):
            if island == 0 or varied:
                trigger, emigration, _ = self.policies(island)
                periods = trigger.periods()
            migrants = for_island(table.migrants, island)
            if migrants and migrants > size and not is_replicated:
                raise ScenarioError(
                    f"island {island} has only {size} individuals. Send at most that many.",
                    "migration.migrants",
                    migrants,
                )
            self.migrants.append(migrants or emigration.default_migrants(size))
            self.periods.append(periods)
        self.most_migrants, self.all_periods = max(self.migrants), frozenset().union(*self.periods)

    def empty_message(self, dimension: int) -> Message:
        """It has room for any island's migrants."""
        return Message(0, self.most_migrants, dimension, self.labels, self.traced)

    def policies(self, island: int) -> tuple[Trigger, Emigration, Immigration]:
        """The island's own, not yet started."""
        with within("migration.trigger"):
            trigger = TRIGGERS.build(for_island(self.table.trigger, island))
        with within("migration.select"):
            emigration = SELECTIONS.build(for_island(self.table.select, island))
        with within("migration.replace"):
            return trigger, emigration, REPLACEMENTS.build(for_island(self.table.replace, island))
