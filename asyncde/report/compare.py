"""`compare`: from two runs or scenarios to a page on which they play side by side."""

import os
import secrets
import zipfile
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path

from asyncde.inputs.atomic import check_writable, sole_writer
from asyncde.inputs.errors import ScenarioError, warn, within
from asyncde.inputs.text import is_file
from asyncde.report.pair import Pair
from asyncde.report.pair_page import pair_page
from asyncde.report.progress import progress
from asyncde.results.result import FILE_NAME, JOURNAL, Result, load
from asyncde.scenario.scenario import Scenario, Source, given_by
from asyncde.simulator.simulate import Run
from asyncde.study.study import DESCRIPTION

REPORT, RESULTS = "report.html", ("a.zip", "b.zip")
_OTHERS = FILE_NAME, JOURNAL, DESCRIPTION, "runs.sqlite"  # A folder with one has its own report.


def compare(
    a: Result | Source,
    b: Result | Source,
    *,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    quiet: bool = False,
) -> Pair:
    """Play two runs side by side.

    Args:
        a: A `Result`; the folder or file in which one is saved; or a scenario, which is then
            simulated. A scenario is a `Scenario`, a mapping, a TOML file or a shipped name.
        b: The other run, in any of the same forms.
        seed: The seed on which scenarios are simulated. By default it is that of the other run
            if that is finished, or else the first that the scenarios give, or else a new one.
        out: A folder for the page, `report.html`, and for the results, `a.zip` and `b.zip`.
        quiet: Whether to hide the progress of the simulations.

    Returns:
        A pair with the two results as `a` and `b`, and the keys in which their scenarios differ
        as `differences`. Jupyter shows it as a player.

    Raises:
        ScenarioError: If either run or `out` cannot be used. Nothing has been simulated by then.

    Examples:
        >>> blocking = asyncde.Scenario.load("quickstart")
        >>> other = blocking.replace({"migration.communication": "non-blocking"})
        >>> pair = asyncde.compare(blocking, other, out="out/compare")
        >>> pair.differences
        {'migration.communication': ('blocking', 'non-blocking')}
    """
    folder = None if out is None else _checked_folder(Path(out).absolute())
    sides = _on_one_seed({"A": _opened("A", a), "B": _opened("B", b)}, seed)
    with sole_writer(folder) if folder else nullcontext():
        pair = Pair(*(_finished(name, side, quiet) for name, side in sides.items()))
        if folder:
            for result, name in zip((pair.a, pair.b), RESULTS, strict=True):
                result.save(folder / name)
            pair_page(pair).write(folder / REPORT)
    return pair


def _checked_folder(folder: Path) -> Path:
    check_writable(folder, "out")
    if any((folder / name).exists() for name in _OTHERS):
        raise ScenarioError(
            "it holds a run or a study, whose report this would replace. Name another folder.",
            "out",
            str(folder),
        )
    return folder


def is_stored(source: object) -> bool:
    """Whether it names what a run has saved, rather than a scenario."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source)
    is_archive = path.suffix == ".zip" or (is_file(path) and zipfile.is_zipfile(path))
    return is_archive or os.path.isdir(path)  # noqa: PTH112, since Path's raises for a long name.


def _opened(name: str, source: Result | Source) -> Result | Scenario:
    if isinstance(source, Result):
        return source
    if not isinstance(source, Scenario | Mapping | str | os.PathLike):
        raise ScenarioError("give a Result, the path of a saved one, or a scenario.", name, source)
    if isinstance(source, str | os.PathLike) and is_stored(source):
        return _loaded(name, Path(source))
    with within(name):
        return Scenario(given_by(source))


def _loaded(name: str, path: Path) -> Result:
    try:
        return load(path)
    except ValueError as damage:
        raise ScenarioError(str(damage), name) from None
    except FileNotFoundError:
        fix = "Name a folder that `asyncde run --out` wrote, or a scenario."
        if (path / DESCRIPTION).exists():
            fix = f"It is a study: `asyncde rerun {path} ROW --out DIR` saves one of its runs."
        elif (path / JOURNAL).is_dir():
            fix = f"`asyncde replay {path} --out {path}` makes one from its journal."
        raise ScenarioError(f"there is no saved result. {fix}", name, str(path)) from None


def _on_one_seed(
    sides: dict[str, Result | Scenario], asked: int | None
) -> dict[str, Result | Scenario]:
    finished = {name: side.seed for name, side in sides.items() if isinstance(side, Result)}
    for name, own in finished.items():
        if asked is not None and asked != own:
            raise ScenarioError(
                f"{name} is a finished run on seed {own}. Leave the seed out.", "seed", asked
            )
    if len(set(finished.values())) > 1:
        warn(f"A ran on seed {finished['A']} and B on {finished['B']}, so they are not paired.")
    wishes = asked, *finished.values(), *(side.seed for side in sides.values())
    seed = next((wish for wish in wishes if wish is not None), secrets.randbelow(2**32))
    seeded = dict(sides)
    for name, side in sides.items():
        if isinstance(side, Scenario):
            seeded[name] = side.replace({"seed": seed})
            if asked is None and side.seed not in (None, seed):
                warn(f"{name} runs on the other run's seed, {seed}, instead of on {side.seed}.")
    return seeded


def _finished(name: str, side: Result | Scenario, quiet: bool) -> Result:
    if isinstance(side, Result):
        return side
    with nullcontext() if quiet else progress(f"Simulating {name}") as display:
        return Run(side, report=display.update if display else None).result()
