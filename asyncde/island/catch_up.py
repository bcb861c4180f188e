"""A shortcut: the loop of generation.py, compiled, for one core whose times are known ahead.

The island sleeps first, and then makes all the generations that have ended meanwhile. Work is done
only once the clock has passed its end. So no evaluation is made in vain, and every message that a
generation takes in has been sent.
"""

from asyncde.compiled.kernels import inline, kernel
from asyncde.evolution.population import copy_row
from asyncde.hardware.processors import Processor, busy_after, evaluations_within
from asyncde.island.clock import Clock
from asyncde.island.island import Island
from asyncde.island.search import Search, evaluate, has_batch
from asyncde.island.steps import accept, cut_short, propose
from asyncde.island.stopping import EVALUATIONS, TIME

DONE = -1
_LONGEST_FORECAST = 1 << 18  # Evaluations. It keeps islands abreast, which progress bars rely on.


@kernel
def catch_up(island: Island, processor: Processor, now: int, goal: int, not_before: int) -> int:
    """Do the work that is finished by `now`.

    Returns DONE when the island has stopped, has packed migrants, or has reached both the
    generation `goal` and the time `not_before`. Otherwise returns the earliest time at which one
    of these could happen.
    """
    search, population = island.search, island.search.population
    clock, stop = island.clock, island.stop
    while population.evaluations < stop.budget:
        count = 1
        if island.shares_scratch:  # The generation is proposed only once it has ended.
            count = min(population.size, stop.budget - population.evaluations)
            if now < min(clock.idle + busy_after(processor, count), stop.deadline):
                return min(max(forecast(island, processor, goal, count), not_before), stop.deadline)
            for i in range(population.size if population.generation < 0 else 0):
                copy_row(population.x, i, population.trials.points, i)
        if has_batch(search) or clock.now < now:  # Free. At `now` itself others may yet send.
            count = propose(island)
            first, busy = search.first, busy_after(processor, count)
            if clock.idle + busy <= now:  # Back.
                work(search, clock, processor, count, busy)
                if accept(island, first, first + count):
                    reached = population.generation >= goal and clock.now >= not_before
                    if reached or island.migration.message.count or stop.reason:
                        return DONE
                continue
        if now < stop.deadline:
            return min(max(forecast(island, processor, goal, count), not_before), stop.deadline)
        count = evaluations_within(processor, now - clock.idle, count)
        if has_batch(search) and count:
            work(search, clock, processor, count, busy_after(processor, count))
            accept(island, search.first, search.first + count)
        run_out(clock, now)  # Stop.
        cut_short(island, TIME)
        return DONE
    cut_short(island, EVALUATIONS)
    return DONE


@kernel
def work(search: Search, clock: Clock, processor: Processor, count: int, busy: int) -> None:
    """Evaluate the start of the batch. `busy` is the processor's total time once that is done."""
    evaluate(search, search.first, search.first + count)
    processor.evaluations += count
    processor.busy, clock.now = busy, clock.idle + busy


@kernel
def run_out(clock: Clock, deadline: int) -> None:
    clock.idle -= max(clock.now - deadline, 0)  # It was waiting for something still to come.
    clock.now = deadline


@inline
def forecast(island: Island, processor: Processor, goal: int, pending: int) -> int:
    """A time no later than the end of generation `goal`, nor than the end of the budget."""
    search, population, stop = island.search, island.search.population, island.stop
    ahead = min(min(goal, stop.last_generation) - max(population.generation, 0), _LONGEST_FORECAST)
    needed = ahead * search.optimizer.least_evaluations
    if population.generation < 0:
        needed += population.size
    needed -= population.evaluations - search.boundary_evaluations
    needed = min(needed, _LONGEST_FORECAST, stop.budget - population.evaluations)
    return island.clock.idle + busy_after(processor, max(needed, pending))
