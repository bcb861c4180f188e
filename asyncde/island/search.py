"""An island's search: its population, its optimizer and its best point. It knows no time.

A batch is some consecutive rows of `population.trials`. The optimizer proposes it, an evaluator
fills in its values, and the optimizer accepts them. With the barrier, the initial population is
the first batch. Without it each batch is one trial, and several may be out at a time.
"""

import math

from asyncde.compiled.hooks import Hook, ask, call, call_python
from asyncde.compiled.kernels import Matrix, inline, kernel
from asyncde.compiled.lanes import WIDTH, lane_zeros
from asyncde.compiled.streams import Stream
from asyncde.compiled.structs import Struct
from asyncde.evolution.bounds import confine
from asyncde.evolution.epsilon import EpsilonLevel
from asyncde.evolution.optimizer import DE, Optimizer
from asyncde.evolution.population import Population, age, copy_row, scatter, stratify
from asyncde.evolution.steady_de import SteadyDE
from asyncde.evolution.steady_state import InFlight, SteadyState
from asyncde.island.evaluation_log import EvaluationLog
from asyncde.problems.problem import Objective
from asyncde.problems.wrapped import notes_of
from asyncde.scenario.updating import Steady, has_own_trial_methods


class Search(Struct):
    population: Population
    optimizer: Optimizer
    on_propose: Hook
    on_evaluate: Hook
    on_accept: Hook
    confined: bool  # The optimizer is the user's own, so its trials are checked.
    first: int  # The rows of the batch that awaits its values. There is none if they are equal.
    last: int
    evaluating: bool  # The objective is running, or has raised an exception.
    starts_generation: bool  # The next proposal is a generation's first.
    is_steady: bool
    in_flight: int  # Without the barrier: how many trials are proposed and not yet accepted.
    boundary_evaluations: int  # As of the last generation's end.
    best_x: Matrix  # The best point evaluated here, as one row.
    best_f: float
    first_f: float
    has_log: bool
    counted_first: int  # With a log: the rows that were counted last.
    counted_last: int

    def __init__(self, population: Population, objective: Objective, start: Stream) -> None:
        self.population, self.objective, self.start_stream = population, objective, start
        self.on_evaluate = Hook(objective.evaluate, population.trials)
        self.best_x, self.best_f = lane_zeros(1, population.dimension), math.nan
        self.first_f = math.nan

    def keep_log(self, keeps_points: bool = False, is_constrained: bool = False) -> EvaluationLog:
        if not self.has_log:
            self.log = EvaluationLog(notes_of(self.objective), keeps_points, is_constrained)
            self.has_log = True
        return self.log

    def relax_constraints(self) -> None:
        level = EpsilonLevel(self.population, self.log.own_f)
        self.on_propose = Hook(level.around(self.on_propose))
        self.on_accept = Hook(level.around(self.on_accept))

    def write_log(self) -> None:
        self.log.add(self.population, range(self.counted_first, self.counted_last))

    def start(self, optimizer: Optimizer, steady: Steady | None, cores: int) -> None:
        """Draw the members."""
        self.optimizer, population, size = optimizer, self.population, self.population.size
        self.is_steady, self.starts_generation, self.in_flight = steady is not None, False, 0
        self.confined = not optimizer.propose.__module__.startswith("asyncde.")
        self.breeder: Optimizer | SteadyDE = optimizer  # Whoever knows a trial's donors.
        optimizer.least_evaluations = 1
        if steady:
            population.trials.resize(size + cores)
        optimizer.start(population)
        driver = self._without_barrier(steady, cores) if steady else optimizer
        self.on_propose = Hook(driver.propose, population)
        self.on_accept = Hook(driver.accept, population)
        scatter(population, self.start_stream)
        if optimizer.latin_hypercube:
            stratify(population, self.start_stream)
        self.first, self.last = 0, 0 if steady else size

    def _without_barrier(self, steady: Steady, cores: int) -> SteadyState:
        population, in_flight = self.population, InFlight(self.population.size, cores)
        inner: Optimizer | SteadyDE = self.optimizer
        self.confined = has_own_trial_methods(type(self.optimizer))
        if isinstance(inner, DE) and not self.confined:
            self.breeder = inner = SteadyDE(inner, population, in_flight, steady.donors_in_flight)
        if len(population.trials.values) < population.size + cores + WIDTH:  # `start` shrank it.
            population.trials.resize(population.size + cores)
        hooks = Hook(inner.propose_trial, population), Hook(inner.accept_trial, population)
        return SteadyState(in_flight, *hooks, self.start_stream)


@inline
def has_batch(search: Search) -> bool:
    return search.first < search.last


@inline
def ask_optimizer(search: Search) -> None:
    call(search.on_propose)
    if search.confined:
        confine(search.population)
    search.first, search.last = search.population.trials.first, search.population.trials.last
    search.in_flight += search.is_steady


@kernel
def evaluate(search: Search, first: int, last: int) -> None:
    """Call the objective on these rows."""
    trials = search.population.trials
    trials.first, trials.last, trials.done = first, last, first
    search.evaluating = True
    call(search.on_evaluate)
    count_values(search, first, last)


@kernel
def count_values(search: Search, first: int, last: int) -> None:
    """These rows have got their values. Count them, and keep the best point among them."""
    population = search.population
    values, best_f, best = population.trials.values, search.best_f, -1
    if population.evaluations == 0 and first < last:
        search.first_f = values[first]
    for t in range(first, last):
        if values[t] != values[t]:
            values[t] = math.inf
        elif not values[t] >= best_f:  # Also true while `best_f` is NaN.
            best_f, best = values[t], t
    if best >= 0:
        search.best_f = best_f
        copy_row(population.trials.points, best, search.best_x, 0)
    population.evaluations += last - first
    search.evaluating = False
    if search.has_log:
        search.counted_first, search.counted_last = first, last
        call_python(search, "write_log")


@inline
def tell_optimizer(search: Search, first: int, last: int) -> bool:
    """Hand over the values of the batch, or of its start. Says whether the generation is over."""
    population, trials = search.population, search.population.trials
    is_whole, search.first = last == search.last, search.last
    trials.first, trials.last = first, last
    if search.is_steady:
        search.in_flight -= 1
        return ask(search.on_accept)
    if age(population) >= 0:
        return ask(search.on_accept) and is_whole
    for i in range(last):
        population.f[i] = trials.values[i]
    return is_whole
