"""Any DE without the barrier, through its own `pick`, `choose`, `mutate` and `learn`.

The members take turns as targets. A trial carries its F, CR, strategy and donors with it. When it
is back it meets whoever now holds its target's place, or the worst member if that place is gone.
A generation is as many results as there are members, and `learn` sees them in order of arrival.
"""

from typing import Any

import numpy as np

from asyncde.compiled.hooks import call
from asyncde.compiled.kernels import Integers, inline, kernel
from asyncde.compiled.streams import integer
from asyncde.compiled.structs import Struct
from asyncde.evolution.donors import is_free
from asyncde.evolution.offspring import Offspring, copy_trial
from asyncde.evolution.optimizer import DE
from asyncde.evolution.population import Population, copy_row, worst_member
from asyncde.evolution.selection import select
from asyncde.evolution.steady_state import InFlight
from asyncde.evolution.strategies import CURRENT, R1


class SteadyDE(Struct):
    de: DE
    in_flight: InFlight
    carried: Offspring  # What each trial in flight was bred with, by its row.
    results: Offspring  # Those of this generation so far.
    set_aside: Offspring
    target: int
    arrived: int
    donors_in_flight: bool
    as_donor: Integers  # For each row of the trials, the row of the population with its copy.

    def __init__(
        self, de: DE, population: Population, in_flight: InFlight, donors_in_flight: bool
    ) -> None:
        self.de, self.in_flight, self.donors_in_flight = de, in_flight, donors_in_flight
        size, cores, strategies = population.size, len(in_flight.rows), de.strategies()
        self.carried = Offspring(size + cores, 1, strategies)
        self.results, self.set_aside = (Offspring(size, 1, strategies) for _ in range(2))
        self.as_donor = np.arange(-size, cores) + population.reserve(cores * donors_in_flight)

    @kernel
    def propose_trial(self, population: Population) -> None:
        de, trials, row = self.de, population.trials, population.trials.first
        target = self.target if self.target < population.size else 0
        trials.first, trials.last, self.target = target, target + 1, target + 1
        call(de.on_pick)
        if self.donors_in_flight:
            draw_from_flight(self, population, target)
        call(de.on_choose)
        call(de.on_build)
        copy_row(trials.points, target, trials.points, row)
        copy_trial(de.offspring, target, self.carried, row)
        if self.donors_in_flight:
            copy_row(trials.points, row, population.x, self.as_donor[row])

    @kernel
    def accept_trial(self, population: Population) -> bool:
        de, carried, row = self.de, self.carried, population.trials.first
        if carried.donors[row, CURRENT] >= population.size:
            carried.donors[row, CURRENT] = worst_member(population)
        select(carried, population, de.donors.archive, de.accept_ties)
        copy_trial(carried, row, self.results, self.arrived)
        self.arrived += 1
        if self.arrived < population.size:
            return False
        learn(self, self.arrived)
        self.arrived = de.donors.archive.surplus = 0
        return True


@inline
def draw_from_flight(steady: SteadyDE, population: Population, t: int) -> None:
    """Make each trial in flight as likely a random donor as each member (Scott et al.'s SWEET)."""
    offspring, in_flight = steady.de.offspring, steady.in_flight
    others = population.size + population.guests - steady.de.donors.excluded
    for role in range(R1, R1 + steady.de.donors.random if in_flight.count else R1):
        place = integer(population.random, others + in_flight.count)
        if place < in_flight.count:
            row = steady.as_donor[in_flight.rows[place]]
            if is_free(offspring, t, role, row):
                offspring.donors[t, role] = row


@inline
def learn(steady: SteadyDE, count: int) -> None:
    """`offspring` shows the results meanwhile, and then serves the next targets again."""
    offspring, results, set_aside = steady.de.offspring, steady.results, steady.set_aside
    for t in range(count):
        copy_trial(offspring, t, set_aside, t)
        copy_trial(results, t, offspring, t)
    call(steady.de.on_learn)
    put_back(offspring.F, results.F, set_aside.F, count)
    put_back(offspring.CR, results.CR, set_aside.CR, count)
    put_back(offspring.strategy, results.strategy, set_aside.strategy, count)
    for t in range(count):
        offspring.donors[t, CURRENT] = t


@inline
def put_back(column: Any, shown: Any, set_aside: Any, count: int) -> None:
    """Unless `learn` has written its own settings there."""
    for t in range(count):
        if column[t] != shown[t]:
            return
    for t in range(count):
        column[t] = set_aside[t]
