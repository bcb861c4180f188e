"""The command that plays two runs side by side."""

from pathlib import Path
from typing import Annotated, Any

import typer

from asyncde.cli.options import given_with
from asyncde.inputs.console import say
from asyncde.inputs.errors import ScenarioError

_A_RUN = "A folder that --out wrote, a saved result, or a scenario to simulate."


def _changes(flag: str, whose: str) -> Any:
    return typer.Option(flag, metavar="KEY=VALUE", help=f"Change a key of {whose}.")


def compare(
    a: Annotated[str, typer.Argument(metavar="A", help=_A_RUN)],
    b: Annotated[str, typer.Argument(metavar="B", help=_A_RUN)],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Save the page and both results here.")],
    changes: Annotated[list[str] | None, _changes("--set", "both scenarios")] = None,
    changes_a: Annotated[list[str] | None, _changes("--set-a", "scenario A")] = None,
    changes_b: Annotated[list[str] | None, _changes("--set-b", "scenario B")] = None,
    seed: Annotated[int | None, typer.Option(help="Simulate the scenarios on this seed.")] = None,
) -> None:
    """Write a page on which two runs play side by side."""
    from asyncde.report import compare as comparing

    def side(source: str, flag: str, own: list[str] | None) -> str | dict[str, Any]:
        if not (changes or own):
            return source
        if comparing.is_stored(source):
            raise ScenarioError(
                f"{source} is a finished run, whose keys cannot change. Give its scenario instead.",
                flag if own else "--set",
            )
        return given_with(source, [*(changes or ()), *(own or ())])

    sides = side(a, "--set-a", changes_a), side(b, "--set-b", changes_b)
    print(comparing.compare(*sides, seed=seed, out=out))
    say(f"Saved {out / comparing.REPORT}, {' and '.join(comparing.RESULTS)}")
