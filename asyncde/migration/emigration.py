"""Who leaves. Emigrants are copies: the island keeps its members."""

from typing import Any, NamedTuple

import numpy as np

from asyncde.compiled.hooks import Hook, count
from asyncde.compiled.kernels import Integers, Matrix, Vector, inline, kernel
from asyncde.compiled.lanes import lane_zeros, padded
from asyncde.compiled.streams import Stream
from asyncde.compiled.structs import Struct
from asyncde.evolution.donors import draw_distinct, fill_indices
from asyncde.evolution.population import Population, copy_row, mean_fitness, rank, worst_member
from asyncde.inputs.catalogue import REQUIRED, Catalogue
from asyncde.inputs.code import Code, name_of
from asyncde.migration.gossip import choose_news
from asyncde.migration.own_policies import own_copy
from asyncde.migration.status import IslandView, Status


class Message(Struct):
    """A message: `count` migrants, which may be none."""

    x: Matrix
    f: Vector
    count: int
    bytes_each: int
    source: int
    generation: int
    sent: int

    def __init__(
        self, source: int, room: int, dimension: int, labels: int = 0, traced: bool = False
    ) -> None:
        """A migrant's `labels` are further numbers, which follow the lanes of its point.

        If it is `traced`, its origins come last. They do not count as bytes.
        """
        self.source, width = source, padded(dimension) + labels + dimension * traced
        self.x, self.f = lane_zeros(room, width), np.zeros(room)
        self.bytes_each = 8 * (dimension + 1 + labels)

    def contents(self) -> "MessageCopy":
        """A copy, for a message that travels on its own."""
        x, f = self.x[: self.count].copy(), self.f[: self.count].copy()
        return MessageCopy(self.source, self.generation, self.sent, x, f)

    def holding(self, contents: "MessageCopy") -> "Message":
        self.source, self.generation, self.sent, x, f = contents
        self.count = len(f)
        self.x[: len(f)], self.f[: len(f)] = x, f
        return self


class MessageCopy(NamedTuple):
    source: int
    generation: int
    sent: int
    x: Matrix
    f: Vector


class Emigration(Struct):
    """`choose` puts members' indices in `chosen`, `most` at most, and returns how many."""

    most: int
    chosen: Integers
    random: Stream
    on_choose: Hook

    def default_migrants(self, size: int) -> int:
        return 1

    def start(self, status: Status, most: int, key: int) -> None:
        self.most, self.random = most, Stream(key)
        self.chosen = np.zeros(status.population.size, np.int64)
        self.on_choose = Hook(self.choose, status.population)

    def choose(self, population: Population) -> int:
        raise NotImplementedError


@inline
def pack(emigration: Emigration, population: Population, message: Message) -> None:
    message.count = count(emigration.on_choose)
    for k in range(message.count):
        copy_row(population.x, emigration.chosen[k], message.x, k)
        message.f[k] = population.f[emigration.chosen[k]]


class Best(Emigration):
    """The fittest members."""

    @kernel
    def choose(self, population: Population) -> int:
        leaving = min(self.most, population.size)
        rank(population.f, population.size, 1.0, leaving, self.chosen)
        return leaving


class Random(Emigration):
    """Distinct members, drawn uniformly."""

    @kernel
    def choose(self, population: Population) -> int:
        leaving = min(self.most, population.size)
        fill_indices(self.chosen, population.size)
        for k in range(leaving):
            draw_distinct(self.chosen, population.size, k, self.random)
        return leaving


class BetterThanMean(Emigration):
    """All members strictly better than the island's mean, or the best `migrants` of them."""

    def default_migrants(self, size: int) -> int:
        return size

    @kernel
    def choose(self, population: Population) -> int:
        leaving = min(self.most, better_than_mean(population))
        if leaving:
            rank(population.f, population.size, 1.0, leaving, self.chosen)
        return leaving


@inline
def better_than_mean(population: Population) -> int:
    # The rounded mean of equal values may lie above them all.
    mean = min(mean_fitness(population), population.f[worst_member(population)])
    better = 0
    for i in range(population.size):
        better += population.f[i] < mean
    return better


class News(Emigration):
    """For `replicated` only: the points not yet sent, best first, and one that was sent before."""

    status: Status

    def default_migrants(self, size: int) -> int:
        return 16

    def start(self, status: Status, most: int, key: int) -> None:
        super().start(status, most, key)
        self.status, self.chosen = status, np.zeros(most, np.int64)

    @kernel
    def choose(self, population: Population) -> int:
        return choose_news(self.status.gossip, self.chosen, self.status.time)


class CustomEmigration(Emigration):
    """A user's `function(island, migrants) -> indices`."""

    function: Code = REQUIRED

    def __init__(self, /, **table: Any) -> None:
        super().__init__(function=table["function"])
        self.policy = own_copy(table, "island", "migrants")

    def start(self, status: Status, most: int, key: int) -> None:
        super().start(status, most, key)
        self.view = IslandView(status, key)

    def choose(self, population: Population) -> int:
        answer = self.policy(self.view, self.most)
        indices = np.atleast_1d(answer)
        valid = indices.size == 0 or (
            indices.dtype.kind in "iu"
            and indices.ndim == 1
            and len(indices) <= self.most
            and 0 <= indices.min() <= indices.max() < population.size
        )
        if not valid:
            raise ValueError(
                f"The selection {name_of(self.function)} returned {answer!r}. Return at most "
                f"migration.migrants = {self.most} indices from 0 to {population.size - 1}."
            )
        self.chosen[: indices.size] = indices.ravel()
        return indices.size


SELECTIONS: Catalogue[Emigration] = Catalogue(
    "selection",
    {"best": Best, "random": Random, "better-than-mean": BetterThanMean, "news": News},
    custom=CustomEmigration,
)
