"""What migration policies know of their island."""

import math
from functools import cached_property

import numpy as np

from asyncde.compiled.kernels import Matrix, Vector
from asyncde.compiled.structs import Struct
from asyncde.evolution.population import Population, diversity
from asyncde.inputs.units import SECOND
from asyncde.migration.gossip import Gossip


class Status(Struct):
    """An island at a generation boundary. Before its first send, `sent_*` describe its start."""

    population: Population
    gossip: Gossip  # Only if the population is replicated.
    index: int
    time: int
    best: float  # The least value that the island has evaluated or held.
    best_ever: float  # The same, but a restart does not clear it.
    improved_generation: int
    fired: int
    sent_generation: int
    sent_time: int
    sent_best: float
    sent_deviation: float
    time_was_read: bool  # By a user's policy, for which the second law then does not hold.

    def __init__(self, index: int, population: Population) -> None:
        self.index, self.population = index, population
        self.best = self.best_ever = math.inf


class IslandView:
    """An island as a user's trigger, selection or replacement sees it. Arrays are copies."""

    def __init__(self, status: Status, key: int) -> None:
        self._status, self._population, self._key = status, status.population, key

    @property
    def index(self) -> int:
        return self._status.index

    @property
    def generation(self) -> int:
        return self._population.generation

    @property
    def evaluations(self) -> int:
        return self._population.evaluations

    @property
    def time(self) -> float:
        """Seconds. A policy that reads this makes the search depend on the hardware."""
        self._status.time_was_read = True
        return self._status.time / SECOND

    @property
    def population(self) -> Matrix:
        return self._population.members.copy()

    @property
    def fitness(self) -> Vector:
        return self._population.f[: self._population.size].copy()

    @property
    def best_f(self) -> float:
        return self._status.best

    @property
    def diversity(self) -> float:
        return diversity(self._population)

    @property
    def since_improved(self) -> int:
        return self.generation - self._status.improved_generation

    @property
    def since_sent(self) -> int:
        return self.generation - self._status.sent_generation

    @cached_property
    def rng(self) -> np.random.Generator:
        """This policy's own seeded generator on this island."""
        return np.random.default_rng(self._key % 2**64)
