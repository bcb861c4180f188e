"""What a worker does: some seeds of one scenario. A job carries all it needs, files included."""

import hashlib
import math
import os
import pickle
import secrets
import socket
import tempfile
import threading
import time
import traceback
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from asyncde.compiled.kernels import Matrix
from asyncde.identity.data import DataFiles
from asyncde.identity.modules import check_modules, forget
from asyncde.identity.scenarios import NO_CODE, UserCode, code_in
from asyncde.inputs.atomic import atomically
from asyncde.inputs.code import expect_data, name_of, named_by, resolve
from asyncde.inputs.surroundings import same_directory_afterwards
from asyncde.inputs.values import map_leaves
from asyncde.results.result import SCALARS, Result
from asyncde.results.tables import core_time_used
from asyncde.scenario.scenario import Scenario, unplanned
from asyncde.simulator.simulate import Run
from asyncde.study.improvements import improvements_of
from asyncde.study.measures import EXPLAINED
from asyncde.study.store import CORE_TIME, DATA_FILES, NEWER_COLUMNS, SECONDS, Outcome
from asyncde.study.timing import Stopwatch

CURVE_POINTS = 100
_EXPLAINED_POINTS = 1000  # `explain` reads its effects at equal evaluations off the curves.
_TIME_SLICE = 0.5  # Seconds after which a worker hands back what it has.
_UNPACKING = threading.Lock()


@dataclass(frozen=True)
class Job:
    """`objects` is unpacked only once the worker has the right modules for it."""

    objects: bytes  # The scenario and the measure.
    code: UserCode
    files: dict[str, bytes]  # By their path where the study was started; empty on that machine.
    call: str  # Tells one call of a study from the next.
    in_process: bool


def new_call() -> str:
    return f"{_this_process()} {secrets.token_hex(8)}"


def _this_process() -> str:
    return f"{socket.gethostname()} {os.getpid()}"


class _OutOfTime(BaseException):
    """No failure of the run, so nothing is stored."""


@same_directory_afterwards()  # A measure may change it too.
def work(packed: bytes, seeds: list[int], seconds: float = math.inf) -> list[Outcome]:
    """The outcomes of the first of `seeds`: at least one, and as many as fit in a time slice.

    But a run that is still going after `seconds` is given up, and has no outcome.
    """
    outcomes, start, began = [], time.monotonic(), time.time_ns()

    def check_time(share: float) -> None:
        if time.monotonic() - start > seconds:
            raise _OutOfTime

    report = check_time if seconds < math.inf else None
    for seed in seeds:
        try:
            with _UNPACKING:
                scenario, measure, code, data = _unpack(packed)
            with Stopwatch() as watch, data.watching() if data else nullcontext():
                result = Run(scenario, report=report, seed=seed, warns=False).result()
                row = row_of(result) | (_measured(measure, result) if measure else {})
            row |= {DATA_FILES: data.record(began, code)} if data else {}
            row |= {SECONDS: watch.seconds} if watch.is_reliable else {}
            points = _EXPLAINED_POINTS if measure == EXPLAINED else CURVE_POINTS
            curve, improvements = (
                matrix.astype("<f8").tobytes()
                for matrix in (curve_of(result, points), improvements_of(result))
            )
            outcomes.append((seed, row, curve, improvements))
        except _OutOfTime:
            break
        except (Exception, SystemExit) as error:
            outcomes.append(failure(seed, "".join(traceback.format_exception_only(error)).strip()))
        if time.monotonic() - start > _TIME_SLICE:
            break
    return outcomes


def failure(seed: int, cause: str) -> Outcome:
    return seed, {"stop_reason": "failed", "failure": cause[:4000]}, b"", b""


@lru_cache(maxsize=4)
def _unpack(packed: bytes) -> tuple[Scenario, Any, UserCode, DataFiles | None]:
    job: Job = pickle.loads(packed)  # From the study that uses this worker, not from a file.
    moved, code, data = _write(job.files), job.code, None
    if code.digest != NO_CODE:
        data = _start_afresh(job.call, tuple(code.modules), code.folder)
    if str(code.folder) in moved:
        code = replace(code, folder=Path(moved[str(code.folder)]))
    with data.watching() if data else nullcontext():
        given, measure = map_leaves(partial(_relocated, moved), pickle.loads(job.objects))
        for _, piece in code_in([given, measure]):
            named_by(piece)
    if not job.in_process:
        check_modules(code.modules)
    return unplanned(given), measure, code, data


@lru_cache(maxsize=256)
def _start_afresh(call: str, modules: tuple[str, ...], folder: Path | None) -> DataFiles:
    """What an earlier study imported may be out of date, and so may the data that it loaded."""
    expect_data(secrets.token_hex(8))
    if not call.startswith(f"{_this_process()} "):  # The user's own modules are not ours to drop.
        forget(modules)
    return DataFiles()


@cache
def _scratch() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="asyncde-")


def _write(files: Mapping[str, bytes]) -> dict[str, str]:
    """Lay the files out as they were, under a folder of ours. Returns old and new paths."""
    if not files:
        return {}
    digest = hashlib.sha256(b"".join(name.encode() + content for name, content in files.items()))
    root = Path(_scratch().name, digest.hexdigest()[:16])
    moved: dict[str, str] = {}
    for name, content in files.items():
        copy = root.joinpath(*Path(os.path.normpath(name)).parts[1:])
        with atomically(copy) as draft:
            draft.write_bytes(content)
        moved |= {name: str(copy), str(Path(name).parent): str(copy.parent)}
    return moved


def _relocated(moved: Mapping[str, str], value: Any) -> Any:
    if isinstance(value, str):
        file, _, name = value.rpartition(":")
        return f"{moved[file]}:{name}" if file in moved else moved.get(value, value)
    return value


def row_of(result: Result) -> dict[str, Any]:
    islands = result.tables["islands"]
    row = {
        name: getattr(result, name) for name in (*SCALARS, "problem", "optimum") if name != "seed"
    }
    row |= {"violation": result.violation} if "violation" in islands else {}
    return row | {
        "generations": int(islands["generations"][islands["best_f"].argmin()]),
        "first_f": float(islands["first_f"][islands["speed"].argmax()]),
        "waiting": float(islands["idle"].sum() / (islands["time"].sum() or 1)),
        "messages": int(islands["sent"].sum()),
        CORE_TIME: core_time_used(result),
        "down": float(islands["down"].sum() / (islands["time"].sum() or 1)),
        "lost": int(islands["lost"].sum()),
    }


def _measured(measure: Any, result: Result) -> dict[str, float]:
    numbers = resolve(measure)(result)
    columns = {"run", "seed", "failure", *row_of(result)} - {*NEWER_COLUMNS}
    if not isinstance(numbers, Mapping) or numbers.keys() & columns:
        raise TypeError(
            f"study.measure ({name_of(measure)}) must return a dict of numbers, under names that "
            "are not yet columns."
        )
    return {str(name): float(number) for name, number in numbers.items()}


def curve_of(result: Result, points: int = CURVE_POINTS) -> Matrix:
    """Evaluations in all, time and the best value so far: thinned, with more early points."""
    history = result.tables["history"]
    spent = np.diff(history["evaluations"], prepend=0)
    first = np.diff(history["island"], prepend=-1) > 0
    spent[first] = history["evaluations"][first]
    order = np.argsort(history["time"], kind="stable")
    time, evaluations = history["time"][order], np.cumsum(spent[order])
    best = np.minimum.accumulate(history["best_f"][order])
    kept = np.flatnonzero(np.append(time[1:] > time[:-1], True))  # The last row of each instant.
    if len(kept) > points:
        even, early = np.linspace(0, 1, points - 20), np.linspace(0, 0.5, 20) ** 3
        kept = kept[np.unique(np.rint(np.append(even, early) * (len(kept) - 1)).astype(int))]
    return np.array([evaluations[kept], time[kept], best[kept]])
