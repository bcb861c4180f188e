"""Studies, explanations and advice, from a scenario to a folder with its report."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from asyncde.advice.advice import Advice, advice_on
from asyncde.advice.best import BEST, best_toml
from asyncde.advice.findings import check_has_designs
from asyncde.advice.question import question_of
from asyncde.advice.runs import open_runs
from asyncde.explanation.explanation import Explanation, attribute
from asyncde.inputs.atomic import atomically, check_free, check_writable, write_text
from asyncde.inputs.console import say
from asyncde.inputs.signals import sigterm_as_interrupt
from asyncde.papers.review import Review, experiment
from asyncde.report.pages import page_of
from asyncde.report.progress import progress
from asyncde.scenario.scenario import Source, given_by
from asyncde.study.runner import compute
from asyncde.study.study import Study

__all__ = [
    "Advice",
    "Explanation",
    "Study",
    "advise",
    "explain",
    "load_study",
    "reproduce",
    "run_study",
]

REPORT, RUNS = "report.html", "runs.parquet"


def computed(given: Any, out: Path, quiet: bool, compares: bool = True, **where: Any) -> Study:
    """Without `compares`, there is no warning of too few runs for the tests of `Comparison`."""
    check_writable(out, "out")
    check_free(out)
    if quiet:
        return compute(given, out, compares=compares, **where)
    with progress("Running") as display:
        return compute(given, out, compares=compares, announce=say, report=display.show, **where)


@contextmanager
def _resumable(out: str | os.PathLike[str]) -> Iterator[Path]:
    """Yields the folder, in a form that an objective cannot move by changing directory."""
    folder = Path(out).absolute()
    with sigterm_as_interrupt():
        try:
            yield folder
        except KeyboardInterrupt as interruption:
            interruption.add_note(f"The finished runs are in {folder}; the same call goes on.")
            raise


def run_study(
    scenario: Source,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    quiet: bool = False,
) -> Study:
    """Run every combination of settings in a `[study]` table, and write a report.

    Args:
        scenario: A `Scenario`, a mapping, a path or a shipped name, with a `[study]` table.
        out: The study's folder. Runs that it holds already are not repeated.
        workers: The number of local processes, by default one for each core. 0 uses this process.
        scheduler: The address of a Dask scheduler, to run on its workers instead.
        executor: A Dask client or a `concurrent.futures` executor, to run on that instead.
        quiet: Whether to hide the progress bar.

    Examples:
        >>> scenario = {
        ...     "seed": 1,
        ...     "problem": {"name": "rastrigin", "dimension": 5},
        ...     "islands": {"count": 4, "size": 10},
        ...     "stop": {"generations": 100},
        ...     "study": {
        ...         "runs": 8,
        ...         "vary": {"evolution.F": [0.5, 0.8], "evolution.CR": [0.1, 0.9]},
        ...     },
        ... }
        >>> study = asyncde.run_study(scenario, "out/study", workers=0, quiet=True)
        >>> len(study.runs)
        32
    """
    where: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "executor": executor}
    with _resumable(out) as folder:
        study = computed(given_by(scenario), folder, quiet, **where)
        page_of(study).write(folder / REPORT)
    return study


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Open a stored study, finished or not. None of the study's code is run.

    Args:
        folder: The folder that `run_study` or `asyncde study` wrote.

    Examples:
        >>> asyncde.load_study("out/study").runs["evolution.CR"].unique().tolist()
        [0.1, 0.9]
    """
    return Study(Path(folder).absolute())


def explain(
    scenario: Source,
    runs: int = 30,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    quiet: bool = False,
) -> Explanation:
    """Measure how much of a scenario's error is due to its trigger, and how much to its hardware.

    Args:
        scenario: A `Scenario`, a mapping shaped like the file, a path, or a shipped name.
        runs: The number of seeds. Each is run with both triggers on each kind of hardware.
        out: A folder in which to keep the runs and a report.
        workers: The number of local processes, by default one for each core. 0 uses this process.
        scheduler: The address of a Dask scheduler, to run on its workers instead.
        executor: A Dask client or a `concurrent.futures` executor, to run on that instead.
        quiet: Whether to hide the progress bar.

    Examples:
        >>> explanation = asyncde.explain("algorithm-and-hardware", runs=3, workers=0, quiet=True)
        >>> explanation.hardware.effect > 0  # The hardware makes the error larger.
        True
    """
    where: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "executor": executor}

    def explained(folder: Path) -> Explanation:
        return attribute(
            given_by(scenario),
            runs,
            lambda given: computed(given, folder, quiet, compares=False, **where),
        )

    if out is None:
        with sigterm_as_interrupt(), tempfile.TemporaryDirectory() as temporary:
            return explained(Path(temporary))
    with _resumable(out) as folder:
        check_free(folder)
        explanation = explained(folder)
        page_of(explanation).write(folder / REPORT)
    return explanation


def advise(
    scenario: Source,
    *,
    time: float | str = "5 min",
    pin: Sequence[str] = (),
    stand_ins: Sequence[str] = (),
    call_objective: bool = False,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    quiet: bool = False,
) -> Advice:
    """Find a good algorithm and layout of islands for the scenario's machines and budget.

    Args:
        scenario: A `Scenario`, a mapping shaped like the file, a path, or a shipped name.
        time: The most real time to spend, in seconds or as text with a unit.
        pin: Dotted keys that keep the scenario's value in every design that is tried.
        stand_ins: Built-in problems that resemble your objective, and are run in its place.
        call_objective: Whether to run your own objective, which should then be cheap.
        out: A folder in which to keep `best.toml`, a report and the runs.
        workers: The number of local processes, by default one for each core. 0 uses this process.
        scheduler: The address of a Dask scheduler, to run on its workers instead.
        executor: A Dask client or a `concurrent.futures` executor, to run on that instead.
        quiet: Whether to hide the progress bar.

    Examples:
        >>> scenario = {
        ...     "problem": {"name": "rastrigin", "dimension": 5},
        ...     "hardware": {"hosts": {"cores": 2}},
        ...     "stop": {"time": "0.1 s"},
        ... }
        >>> advice = asyncde.advise(scenario, pin=["algorithm"], workers=0, quiet=True)
        >>> asyncde.simulate(advice.scenario).stop_reason
        'time'
    """
    if out is not None:
        check_writable(Path(out), "out")
        check_free(Path(out))
    question = question_of(given_by(scenario), time, pin, stand_ins, call_objective)
    check_has_designs(question)
    where = workers, scheduler, executor

    def advised(folder: Path) -> Advice:
        with open_runs(question, folder, *where) as runs:
            with nullcontext() if quiet else progress("Racing") as display:
                if display:
                    runs.report = display.show
                advice = advice_on(question, runs)
            if out is not None:
                write_text(folder / BEST, best_toml(advice.scenario, advice.answer))
                with atomically(folder / RUNS) as draft:
                    advice.runs.to_parquet(draft, index=False)
                page_of(advice).write(folder / REPORT)
        return advice

    if out is None:
        with sigterm_as_interrupt(), tempfile.TemporaryDirectory() as temporary:
            return advised(Path(temporary))
    with _resumable(out) as folder:
        return advised(folder)


def reproduce(
    paper: str,
    out: str | os.PathLike[str],
    quick: bool = False,
    changes: Mapping[str, Any] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    quiet: bool = False,
) -> Review:
    """Run a paper's experiment as a study, and judge each of its claims.

    Args:
        paper: One of `"mpade"`, `"adlede"`, `"asdivamp"`, `"ksde"` and `"cooperative"`.
        out: The study's folder. Runs that it holds already are not repeated.
        quick: Whether to run only a subset, which takes about a minute.
        changes: Dotted keys to change in the paper's study, with their new values.
        workers: The number of local processes, by default one for each core. 0 uses this process.
        scheduler: The address of a Dask scheduler, to run on its workers instead.
        executor: A Dask client or a `concurrent.futures` executor, to run on that instead.
        quiet: Whether to hide the progress bar.

    Returns:
        A review, with the `verdicts`, the `numbers`, the `study` and the method `as_text()`.

    Examples:
        >>> tiny = {"study.runs": 1, "stop.generations": 2}
        >>> review = asyncde.reproduce("adlede", "out/adlede", True, tiny, workers=0, quiet=True)
        >>> text = review.as_text()
    """
    where: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "executor": executor}
    with _resumable(out) as folder:
        given, notes = experiment(paper, quick, changes or {})
        if not quiet:
            say("\n".join(notes))
        review = Review(paper, computed(given, folder, quiet, compares=False, **where), notes)
        review.page().write(folder / REPORT)
    return review
