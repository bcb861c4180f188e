"""A saved `Search` is JSON: its settings, and its asks and tells in order. It holds no code."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from asyncde.algorithms.registry import PRESETS
from asyncde.inputs.atomic import write_text
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.memory import usable_memory
from asyncde.inputs.stored import parse_json
from asyncde.inputs.text import read_text
from asyncde.inputs.values import Count, Seed, Table, checked
from asyncde.version import __version__

FORMAT, VERSION = "asyncde search", 2
Event = tuple[int, float, float] | None  # A trial's number, value and violation; None is an ask.
_Number = int | float | Literal["nan", "inf", "-inf"]
_PROBLEM_KEYS = "bounds", "x0", "integrality", "noisy"


class SavedSearch(NamedTuple):
    scenario: dict[str, Any]  # It has no problem.function.
    events: list[Event]


class _Contents(Table):
    """Only these keys are read, since a whole scenario could name code to import."""

    format: str
    version: int
    asyncde: str
    seed: Seed
    algorithm: str
    size: Count | None
    max_evaluations: Count
    bounds: list[Any] | dict[str, Any]
    x0: list[Any] | dict[str, Any] | None
    members: list[Any] | None  # The first points.
    values: list[_Number] | None = None  # Theirs. This and the next two came with version 2.
    integrality: list[bool] | None = None
    noisy: bool | None = None
    events: list[list[_Number] | None]
    digest: str  # SHA-256 of the points that were asked for.


def write_search(file: Path, saved: SavedSearch, digest: str) -> Path:
    scenario = saved.scenario
    start = scenario["problem"].get("start", {})
    contents = {
        "format": FORMAT,
        "version": VERSION,
        "asyncde": __version__,
        "seed": scenario["seed"],
        "algorithm": scenario["algorithm"],
        "size": scenario["islands"].get("size"),
        "max_evaluations": scenario["stop"]["evaluations"],
        **{key: scenario["problem"].get(key) for key in _PROBLEM_KEYS},
        "members": start.get("x"),
        "values": _written(start["f"]) if "f" in start else None,
        "events": [e and _written(e if e[2] else e[:2]) for e in saved.events],
        "digest": digest,
    }
    return write_text(file, json.dumps(contents, allow_nan=False) + "\n")


def _written(numbers: Sequence[float]) -> list[float | str]:
    return [number if math.isfinite(number) else str(number) for number in numbers]


def read_search(file: Path) -> tuple[SavedSearch, str, int]:
    """With its digest, and the most trials that were ever outstanding."""
    own = _checked_contents(file)
    try:
        events, most = _events(own.events)
        if own.algorithm not in PRESETS:
            raise ValueError(f"there is no algorithm {own.algorithm!r}")
        if any(len(row) != len(own.bounds) for row in own.members or ()):
            raise ValueError("its members do not fit its bounds")
    except (ValueError, TypeError) as error:
        raise _damaged(file, error) from None
    problem = {key: value for key in _PROBLEM_KEYS if (value := getattr(own, key)) is not None}
    if own.members:  # Version 1 kept x0 beside them, where it stood for the first.
        first = [problem.pop("x0")] if "x0" in problem else []
        problem["start"] = {"x": first + own.members[len(first) :]}
        problem["start"] |= {"f": [*map(float, own.values)]} if own.values else {}
    scenario = {
        "seed": own.seed,
        "algorithm": own.algorithm,
        "problem": problem,
        "islands": {"size": own.size} if own.size else {},
        "evolution": {"updating": "steady-state"},
        "stop": {"evaluations": own.max_evaluations},
        "record": {"history": 4, "messages": 0},
    }
    return SavedSearch(scenario, events), own.digest, most


def _checked_contents(file: Path) -> _Contents:
    text = read_text(file)
    try:
        given = parse_json(text.encode(), "it", usable_memory())
    except ValueError as error:
        raise _damaged(file, error) from None
    if not isinstance(given, dict) or given.get("format") != FORMAT:
        raise ScenarioError(f"{file} is not a saved search. Give a file that Search.save wrote.")
    if isinstance(version := given.get("version"), int) and version > VERSION:
        raise ScenarioError(
            f"{file} has version {version} of the format {FORMAT!r}, and asyncde {__version__} "
            f"reads up to version {VERSION}. Upgrade asyncde."
        )
    try:
        contents: _Contents = checked(_Contents, given)
    except ScenarioError as mistake:
        raise _damaged(file, mistake) from None
    return contents


def _events(stored: list[list[Any] | None]) -> tuple[list[Event], int]:
    events, outstanding, asked, most = list[Event](), set[int](), 0, 0
    for event in stored:
        if event is None:
            outstanding.add(asked)
            asked, most = asked + 1, max(most, len(outstanding))
        elif len(event) in (2, 3) and event[0] in outstanding:
            outstanding.remove(event[0])
        else:
            raise ValueError(f"{event} is not the value of an outstanding trial")
        events.append((int(event[0]), float(event[1]), float([*event, 0][2])) if event else None)
    return events, most


def _damaged(file: Path, cause: Exception) -> ScenarioError:
    return ScenarioError(f"{file} is damaged ({cause}). Load an earlier copy.")
