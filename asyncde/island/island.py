"""An island is a few parts, each of which owns its state. They are assembled from a plan."""

import math
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from asyncde.algorithms.replicated import Replicated
from asyncde.compiled.hooks import Hook
from asyncde.compiled.kernels import Kernel
from asyncde.compiled.streams import Stream, island_keys
from asyncde.compiled.structs import Struct
from asyncde.compiled.watch import Watch
from asyncde.evolution.optimizer import has_only_kernels
from asyncde.evolution.population import Box, Population
from asyncde.island.board import Board, Reader
from asyncde.island.clock import Clock, Statistics
from asyncde.island.history import History
from asyncde.island.migration import Migration
from asyncde.island.schedule import Schedule
from asyncde.island.search import Search
from asyncde.island.stopping import Stopping
from asyncde.migration.inbox import MessageStore, discard_all
from asyncde.migration.message_log import MessageLog
from asyncde.migration.status import Status
from asyncde.problems.problem import Batch
from asyncde.scenario.plan import Plan
from asyncde.scenario.plan.limits import UNLIMITED


class Shared:
    """What the islands of one process share."""

    def __init__(self, plan: Plan, watch: Watch) -> None:
        self.plan, self.watch = plan, watch
        self.box = Box(plan.problem)
        self.objective = plan.make_objective()
        self.message_log = MessageLog()
        message = plan.migration.empty_message(plan.problem.dimension)
        self.message_store = MessageStore(plan.count, *message.x.shape)
        self.board = Board(plan) if plan.post_shapes else None
        rows, links = plan.settings.record.messages, plan.migration.topology.links
        self.logged_sends = UNLIMITED if rows == "all" else rows // max(links, 1)
        self.logged_waits = UNLIMITED if rows == "all" else rows // plan.count


class Descent(NamedTuple):
    """What a tracer has found on one island."""

    census: NDArray[Any]
    best: NDArray[Any]  # The origin of each coordinate of its best point.
    links: NDArray[Any]


class Tracing(Protocol):
    """`ancestry/tracer.py`, as the engine knows it."""

    def follow_optimizer(self) -> None: ...

    def descent(self) -> Descent: ...


class Island(Struct):
    search: Search
    migration: Migration
    on_board: bool
    reader: Reader  # Only if it is on the board.
    clock: Clock
    stop: Stopping
    history: History
    shares_scratch: bool  # Other islands use its trials' memory, so no batch may be left pending.
    is_traced: bool
    tracer: Tracing  # Only if it is traced, as is the next.
    on_generation: Hook

    def __init__(self, index: int, shared: Shared) -> None:
        plan = shared.plan
        size, dimension = plan.sizes[index], plan.problem.dimension

        key = island_keys(plan.seed, index)
        self.index = index
        self.migration = migration = Migration(index, plan.migration)
        trials = Batch(size, dimension, Stream(key("noise")), shared.watch)
        guests, random = migration.guest_room(size), Stream(key("evolution"))
        population = Population(size, guests, shared.box, trials, random)
        self.search = Search(population, shared.objective, Stream(key("start")))
        if plan.keeps_log:
            self.search.keep_log(bool(plan.settings.record.points), plan.is_constrained)
        self.on_board = index in plan.post_shapes
        if shared.board and self.on_board:
            self.reader = Reader(shared.board, index, plan)
        self._start_search(plan)
        if index == 0 and plan.x0 is not None:
            population.x[0, :dimension] = trials.points[0, :dimension] = plan.x0
        if plan.start:
            rows = len(points := plan.start.points[index])
            population.x[:rows, :dimension] = trials.points[:rows, :dimension] = points
        migration.start(Status(index, population), shared.message_store, shared.message_log, key)
        self._share_replica(plan)
        self.schedule = Schedule(migration, self.on_board)
        self.statistics = Statistics(shared.logged_sends, shared.logged_waits)
        self.clock, self.stop = Clock(self.statistics), Stopping(index, plan)
        self.history = History(plan.history_rows, self._expected_generations(plan))

    def _start_search(self, plan: Plan) -> None:
        optimizer = plan.optimizer(self.index)
        if self.on_board:
            self.reader.serve(optimizer, self.search.population)
        self.search.start(optimizer, plan.steady[self.index], plan.hardware.cores[self.index])
        if plan.uses_epsilon:
            self.search.relax_constraints()

    def _share_replica(self, plan: Plan) -> None:
        if isinstance(optimizer := self.search.optimizer, Replicated):
            gossip, population = self.migration.status.gossip, self.search.population
            gossip.replica = optimizer.replicate(population, plan.individuals, gossip.forwards)

    def _expected_generations(self, plan: Plan) -> int:
        """Or 0, if the clock or the target may end the run."""
        if plan.settings.stop.target is not None or plan.settings.stop.time is not None:
            return 0
        each = max(plan.sizes[self.index], self.search.optimizer.least_evaluations)
        return min(self.stop.last_generation, self.stop.budget // each)

    @property
    def calls_python(self) -> bool:
        """Whether a method of its optimizer or of its migration policies is plain Python."""
        migration = self.migration
        methods = type(migration.emigration).choose, type(migration.immigration).place
        is_compiled = migration.trigger.is_compiled and all(isinstance(m, Kernel) for m in methods)
        kind: type = type(self.search.optimizer)
        return not (is_compiled and has_only_kernels(kind))

    def restart(self, plan: Plan) -> None:
        """With new members and a new optimizer. The counts go on, and the best point is kept."""
        self.search.population.clear(plan.sizes[self.index])
        self.migration.status.best = math.inf
        discard_all(self.migration.inbox)
        self._start_search(plan)
        self._share_replica(plan)
        if self.is_traced:
            self.tracer.follow_optimizer()
