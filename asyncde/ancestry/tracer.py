"""A tracer follows descent on one island. It only looks on, so the search stays the same.

It puts itself in front of the island's hooks, and a run without one pays nothing. Origins travel
beside the migrants and posts that they belong to, at no cost in simulated bytes.
"""

import math
from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np

from asyncde.ancestry.census import Census, take_census
from asyncde.ancestry.inheritance import inheritance_of
from asyncde.ancestry.register import (
    NATIVE,
    NO_LINK,
    Register,
    enter,
    entry_of,
    find,
    key_of,
    make_room,
)
from asyncde.compiled.containers import integer_rows
from asyncde.compiled.hooks import Hook, ask, call, call_python, count
from asyncde.compiled.kernels import inline, kernel, rows_of
from asyncde.compiled.lanes import padded
from asyncde.compiled.streams import Stream, island_keys
from asyncde.compiled.structs import Struct
from asyncde.evolution.board import NOBODY
from asyncde.evolution.population import Population
from asyncde.island.island import Descent, Island
from asyncde.migration.immigration import NEW, REFUSED
from asyncde.migration.inbox import SOURCE
from asyncde.scenario.plan import Plan
from asyncde.scenario.plan.limits import UNLIMITED

LINK = integer_rows("source migrants accepted improved")
_ROWS_IN_ALL = 1_000_000  # Of all islands' make-up over time.


class Tracer(Struct):
    island: Island
    register: Register
    census: Census
    first_origin: int  # The column of a migrant's row at which its origins start.
    best: float  # The least value that the island has evaluated or held since it last started.
    links: Annotated[Any, rows_of(LINK)]
    link_count: int
    inner_accept: Hook
    inner_choose: Hook
    inner_place: Hook
    inner_publish: Hook
    inner_consult: Hook

    def __init__(self, island: Island, plan: Plan, census: Census) -> None:
        search, migration = island.search, island.migration
        self.island, self.census, population = island, census, search.population
        self.register = Register(island.index, population, search.best_x)
        self.random = Stream(island_keys(plan.seed, island.index)("ancestry"))
        self.first_origin = padded(population.dimension) + plan.migration.labels
        self.links = np.zeros(4, LINK)
        leaving, arriving = migration.emigration, migration.immigration
        self.inner_choose, leaving.on_choose = leaving.on_choose, Hook(self.choose, population)
        self.inner_place, arriving.on_place = arriving.on_place, Hook(self.place, population)
        island.on_generation = Hook(self.end_generation, population)
        island.tracer, island.is_traced = self, True
        self.follow_optimizer()

    def follow_optimizer(self) -> None:
        """Also after a restart, which brings a new one."""
        search, population = self.island.search, self.island.search.population
        inheritance = inheritance_of(search, self.register, self.random)
        search.on_propose, self.best = Hook(inheritance.propose, population), math.inf
        self.inner_accept, search.on_accept = search.on_accept, Hook(self.accept, population)
        if self.island.on_board:
            reader = self.island.reader
            self.inner_publish, self.inner_consult = reader.on_publish, reader.on_consult
            reader.on_publish = Hook(self.publish, population)
            reader.on_consult = Hook(self.consult, population)

    def add_links(self) -> None:
        self.links = np.concatenate((self.links, np.zeros_like(self.links)))

    def descent(self) -> Descent:
        """As the island stands now."""
        register, census, search = self.register, self.census, self.island.search
        take_census(census, register, self.island.clock.now, True)
        best = register.origins[entry_of(register, search.best_x, 0)]
        return Descent(census.rows[: census.count], best, self.links[: self.link_count])

    @kernel
    def end_generation(self, population: Population) -> None:
        self.best = min(self.best, self.island.migration.status.best)
        if population.generation % self.census.stride == 0:
            take_census(self.census, self.register, self.island.clock.now, False)

    @kernel
    def accept(self, population: Population) -> bool:
        register, trials = self.register, population.trials
        for t in range(trials.first, trials.last):
            if trials.values[t] < self.best:
                self.best = trials.values[t]
                for key in register.migrant_parents[t]:
                    if key:
                        _credit(self, find(register, key))
        return ask(self.inner_accept)

    @kernel
    def choose(self, population: Population) -> int:
        leaving, migration = count(self.inner_choose), self.island.migration
        for k in range(leaving):
            entry = entry_of(self.register, population.x, migration.emigration.chosen[k])
            for j in range(population.dimension):
                migration.message.x[k, self.first_origin + j] = self.register.origins[entry, j]
        return leaving

    @kernel
    def place(self, population: Population) -> None:
        policy, register = self.island.migration.immigration, self.register
        inbox = policy.inbox
        policy.outcomes[: policy.count] = REFUSED
        call(self.inner_place)
        make_room(register, policy.count)
        for k in range(policy.count):
            row = policy.at_hand[k]
            link = _link_from(self, inbox.store.labels[row // inbox.room, SOURCE])
            self.links[link].migrants += 1
            self.links[link].accepted += policy.outcomes[k] != REFUSED
            if policy.outcomes[k] == NEW:
                entry = enter(register, key_of(register, inbox.store.x, row))
                register.links[entry] = link
                for j in range(population.dimension):
                    register.origins[entry, j] = inbox.store.x[row, self.first_origin + j]
                if inbox.store.f[row] < self.best:
                    self.best = inbox.store.f[row]
                    _credit(self, entry)

    @kernel
    def publish(self, population: Population) -> None:
        call(self.inner_publish)
        board, post = self.island.reader.board, self.island.reader.board_view.draft
        for k in range(board.posts.count[post]):
            entry = entry_of(self.register, board.posts.x[post], k)
            for j in range(population.dimension):
                board.origins[post, k, j] = self.register.origins[entry, j]

    @kernel
    def consult(self, population: Population) -> None:
        register, reader = self.register, self.island.reader
        board, posted = reader.board, 0
        for post in reader.board_view.latest:
            posted += 0 if post == NOBODY else board.posts.count[post]
        make_room(register, posted)
        for post in reader.board_view.latest:
            for k in range(0 if post == NOBODY else board.posts.count[post]):
                key = key_of(register, board.posts.x[post], k)
                if find(register, key) == NATIVE:
                    entry = enter(register, key)
                    for j in range(population.dimension):
                        register.origins[entry, j] = board.origins[post, k, j]
        call(self.inner_consult)


@inline
def _credit(tracer: Tracer, entry: int) -> None:
    """If that point is a migrant, it has led to an improvement. Each counts once."""
    links = tracer.register.links
    if links[entry] != NO_LINK:
        tracer.links[links[entry]].improved += 1
        links[entry] = NO_LINK


@inline
def _link_from(tracer: Tracer, source: int) -> int:
    for link in range(tracer.link_count):
        if tracer.links[link].source == source:
            return link
    if tracer.link_count == len(tracer.links):
        call_python(tracer, "add_links")
    tracer.links[tracer.link_count].source = source
    tracer.link_count += 1
    return tracer.link_count - 1


def trace(islands: Iterable[Island], plan: Plan) -> None:
    """Give each island a tracer, before it starts."""
    tally, counts = np.zeros(plan.count, np.int64), plan.history_rows
    rows = UNLIMITED if counts == UNLIMITED else _ROWS_IN_ALL // plan.count
    for island in islands:
        Tracer(island, plan, Census(counts, rows, island.history.stride, tally))
