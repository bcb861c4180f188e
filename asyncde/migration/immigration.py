"""Who is replaced. A policy settles one message at a time, in the inbox's order."""

from typing import Any

import numpy as np

from asyncde.compiled.hooks import Hook, call
from asyncde.compiled.kernels import Integers, inline, kernel
from asyncde.compiled.lanes import as_lanes, in_all_lanes
from asyncde.compiled.streams import Stream, integer
from asyncde.compiled.structs import Struct
from asyncde.evolution.donors import draw_distinct, fill_indices
from asyncde.evolution.population import Population, best_member, rank, worst_member
from asyncde.inputs.catalogue import REQUIRED, Catalogue
from asyncde.inputs.code import Code, name_of
from asyncde.migration.gossip import merge, note_delay
from asyncde.migration.inbox import COUNT, DUE, LOG_ROW, SOURCE, Inbox, has_due, pop
from asyncde.migration.message_log import UNLOGGED
from asyncde.migration.own_policies import own_copy
from asyncde.migration.status import IslandView, Status

REFUSED, NEW, COPY = range(3)  # What became of a migrant. A copy equals a member.


class Immigration(Struct):
    """`place` calls `settle` for those of the `count` migrants at hand that may stay.

    With a `quota`, the migrants at hand are that many, drawn from all that arrived.
    """

    inbox: Inbox
    quota: int
    at_hand: Integers  # Rows of the inbox.
    count: int
    outcomes: Integers  # Of those at hand. Only an accepted one's is written.
    members: Integers
    random: Stream
    on_place: Hook
    received: int
    accepted: int
    copies: int
    copy_share: float  # The largest share of the members that have equalled one migrant.

    def guest_room(self, size: int, expected: int) -> int:
        return 0

    def start(self, status: Status, inbox: Inbox, quota: int, key: int) -> None:
        self.inbox, self.quota, self.random = inbox, quota, Stream(key)
        self.at_hand, self.outcomes = np.zeros((2, max(inbox.room, quota)), np.int64)
        self.members = np.zeros(status.population.size, np.int64)
        self.on_place = Hook(self.place, status.population)

    def place(self, population: Population) -> None:
        raise NotImplementedError


@kernel
def settle(policy: Immigration, migrant: int, population: Population, row: int) -> None:
    inbox, origin = policy.inbox, policy.at_hand[migrant]
    is_copy = equal_members(policy, migrant, population, 1) > 0
    x, migrants = as_lanes(population.x), as_lanes(inbox.store.x)
    for j in range(x.shape[1]):  # A migrant's row may be longer.
        x[row, j] = migrants[origin, j]
    population.f[row] = inbox.store.f[origin]
    count_accepted(policy, migrant, COPY if is_copy else NEW)
    if is_copy and row < population.size:
        _count_copy(policy, migrant, population)


@inline
def _count_copy(policy: Immigration, migrant: int, population: Population) -> None:
    policy.copies += 1
    f, size, as_good = population.f, population.size, 0
    value = policy.inbox.store.f[policy.at_hand[migrant]]
    for i in range(size):
        as_good += f[i] == value
    if as_good / size > policy.copy_share:  # Only then is it worth comparing their points.
        share = equal_members(policy, migrant, population, size) / size
        policy.copy_share = max(policy.copy_share, share)


@inline
def equal_members(policy: Immigration, migrant: int, population: Population, most: int) -> int:
    """How many have the migrant's value and point. It stops counting at `most`."""
    origin, f, equals = policy.at_hand[migrant], population.f, 0
    x, migrants, value = (
        as_lanes(population.x),
        as_lanes(policy.inbox.store.x),
        policy.inbox.store.f[origin],
    )
    for i in range(population.size):
        if f[i] == value:
            j = 0
            while j < x.shape[1] and in_all_lanes(x[i, j] == migrants[origin, j]):
                j += 1
            equals += j == x.shape[1]
            if equals == most:
                break
    return equals


@inline
def count_accepted(policy: Immigration, migrant: int, outcome: int) -> None:
    inbox, origin = policy.inbox, policy.at_hand[migrant]
    policy.outcomes[migrant] = outcome
    policy.accepted += 1
    log_row = inbox.store.labels[origin // inbox.room, LOG_ROW]
    if log_row != UNLOGGED:
        inbox.message_log.rows[log_row].accepted += 1


@kernel
def take_in(policy: Immigration, generation: int, time: int) -> None:
    """Settle the messages that are due at this generation boundary."""
    inbox, seen = policy.inbox, 0
    while has_due(inbox, generation, time):
        slot = pop(inbox)
        policy.received += 1
        if inbox.store.labels[slot, LOG_ROW] != UNLOGGED:
            entry = inbox.message_log.rows[inbox.store.labels[slot, LOG_ROW]]
            entry.taken, entry.taken_generation = time, generation
        for k in range(inbox.store.labels[slot, COUNT]):
            # Reservoir sampling: each arrival is equally likely to be among the quota.
            place = integer(policy.random, seen + 1) if 0 < policy.quota <= seen else seen
            if place < policy.quota or not policy.quota:
                policy.at_hand[place] = slot * inbox.room + k
            seen += 1
        if not policy.quota:
            policy.count, seen = seen, 0
            call(policy.on_place)
    if seen:
        policy.count = min(seen, policy.quota)
        call(policy.on_place)


class Worst(Immigration):
    """Migrants overwrite the worst members."""

    @kernel
    def place(self, population: Population) -> None:
        staying = min(self.count, population.size)
        rank(population.f, population.size, -1.0, staying, self.members)
        for k in range(staying):
            settle(self, k, population, self.members[k])


class WorstIfBetter(Immigration):
    """Each migrant overwrites the worst member if it is strictly better."""

    @kernel
    def place(self, population: Population) -> None:
        for k in range(self.count):
            worst = worst_member(population)
            if self.inbox.store.f[self.at_hand[k]] < population.f[worst]:
                settle(self, k, population, worst)


class WorstIfNew(Immigration):
    """As `worst`, or as `worst-if-better`, but a migrant that equals a member is refused."""

    if_better: bool = False

    @kernel
    def place(self, population: Population) -> None:
        room, staying = min(self.count, population.size), 0
        rank(population.f, population.size, -1.0, room, self.members)
        for k in range(self.count):
            if equal_members(self, k, population, 1):
                continue
            if self.if_better:
                worst = worst_member(population)
                if self.inbox.store.f[self.at_hand[k]] < population.f[worst]:
                    settle(self, k, population, worst)
            elif staying < room:
                settle(self, k, population, self.members[staying])
                staying += 1


class Random(Immigration):
    """Migrants overwrite distinct random members, never the best."""

    @kernel
    def place(self, population: Population) -> None:
        best, others = best_member(population), population.size - 1
        fill_indices(self.members, others)
        for k in range(min(self.count, others)):
            index = draw_distinct(self.members, others, k, self.random)
            settle(self, k, population, index + (index >= best))


class Guests(Immigration):
    """Nobody is replaced: migrants serve as donors for one generation."""

    hosted: int

    def guest_room(self, size: int, expected: int) -> int:
        return max(size, expected)

    @kernel
    def place(self, population: Population) -> None:
        if population.guests == 0:
            self.hosted = 0
        for k in range(self.count):  # Once the room is full, the earliest guests make way.
            settle(self, k, population, population.size + self.hosted % population.guest_room)
            self.hosted += 1
        population.guests = min(self.hosted, population.guest_room)


class Merge(Immigration):
    """For `replicated` only: keeps the migrants that are among the best or the newest points."""

    status: Status

    def start(self, status: Status, inbox: Inbox, quota: int, key: int) -> None:
        super().start(status, inbox, quota, key)
        self.status = status

    @kernel
    def place(self, population: Population) -> None:
        gossip, inbox, now = self.status.gossip, self.inbox, self.status.time
        for k in range(self.count):
            row = self.at_hand[k]
            message = inbox.store.labels[row // inbox.room]
            if not inbox.by_generation:  # Blocking has to hide the hardware.
                note_delay(gossip, inbox.store.x[row], message[SOURCE], message[DUE], k == 0)
            if merge(gossip, population, inbox.store.x, row, inbox.store.f[row]):
                count_accepted(self, k, NEW)
        gossip.replica.network_lag = gossip.news_delay * population.progress / max(now, 1)


class CustomImmigration(Immigration):
    """A user's `function(island, x, f)`: for each migrant, a member's index or None."""

    function: Code = REQUIRED

    def __init__(self, /, **table: Any) -> None:
        super().__init__(function=table["function"])
        self.policy = own_copy(table, "island", "x", "f")

    def start(self, status: Status, inbox: Inbox, quota: int, key: int) -> None:
        super().start(status, inbox, quota, key)
        self.view = IslandView(status, key)

    def place(self, population: Population) -> None:
        rows, inbox = self.at_hand[: self.count], self.inbox
        answer = self.policy(
            self.view, inbox.store.x[rows, : population.dimension], inbox.store.f[rows]
        )
        members = list(answer) if np.iterable(answer) else None
        if (
            members is None
            or len(members) != self.count
            or not all(m is None or _is_index(m, population.size) for m in members)
        ):
            raise ValueError(
                f"The replacement {name_of(self.function)} returned {answer!r}. For each of the "
                f"{self.count} migrants, return None or an index from 0 to {population.size - 1}."
            )
        for migrant, member in enumerate(members):
            if member is not None:
                settle(self, migrant, population, int(member))


def _is_index(value: object, size: int) -> bool:
    return (type(value) is int or isinstance(value, np.integer)) and 0 <= int(value) < size


REPLACEMENTS: Catalogue[Immigration] = Catalogue(
    "replacement",
    {
        "worst": Worst,
        "worst-if-better": WorstIfBetter,
        "worst-if-new": WorstIfNew,
        "random": Random,
        "guests": Guests,
        "merge": Merge,
    },
    custom=CustomImmigration,
)
