"""A shortcut for setting up many islands of classic DE: build one of each kind, and copy it.

Very many also share their scratch memory, which holds nothing from one generation to the next.
"""

from collections import defaultdict

from asyncde.compiled.copies import copies
from asyncde.compiled.hooks import Hook
from asyncde.compiled.streams import island_keys
from asyncde.evolution.optimizer import DE
from asyncde.evolution.population import scatter
from asyncde.island.clock import Statistics
from asyncde.island.island import Island, Shared
from asyncde.island.schedule import Schedule
from asyncde.scenario.plan import Plan

FEWEST_TO_COPY, FEWEST_TO_SHARE = 10, 1000


def build_islands(shared: Shared) -> list[Island]:
    plan = shared.plan
    if plan.count < FEWEST_TO_COPY or not _has_one_design(plan):
        return [Island(index, shared) for index in range(plan.count)]
    kinds, topology = defaultdict(list), plan.migration.topology
    for i, (size, budget) in enumerate(zip(plan.sizes, plan.limits.budgets, strict=True)):
        kinds[size, budget, topology.fan_in(i), topology.can_send(i)].append(i)
    islands = [island for indices in kinds.values() for island in _of_one_kind(indices, shared)]
    return sorted(islands, key=lambda island: island.index)


def _has_one_design(plan: Plan) -> bool:
    """Whether all islands have the same settings, and none has a state that is not in structs."""
    settings = *plan.settings.evolution, *plan.settings.migration
    return (
        plan.optimizer_classes == {DE}
        and not any(isinstance(value, list) for _, value in settings)
        and not (any(plan.steady) or plan.start or plan.keeps_log or plan.traces)
    )


def _of_one_kind(indices: list[int], shared: Shared) -> list[Island]:
    first, others = Island(indices[0], shared), indices[1:]
    if len(indices) < FEWEST_TO_COPY or first.calls_python:
        return [first, *(Island(index, shared) for index in others)]
    common = [*vars(shared).values()]
    if len(indices) >= FEWEST_TO_SHARE and not shared.plan.hardware.event_driven:
        common += _lend_scratch(first)
    made = copies(first, len(others), common)
    for island, index in zip(made, others, strict=True):
        _renumber(island, index, shared)
        if not first.search.on_evaluate.code:  # The objective is plain Python.
            search = island.search
            search.on_evaluate = Hook(search.objective.evaluate, search.population.trials)
    return [first, *made]


def _lend_scratch(island: Island) -> list[object]:
    """`catch_up` then makes each generation in one go. That needs it to be one batch."""
    de, population, migration = island.search.optimizer, island.search.population, island.migration
    assert isinstance(de, DE)
    if de.in_place:
        return []
    island.shares_scratch = True
    of_search = population.trials.points, population.trials.values, population.centroid
    of_breeding = de.offspring, de.donors.ranking, de.donors.indices
    return [*of_search, *of_breeding, migration.emigration.chosen, migration.immigration.members]


def _renumber(island: Island, index: int, shared: Shared) -> None:
    """Give a copy all that `Island` derives from its index."""
    search, migration, key = island.search, island.migration, island_keys(shared.plan.seed, index)
    population, start = search.population, search.start_stream
    island.index = migration.index = migration.status.index = index
    migration.message.source = migration.inbox.island = index
    population.random.key, population.trials.noise.key = key("evolution"), key("noise")
    migration.emigration.random.key = key("select")
    migration.immigration.random.key = key("replace")
    migration.trigger.draw_from(key("trigger"))
    start.key, start.drawn = key("start"), 0
    scatter(population, start)
    island.schedule = Schedule(migration, on_board=False)
    statistics = Statistics(shared.logged_sends, shared.logged_waits)
    island.statistics = island.clock.statistics = statistics
