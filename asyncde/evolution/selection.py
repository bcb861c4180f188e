"""Selection: each trial against its parent."""

import math

from asyncde.compiled.kernels import kernel
from asyncde.evolution.archive import Archive, keep
from asyncde.evolution.offspring import Offspring
from asyncde.evolution.population import Population, put
from asyncde.evolution.strategies import CURRENT


@kernel
def select(
    offspring: Offspring, population: Population, archive: Archive, accept_ties: bool
) -> None:
    """Let the batch's winners replace their parents, and note each trial's outcome."""
    trials, x, f = population.trials, population.x, population.f
    values, donors, gain, winners = (
        trials.values,
        offspring.donors,
        offspring.gain,
        offspring.winners,
    )
    count = 0
    for t in range(trials.first, trials.last):  # Without a branch, since nobody can predict it.
        parent, value = donors[t, CURRENT], values[t]
        better = value < f[parent]
        accepted = better | (accept_ties & (value == f[parent]) & (value < math.inf))
        offspring.accepted[t], gain[t] = accepted, max(0.0, f[parent] - value)
        f[parent], winners[count] = min(f[parent], value), t
        count += accepted
    for t in winners[:count]:
        refused = archive.first_strategy_only and offspring.strategy[t] != 0
        if archive.capacity and gain[t] > 0.0 and not refused:
            keep(archive, population, x, donors[t, CURRENT], population.random)
        put(population, donors[t, CURRENT], trials.points, values, t)
