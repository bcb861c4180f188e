"""The commands that help to write a scenario."""

import json
from pathlib import Path
from typing import Annotated

import typer


def new(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write, as mine.toml.")],
    study: Annotated[
        bool, typer.Option("--study", help="Add a [study] table, which compares settings.")
    ] = False,
) -> None:
    """Write a commented scenario or study to start from.

    It runs as it is. A file that exists already is never overwritten.
    """
    from asyncde.reference.templates import write_template

    command = write_template(file, study)
    print(f"Wrote {file}. Start it with:\n\n    {command}")


def schema() -> None:
    """Print a JSON Schema of scenario and study files.

    With it, an editor completes keys, explains them and marks misspelt ones. Save it with
    `asyncde schema > asyncde.schema.json`, and make `#:schema ./asyncde.schema.json` the first
    line of your TOML file.
    """
    from asyncde.reference.schema import json_schema

    print(json.dumps(json_schema(), indent=2))
