"""Drawing the individuals that a mutation combines."""

from collections.abc import Sequence

import numpy as np

from asyncde.compiled.kernels import Integers, Vector, inline, kernel
from asyncde.compiled.lanes import WIDTH, as_lanes, in_all_lanes, padded
from asyncde.compiled.streams import Stream, integer, integer_at, take
from asyncde.compiled.structs import Struct
from asyncde.evolution.archive import Archive
from asyncde.evolution.offspring import Offspring
from asyncde.evolution.population import Population, rank
from asyncde.evolution.strategies import BEST, CURRENT, OLD, PBEST, R1, Strategy


class Donors(Struct):
    """Which roles the strategies need, and scratch memory for filling them."""

    random: int
    needs_best: bool
    needs_pbest: bool
    needs_old: bool
    excluded: int  # 1 if a target may not be its own donor, else 0.
    p: float
    ranking: Integers
    indices: Integers
    eligible: int  # How many of `indices` are in use.
    archive: Archive
    elite: Integers  # The last ranking, which algorithms cannot overwrite,
    elite_count: int  # its length,
    ranked: Vector  # and the values that it was made from,
    ranked_count: int  # so many of them.

    def __init__(self, strategies: Sequence[Strategy], p: float, exclude_target: bool) -> None:
        roles = {role for strategy in strategies for role in strategy.roles}
        self.random = max(max(roles) - R1 + 1, 0)
        self.needs_best, self.needs_pbest = BEST in roles, PBEST in roles
        self.needs_old = OLD in roles
        self.p, self.excluded = p, exclude_target

    @property
    def least_size(self) -> int:
        return max(self.random + self.needs_old + self.excluded, 2)

    def start(self, population: Population, archive: Archive) -> None:
        self.archive = archive
        rows = padded(len(population.f))
        self.ranking, self.indices = np.zeros(rows, np.int64), np.zeros(rows, np.int64)
        if self.needs_best or self.needs_pbest:
            self.elite, self.ranked = np.zeros(rows, np.int64), np.zeros(rows)


@inline
def fill_indices(indices: Integers, count: int) -> None:
    for k in range(count):
        indices[k] = k


@inline
def draw_distinct(indices: Integers, count: int, drawn: int, stream: Stream) -> int:
    """One of the first `count` indices, other than the `drawn` ones before it.

    This is a step of a Fisher-Yates shuffle, which is uniform from any order of the indices.
    """
    return _swap_in(indices, drawn + integer(stream, count - drawn), drawn)


@inline
def _swap_in(indices: Integers, place: int, drawn: int) -> int:
    index = indices[place]
    indices[place] = indices[drawn]
    indices[drawn] = index
    return int(index)


@inline
def is_free(offspring: Offspring, t: int, role: int, row: int) -> bool:
    """Whether `row` is neither trial t's target nor one of its random donors before `role`."""
    free = row != offspring.donors[t, CURRENT]
    for earlier in range(R1, role):
        free &= row != offspring.donors[t, earlier]
    return bool(free)


@inline
def draw_among(offspring: Offspring, t: int, role: int, rows: Integers, stream: Stream) -> None:
    """Give trial t a free one of `rows` as its donor in `role`. There must be one."""
    row = rows[integer(stream, len(rows))]
    while not is_free(offspring, t, role, row):
        row = rows[integer(stream, len(rows))]
    offspring.donors[t, role] = row


@inline
def elite_size(p: float, count: int) -> int:
    return min(max(2, int(p * count + 0.5)), count)


@inline
def _rank_again(donors: Donors, f: Vector, count: int, wanted: int) -> None:
    """As `rank`. From one trial to the next at most a few values fall, so only those are moved."""
    elite, ranked = donors.elite, donors.ranked
    can_mend = count == donors.ranked_count and wanted == donors.elite_count
    for first in range(0, count, WIDTH):
        group = first // WIDTH
        if first + WIDTH <= count and in_all_lanes(as_lanes(f)[group] == as_lanes(ranked)[group]):
            continue
        for i in range(first, min(first + WIDTH, count)):
            if f[i] != ranked[i]:
                can_mend &= f[i] < ranked[i]
                ranked[i] = f[i]
                if can_mend and f[i] <= ranked[elite[wanted - 1]]:
                    _promote(elite[:wanted], ranked, i)
    if not can_mend:
        rank(f, count, 1.0, wanted, elite)
        donors.ranked_count, donors.elite_count = count, wanted
    for group in range((wanted + WIDTH - 1) // WIDTH):
        as_lanes(donors.ranking)[group] = as_lanes(elite)[group]


@inline
def _promote(elite: Integers, f: Vector, i: int) -> None:
    """Move i up from its place, or in from below the last."""
    place = 0
    while place < len(elite) and elite[place] != i:
        place += 1
    while place and (f[i], i) < (f[elite[place - 1]], elite[place - 1]):
        if place < len(elite):
            elite[place] = elite[place - 1]
        place -= 1
        elite[place] = i


@kernel
def draw_donors(donors: Donors, offspring: Offspring, population: Population) -> None:
    """Fill each trial's roles from the members and guests. Its random donors are distinct."""
    trials, stream, archive = population.trials, population.random, donors.archive
    rows, indices, ranking = offspring.donors, donors.indices, donors.ranking
    pool = population.size + population.guests
    eligible = pool - donors.excluded
    elite = elite_size(donors.p, pool) if donors.needs_pbest else 1
    if donors.needs_best or donors.needs_pbest:
        _rank_again(donors, population.f, pool, elite)
    if trials.first == 0 or eligible != donors.eligible:  # Without the barrier it changes any time.
        fill_indices(indices, eligible)
        donors.eligible = eligible
    # Reserving all draws at once lets the processor work on several at a time.
    key, random = stream.key, donors.random
    needs_pbest, needs_old = donors.needs_pbest, donors.needs_old
    at = take(stream, (trials.last - trials.first) * (needs_pbest + random + needs_old))
    for t in range(trials.first, trials.last):
        gap = rows[t, CURRENT] if donors.excluded else pool  # Indices from here on skip a row.
        rows[t, BEST] = ranking[0]
        if needs_pbest:
            rows[t, PBEST] = ranking[integer_at(key, at, elite)]
            at += 1
        for k in range(random):
            index = _swap_in(indices, k + integer_at(key, at + k, eligible - k), k)
            rows[t, R1 + k] = index + (index >= gap)
        at += random
        if needs_old:
            place = random + integer_at(key, at, eligible - random + archive.size)
            at += 1
            if place < eligible:
                rows[t, OLD] = indices[place] + (indices[place] >= gap)
            else:
                rows[t, OLD] = archive.first + place - eligible
