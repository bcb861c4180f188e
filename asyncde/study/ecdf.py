"""The empirical distribution of run times over targets, as COCO defines it.

Dimensions are never pooled, every task weighs the same, and the variants of one dimension are all
judged on the same tasks. Whatever is left out for that is named in the table's notes.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from asyncde.compiled.kernels import Matrix, Vector
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.wording import counted, listed
from asyncde.study.comparison import NO_DIMENSION, Comparison, Data, chosen, comparison_of
from asyncde.study.improvements import STEPS_PER_DECADE, step_of
from asyncde.study.store import open_store

Against = Literal["evaluations", "time"]
TARGETS = tuple(10.0 ** (k / 5) for k in range(10, -41, -1))
COSTS = {"evaluations": "evaluations_per_dimension", "time": "time"}  # The table's column.
_SAMPLES = 1000  # Of simulated restarts, for each task and target.
_MOST_NAMED = 4


@dataclass(frozen=True)
class RunTimes:
    """Of one variant on one task."""

    hits: Matrix  # A row for each run and a column for each target; inf if it was not reached.
    lengths: Vector
    from_curves: int  # The runs that were stored without their improvements.
    stopped_short: int  # The runs that `stop.target` ended before they had reached every target.


def ecdf(
    data: Data,
    against: Against = "evaluations",
    targets: Sequence[float] | None = None,
    restarts: bool = False,
    tasks: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Return the share of targets that each variant has `solved`, at each cost where it rises.

    The share is over all tasks, targets and runs. `budget` is the median length of the runs that
    missed a target. `attrs["notes"]` says what was left out, and why.

    Args:
        data: A study, or a `Comparison` of one.
        against: The cost: evaluations for each variable, or simulated time.
        targets: The errors to reach. By default there are 51, from 1e2 to 1e-8.
        restarts: Whether a run that missed a target is followed by others, drawn at random.
        tasks: The names of the tasks to include.

    Examples:
        >>> steps = asyncde.stats.ecdf(study, "time")[["variant", "time", "solved"]]
    """
    if against not in COSTS:
        raise ScenarioError('choose "evaluations" or "time".', "against", against)
    if restarts not in (True, False):
        raise ScenarioError("it should be True or False.", "restarts", restarts)
    goals, comparison = _checked(targets), comparison_of(data)
    if comparison.metric != "error":
        problem = "run times are those to reach an error. Pass the study itself."
        raise ScenarioError(problem, "metric", comparison.metric)
    dimensions, notes = _dimensions(comparison, chosen("tasks", tasks, comparison.tasks))
    times = _run_times(comparison, dimensions, against, goals)
    names = ["dimension", "variant", COSTS[against], "solved", "budget", "tasks", "runs"]
    parts, used = [], []
    for dimension in sorted(set(dimensions.values())):
        own = [task for task in dimensions if dimensions[task] == dimension]
        has = {v: [times[t, v] for t in own if (t, v) in times] for v in comparison.variants}
        if lacking := [variant for variant, found in has.items() if len(found) < len(own)]:
            notes.append(
                f"Left out in dimension {dimension}, lacking a task: {_some(lacking)}. To include "
                "a variant, choose tasks that it has."
            )
        unit = dimension if against == "evaluations" else 1
        for variant, found in has.items():
            if variant not in lacking:
                cost, solved = _steps(found, restarts)
                runs = sum(len(one.lengths) for one in found)
                row = dimension, variant, cost / unit, solved, _budget(found) / unit, len(own), runs
                parts.append(pd.DataFrame(dict(zip(names, row, strict=True))))
                used += found
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=names)
    table.attrs = {
        "targets": goals.tolist(),
        "notes": [*notes, *_caveats(comparison, used, against)],
    }
    return table


def _checked(targets: Any) -> Vector:
    """From the easiest to the hardest."""
    try:
        given = list(TARGETS if targets is None else targets)
    except TypeError:
        given = []
    are_errors = all(isinstance(t, Real) and 0 <= float(t) < np.inf for t in given)
    if not (given and are_errors and len(set(given)) == len(given)):
        problem = "it should be a list of different errors, each 0 or more, such as [1, 1e-8]."
        raise ScenarioError(problem, "targets", targets)
    return np.sort(np.array(given, float))[::-1]


def _some(names: Sequence[str]) -> str:
    more = [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return listed([*(f"“{name}”" for name in names[:_MOST_NAMED]), *more])


def _dimensions(comparison: Comparison, tasks: list[str]) -> tuple[dict[str, int], list[str]]:
    """The dimension of each task that has errors, and a note on the others."""
    runs = comparison.runs
    no_optimum = set(runs["_task"][runs["optimum"].isna()])
    known = {task: dimension for (task, _), dimension in comparison.dimensions().items()}
    names, notes = {"all": next(iter(runs["problem"]), "")}, []
    if unknown := [names.get(task, task) for task in tasks if task in no_optimum]:
        notes.append(
            f"Left out, having no known optimum to measure errors from: {_some(unknown)}. For your "
            "own function, set problem.optimum."
        )
    if unknown := [names.get(task, task) for task in tasks if not known[task]]:
        notes.append(f"Left out, having no stored dimension: {_some(unknown)}. {NO_DIMENSION}")
    return {task: known[task] for task in tasks if known[task] and task not in no_optimum}, notes


def _run_times(
    comparison: Comparison, tasks: dict[str, int], against: Against, targets: Vector
) -> dict[tuple[str, str], RunTimes]:
    study, row = comparison.study, list(COSTS).index(against)
    rows: defaultdict[tuple[str, str], dict[int, Any]] = defaultdict(dict)
    columns = ["_task", "_variant", "seed", "optimum", against, "stop_reason"]
    for task, variant, seed, *rest in comparison.runs[columns].itertuples(index=False):
        rows[task, variant][seed] = rest
    times = {}
    with open_store(study.folder) as store:
        for cell in study.cells:
            place = comparison.place(cell["labels"])
            if place[0] not in tasks or not (own := rows[place]):
                continue
            seeds = range(min(own), max(own) + 1)
            exact = dict(store.improvements(cell["scenario"], seeds))
            from_curves = len(own.keys() - exact.keys())
            points = (dict(store.curves(cell["scenario"], seeds)) if from_curves else {}) | exact
            optima, lengths, reasons = map(np.array, zip(*own.values(), strict=True))
            hits = np.array(
                [
                    _first_hits(points[seed][row], points[seed][2] - optimum, targets)
                    for seed, optimum in zip(own, optima, strict=True)
                ]
            )
            short = int(np.sum((reasons == "target") & np.isinf(hits[:, -1])))
            times[place] = RunTimes(hits, lengths.astype(float), from_curves, short)
    return times


def _first_hits(costs: Vector, errors: Vector, targets: Vector) -> Vector:
    """The errors never rise, so the points that miss a target are those before its first hit."""
    return np.asarray(np.append(costs, np.inf)[np.sum(~(errors <= targets[:, None]), axis=1)])


def _restarted(times: RunTimes) -> Matrix:
    """Every run starts equally many samples, so restarts only ever add to the plain curve."""
    runs, random = len(times.lengths), np.random.default_rng(0)
    drawn = np.resize(np.arange(runs), runs * -(-_SAMPLES // runs))
    hits, spent = times.hits[drawn], times.lengths[drawn]
    reachable = np.isfinite(times.hits).any(axis=0)
    pending = np.arange(len(drawn))
    while len(pending := pending[np.isinf(hits[pending][:, reachable]).any(axis=1)]):
        drawn = random.integers(runs, size=len(pending))
        # Rounded up to the next step, or every sample would need a row of the table.
        total = 10 ** (step_of(spent[pending, None] + times.hits[drawn]) / STEPS_PER_DECADE)
        hits[pending] = np.minimum(hits[pending], total)
        spent[pending] += times.lengths[drawn]
    return hits


def _steps(tasks: list[RunTimes], restarts: bool) -> tuple[Vector, Vector]:
    """Each cost at which the share rises, then the longest run if that is longer, and the share."""
    samples = [np.sort(_restarted(task) if restarts else task.hits, axis=None) for task in tasks]
    costs = np.unique(np.concatenate([sample[np.isfinite(sample)] for sample in samples]))
    if (longest := max(task.lengths.max() for task in tasks)) > costs.max(initial=-1):
        costs = np.append(costs, longest)
    shares = (np.searchsorted(sample, costs, "right") / len(sample) for sample in samples)
    return costs, sum(shares, np.zeros(len(costs))) / len(samples)


def _budget(tasks: list[RunTimes]) -> float:
    missed = np.concatenate([task.lengths[np.isinf(task.hits[:, -1])] for task in tasks])
    return float(np.median(missed)) if len(missed) else np.nan


def _caveats(comparison: Comparison, used: list[RunTimes], against: Against) -> Iterator[str]:
    planned = sum(cell["runs"] for cell in comparison.study.cells)
    if missing := planned - len(comparison.runs):
        yield f"Left out, as failed or not yet done: {missing:,} of the study's {planned:,} runs."
    if short := sum(times.stopped_short for times in used):
        yield (
            f"stop.target ended {counted(short, 'run')} short of the hardest target. The targets "
            "not reached by then count as unsolved."
        )
    if old := sum(times.from_curves for times in used):
        early = ", and can count too few evaluations for islands that are out of step"
        yield (
            f"An earlier release stored only the curve of {counted(old, 'run')}. Curves are "
            f"coarser{early * (against == 'evaluations')}. Run the study in a new folder to "
            "avoid that."
        )
