"""What the commands share: options, exit statuses, and how they end and print."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from asyncde.inputs.console import flush_output, say
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.signals import exit_status, sigterm_as_interrupt
from asyncde.scenario.files import parse_value
from asyncde.scenario.scenario import changed, given_by

FAILED, MISTAKE = 1, 2

Source = Annotated[
    str,
    typer.Argument(
        metavar="FILE|NAME", help="A TOML file, or a shipped scenario that `asyncde list` names."
    ),
]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key, as in hardware.latency=50ms. May be repeated.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Stored = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that --out wrote.")]
WorkerCount = Annotated[
    int | None, typer.Option(help="How many processes to use. By default, one for each core.")
]


def parse_changes(changes: list[str] | None) -> dict[str, Any]:
    parsed = {}
    for change in changes or ():
        key, equals, value = change.partition("=")
        if not (key.strip() and equals):
            raise ScenarioError("write KEY=VALUE, as in islands.count=8.", "--set", change)
        parsed[key.strip()] = parse_value(value.strip())
    return parsed


def given_with(source: str, changes: list[str] | None) -> dict[str, Any]:
    """The scenario's keys, after --set."""
    return changed(given_by(source), parse_changes(changes))


@contextmanager
def interruptible(advice: str = "") -> Iterator[None]:
    """Ctrl-C, SIGTERM and SIGHUP end the command with a line and their own exit status."""
    with sigterm_as_interrupt():
        try:
            yield
        except KeyboardInterrupt as interruption:
            say(f"\nInterrupted. {advice}".rstrip())
            raise typer.Exit(exit_status(interruption)) from None


@contextmanager
def stdout_to_stderr(active: bool) -> Iterator[None]:
    """Keep what an objective prints, from Python or from C, out of the JSON."""
    if not active:
        yield
        return
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        flush_output()
        os.dup2(saved, 1)
        os.close(saved)
