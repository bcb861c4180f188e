"""The commented files that `asyncde new` writes."""

import shlex
from pathlib import Path

from asyncde.inputs.atomic import check_writable, write_text
from asyncde.inputs.errors import ScenarioError


def write_template(file: Path, study: bool) -> str:
    """Returns the command that runs the new file."""
    if file.suffix != ".toml":
        raise ScenarioError(
            "the name of the file should end in .toml, as in `asyncde new mine.toml`. "
            "For a study, add --study.",
            "FILE",
            str(file),
        )
    check_writable(file.parent, "FILE")
    parts = ["scenario", *["study"] * study]
    text = "".join((Path(__file__).parent / f"examples/{p}.toml").read_text("utf-8") for p in parts)
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        file.touch(exist_ok=False)
    except FileExistsError:
        raise ScenarioError("it exists already. Choose another name.", "FILE", str(file)) from None
    verb = "study" if study else "run"
    heading = "A study compares many runs" if study else "A scenario describes one run"
    command = shlex.join(["asyncde", verb, str(file), "--out", f"out/{file.stem}"])
    write_text(
        file, f"# {heading}. Start it with:\n#\n#     {' '.join(command.splitlines())}\n{text}"
    )
    return command
