"""An island's part in migration: its policies, its inbox, and the message that it sends next."""

import math
from collections.abc import Callable

from asyncde.compiled.kernels import inline
from asyncde.compiled.structs import Struct
from asyncde.evolution.population import age, fitness_deviation
from asyncde.inputs.values import for_island
from asyncde.migration.emigration import Emigration, Message, pack
from asyncde.migration.gossip import Gossip
from asyncde.migration.immigration import Immigration
from asyncde.migration.inbox import Inbox, MessageStore
from asyncde.migration.message_log import MessageLog
from asyncde.migration.status import Status
from asyncde.migration.triggers import Trigger, fires
from asyncde.scenario.plan.migration import MigrationPlan


class Migration(Struct):
    status: Status
    can_send: bool
    trigger: Trigger
    emigration: Emigration
    message: Message  # It has migrants if the trigger fired after the last generation.
    immigration: Immigration

    def __init__(self, index: int, plan: MigrationPlan) -> None:
        self.index, self.plan = index, plan
        self.can_send = plan.topology.can_send(index)
        self.trigger, self.emigration, self.immigration = plan.policies(index)

    def guest_room(self, size: int) -> int:
        expected = self.plan.topology.fan_in(self.index) * self.plan.most_migrants
        return self.immigration.guest_room(size, expected)

    def start(
        self, status: Status, store: MessageStore, log: MessageLog, key: Callable[[str], int]
    ) -> None:
        index, plan, dimension = self.index, self.plan, status.population.dimension
        self.status = status
        self.message = Message(index, plan.migrants[index], dimension, plan.labels, plan.traced)
        self.inbox = Inbox(index, store, plan.staleness == 0, log)
        if plan.labels:
            status.gossip = Gossip(index, self.message.x, dimension, plan.topology.forwards)
        self.trigger.start(status, key("trigger"))
        self.emigration.start(status, plan.migrants[index], key("select"))
        quota = for_island(plan.table.quota, index) or 0
        self.immigration.start(status, self.inbox, quota, key("replace"))


@inline
def ask_trigger(migration: Migration) -> None:
    """After a generation, pack migrants if the trigger fires."""
    status, population = migration.status, migration.status.population
    migration.message.count = 0
    if age(population) == 0 or not status.sent_deviation < math.inf:
        status.sent_deviation = fitness_deviation(population)
    if age(population) == 0:
        status.sent_best = status.best
    elif migration.can_send and fires(migration.trigger, status):
        pack(migration.emigration, population, migration.message)
        status.fired += 1
        status.sent_generation, status.sent_time = population.generation, status.time
        status.sent_best, status.sent_deviation = status.best, fitness_deviation(population)
