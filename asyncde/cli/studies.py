"""The commands for many runs."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated, Any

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
    parse_changes,
    stdout_to_stderr,
)
from asyncde.inputs.atomic import check_free
from asyncde.inputs.console import say
from asyncde.inputs.errors import ScenarioError
from asyncde.results.result import JOURNAL, load

Folder = Annotated[
    Path,
    typer.Option(
        metavar="DIR", help="The study's folder. Runs that it holds already are not repeated."
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster at this address.")
]
_TERMS = (
    "A is the chance that a run of the variant beats a run of the baseline. A pair is two runs "
    "with the same seed."
)


def study(
    source: Source,
    out: Folder,
    changes: Changes = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare the settings in a [study] table over many runs.

    All combinations of settings get the same seeds. The folder gets a report and a table of runs.
    """
    with _resumable(out):
        from asyncde.experiments import REPORT, run_study
        from asyncde.report.findings import findings
        from asyncde.study.comparison import Comparison

        done = run_study(given_with(source, changes), out, workers=workers, scheduler=scheduler)
    print(*(sentences := findings(Comparison(done))), sep="\n")
    if any(", A = " in sentence for sentence in sentences):
        print(_TERMS)
    say(f"Saved {out / 'runs.parquet'} and {out / REPORT}")
    raise typer.Exit(FAILED if done.runs["failure"].notna().any() else 0)


def explain(
    source: Source,
    runs: Annotated[int, typer.Option(help="How many seeds to run each alternative with.")] = 30,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the runs and a report here.")
    ] = None,
    as_json: Json = False,
    changes: Changes = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Say whether the trigger or the hardware made the difference.

    It runs the scenario with its own trigger and a periodic one, on its own hardware and on
    uniform hardware, and compares the errors.
    """
    with _resumable(out), stdout_to_stderr(as_json):
        from asyncde import experiments
        from asyncde.report.explanation_page import explanation_json

        given = given_with(source, changes)
        found = experiments.explain(given, runs, out=out, workers=workers, scheduler=scheduler)
    print(explanation_json(found) if as_json else found)
    if out:
        say(f"Saved {out / experiments.REPORT}")


def advise(
    source: Source,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Keep best.toml, a report and the runs here, and resume from them."
        ),
    ] = None,
    time: Annotated[
        str, typer.Option(metavar="DURATION", help="The most real time to spend.")
    ] = "5 min",
    pin: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="Keep the scenario's value of this key. May be repeated."),
    ] = None,
    stand_in: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A built-in problem to run in place of yours. May be repeated."
        ),
    ] = None,
    call_objective: Annotated[
        bool,
        typer.Option(
            "--call-objective", help="Try the designs on your own objective, if it is cheap."
        ),
    ] = False,
    as_json: Json = False,
    changes: Changes = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Find what to run on your machines within your budget.

    It tries algorithms and layouts of islands in simulation, and checks the best against your
    scenario.
    """
    with _resumable(out), stdout_to_stderr(as_json):
        from asyncde import experiments
        from asyncde.advice.best import BEST
        from asyncde.report.advice_page import advice_json

        advice = experiments.advise(
            given_with(source, changes),
            time=time,
            pin=pin or (),
            stand_ins=stand_in or (),
            call_objective=call_objective,
            out=out,
            workers=workers,
            scheduler=scheduler,
        )
    print(advice_json(advice) if as_json else advice)
    if out:
        say(f"Saved {out / BEST} and {out / experiments.REPORT}")


def reproduce(
    paper: Annotated[str, typer.Argument(help="mpade, adlede, asdivamp, ksde or cooperative.")],
    out: Folder,
    quick: Annotated[
        bool, typer.Option("--quick", help="Run only a subset, in about a minute.")
    ] = False,
    changes: Changes = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a paper's own experiment, and judge each of its claims."""
    with _resumable(out):
        from asyncde import experiments

        where: dict[str, Any] = {"workers": workers, "scheduler": scheduler}
        review = experiments.reproduce(paper, out, quick, parse_changes(changes), **where)
    print(review.as_text())
    say(f"Saved {out / experiments.REPORT}")
    raise typer.Exit(FAILED if review.study.runs["failure"].notna().any() else 0)


def export(
    folder: Stored,
    format: Annotated[str, typer.Argument(help="csv, markdown, latex, html, ioh or perfetto.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write here, and not into the stored folder.")
    ] = None,
) -> None:
    """Write a stored study or run in another format."""
    from asyncde import exports
    from asyncde.study.study import DESCRIPTION, Study

    out = out or (folder if folder.is_dir() else folder.parent)
    check_free(out)
    try:
        stored = Study(folder) if (folder / DESCRIPTION).exists() else load(folder)
    except (FileNotFoundError, ValueError) as error:
        fix = f" `asyncde replay {folder} --out {folder}` makes one from its journal."
        raise ScenarioError(
            f"{folder} holds no study and no readable result: {error}"
            + fix * (folder / JOURNAL).is_dir()
        ) from None
    print(*exports.export(stored, format, out), sep="\n")


def _resumable(folder: Path | None) -> AbstractContextManager[None]:
    kept = f"The finished runs are in {folder}; the same command goes on from there."
    return interruptible(kept if folder else "With --out DIR, the finished runs would be kept.")
