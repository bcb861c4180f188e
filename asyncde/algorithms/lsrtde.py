"""L-SRTDE: Stanovov & Semenkin (2024), "Success Rate-based Adaptive Differential Evolution
L-SRTDE for CEC 2024 Competition", as in the authors' code.

It has two populations of one size. The *front* holds the newest successes, and the *elite* the best
points so far. The elite are the island's members, so migrants come from them and join them. F and
the share of p-best candidates follow the last generation's success rate.

We do not copy two accidents of the code: it reads a gain after overwriting the target, and it can
lose a few successes when the population shrinks.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from asyncde.algorithms.front import (
    Front,
    add_success,
    any_overwrites,
    rank_both,
    renew_elite,
    worst_in_front,
)
from asyncde.algorithms.preset import Preset
from asyncde.algorithms.shade import LONGEST_MEMORY
from asyncde.compiled.hooks import Hook, call
from asyncde.compiled.kernels import Vector, inline, kernel
from asyncde.compiled.lanes import WIDTH
from asyncde.compiled.maths import exp, log
from asyncde.compiled.streams import Stream, integer, normal, stream_key, uniform
from asyncde.evolution.bounds import repair
from asyncde.evolution.control import clipped_normal, success_sums
from asyncde.evolution.crossover import cross_binomially
from asyncde.evolution.offspring import Offspring, copy_trial
from asyncde.evolution.optimizer import DE
from asyncde.evolution.population import Population
from asyncde.evolution.strategies import CURRENT, PBEST, R1, R2
from asyncde.inputs.values import Count, at_most


class Lsrtde(DE):
    strategy = "current + F*(pbest - current) + F*(r1 - r2) / bin"
    CR = 1.0
    repair = "resample"
    updating = "in-place"
    H: Annotated[Count, at_most(LONGEST_MEMORY)] = 5
    final_size: Annotated[Count, Field(ge=4)] = 4

    unused = ("strategy", "F", "p", "archive")

    first_size: int
    front: Front
    is_ranked: bool
    successes: Offspring  # The settings and gains of this generation's winners.
    arrived: int
    success_rate: float
    memory_CR: Vector
    updates: int
    on_cross: Hook
    progress: float  # At the generation's start.
    # Each step has its own stream, so that no draw depends on how the trials are batched.
    picking: Stream
    choosing: Stream
    crossing: Stream

    def least_size(self) -> int:
        return self.final_size

    def start(self, population: Population) -> None:
        super().start(population)
        self.first_size, self.front = population.size, Front(population)
        self.least_evaluations, self.success_rate = self.final_size, 0.5
        self.memory_CR, self.on_cross = np.full(self.H, self.CR), Hook(self.cross, population)
        self.on_mutate = Hook(self.mutate, population)
        keys = (stream_key(population.random.key, population.born, step) for step in range(3))
        self.picking, self.choosing, self.crossing = map(Stream, keys)
        rows = len(population.trials.values)  # Without the barrier, a trial keeps its own row.
        self.brood = Offspring(rows, 1, self.strategies())
        self.successes = Offspring(population.size, 1, self.strategies())

    @kernel
    def pick(self, population: Population) -> None:
        for t in range(population.trials.first, population.trials.last):
            pick_by_success_rate(self, population, t)

    @kernel
    def choose(self, population: Population) -> None:
        for t in range(population.trials.first, population.trials.last):
            choose_by_success_rate(self, t)

    @kernel
    def cross(self, population: Population) -> None:
        """The memory learns from the share of components that a trial really took."""
        offspring = self.offspring
        for t in range(population.trials.first, population.trials.last):
            parent = offspring.donors[t, CURRENT]
            offspring.CR[t] = cross_binomially(
                population, t, parent, offspring.CR[t], self.crossing
            )

    @kernel
    def learn(self, population: Population) -> None:
        w, _, _, cr, crcr = success_sums(self.successes, self.front.won, 0, True)
        remember_CR(self, w, cr, crcr)

    @kernel
    def propose(self, population: Population) -> None:
        trials = population.trials
        if not self.is_ranked:  # The ranks hold for the generation, so all can be drawn now.
            trials.first, trials.last = 0, population.size
            draw(self, population)
        trials.first = self.arrived
        trials.last = end_of_batch(self, population) if self.in_place else population.size
        build(self, population)

    @kernel
    def propose_trial(self, population: Population) -> None:
        draw(self, population)
        build(self, population)

    @kernel
    def accept(self, population: Population) -> bool:
        for t in range(population.trials.first, population.trials.last):
            select(self, population, t)
        self.arrived += population.trials.last - population.trials.first
        if self.arrived < population.size:
            return False
        self.success_rate = self.front.won / population.size
        call(self.on_learn)
        size = int(self.first_size + (self.final_size - self.first_size) * population.progress)
        renew_elite(self.front, population, max(size, self.final_size))
        self.arrived, self.is_ranked = 0, False
        return True

    accept_trial = accept


@inline
def draw(de: Lsrtde, population: Population) -> None:
    if not de.is_ranked:
        rank_both(de.front, population)
        de.is_ranked, de.progress = True, population.progress
    call(de.on_pick)
    call(de.on_choose)


@inline
def build(de: Lsrtde, population: Population) -> None:
    call(de.on_mutate)
    call(de.on_cross)
    repair(de.offspring, population, de.repair_rule)


@inline
def end_of_batch(de: Lsrtde, population: Population) -> int:
    """The authors select each trial before they build the next.

    It is the same to take together all that read no point which an earlier one could overwrite.
    """
    donors, front = de.offspring.donors, de.front
    for t in range(de.arrived, population.size):
        earlier = t - de.arrived
        if any_overwrites(front, population, earlier, donors[t, CURRENT], donors[t, R1]):
            return t - earlier % WIDTH * (earlier > WIDTH)  # Whole lanes are cheapest.
    return population.size


@inline
def pick_by_success_rate(de: Lsrtde, population: Population, t: int) -> None:
    """As in the code, places are compared even across the two populations."""
    size, stream, front = population.size, de.picking, de.front
    target = pbest = integer(stream, size)
    while pbest == target:
        pbest = front.elite_ranking[integer(stream, pbest_candidates(size, de.success_rate))]
    r1 = r2 = pbest
    while r1 == pbest:
        r1 = front.ranking[exponential_rank(stream, size)]
    while r2 in (pbest, r1):
        r2 = integer(stream, size + population.guests)
    set_donors(de, t, target, pbest, r1, r2)


@inline
def set_donors(de: Lsrtde, t: int, target: int, pbest: int, r1: int, r2: int) -> None:
    donors = de.offspring.donors
    donors[t, CURRENT], donors[t, R1] = de.front.first + target, de.front.first + r1
    donors[t, PBEST], donors[t, R2] = pbest, r2


@inline
def pbest_candidates(size: int, success_rate: float) -> int:
    return max(int(0.7 * size * exp(-7.0 * success_rate)), 2)


@inline
def exponential_rank(stream: Stream, size: int) -> int:
    """Rank k has the weight exp(−3k / size)."""
    return min(int(-size / 3.0 * log(1.0 - uniform(stream) * (1.0 - exp(-3.0)))), size - 1)


@inline
def scale_by_success_rate(stream: Stream, success_rate: float) -> float:
    tanh, F = 1.0 - 2.0 / (exp(10.0 * success_rate) + 1.0), -1.0  # Of 5 times the rate.
    while not 0.0 <= F <= 1.0:
        F = normal(stream, 0.4 + 0.25 * tanh, 0.02)
    return F


@inline
def choose_by_success_rate(de: Lsrtde, t: int) -> None:
    stream = de.choosing
    de.offspring.F[t] = scale_by_success_rate(stream, de.success_rate)
    de.offspring.CR[t] = clipped_normal(stream, de.memory_CR[integer(stream, de.H)], 0.05)


@inline
def select(de: Lsrtde, population: Population, t: int) -> None:
    trials, front, target = population.trials, de.front, de.offspring.donors[t, CURRENT]
    if target >= front.first + population.size:  # Without the barrier, its place may be gone.
        target = worst_in_front(front, population)
    value, beaten = trials.values[t], population.f[target]
    if value < beaten or (de.accept_ties and value == beaten and value < np.inf):
        de.offspring.gain[t] = beaten - value
        copy_trial(de.offspring, t, de.successes, front.won)
        add_success(front, population, trials.points, trials.values, t)


@inline
def remember_CR(de: Lsrtde, w: float, cr: float, crcr: float) -> None:
    if de.front.won:
        k = de.updates % de.H
        de.memory_CR[k] = (de.memory_CR[k] + (crcr / cr if cr > 1e-8 * w else 1.0)) / 2
        de.updates += 1


PRESET = Preset(
    "F and p follow the success rate; winner of CEC 2024 (Stanovov & Semenkin 2024)",
    "lsrtde",
    size=lambda count, dimension: 20 * dimension,
)
