"""An island's register: the origins of the points that it holds.

A point is looked up by a hash of its coordinates, so an optimizer may move, sort and archive its
rows without telling anyone. A point that is not listed was drawn on this island.
"""

from typing import Annotated

import numpy as np
from numba import types
from numpy.typing import NDArray

from asyncde.compiled.hooks import call_python
from asyncde.compiled.kernels import IntegerMatrix, Integers, Matrix, inline, kernel
from asyncde.compiled.streams import mix
from asyncde.compiled.structs import Struct
from asyncde.evolution.population import Population
from asyncde.evolution.strategies import ROLES

Origins = Annotated[NDArray[np.int32], types.int32[:, ::1]]
NATIVE = 0  # The entry of every point that is not listed.
NO_LINK = -1


class Register(Struct):
    """Entry e has `keys[e]`, an island for each coordinate in `origins[e]`, and `links[e]`."""

    population: Population
    best_x: Matrix
    keys: Integers
    origins: Origins
    links: Integers  # For a migrant that has led to no improvement yet, the link that it came by.
    count: int
    index: Integers  # A hash table of entries, with NATIVE in the free places.
    marks: Integers
    migrant_parents: IntegerMatrix  # For each row of the trials, the keys of such migrants, or 0.

    def __init__(self, island: int, population: Population, best_x: Matrix) -> None:
        self.population, self.best_x = population, best_x
        trials = len(population.trials.points)
        self.migrant_parents = np.zeros((trials, len(ROLES)), np.int64)
        # Twice what can be in use, so that sweeps are rare.
        self._allocate(2 * (len(population.x) + trials))
        self.origins[NATIVE], self.links[NATIVE], self.count = island, NO_LINK, 1

    def _allocate(self, entries: int) -> None:
        self.keys, self.links, self.marks = np.zeros((3, entries), np.int64)
        self.origins = np.zeros((entries, self.population.dimension), np.int32)
        self.index = np.zeros(2 << entries.bit_length(), np.int64)

    def grow(self) -> None:
        """The index is left empty."""
        keys, links, origins, count = self.keys, self.links, self.origins, self.count
        self._allocate(2 * len(keys))
        self.keys[:count], self.links[:count] = keys[:count], links[:count]
        self.origins[:count] = origins[:count]


@kernel
def key_of(register: Register, x: Matrix, row: int) -> int:
    key = 0
    for j in range(register.population.dimension):
        key ^= mix(np.float64(x[row, j] + 0.0).view(np.int64), j)  # The sum turns -0.0 into 0.0.
    return key


@inline
def _place_of(register: Register, key: int) -> int:
    index, mask = register.index, len(register.index) - 1
    place = key & mask
    while index[place] != NATIVE and register.keys[index[place]] != key:
        place = (place + 1) & mask
    return place


@kernel
def find(register: Register, key: int) -> int:
    return int(register.index[_place_of(register, key)])


@kernel
def entry_of(register: Register, x: Matrix, row: int) -> int:
    return find(register, key_of(register, x, row))


@kernel
def enter(register: Register, key: int) -> int:
    """The entry of this key, which is added if need be. There must be room."""
    place = _place_of(register, key)
    if register.index[place] == NATIVE:
        register.index[place] = entry = register.count
        register.keys[entry], register.links[entry], register.count = key, NO_LINK, entry + 1
    return int(register.index[place])


@kernel
def make_room(register: Register, needed: int) -> None:
    """If need be, drop the points that the island no longer has. That moves the other entries."""
    if register.count + needed <= len(register.keys):
        return
    _mark_in_use(register)
    keys, links, origins, count = register.keys, register.links, register.origins, 1
    for entry in range(1, register.count):
        if register.marks[entry]:
            keys[count], links[count] = keys[entry], links[entry]
            for j in range(origins.shape[1]):
                origins[count, j] = origins[entry, j]
            count += 1
    register.count = count
    while count + needed > len(register.keys):
        call_python(register, "grow")
    register.index[:] = NATIVE
    for entry in range(1, count):
        register.index[_place_of(register, register.keys[entry])] = entry


@inline
def _mark_in_use(register: Register) -> None:
    marks, population = register.marks, register.population
    marks[:] = 0
    for x in (population.x, population.trials.points, register.best_x):
        for row in range(len(x)):
            marks[entry_of(register, x, row)] = 1
    for parents in register.migrant_parents:
        for key in parents:
            if key:
                marks[find(register, key)] = 1
