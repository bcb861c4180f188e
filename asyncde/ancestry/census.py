"""An island's make-up over time: how many of its members' coordinates stem from each island.

As with the history, every other count goes when there are too many, so memory stays bounded.
"""

from typing import Annotated, Any

import numpy as np

from asyncde.ancestry.register import Register, entry_of
from asyncde.compiled.containers import integer_rows
from asyncde.compiled.hooks import call_python
from asyncde.compiled.kernels import Integers, kernel, rows_of
from asyncde.compiled.structs import Struct

CENSUS = integer_rows("generation time members origin coordinates")
_FEWEST_COUNTS = 8  # It keeps about so many, however many rows they take.


class Census(Struct):
    rows: Annotated[Any, rows_of(CENSUS)]
    count: int
    stride: int
    taken: int  # How many counts the rows hold.
    most_taken: int
    most_rows: int
    tally: Integers  # A zero for each island. The islands of a process share it.

    def __init__(self, most_taken: int, most_rows: int, stride: int, tally: Integers) -> None:
        self.most_taken, self.most_rows, self.stride = most_taken, most_rows, stride
        self.rows, self.tally = np.zeros(16, CENSUS), tally

    def grow(self) -> None:
        self.rows = np.resize(self.rows, 2 * len(self.rows))

    def thin(self) -> None:
        self.stride *= 2
        rows = self.rows[: self.count]
        kept = rows[rows["generation"] % self.stride == 0]
        self.rows[: len(kept)] = kept
        self.count, self.taken = len(kept), len(np.unique(kept["generation"]))


@kernel
def take_census(census: Census, register: Register, time: int, final: bool) -> None:
    population, tally = register.population, census.tally
    is_long = census.count >= census.most_rows and census.taken >= _FEWEST_COUNTS
    if not final and (is_long or census.taken + 1 >= census.most_taken):
        call_python(census, "thin")
        if population.generation % census.stride:
            return
    while census.count and census.rows[census.count - 1].generation == population.generation:
        census.count -= 1
    first, census.taken = census.count, census.taken + 1
    for i in range(population.size):
        for origin in register.origins[entry_of(register, population.x, i)]:
            if not tally[origin]:
                if census.count == len(census.rows):
                    call_python(census, "grow")
                census.rows[census.count].origin = origin
                census.count += 1
            tally[origin] += 1
    for k in range(first, census.count):
        row = census.rows[k]
        row.generation, row.time, row.members = population.generation, time, population.size
        row.coordinates, tally[row.origin] = tally[row.origin], 0
