"""The commands for one run."""

import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated

import typer

from asyncde.cli.options import (
    FAILED,
    Changes,
    Json,
    Source,
    Stored,
    WorkerCount,
    given_with,
    interruptible,
    stdout_to_stderr,
)
from asyncde.inputs.atomic import check_free, check_writable, sole_writer, write_text
from asyncde.inputs.console import say
from asyncde.inputs.errors import Failure, ScenarioError, ScenarioWarning
from asyncde.inputs.signals import exit_status, uninterrupted
from asyncde.report.progress import progress
from asyncde.report.summary import run_json, summary
from asyncde.results.result import FILE_NAME, Result, check_no_real_result
from asyncde.results.unfinished import Interrupted
from asyncde.simulator.simulate import Run

On = Annotated[
    str | None,
    typer.Option(metavar="processes|mpi", help="Run on real processors, instead of simulating."),
]


def run(
    source: Source,
    changes: Changes = None,
    seed: Annotated[
        int | None, typer.Option(help="Use this seed instead of the scenario's.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Save the result and a report here. A real run also resumes from this folder.",
        ),
    ] = None,
    as_json: Json = False,
    on: On = None,
    workers: WorkerCount = None,
) -> None:
    """Run one scenario, in a simulation or on real processors."""
    leads = _leads(on)
    with _failing_together(on):
        if out and leads:
            check_writable(out, "--out")
        if workers is not None and not on:
            raise ScenarioError("one simulation uses one core. Add --on processes.", "--workers")
        given = given_with(source, changes) | ({} if seed is None else {"seed": seed})
    if "study" in given and leads:
        say("This runs the scenario once; `asyncde study` runs its [study].")

    def simulate(report: Callable[[float], None]) -> Result:
        return Run(given, report=report).result()

    if not on:
        advice = "A simulation cannot be resumed, but its seed repeats it from the start."
        with _reserved(out) as place:
            _show(simulate, "Simulating", as_json, place, Result.save, advice)
        return
    from asyncde.real.execute import RealRun

    def work(report: Callable[[float], None]) -> Result:
        return RealRun(given, on, workers, out, report).result()

    if leads:
        advice = "The same command goes on from here."
        advice = advice if out else "With --out DIR, a run can be resumed."
        with interruptible(advice):
            _show(work, "Running", as_json, out and out.absolute(), None, advice)
    else:
        with _following(), stdout_to_stderr(as_json):
            work(lambda share: None)


def replay(
    folder: Stored,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Call the objective, and check the recorded values.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save the result here.")] = None,
    as_json: Json = False,
    partial: Annotated[
        bool, typer.Option("--partial", help="Replay a damaged journal up to the damage.")
    ] = False,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The run's scenario, if its files have moved."),
    ] = None,
) -> None:
    """Repeat a real run exactly, from the journal that it wrote."""
    from asyncde.real.replay import replay
    from asyncde.real.resume import save_beside_journal

    def work(report: Callable[[float], None]) -> Result:
        return replay(folder, scenario, evaluate=evaluate, partial=partial)

    own = out is not None and out.resolve() == folder.resolve()
    with _reserved(out, own) as place:
        _show(work, "Replaying", as_json, place, save_beside_journal if own else Result.save)


def rerun(
    folder: Stored,
    row: Annotated[int, typer.Argument(help="The run's row in runs.parquet, counted from 0.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the result and a report here.")
    ] = None,
) -> None:
    """Repeat one run of a stored study, in full detail."""
    from asyncde.study.study import Study

    with _reserved(out) as place:
        result = Study(folder.absolute()).rerun(row)
        if place:
            with uninterrupted():
                result.save(place)
            _save_pages(result, place)
    print(summary(result))


def calibrate(
    source: Source,
    changes: Changes = None,
    on: Annotated[
        str, typer.Option(metavar="processes|mpi", help="Run on local processes, or on MPI ranks.")
    ] = "processes",
    workers: WorkerCount = None,
    time: Annotated[
        str, typer.Option(metavar="DURATION", help="The longest that it measures.")
    ] = "10 s",
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also save the table, to name as hardware.platform."),
    ] = None,
) -> None:
    """Measure your machines, and print a [hardware] table for them.

    It runs the scenario briefly on real processors to do so.
    """
    from asyncde.real import calibration

    leads = _leads(on)
    with _failing_together(on):
        if out and leads:
            if out.is_dir():
                raise ScenarioError(
                    "it is a folder. Name a file, as in here.toml.", "--out", str(out)
                )
            check_writable(out.parent, "--out")
            check_free(out.parent)
            out = out.absolute()
        given = given_with(source, changes)
    with nullcontext() if leads else _following(), stdout_to_stderr(True):
        table = calibration.calibrate(given, on, workers=workers, time=time)
    if leads:
        if out:
            write_text(out, calibration.as_toml(table))
        print(calibration.as_toml(table), end="")


def _show(
    work: Callable[[Callable[[float], None]], Result],
    label: str,
    as_json: bool,
    out: Path | None,
    save: Callable[[Result, Path], Path] | None,
    advice: str = "",
) -> None:
    """Do the work, and save and print what it found, even if it ends early.

    Without `save`, the work itself saves its result. `advice` says how to go on after an early end.
    """
    status, lines = 0, []
    try:
        with stdout_to_stderr(as_json), progress(label) as display:
            result = work(display.update)
    except Interrupted as interruption:
        result, status = interruption.result, exit_status(interruption)
        lines = [f"Interrupted. {advice}"]
    except (Exception, SystemExit) as error:
        if (partial := getattr(error, "partial_result", None)) is None:
            raise
        own = isinstance(error, Failure) or partial.on != "simulation"  # Its text says it all.
        told = traceback.format_exception(type(error), error, None if own else error.__traceback__)
        result, status = partial, FAILED
        lines = ["".join(told), f"The run failed. Until then:\n{summary(partial)}"]
        lines += [advice] * (partial.on != "simulation")
    unprinted = None
    with uninterrupted():
        try:
            if status != FAILED:
                print(run_json(result) if as_json else summary(result), flush=True)
        except OSError as error:  # The reader has gone, as `head` or a closed terminal does.
            unprinted = error
        for line in lines:
            say(line)
        if out and save:
            save(result, out)
    if out:
        _save_pages(result, out)
    if unprinted and not status:
        raise unprinted
    raise typer.Exit(status)


@contextmanager
def _reserved(out: Path | None, own_journal: bool = False) -> Iterator[Path | None]:
    """Hold the folder for a result, from before the work. An objective may change directory."""
    if out is None:
        yield None
        return
    check_writable(out, "--out")
    with sole_writer(out):
        if not own_journal:
            check_no_real_result(out)
        yield out.absolute()


def _save_pages(result: Result, folder: Path) -> None:
    from asyncde.report.figures import save_figure
    from asyncde.report.run_page import run_page
    from asyncde.report.run_plots import plot_run

    with interruptible(f"The result is in {folder / FILE_NAME}."):
        figure = save_figure(plot_run(result), folder / "run.png")
        report = run_page(result).write(folder / "report.html")
    say(f"Saved {folder / FILE_NAME}, {figure.name} and {report.name}")


def _leads(on: str | None) -> bool:
    """Under MPI, only rank 0 prints and writes."""
    if on != "mpi":
        return True
    from asyncde.workers.mpi import library

    if library().COMM_WORLD.rank > 0:
        warnings.simplefilter("ignore", ScenarioWarning)
        return False
    return True


@contextmanager
def _following() -> Iterator[None]:
    """For the other ranks. They exit with 0, since mpiexec may end rank 0 on any other status."""
    try:
        yield
    except (Exception, KeyboardInterrupt, SystemExit):
        raise typer.Exit from None


@contextmanager
def _failing_together(on: str | None) -> Iterator[None]:
    if on != "mpi":
        yield
        return
    from asyncde.workers.mpi import all_or_none

    with nullcontext() if _leads(on) else _following(), all_or_none():
        yield
