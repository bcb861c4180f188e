"""Crossover: which components of a trial come from the mutant (Storn & Price 1997)."""

from asyncde.compiled.kernels import inline, kernel
from asyncde.compiled.lanes import WIDTH, as_lanes, as_mask, blend, lane_numbers, lane_sum, where
from asyncde.compiled.streams import COINS, Stream, coins, integer, mix, take, uniform
from asyncde.evolution.offspring import Offspring
from asyncde.evolution.population import Population
from asyncde.evolution.strategies import BINOMIAL, CROSSOVER, CURRENT, EXPONENTIAL


@inline
def from_mutant(bits: int, forced: int, group: int, rate: float) -> int:
    """A bit for each of that group of 32 components: 1 by a coin, or if it is the `forced` one."""
    return coins(bits, group, rate) | (forced // COINS == group) << forced % COINS


@inline
def cross_binomially(
    population: Population, t: int, parent: int, rate: float, stream: Stream
) -> float:
    """Returns the share of trial t's components that are the mutant's."""
    dimension = population.dimension
    x, mutants = as_lanes(population.x), as_lanes(population.trials.points)
    forced, bits = integer(stream, dimension), mix(stream.key, take(stream, 1))
    taken, count = 0, 0.0
    for j in range(x.shape[1]):
        first = WIDTH * j
        if first % COINS == 0:
            taken = from_mutant(bits, forced, first // COINS, rate)
        mutants[t, j] = blend(as_mask(taken), mutants[t, j], x[parent, j])
        count += where(as_mask(taken) & (lane_numbers() < float(dimension - first)), 1.0, 0.0)
        taken >>= WIDTH
    return float(lane_sum(count)) / dimension


@kernel
def cross(offspring: Offspring, population: Population) -> None:
    """Mix each mutant in the batch with its parent. One component always stays the mutant's."""
    trials, stream, dimension = population.trials, population.random, population.dimension
    x, mutants = as_lanes(population.x), as_lanes(trials.points)
    for t in range(trials.first, trials.last):
        kind = offspring.table[offspring.strategy[t], CROSSOVER]
        parent, rate = offspring.donors[t, CURRENT], offspring.CR[t]
        if kind == BINOMIAL:
            cross_binomially(population, t, parent, rate, stream)
            continue
        past_start = lane_numbers() - integer(stream, dimension)
        if kind == EXPONENTIAL:
            length = 1
            while length < dimension and uniform(stream) < rate:
                length += 1
            for j in range(x.shape[1]):
                taken = where(past_start < 0.0, past_start + dimension, past_start) < length
                mutants[t, j] = blend(taken, mutants[t, j], x[parent, j])
                past_start += WIDTH
