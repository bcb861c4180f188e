"""The compiled steps of an island: those that need more than one of its parts."""

from asyncde.compiled.hooks import call
from asyncde.compiled.kernels import kernel
from asyncde.compiled.streams import mix
from asyncde.evolution.population import age, best_member
from asyncde.island.board import read
from asyncde.island.history import record
from asyncde.island.island import Island
from asyncde.island.migration import ask_trigger
from asyncde.island.search import ask_optimizer, has_batch, tell_optimizer
from asyncde.island.stopping import RUNNING, TARGET, progress, reaches_target, reason_to_stop
from asyncde.migration.immigration import take_in


@kernel
def propose(island: Island) -> int:
    """Have a batch ready. Returns how many of its trials the budget allows.

    Before a generation's first batch, the island reads the board and takes in migrants.
    """
    search, immigration = island.search, island.migration.immigration
    population = search.population
    if not has_batch(search):
        if island.on_board and island.reader.unread:
            consult(island)
        if search.starts_generation and immigration.inbox.waiting:
            take_in(immigration, population.generation, island.clock.now)
        search.starts_generation = False
        if population.evaluations + search.in_flight < island.stop.budget:
            ask_optimizer(search)
    return min(search.last - search.first, island.stop.budget - population.evaluations)


@kernel
def accept(island: Island, first: int, last: int) -> bool:
    """Use the values in these rows. Says whether that ended the generation."""
    population = island.search.population
    if age(population) >= 0:
        population.progress = progress(island.stop, population, island.clock.now)
    if not tell_optimizer(island.search, first, last):
        return False
    end_generation(island)
    return True


@kernel
def consult(island: Island) -> None:
    """Act on the posts that have reached the island by its own clock."""
    generation = island.search.population.generation
    island.reader.board_view.sending = island.migration.status.sent_generation == generation > 0
    read(island.reader, generation, island.clock.now)


@kernel
def end_generation(island: Island) -> None:
    search, population, stop = island.search, island.search.population, island.stop
    population.generation += 1
    population.guests, search.boundary_evaluations = 0, population.evaluations
    search.starts_generation = True
    update_status(island)
    if island.is_traced:
        call(island.on_generation)
    ask_trigger(island.migration)
    stop.reason = reason_to_stop(stop, population, search.best_f)
    if stop.reason or population.generation & (island.history.stride - 1) == 0:
        record(island.history, island.migration.status, stop.reason != RUNNING)


@kernel
def cut_short(island: Island, reason: int) -> None:
    """Stop within a generation. It counts as one if any of its evaluations was made."""
    search, population, stop = island.search, island.search.population, island.stop
    if population.evaluations > search.boundary_evaluations or population.generation < 0:
        population.generation += 1
    stop.cut_short = True
    stop.reason = TARGET if reaches_target(stop, search.best_f) else reason
    update_status(island)
    record(island.history, island.migration.status, True)


@kernel
def update_status(island: Island) -> None:
    population, status, clock = island.search.population, island.migration.status, island.clock
    best = population.f[best_member(population)]
    ever = island.search.best_f if island.search.best_f < best else best
    best = best if population.born else ever  # `best_f` may be from before the restart.
    if best < status.best:
        status.best, status.improved_generation = best, population.generation
    status.best_ever, status.time = min(status.best_ever, ever), clock.now
    clock.fingerprint = mix(clock.fingerprint, clock.now)
