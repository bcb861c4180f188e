"""From whom each coordinate of a new trial descends.

A coordinate that crossover keeps is the target's. A mutant's is its base's, and the differences
are only steps. But a term w*(a - base) moves the base the share w of the way to a, so with that
chance the coordinate is a's. These draws have a stream of their own.
"""

import math

import numpy as np

from asyncde.algorithms.adlede import Adlede
from asyncde.algorithms.arrde import Arrde
from asyncde.algorithms.mpade import UNEVALUATED, Mpade
from asyncde.algorithms.rdex import Rdex
from asyncde.algorithms.replicated import Replicated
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
from asyncde.compiled.hooks import Hook, call
from asyncde.compiled.kernels import Integers, Matrix, inline, kernel
from asyncde.compiled.streams import Stream, integer, uniform
from asyncde.compiled.structs import Struct
from asyncde.evolution.offspring import Offspring
from asyncde.evolution.optimizer import DE
from asyncde.evolution.population import Population, age, copy_row
from asyncde.evolution.steady_de import SteadyDE
from asyncde.evolution.strategies import BASE, CURRENT, ROLES, TERM_COUNT, TERMS
from asyncde.island.search import Search


class Inheritance(Struct):
    """It stands in front of the optimizer's `propose`, and registers the trials."""

    register: Register
    random: Stream
    inner: Hook
    offspring: Offspring  # Row t describes row t of the trials.
    perturbs: bool  # A coordinate that crossover keeps may differ from the target's.
    changes: Matrix  # Only then: by how much crossover has changed each mutant.
    parents: Integers  # The entry of each of one trial's donors, by role.

    def __init__(self, search: Search, register: Register, random: Stream) -> None:
        de = search.optimizer
        assert isinstance(de, DE)
        self.register, self.random, self.inner, self.de = register, random, search.on_propose, de
        self.offspring = (
            search.breeder.carried if isinstance(search.breeder, SteadyDE) else de.brood
        )
        self.parents = np.zeros(len(ROLES), np.int64)

    @kernel
    def propose(self, population: Population) -> None:
        _ask_optimizer(self, population)
        if age(population) >= 0:  # Without the barrier, the first points come this way too.
            _inherit_all(self, self.offspring, population)


@inline
def _ask_optimizer(inheritance: Inheritance, population: Population) -> None:
    call(inheritance.inner)
    inheritance.register.migrant_parents[population.trials.first : population.trials.last] = 0


@inline
def _inherit_all(inheritance: Inheritance, offspring: Offspring, population: Population) -> None:
    for t in range(population.trials.first, population.trials.last):
        inherit(inheritance, offspring, population, t)


@kernel
def inherit(inheritance: Inheritance, offspring: Offspring, population: Population, t: int) -> None:
    register, parents, points = inheritance.register, inheritance.parents, population.trials.points
    make_room(register, 1)
    _find_parents(inheritance, offspring, population, t)
    key = key_of(register, points, t)
    if find(register, key) != NATIVE:  # It equals a point that the island has, and so is that one.
        return
    entry, origins, target = enter(register, key), register.origins, offspring.donors[t, CURRENT]
    formula = offspring.table[offspring.strategy[t]]
    for j in range(population.dimension):
        role = CURRENT
        is_kept = points[t, j] == population.x[target, j]
        if not (is_kept or (inheritance.perturbs and inheritance.changes[t, j] != 0.0)):
            role = formula[BASE]
            for at in range(TERMS, TERMS + 3 * formula[TERM_COUNT], 3):
                weight = 0.5 if formula[at] else offspring.F[t]  # The mean of K.
                if formula[at + 2] == formula[BASE] and uniform(inheritance.random) < weight:
                    role = formula[at + 1]
        origins[entry, j] = origins[parents[role], j]


@inline
def _find_parents(
    inheritance: Inheritance, offspring: Offspring, population: Population, t: int
) -> None:
    """The target, and the donors that the formula names."""
    register, formula = inheritance.register, offspring.table[offspring.strategy[t]]
    named = 1 << CURRENT | 1 << formula[BASE]
    for at in range(TERMS, TERMS + 3 * formula[TERM_COUNT], 3):
        named |= 1 << formula[at + 1] | 1 << formula[at + 2]
    for role in range(len(inheritance.parents)):
        if named >> role & 1:
            entry = entry_of(register, population.x, offspring.donors[t, role])
            inheritance.parents[role] = entry
            if register.links[entry] != NO_LINK:
                register.migrant_parents[t, role] = register.keys[entry]


class _WithPerturbation(Inheritance):
    """RDEx perturbs what crossover keeps, so only a look at the crossover tells what that is."""

    inner_cross: Hook

    def __init__(self, search: Search, register: Register, random: Stream) -> None:
        super().__init__(search, register, random)
        assert isinstance(self.de, Rdex)
        self.perturbs, self.changes = True, np.zeros_like(search.population.trials.points)
        self.inner_cross, self.de.on_cross = self.de.on_cross, Hook(self.cross, search.population)

    @kernel
    def cross(self, population: Population) -> None:
        trials = population.trials
        for t in range(trials.first, trials.last):
            copy_row(trials.points, t, self.changes, t)
        call(self.inner_cross)
        for t in range(trials.first, trials.last):
            for j in range(population.dimension):
                self.changes[t, j] -= trials.points[t, j]


class _WithJumps(Inheritance):
    de: Adlede

    @kernel
    def propose(self, population: Population) -> None:
        _ask_optimizer(self, population)
        _inherit_all(self, self.de.jumps if self.de.jumpers else self.offspring, population)


class _WithRestarts(Inheritance):
    de: Arrde

    @kernel
    def propose(self, population: Population) -> None:
        _ask_optimizer(self, population)
        if not self.de.is_fresh:
            _inherit_all(self, self.offspring, population)


class _WithDrawnPoints(Inheritance):
    de: Replicated

    @kernel
    def propose(self, population: Population) -> None:
        _ask_optimizer(self, population)
        for t in range(population.trials.first, population.trials.last):
            if age(population) >= 0 and not math.isnan(self.de.target_value[t]):
                inherit(self, self.offspring, population, t)


class _WithMixing(Inheritance):
    de: Mpade

    @kernel
    def propose(self, population: Population) -> None:
        de = self.de
        mixes = de.since_mixed == de.MF and de.bests_known > 1
        _ask_optimizer(self, population)
        if de.mixes_now:
            return _inherit_mixed(self, population, population.trials.points)
        if mixes and de.mixing_rule == UNEVALUATED:
            _inherit_mixed(self, population, population.x)
        _inherit_all(self, self.offspring, population)


@kernel
def _inherit_mixed(inheritance: _WithMixing, population: Population, mixed: Matrix) -> None:
    """Each coordinate is the mean of two bests drawn at random, so any is as likely its parent."""
    register, de = inheritance.register, inheritance.de
    make_room(register, population.size)
    for i in range(population.size):
        key = key_of(register, mixed, i)
        if find(register, key) == NATIVE:
            entry = enter(register, key)
            for j in range(population.dimension):
                row = de.bests + integer(inheritance.random, de.bests_known)
                parent = entry_of(register, population.x, row)
                register.origins[entry, j] = register.origins[parent, j]


_KINDS: dict[type[DE], type[Inheritance]] = {
    Adlede: _WithJumps,
    Rdex: _WithPerturbation,
    Arrde: _WithRestarts,
    Replicated: _WithDrawnPoints,
    Mpade: _WithMixing,
}


def inheritance_of(search: Search, register: Register, random: Stream) -> Inheritance:
    kinds = (kind for base, kind in _KINDS.items() if isinstance(search.optimizer, base))
    return next(kinds, Inheritance)(search, register, random)
