"""The board as an optimizer sees it: its own post to fill in, and the newest of every island."""

import math
from typing import Any

import numpy as np

from asyncde.compiled.kernels import Cube, Integers, Matrix, kernel
from asyncde.compiled.lanes import lane_zeros
from asyncde.compiled.streams import Stream, integer
from asyncde.compiled.structs import Struct
from asyncde.evolution.population import Population, copy_row, put

NOBODY = -1


class Posts(Struct):
    """Post p holds `count[p]` individuals, `x[p, k]` and `f[p, k]`, and some `numbers[p]`."""

    x: Cube
    f: Matrix
    count: Integers
    numbers: Matrix
    born: Integers  # That of the island's population, which tells of a restart.

    def __init__(self, posts: int, room: int, numbers: int, dimension: int) -> None:
        self.room, self.dimension = room, dimension
        rows = lane_zeros(posts * room, dimension)
        self.x = rows.reshape(posts, room, rows.shape[1])
        self.f, self.numbers = np.zeros((posts, room)), np.zeros((posts, numbers))
        self.count, self.born = np.zeros((2, posts), np.int64)


class BoardView(Struct):
    posts: Posts
    island: int
    individuals: int  # On all the islands that post.
    draft: int  # The post being filled in.
    latest: Integers  # For each island, its newest post to have come; NOBODY if none has.
    fresh: Integers  # For each island, 1 if that post was not there at the last look.
    version: int  # Equal for islands that see the same posts in the same generation.
    common: Stream  # Gives the same draws on all islands in the same generation.
    pairing: bool  # The topology takes its links from `partner`.
    sending: bool  # The island's trigger has just fired.
    partner: int

    def __init__(self, posts: Posts, island: int, islands: int, memo: dict[Any, Any]) -> None:
        self.posts, self.island, self.partner = posts, island, NOBODY
        self.latest, self.fresh = np.full(islands, NOBODY), np.zeros(islands, np.int64)
        self.common = Stream(0)
        self.memo = memo  # Shared in one process, to compute a function of `version` only once.


@kernel
def share(board: BoardView, population: Population, row: int) -> None:
    """Add an individual to this island's post on the board. Call it in `Optimizer.publish`.

    Args:
        board: The optimizer's `self.board`.
        population: The island's population.
        row: The individual's row of `population.x`.

    Examples:
        >>> best = population.f[: population.size].argmin()
        >>> asyncde.extend.share(self.board, population, best)
    """
    posts, post = board.posts, board.draft
    if posts.count[post] == posts.f.shape[1]:
        raise IndexError("The post is full. Allow more individuals in post_shape().")
    copy_row(population.x, row, posts.x[post], posts.count[post])
    posts.f[post, posts.count[post]] = population.f[row]
    posts.count[post] += 1


@kernel
def fetch(board: BoardView, island: int, k: int, population: Population, row: int) -> None:
    """Copy an individual from an island's latest post. Call it in `Optimizer.consult`.

    Args:
        board: The optimizer's `self.board`.
        island: The island that posted it.
        k: Its position in that post, from 0.
        population: This island's population.
        row: The row of `population.x` and `population.f` to overwrite.

    Examples:
        >>> worst = population.f[: population.size].argmax()
        >>> if self.board.latest[0] != asyncde.extend.NOBODY:
        ...     asyncde.extend.fetch(self.board, 0, 0, population, worst)
    """
    post = board.latest[island] if 0 <= island < len(board.latest) else NOBODY
    if post == NOBODY or not 0 <= k < board.posts.count[post] or not 0 <= row < len(population.f):
        raise IndexError("There is no such post, individual or row to fetch.")
    put(population, row, board.posts.x[post], board.posts.f[post], k)


@kernel
def leader(board: BoardView) -> int:
    """The island whose post starts with the best individual. Ties are drawn, alike everywhere."""
    best, least, tied = NOBODY, math.inf, 0
    for island in range(len(board.latest)):
        if board.latest[island] != NOBODY:
            value = board.posts.f[board.latest[island], 0]
            if value <= least:
                tied = tied + 1 if value == least else 1
                if tied == 1 or integer(board.common, tied) == 0:
                    best, least = island, value
    return best
