"""A scenario's identity: its settings, and a digest of all the user's code that it names."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from asyncde.identity.modules import (
    drift_of,
    file_digest,
    file_of,
    imports_of,
    is_library,
    library_contents,
    with_imports,
)
from asyncde.identity.objects import ObjectDigest
from asyncde.inputs.code import IN_FILE, is_code, is_object, name_of, named_by, with_neighbours
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.readings import doubt
from asyncde.inputs.values import map_leaves

NO_CODE = hashlib.sha256().hexdigest()


@dataclass(frozen=True)
class UserCode:
    digest: str = NO_CODE
    modules: dict[str, str] = field(default_factory=dict)  # Workers import these: their digests.
    used_whole: frozenset[str] = frozenset()  # The modules whose every line counts.
    folder: Path | None = None  # Where the first of it lies.


def code_in(value: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    """Each piece of code, and its place. The order of a table's keys does not count.

    A command is one piece, a tuple, whatever its arguments look like.
    """
    if place.endswith(("problem.bounds", "problem.x0", "problem.start")):  # Choices are no code.
        return
    if place.endswith("problem.command") and isinstance(value, list):
        yield place, tuple(value)
    elif isinstance(value, dict | list):
        for key in sorted(value, key=str) if isinstance(value, dict) else range(len(value)):
            yield from code_in(value[key], f"{place}.{key}")
    elif is_code(value) or is_object(value):
        yield place, value


def source_files(value: Any) -> dict[Path, bytes]:
    """The files that the "file.py:name" in `value` stand for, with the neighbours they import."""
    files: dict[Path, bytes] = {}
    for code in {code: None for _, code in code_in(value) if isinstance(code, str)}:
        if named := IN_FILE.fullmatch(code):
            files |= with_neighbours(Path(named["file"]))
    return files


def user_code(value: Any, data_files: Sequence[str] = (), in_process: bool = False) -> UserCode:
    """Of the code in `value`, as this process would run it or else as workers would.

    Those differ where a module is not what its file says, since workers import the file.
    """
    pieces = list(code_in(value))
    if not (pieces or data_files):
        return UserCode()
    digest, by_name, folders = ObjectDigest(), set(), []
    digest.add([file_digest(Path(name)) for name in data_files])
    for place, code in pieces:
        digest.add(place)
        if not isinstance(code, str):
            digest.add(code)
            home = getattr(code, "__module__", None) or ""
        elif named := IN_FILE.fullmatch(code):
            sources = with_neighbours(file := Path(named["file"]))
            digest.add((named["name"], *sources.values()))
            by_name |= _imported_from_elsewhere(code, sources)
            folders.append(file.parent)
            continue
        else:
            digest.add(code)
            by_name.add(home := code.partition(":")[0])
        if is_library(home):
            digest.add(library_contents(home, always=True))
        elif origin := file_of(home):
            folders.append(origin.parent)
    digest.add_module_data()
    whole = with_imports(by_name | digest.imported)
    imported = with_imports(digest.homes) | whole
    modules = {name: text for name, text in imported.items() if isinstance(text, str)}
    drifted = _drifted(modules, whole if in_process else {}, in_process)
    digest.add((whole, (drifted if in_process else modules) if drifted else None))
    return UserCode(digest.hash.hexdigest(), modules, frozenset(whole), next(iter(folders), None))


def _imported_from_elsewhere(code: str, sources: dict[Path, bytes]) -> set[str]:
    """The neighbours are left out: a job carries them, and they are imported afresh."""
    named_by(code)  # It may extend sys.path.
    folder = next(iter(sources)).parent
    beside = {file.relative_to(folder).parts[0].removesuffix(".py") for file in sources}
    names = {name for file in sources for name in imports_of(file)}
    return {name for name in names if name.partition(".")[0] not in beside}


def _drifted(modules: dict[str, str], by_file: dict[str, Any], in_process: bool) -> dict[str, Any]:
    """The constants of each module that is not what its file says. `by_file` have to be."""
    drifts = {name: drift for name in modules if (drift := drift_of(name))}
    for name, drift in drifts.items():
        reload = f"importlib.reload({name}), or restart Python."
        if drift.edited and name in by_file:
            raise ScenarioError(
                f"the module {name} has changed since it was imported, so its old values would be "
                f"stored as those of the new version. Call {reload}"
            )
        if drift.edited and not in_process:
            doubt(
                f"The module {name} has changed since it was imported, and workers run the new "
                f"version. To have it here too, call {reload}"
            )
        elif not in_process:
            doubt(
                f"In this process {', '.join(f'{name}.{key}' for key in drift.constants)} is not "
                "what the module's file says, and workers use the file's value. Change it in the "
                "file, or pass it with functools.partial."
            )
    return {name: d.constants for name, d in drifts.items() if d.constants or not in_process}


def scenario_key(stored: dict[str, Any], code: str) -> str:
    """Of a scenario with its defaults filled in. Its seed and its files' places do not count."""

    def placeless(value: Any) -> Any:
        if isinstance(value, str) and IN_FILE.fullmatch(value):
            return name_of(value)
        return float(value) if type(value) is int and abs(value) < 2**53 else value

    essence = map_leaves(placeless, stored)
    essence.pop("seed", None)
    essence["problem"].pop("data", None)  # A suite's data is checked against its official digest.
    if isinstance(essence["problem"].get("bounds"), dict):  # Their order counts,
        essence["problem"]["bounds"] = repr(stored["problem"]["bounds"])  # and a choice's type.
    return hashlib.sha256(json.dumps([essence, code], sort_keys=True).encode()).hexdigest()
