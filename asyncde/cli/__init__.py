"""The command line.

The exit status is 0; 1 if a run failed; 2 for a mistake; 130 after Ctrl-C; 143 after SIGTERM.
"""

import gc
import sys
import warnings
from typing import Annotated, Any

import typer

from asyncde.cli import compare, runs, studies, writing
from asyncde.cli.options import FAILED, MISTAKE, interruptible
from asyncde.inputs.console import print_any_text, say
from asyncde.inputs.errors import Failure, ScenarioError, ScenarioWarning
from asyncde.inputs.memory import usable_memory
from asyncde.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    writing.new,
    runs.run,
    compare.compare,
    runs.replay,
    runs.calibrate,
    studies.study,
    studies.explain,
    studies.advise,
    studies.reproduce,
    runs.rerun,
    studies.export,
    writing.schema,
):
    app.command()(interruptible()(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"asyncde {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate asynchronous island-model Differential Evolution, repeatably."""


@app.command("list")
def list_names() -> None:
    """Show everything that a scenario can name.

    That is the algorithms, problems, topologies, triggers, platforms and shipped scenarios.
    """
    from rich.console import Console
    from rich.table import Table

    from asyncde.report.listing import sections

    console = Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 140)
    for heading, entries in sections():
        table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
        table.add_column(style="cyan", min_width=20, no_wrap=True)
        for row in entries.items():
            table.add_row(*row)
        console.print(heading, style="bold")
        console.print(table, "")


def _show_warnings_plainly() -> None:
    shown, usual = set(), warnings.showwarning

    def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, ScenarioWarning):
            usual(message, category, *place, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {message}")

    warnings.showwarning = show


def main() -> None:
    gc.freeze()  # Walking through the imported libraries would take a quarter of a short command.
    print_any_text()
    _show_warnings_plainly()
    try:
        app()
    except (ScenarioError, ScenarioWarning) as mistake:  # A warning is raised under -W error.
        say(f"error: {mistake}")
        sys.exit(MISTAKE)
    except (OSError, Failure) as error:
        say(f"error: {error}")
        sys.exit(FAILED)
    except MemoryError as error:
        say(
            f"error: there is not enough memory{f' ({error})' * bool(str(error))}. This process "
            f"may use {usable_memory() / 1e9:.1f} GB. Use fewer islands, individuals or variables, "
            "record less, or ask for more memory."
        )
        sys.exit(FAILED)
