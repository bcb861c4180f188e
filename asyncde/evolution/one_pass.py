"""A shortcut: mutation and binomial crossover in one pass over the batch.

It gives the trials of `write_mutants` and `cross` to the bit, but writes each only once. The order
of the random draws is the same only if the mutation draws none.
"""

from asyncde.compiled.kernels import inline
from asyncde.compiled.lanes import WIDTH, as_lanes, as_mask, blend, in_all_lanes
from asyncde.compiled.streams import COINS, integer_at, mix, take
from asyncde.evolution.crossover import from_mutant
from asyncde.evolution.offspring import Offspring
from asyncde.evolution.population import Population
from asyncde.evolution.strategies import (
    BASE,
    BINOMIAL,
    CROSSOVER,
    CURRENT,
    TERM_COUNT,
    TERMS,
    Strategy,
)


def fits_one_pass(strategy: Strategy) -> bool:
    return strategy.row[CROSSOVER] == BINOMIAL and not any(strategy.row[TERMS::3])


@inline
def mutate_and_cross(offspring: Offspring, population: Population) -> bool:
    """Write the batch's trials. Says whether they all lie inside the box."""
    trials, table, donors = population.trials, offspring.table, offspring.donors
    x, points = as_lanes(population.x), as_lanes(trials.points)
    lower, upper = as_lanes(population.box.lower), as_lanes(population.box.upper)
    key, draw = population.random.key, take(population.random, 2 * (trials.last - trials.first))
    dimension, strategies, scales, rates = (
        population.dimension,
        offspring.strategy,
        offspring.F,
        offspring.CR,
    )
    inside, taken = as_mask(-1), 0
    for t in range(trials.first, trials.last):
        forced, bits = integer_at(key, draw, dimension), mix(key, draw + 1)
        draw += 2
        formula, scale, parent = table[strategies[t]], scales[t], donors[t, CURRENT]
        so_far, last = x[donors[t, formula[BASE]]], TERMS + 3 * (formula[TERM_COUNT] - 1)
        for at in range(TERMS, last, 3):
            plus, minus = donors[t, formula[at + 1]], donors[t, formula[at + 2]]
            for j in range(x.shape[1]):
                points[t, j] = so_far[j] + scale * (x[plus, j] - x[minus, j])
            so_far = points[t]
        plus, minus = donors[t, formula[last + 1]], donors[t, formula[last + 2]]
        for j in range(x.shape[1]):
            if WIDTH * j % COINS == 0:
                taken = from_mutant(bits, forced, WIDTH * j // COINS, rates[t])
            mutant = so_far[j] + scale * (x[plus, j] - x[minus, j])
            points[t, j] = trial = blend(as_mask(taken), mutant, x[parent, j])
            inside = inside & (trial >= lower[j]) & (trial <= upper[j])
            taken >>= WIDTH
    return bool(in_all_lanes(inside))
