"""A real run's folder: starting its journal or going on with it, without losing anything in it."""

import os
import reprlib
import shutil
import sys
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from asyncde.identity.first_release import old_digest
from asyncde.identity.scenarios import UserCode, scenario_key, user_code
from asyncde.inputs.atomic import atomically
from asyncde.inputs.errors import ScenarioError, warn
from asyncde.problems.problem import Problem
from asyncde.real.assignment import Assignment
from asyncde.real.budgets import check_is_raised
from asyncde.real.data import PATTERN, changed_data
from asyncde.real.header import read_header, write_header
from asyncde.real.journal import file_of, survey
from asyncde.results.result import FILE_NAME, JOURNAL, Result, add_dimension, load
from asyncde.scenario.description import dotted
from asyncde.scenario.files import storable
from asyncde.scenario.problem import FAILURE_KEYS
from asyncde.scenario.settings import Settings, settings_of

UNFINISHED = "interrupted", "failed"


def open_journal(
    out: Path,
    assignment: Assignment,
    problem: Problem,
    on: str,
    given_seed: int | None,
    in_process: bool,
) -> tuple[Assignment, dict[str, Any]]:
    """The assignment with its journal, and that one's header. The caller has locked the folder."""
    folder, islands = out / JOURNAL, assignment.scenario["islands"]["count"]
    assignment = replace(assignment, code=code_of(assignment, in_process))
    header: dict[str, Any] = {"scenario": storable(assignment.scenario), "on": on}
    header["code"] = assignment.code.digest
    add_dimension(header["scenario"], problem.dimension)
    # All that a replay needs of the problem.
    given, variables = assignment.scenario["problem"], problem.variables
    known = {key: given.get(key) for key in ("bounds", "x0", "start", "noisy")}
    known["optimum"] = problem.optimum
    if not variables.names:
        known["bounds"] = np.column_stack((variables.lower, variables.upper)).tolist()
        known["integrality"] = variables.is_integer.tolist() if variables.need_decoding else None
    header["is_constrained"] = bool(problem.constraints)
    header |= {
        "workers": assignment.workers,
        "cores": assignment.cores,
        "problem": {k: v for k, v in known.items() if v is not None},
    }
    if (old := read_header(folder)) is None:
        folder.mkdir(exist_ok=True)
        for stale in folder.glob(PATTERN):
            stale.unlink()
        for island in range(islands):
            file_of(folder, island).touch()
        write_header(folder, header)
        return replace(assignment, journal=folder), header
    seed = old["scenario"]["seed"]
    header["same_code"] = codes = sorted({old["code"], *old["same_code"]})
    is_same_code = header["code"] in codes or _is_of_first_release(old["code"], assignment)
    before, now = settings_of(old["scenario"]), settings_of(header["scenario"])
    if not is_same_code or _key(before) != _key(now) or given_seed not in (None, seed):
        changes = _changes(before, now, given_seed) or ["the code or the data of your functions"]
        raise ScenarioError(
            f"it holds the journal of another run, which differs in {', '.join(changes[:5])}. "
            "To go on with that run, undo the change. To start anew, name another folder."
            + f" To go on under a larger budget, keep islands.size = {before.islands.size}."
            * (before.stop != now.stop and before.islands.size != now.islands.size),
            "out",
            str(out),
        )
    header["earlier_stops"] = old["earlier_stops"]
    if before.stop != now.stop:
        check_is_raised(before, now, old.get("stop_reason"))
        header["earlier_stops"] += [before.as_dict()["stop"]]
        if old.get("stop_reason") and "final_size" in now.as_dict()["evolution"]:
            warn(
                f"{now.algorithm} shrank its population to fit the earlier budget. It goes on to "
                "refine the best point, but will explore little. To explore, start a new run with "
                'the whole budget, or use an algorithm of fixed size, such as "shade".'
            )
    for file in changed_data(folder, assignment.code):
        raise ScenarioError(
            f"{file} has changed since the run in it read that file. Restore the file or name "
            f"another folder; or if the change does not matter, remove {folder / PATTERN}.",
            "out",
            str(out),
        )
    header["scenario"]["seed"], header["cores"] = seed, max(old["cores"], assignment.cores)
    assignment = replace(assignment, cores=header["cores"], earlier_stops=header["earlier_stops"])
    lengths, latest = _trim(folder, islands)
    if latest:
        print(
            f"Reusing the values that are recorded in {folder}. To evaluate anew, name another "
            "folder.",
            file=sys.stderr,
        )
    write_header(folder, header)
    scenario = assignment.scenario | {"seed": seed}
    assignment = replace(
        assignment, scenario=scenario, journal=folder, lengths=lengths, resumed_at=latest
    )
    return assignment, header


def code_of(assignment: Assignment, in_process: bool) -> UserCode:
    return user_code(_essence(assignment.scenario), in_process=in_process)


def _essence(scenario: dict[str, Any]) -> dict[str, Any]:
    return {key: table for key, table in scenario.items() if key not in ("hardware", "record")}


def _kept(settings: Settings) -> dict[str, Any]:
    """All that a run must keep as it goes on, apart from its seed."""
    tables = _essence(settings.as_dict())
    problem = {key: value for key, value in tables["problem"].items() if key not in FAILURE_KEYS}
    return tables | {"problem": problem, "stop": {}, "seed": None}


def _key(settings: Settings) -> str:
    return scenario_key(_kept(settings), "")


def _changes(before: Settings, now: Settings, given_seed: int | None) -> list[str]:
    old, new = (dict(dotted(_kept(settings))) for settings in (before, now))
    if given_seed is not None:
        old["seed"], new["seed"] = before.seed, given_seed
    keys = [key for key in old | new if repr(old.get(key)) != repr(new.get(key))]
    return [f"{key} (it had {reprlib.repr(old.get(key, 'none'))})" for key in keys]


def _is_of_first_release(digest: str, assignment: Assignment) -> bool:
    """A journal also has a checksum of all trials, which shows most other differences."""
    return digest == old_digest(_essence(assignment.scenario), [], assignment.code).digest


def _trim(folder: Path, islands: int) -> tuple[list[int], int]:
    """Cut the islands' files to what fits together. One that loses evaluations is copied first."""
    found = survey(folder, islands)
    if losers := sorted(found.damaged + found.stranded):
        copies = [_set_aside(file_of(folder, island)) for island in losers]
        warn(
            f"Part of the journal in {folder} is missing or damaged, so the run goes on from "
            f"before that point. The files that were cut are kept whole, as in {copies[0].name}."
        )
    for island, length in enumerate(found.lengths):
        file_of(folder, island).touch()
        os.truncate(file_of(folder, island), length)
    return found.lengths, found.latest


def save_beside_journal(result: Result, out: Path) -> Path:
    """An earlier result of the run stays too, unless this one has all that it had."""
    try:
        old = load(out)
    except (OSError, ValueError):
        return result.save(out)
    had_less = old.stop_reason in UNFINISHED or old.scenario.stop != result.scenario.stop
    is_outdone = had_less and old.evaluations <= result.evaluations
    if not (is_outdone or old.on == "simulation" or old.search_digest == result.search_digest):
        warn(f"The earlier result differs, so it is kept as {_set_aside(out / FILE_NAME)}.")
    return result.save(out)


def _set_aside(file: Path) -> Path:
    names = (file.with_name(f"{file.name}.old-{number}") for number in count(1))
    copy = next(name for name in names if not name.exists())
    with atomically(copy) as draft:
        shutil.copyfile(file, draft)
    return copy
