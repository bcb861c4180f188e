"""The board: each island posts once a generation, and a post reaches each reader in its own time.

Island s keeps its last `depth` posts in a ring, which grows if a reader may still need the oldest.
"""

from typing import Any

import numpy as np

from asyncde.compiled.hooks import Hook, call, call_python
from asyncde.compiled.kernels import Cube, IntegerMatrix, Integers, Matrix, Vector, inline, kernel
from asyncde.compiled.streams import mix, stream_key
from asyncde.compiled.structs import Struct
from asyncde.evolution.board import NOBODY, BoardView, Posts
from asyncde.evolution.optimizer import Optimizer
from asyncde.evolution.population import Population
from asyncde.hardware.links import Routes, post_delay
from asyncde.migration.topologies import Pairing
from asyncde.scenario.plan import Plan
from asyncde.scenario.plan.limits import UNLIMITED

STILL_THERE = -1
_LARGEST = 2**31
PostCopy = tuple[Matrix, Vector, Vector, int, Matrix]  # Points, values, numbers, `born`, origins.


class Board(Struct):
    posts: Posts
    origins: Cube  # Of each posted point's coordinates, if descent is traced.
    depth: int  # A power of two.
    members: Integers
    arrivals: IntegerMatrix  # [post, reader]
    newest: Integers  # Each island's last generation posted.
    seen: IntegerMatrix  # [source, reader]: the generation of the post that was last read.
    first: IntegerMatrix  # [source, reader]: the reader was away for all posts before this.
    last: IntegerMatrix  # [source, reader]: a replay hides all posts after this.
    left: Integers  # When each island stopped, or went away.
    blocking: bool
    bytes_each: int
    key: int
    routes: Routes

    def __init__(self, plan: Plan) -> None:
        count, dimension = plan.count, plan.problem.dimension
        room, numbers = map(max, zip(*plan.post_shapes.values(), strict=True))
        self.depth, self.members = 4, np.array(list(plan.post_shapes))
        self.posts = Posts(count * self.depth, room, numbers, dimension)
        self.origins = np.zeros((count * self.depth, room, dimension * plan.traces))
        self.arrivals = np.zeros((count * self.depth, count), np.int64)
        self.newest, self.seen = np.full(count, -1), np.full((count, count), -1)
        self.first, self.left = np.zeros((count, count), np.int64), np.full(count, STILL_THERE)
        self.last = np.full((count, count), UNLIMITED)
        self.blocking, self.bytes_each = plan.migration.staleness == 0, 8 * (dimension + 1)
        self.key, self.routes = stream_key(plan.seed, "common"), Routes(plan.hardware.links, count)
        self.individuals = sum(plan.sizes[island] for island in plan.post_shapes)
        self.memo: dict[Any, Any] = {}

    def grow(self) -> None:
        posts, count = self.posts, len(self.newest)
        if posts.x.nbytes + self.arrivals.nbytes > _LARGEST // 2:
            raise MemoryError(
                f"An island is {self.depth:,} generations ahead of what another has read, and the "
                f"board is past its limit of {_LARGEST >> 30} GB. Use bounded communication."
            )
        # Two copies of each ring, end to end, put every post where the doubled depth expects it.
        order = np.tile(np.arange(count * self.depth).reshape(count, -1), 2).ravel()
        larger = Posts(len(order), posts.room, posts.numbers.shape[1], posts.dimension)
        for name in ("x", "f", "count", "numbers", "born"):
            getattr(larger, name)[:] = getattr(posts, name)[order]
            setattr(posts, name, getattr(larger, name))
        self.arrivals, self.depth = self.arrivals[order], 2 * self.depth
        self.origins = np.ascontiguousarray(self.origins[order])

    def expects(self, reader: int, source: int, generation: int) -> bool:
        """Whether that post is still of use to the reader, and so still in the ring."""
        oldest = max(self.seen[source, reader] + 1, self.first[source, reader])
        return bool(generation >= oldest and self.left[reader] == STILL_THERE)

    def copy_of(self, post: int) -> PostCopy:
        """For another process's board."""
        posts, count = self.posts, self.posts.count[post]
        x, f, origins = (array[post, :count] for array in (posts.x, posts.f, self.origins))
        return x, f, posts.numbers[post], posts.born[post], origins

    def insert(self, source: int, generation: int, copy: PostCopy) -> None:
        post, posts = open_slot(self, source, generation), self.posts
        x, f, numbers, born, origins = copy
        posts.x[post, : len(f)], posts.f[post, : len(f)], posts.count[post] = x, f, len(f)
        posts.numbers[post], posts.born[post], self.origins[post, : len(f)] = numbers, born, origins

    def readmit(self, reader: int) -> None:
        """It was away, and the others' posts have not been kept for it."""
        own = self.seen[reader, reader]
        self.seen[:, reader], self.first[:, reader] = -1, self.newest + 1
        self.seen[reader, reader], self.first[reader, reader] = own, 0
        self.left[reader] = STILL_THERE


class Reader(Struct):
    """One island's place at the board."""

    board: Board
    board_view: BoardView
    population: Population
    on_publish: Hook
    on_consult: Hook
    unread: bool  # The island has yet to consult the board after this generation.
    bytes: int
    fingerprint: int

    def __init__(self, board: Board, island: int, plan: Plan) -> None:
        self.board = board
        self.board_view = BoardView(board.posts, island, plan.count, board.memo)
        self.board_view.individuals = board.individuals
        if isinstance(plan.migration.topology, Pairing):
            plan.migration.topology.views[island], self.board_view.pairing = self.board_view, True

    def serve(self, optimizer: Optimizer, population: Population) -> None:
        optimizer.news, self.population, self.unread = self.board_view, population, False
        self.on_publish = Hook(optimizer.publish, population)
        self.on_consult = Hook(optimizer.consult, population)


@inline
def slot(board: Board, island: int, generation: int) -> int:
    return island * board.depth + (generation & (board.depth - 1))


@kernel
def open_slot(board: Board, source: int, generation: int) -> int:
    """Make room for an island's next post."""
    for other in board.members:
        oldest = max(board.seen[source, other], board.first[source, other])
        if oldest <= generation - board.depth and board.left[other] == STILL_THERE:
            call_python(board, "grow")
    board.newest[source] = generation
    return slot(board, source, generation)


@kernel
def publish(reader: Reader, generation: int) -> int:
    """Fill in the island's post. Returns its size in bytes."""
    board, posts = reader.board, reader.board.posts
    reader.board_view.draft = draft = open_slot(board, reader.board_view.island, generation)
    posts.count[draft], posts.born[draft] = 0, reader.population.born
    call(reader.on_publish)
    size = posts.count[draft] * board.bytes_each + 8 * posts.numbers.shape[1]
    reader.bytes += size
    return int(size)


@kernel
def post(reader: Reader, generation: int, now: int) -> None:
    """Publish, where every arrival is known at once."""
    size = publish(reader, generation)
    board, source, draft = reader.board, reader.board_view.island, reader.board_view.draft
    for other in board.members:
        delay = 0 if other == source else post_delay(board.routes, source, other, size, generation)
        board.arrivals[draft, other] = now + delay
        reader.fingerprint = mix(reader.fingerprint, now + delay)


@kernel
def note_arrival(poster: Reader, reader: int, generation: int, now: int) -> None:
    board, source = poster.board, poster.board_view.island
    poster.fingerprint ^= mix(mix(reader, generation), now)
    if generation > board.newest[source] - board.depth:  # Or its slot has been used again.
        board.arrivals[slot(board, source, generation), reader] = now


@kernel
def last_arrival(reader: Reader, generation: int) -> int:
    """When the reader has every island's post of this generation, or knows that none will come."""
    board, island, last = reader.board, reader.board_view.island, 0
    for source in board.members:
        awaited = min(generation, board.newest[source])
        if awaited > board.seen[source, island]:
            last = max(last, board.arrivals[slot(board, source, awaited), island])
        if awaited < generation:
            notice = post_delay(board.routes, source, island, 0, awaited + 1)
            last = max(last, board.left[source] + notice)
    return last


@kernel
def read(reader: Reader, generation: int, time: int) -> None:
    """Show the optimizer the newest posts there by `time`; if blocking, this generation's."""
    board, view = reader.board, reader.board_view
    view.version = generation
    for source in board.members:
        seen = board.seen[source, view.island]
        newest = min(board.newest[source], board.last[source, view.island])
        if board.blocking:
            newest = min(newest, generation)
        oldest = max(seen + 1, board.first[source, view.island])
        while newest >= oldest and board.arrivals[slot(board, source, newest), view.island] > time:
            newest -= 1
        newest = newest if newest >= oldest else seen
        board.seen[source, view.island] = newest
        view.latest[source] = slot(board, source, newest) if newest >= 0 else NOBODY
        view.fresh[source] = newest > seen
        view.version = mix(view.version, newest)
    view.common.key, view.common.drawn = mix(board.key, generation), 0
    call(reader.on_consult)
    reader.unread = False
