"""A plan is a scenario made concrete for one seed: its problem, graph, speeds and budgets.

Making one finds every mistake that takes more than a single key to see.
"""

import math
from dataclasses import replace
from functools import partial

from asyncde.compiled.lanes import padded
from asyncde.evolution.optimizer import Optimizer
from asyncde.inputs.errors import ScenarioError, within
from asyncde.inputs.memory import usable_memory
from asyncde.inputs.units import LONGEST, LONGEST_YEARS, SECOND, readable
from asyncde.inputs.values import for_island
from asyncde.migration.topologies import Pairing
from asyncde.problems.known import KnownValues
from asyncde.problems.problem import Objective, Problem
from asyncde.scenario.plan.ancestry import check_traceable
from asyncde.scenario.plan.hardware import HardwarePlan
from asyncde.scenario.plan.limits import UNLIMITED, Limits
from asyncde.scenario.plan.migration import MigrationPlan
from asyncde.scenario.plan.replication import check_replication
from asyncde.scenario.plan.start import Start
from asyncde.scenario.problem import ProblemTable
from asyncde.scenario.settings import Settings

MOST_ON_A_BOARD = 1000
MOST_EVALUATIONS = 10**15
_ISLAND_OVERHEAD = 25_000  # Bytes of Python objects.
_SURELY_FITS = 10**7  # Bytes. Asking the system takes longer than a small run.
_HISTORY_ROWS, _HISTORY_ROWS_IN_ALL = 512, 500_000


def _remembers(table: ProblemTable, problem: Problem) -> bool:
    """Whether values are kept so that no point is evaluated twice. A built-in one is too cheap."""
    is_built_in = table.name is not None or isinstance(table.function, Problem)
    is_discrete = bool(problem.own_variables and problem.variables.is_integer.any())
    return is_discrete and not (table.noisy or is_built_in)


def _check_fits(needed: float, what: str, fix: str, key: str) -> None:
    if needed > _SURELY_FITS and needed > (memory := 0.75 * usable_memory()):
        raise ScenarioError(
            f"{what} need about {needed / 1e9:,.1f} GB of memory, and the limit here is "
            f"{memory / 1e9:,.1f} GB. {fix}",
            key,
        )


class Plan:
    def __init__(self, settings: Settings, seed: int) -> None:
        self.settings, self.seed = settings, seed
        self.count = count = settings.islands.count
        self.sizes = [for_island(settings.islands.size, island) for island in range(count)]
        self.individuals = sum(self.sizes)
        with within("problem"):
            self.problem = settings.problem.build()
            self.x0, given = settings.problem.first_point(self.problem), settings.problem.start
            with within("start"):
                self.start = Start(given, self.problem, self.sizes) if given else None
        self.is_constrained = bool(self.problem.constraints)
        self.traces = bool(settings.record.ancestry)
        self.remembers = _remembers(settings.problem, self.problem)
        saves_calls = self.is_constrained or self.remembers or bool(given and "f" in given)
        self.keeps_log = saves_calls or settings.record.points or settings.problem.is_guarded
        handling = settings.evolution.constraint_handling
        self.uses_epsilon = self.is_constrained and handling == "epsilon"
        self.limits = Limits(settings.stop, self.sizes)
        self._check_memory(copies=1)
        with within("evolution"):
            self._optimizers = settings.evolution.per_island(count)
        self.optimizer_classes = {own.kind for own in self._optimizers}
        self.steady = [own.steady for own in self._optimizers]
        self.post_shapes: dict[int, tuple[int, int]] = {}  # Of the islands that use the board.
        self._check_optimizers()
        if self.traces:
            check_traceable(self.optimizer_classes)
        self.is_replicated = check_replication(self.optimizer_classes, settings.migration)
        if self.is_replicated and self.uses_epsilon:
            raise ScenarioError(
                "the copies of a replicated population must rank points alike, and each island "
                "would have its own level. Remove it.",
                "evolution.constraint_handling",
                "epsilon",
            )
        if self.is_replicated:
            self._check_memory(copies=count + 1)
        self.migration = migration = MigrationPlan(
            settings.migration, self.sizes, seed, self.is_replicated, self.traces
        )
        self._check_board()
        with within("hardware"):
            needs_events = migration.timeout > 0
            self.hardware = HardwarePlan(settings, self.problem.dimension, needs_events, seed)
        self._show_cost_the_values()
        self._check_timeout()
        self._check_stop()
        self._check_points()

    def make_objective(self) -> Objective:
        objective = self.problem.make_objective()
        given = self.start.values if self.start else {}
        if not (given or self.remembers):
            return objective
        return KnownValues(objective, self.problem.variables, given, self.remembers)

    def optimizer(self, island: int) -> Optimizer:
        kind, parameters, _ = self._optimizers[island]
        with within("evolution"):
            return kind(**parameters)

    @property
    def has_our_optimizers(self) -> bool:
        return all(kind.__module__.startswith("asyncde.") for kind in self.optimizer_classes)

    @property
    def history_rows(self) -> int:
        """The most rows of history that one island keeps."""
        rows = self.settings.record.history
        if rows is None:
            return max(16, min(_HISTORY_ROWS, _HISTORY_ROWS_IN_ALL // self.count))
        return UNLIMITED if rows == "all" else rows

    def expected_evaluations(self, island: int) -> float:
        """Roughly what the island will spend, unless it waits or reaches the target."""
        limits, hardware = self.limits, self.hardware
        by_time = limits.deadline / SECOND * hardware.speeds[island] / hardware.evaluation.mean
        by_count = min(self.sizes[island] * (limits.generations + 1), limits.budgets[island])
        return min(by_count, by_time) if self.settings.stop.time else by_count

    def _show_cost_the_values(self) -> None:
        """A time that depends on x gets the x that the objective gets."""
        if (machine := self.hardware.machine) and machine.cost and self.problem.own_variables:
            cost = partial(self.problem.variables.call_at, machine.cost)
            self.hardware.machine = replace(machine, cost=cost)

    def _check_optimizers(self) -> None:
        varied = any(isinstance(value, list) for _, value in self.settings.evolution)
        for island, size in enumerate(self.sizes):
            if island == 0 or varied:
                optimizer = self.optimizer(island)
                with within("evolution"):
                    least = optimizer.least_size()
            if size < least:
                raise ScenarioError(
                    f"island {island} has too few individuals for its algorithm, which needs "
                    f"{least}. Raise the size, or choose a strategy with fewer donors.",
                    "islands.size",
                    size,
                )
            if shape := optimizer.post_shape(size):
                self.post_shapes[island] = shape

    def _check_board(self) -> None:
        kinds = {self._optimizers[island].kind for island in self.post_shapes}
        if len(kinds) > 1:
            raise ScenarioError(
                f"{' and '.join(sorted(kind.__name__ for kind in kinds))} cannot read each other's "
                "posts. Mix at most one optimizer that uses the board with ones that do not.",
                "evolution.optimizer",
            )
        if kinds and self.count > MOST_ON_A_BOARD:
            raise ScenarioError(
                f"with this algorithm every island hears from every other, so the limit is "
                f"{MOST_ON_A_BOARD:,}. Use fewer.",
                "islands.count",
                self.count,
            )
        if isinstance(self.migration.topology, Pairing) and not all(
            k.pairs_islands for k in self.optimizer_classes
        ):
            raise ScenarioError(
                'it needs the optimizer "asdivamp" on every island. Choose another topology.',
                "migration.topology",
                "farthest",
            )

    def _check_timeout(self) -> None:
        for island, steady in enumerate(self.steady if self.hardware.machine else ()):
            assert self.hardware.machine
            if steady and not steady.timeout and self.hardware.machine.may_lose_trials(island):
                raise ScenarioError(
                    f"island {island} sends trials to other hosts, where hardware.faults can lose "
                    "them. Say after how long a trial is handed out again, as in "
                    f'"{readable(10 * self.hardware.evaluation.mean)}".',
                    "evolution.timeout",
                )

    def _check_memory(self, copies: int) -> None:
        row = 8 * padded(self.problem.dimension) + 80
        rows = 2 * self.individuals * copies * (1 + self.traces)
        needed = (rows + 24 * self.count) * row + _ISLAND_OVERHEAD * self.count
        what = f"{self.individuals:,} individuals of dimension {self.problem.dimension:,}"
        _check_fits(needed, f"{what} on {self.count:,} islands", "Use fewer.", "islands")

    def _check_points(self) -> None:
        stop = self.settings.stop
        if self.settings.record.points and stop.target is None and stop.time is None:
            rows = sum(map(self.expected_evaluations, range(self.count)))
            needed = 3 * 8 * rows * (self.problem.dimension + 4)  # It is copied into the result.
            _check_fits(
                needed, f"{rows:,.0f} points", "Stop sooner, or remove it.", "record.points"
            )

    def _check_stop(self) -> None:
        stop, optimum = self.settings.stop, self.problem.optimum
        if stop.target is not None and stop.target < 0 and optimum is not None:
            raise ScenarioError(
                "it applies to the error, which is never negative, so it could never be reached. "
                "Use a small positive number.",
                "stop.target",
                stop.target,
            )
        for island, speed in enumerate(self.hardware.speeds):
            each = self.hardware.evaluation.mean / speed if speed else math.inf
            if not 1 / SECOND <= each <= LONGEST / SECOND:
                raise ScenarioError(
                    f"island {island} would take {each:.3g} s for an evaluation. "
                    f"Keep evaluation / speed between 1 ns and {LONGEST_YEARS} years.",
                    "hardware.speed",
                    speed,
                )
            evaluations = 0 if stop.target is not None else self.expected_evaluations(island)
            if evaluations > MOST_EVALUATIONS:
                raise ScenarioError(
                    f"island {island} would make {evaluations:.1e} evaluations, so the run would "
                    f"never end; the limit is {MOST_EVALUATIONS:.0e}. Stop sooner.",
                    "stop",
                )
            if stop.time is None and evaluations * each > LONGEST / SECOND:
                raise ScenarioError(
                    f"island {island} would run for {readable(evaluations * each)}, past the limit "
                    f"of {LONGEST_YEARS} years of simulated time. Stop sooner, or shorten "
                    "hardware.evaluation.",
                    "stop",
                )
