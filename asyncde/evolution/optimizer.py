"""An optimizer runs one island's generations by ask and tell.

It proposes a batch of trials; the engine pays for their evaluation in simulated time, and hands
the values back. A generation may take several batches.
"""

from functools import lru_cache
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from asyncde.compiled.hooks import Hook, call
from asyncde.compiled.kernels import Kernel, inline, kernel, part
from asyncde.compiled.structs import Alias, Struct
from asyncde.evolution.archive import Archive
from asyncde.evolution.board import BoardView
from asyncde.evolution.bounds import REPAIRS, Repair, repair
from asyncde.evolution.crossover import cross
from asyncde.evolution.donors import Donors, draw_donors
from asyncde.evolution.mutation import write_mutants
from asyncde.evolution.offspring import Offspring
from asyncde.evolution.one_pass import fits_one_pass, mutate_and_cross
from asyncde.evolution.population import Population
from asyncde.evolution.selection import select
from asyncde.evolution.strategies import Strategy, StrategyName, parse_strategy
from asyncde.inputs.values import Share

Scale = Annotated[float, Field(ge=0, le=2)]
ArchiveRate = Annotated[float, Field(ge=0, le=100)]
STEADY_STATE = "steady-state"


class Optimizer(Struct):
    """The base of every algorithm that runs on an island.

    A subclass writes trials in `propose`, and gets their values in `accept`. One that needs to
    hear from all other islands also overrides `post_shape`, `publish` and `consult`. A method may
    be a kernel or plain Python, and its `population` is the island's. An annotated field with a
    default becomes a key of `[evolution]`.
    """

    unused: ClassVar[tuple[str, ...]] = ()  # Inherited keys that do not apply.
    needs_barrier: ClassVar[str] = ""  # Why it cannot run steady-state, if its methods hide that.
    latin_hypercube: ClassVar[bool] = False  # Whether its first members are spread so.
    pairs_islands: ClassVar[bool] = False  # Whether `consult` sets `board.partner`.

    least_evaluations: int  # No generation from now on takes fewer; the more, the fewer wake-ups.
    news: BoardView  # Released programs know it by this name.
    board = Alias[BoardView]("news")

    def least_size(self) -> int:
        """Return the fewest members with which it can run."""
        return 1

    def start(self, population: Population) -> None:
        """Allocate what the other methods need. The population is not yet drawn."""

    def propose(self, population: Population) -> None:
        """Write rows `first` to `last - 1` of `population.trials`, all inside the box."""
        raise NotImplementedError

    def accept(self, population: Population) -> bool:
        """Use the batch's values, and say whether the generation is over.

        If the budget or the time ran out, `last` is smaller than was proposed.
        """
        raise NotImplementedError

    def propose_trial(self, population: Population) -> None:
        """For steady-state updating: write the one trial in row `trials.first`.

        A subclass of `DE` needs neither this nor the next, unless it has its own `propose`.
        """
        raise NotImplementedError

    def accept_trial(self, population: Population) -> bool:
        """Use the value in row `trials.first`, and say whether the generation is over."""
        raise NotImplementedError

    def post_shape(self, size: int) -> tuple[int, int] | None:
        """For an island of `size`: the most individuals, and how many numbers, in a post."""
        return None

    def publish(self, population: Population) -> None:
        """After each generation, fill in this island's post."""
        raise NotImplementedError

    def consult(self, population: Population) -> None:
        """Before each generation, read the islands' newest posts, which `board.latest` lists."""
        raise NotImplementedError


class DE(Optimizer):
    """Classic Differential Evolution with fixed F and CR (Storn & Price 1997).

    A batch goes through `pick`, `choose`, `mutate`, crossover, repair and selection, and `learn`
    ends the generation. An adaptive variant overrides some of the four.
    """

    strategy: StrategyName = "rand/1/bin"
    F: Scale = 0.5
    CR: Share = 0.9
    repair: Repair = "midpoint"
    updating: Literal["deferred", "in-place", "steady-state"] = "deferred"
    accept_ties: bool = True
    p: Share = 0.1
    archive: ArchiveRate = 0.0

    trials_each: ClassVar[int] = 1
    exclude_target: ClassVar[bool] = True

    brood: Offspring  # Released programs know it by this name.
    offspring = Alias[Offspring]("brood")
    donors: Donors
    repair_rule: int
    in_place: bool
    per_member: int
    proposed: int
    on_pick: Hook
    on_choose: Hook
    on_build: Hook  # Mutation, crossover and repair.
    on_mutate: Hook  # Only if those are separate steps.
    on_learn: Hook

    def strategies(self) -> list[Strategy]:
        """Those that `choose` may give a trial, by their index."""
        return [parse_strategy(self.strategy)]

    def least_size(self) -> int:
        return Donors(self.strategies(), self.p, self.exclude_target).least_size

    def start(self, population: Population) -> None:
        strategies, size = self.strategies(), population.size
        self.per_member = self.trials_each
        self.least_evaluations = size * self.trials_each
        if self.trials_each > 1:
            population.trials.resize(size * self.trials_each)
        self.brood = offspring = Offspring(size, self.trials_each, strategies)
        offspring.F[:], offspring.CR[:] = self.F, self.CR
        self.donors = Donors(strategies, self.p, self.exclude_target)
        self.donors.start(population, Archive(population, int(self.archive * size + 0.5)))
        self.repair_rule = REPAIRS.index(self.repair)
        self.in_place = self.updating == "in-place"
        self.on_pick = Hook(self.pick, population)
        self.on_choose = Hook(self.choose, population)
        is_usual = getattr(self.mutate, "__func__", None) is DE.mutate
        if is_usual and all(map(fits_one_pass, strategies)):
            self.on_build = Hook(_build_in_one_pass, self, population)
        else:
            self.on_build = Hook(_build_in_steps, self, population)
            self.on_mutate = Hook(self.mutate, population)
        self.on_learn = Hook(self.learn, population)

    @kernel
    def pick(self, population: Population) -> None:
        """Set `offspring.donors` for the batch's trials."""
        draw_donors(self.donors, self.offspring, population)

    @kernel
    def choose(self, population: Population) -> None:
        """Set `offspring.F`, `offspring.CR` and `offspring.strategy` for the batch's trials."""

    @kernel
    def mutate(self, population: Population) -> None:
        """Write the batch's mutants to `population.trials.points`."""
        write_mutants(self.offspring, population)

    @kernel
    def learn(self, population: Population) -> None:
        """Adapt to the whole generation's `offspring.accepted` and `offspring.gain`."""

    @kernel
    def propose(self, population: Population) -> None:
        breed(self, population)

    @kernel
    def accept(self, population: Population) -> bool:
        return survive(self, population)


@lru_cache(maxsize=64)
def has_only_kernels(kind: type) -> bool:
    """Whether an optimizer's class has compiled all those of its methods that kernels call."""
    names = "propose accept propose_trial accept_trial publish consult pick choose mutate learn"
    methods = (
        (getattr(kind, name, None), getattr(Optimizer, name, None)) for name in names.split()
    )
    return all(isinstance(own, Kernel) or own is inherited for own, inherited in methods)


@inline
def breed(de: DE, population: Population) -> None:
    """Propose the trials of all members, or of the next one if updating is in place."""
    trials = population.trials
    trials.first = de.proposed
    trials.last = trials.first + de.per_member * (1 if de.in_place else population.size)
    vary(de, population)


@inline
def vary(de: DE, population: Population) -> None:
    """Make the trials of the batch."""
    call(de.on_pick)
    call(de.on_choose)
    call(de.on_build)


@part
def _build_in_steps(de: DE, population: Population) -> None:
    call(de.on_mutate)
    cross(de.offspring, population)
    repair(de.offspring, population, de.repair_rule)


@part
def _build_in_one_pass(de: DE, population: Population) -> None:
    if not mutate_and_cross(de.offspring, population):
        repair(de.offspring, population, de.repair_rule)


@inline
def survive(de: DE, population: Population) -> bool:
    """Select, and learn once every member has met its trials."""
    select(de.offspring, population, de.donors.archive, de.accept_ties)
    de.proposed = population.trials.last
    if de.proposed < population.size * de.per_member:
        return False
    de.proposed = de.donors.archive.surplus = 0
    call(de.on_learn)
    return True
