"""Running `minimize`'s scenario: in this process alone, under a map, or on a pool."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from asyncde.evolution.optimizer import STEADY_STATE
from asyncde.inputs.errors import within
from asyncde.island.island import Island
from asyncde.optimize.monitor import Ended, Monitor
from asyncde.problems.problem import Objective, Problem
from asyncde.real.header import read_header
from asyncde.real.in_caller import RunInCaller
from asyncde.results.result import JOURNAL
from asyncde.scenario.problem import ProblemTable
from asyncde.simulator.simulate import Run
from asyncde.workers.evaluation import Evaluators, evaluators


def earlier_scenario(out: Path | None) -> dict[str, Any] | None:
    """That of the run which the folder holds."""
    with within("out"), suppress(NotADirectoryError):
        header = read_header(out / JOURNAL) if out else None
        return header["scenario"] if header else None
    return None


@contextmanager
def evaluating(
    table: ProblemTable, workers: Any, executor: Any, watches_files: bool
) -> Iterator[tuple[Evaluators | None, Callable[[], Objective] | None]]:
    """A pool, or an objective under the caller's map, or neither."""
    is_compiled = isinstance(table.function, Problem)  # It takes less time than a message would.
    if is_compiled or (workers == 1 and executor is None):
        yield None, None
    elif callable(workers):
        yield None, table.build(workers).make_objective
    else:
        with evaluators(int(workers), executor, table, watches_files) as pool:
            yield pool, None


def search(
    scenario: dict[str, Any],
    monitor: Monitor,
    pool: Evaluators | None,
    mapped: Callable[[], Objective] | None,
    out: Path | None,
) -> tuple[Sequence[Island], Ended | None]:
    """With why it ended early, if it did.

    It takes a real run to keep a journal, or to let trials overtake each other. Otherwise the
    simulator gives the same search sooner.
    """
    if out or (pool and scenario["evolution"].get("updating") == STEADY_STATE):
        real = RunInCaller(scenario, out, monitor, pool, mapped)
        end = _early_end(real.result)
        return real.islands, end
    observe = monitor.observe if monitor.is_needed else None
    make_objective = (lambda: pool) if pool else mapped
    run = Run(scenario, report=monitor.report, observe=observe, make_objective=make_objective)
    end = _early_end(run.result)
    assert run.simulation
    return run.simulation.islands, end


def _early_end(run: Callable[[], object]) -> Ended | None:
    try:
        run()
    except Ended as end:
        return end
    return None
