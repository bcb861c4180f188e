"""What an objective returns or raises means the same, however it is called or named."""

import asyncio
import math
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pandas as pd
import pytest
from helpers import own, run, sphere

import asyncde
from asyncde.workers import evaluation
from asyncde.workers.pool import ProcessPool

BOX = [(-1, 1)] * 2
NAN = math.nan


class Picky(Exception):
    """pickle cannot call its class with its args."""

    def __init__(self, code, place):
        super().__init__(f"{code} in {place}")
        self.code, self.lock = code, threading.Lock()


class Garbled(Exception):
    """pickle would put its text into the template twice."""

    def __init__(self, code):
        super().__init__(f"code {code}")


# What the objective does where x[0] > 0.5, and the number or the exception that this means.
CASES = {
    "masked": (lambda: np.ma.masked, NAN),
    "masked array": (lambda: np.ma.array([-5.0], mask=True), NAN),
    "unmasked array": (lambda: np.ma.array([-5.0], mask=False), -5),
    "list of masked": (lambda: [np.ma.masked], NAN),
    "NA": (lambda: pd.NA, NAN),
    "Series of NA": (lambda: pd.Series([None], dtype="Int64"), NAN),
    "Series": (lambda: pd.Series([-5], index=["loss"]), -5),
    "0-d": (lambda: np.array(-5), -5),
    "1 by 1": (lambda: np.array([[-5]], np.float32), -5),
    "Decimal": (lambda: Decimal("-2.5"), -2.5),
    "Fraction": (lambda: Fraction(-1, 4), -0.25),
    "bool": (lambda: False, 0),
    "-inf": (lambda: -math.inf, -math.inf),
    "huge": (lambda: 10**400, math.inf),
    "None": (lambda: None, TypeError),
    "list of None": (lambda: [None], TypeError),
    "text": (lambda: "3", TypeError),
    "text as object": (lambda: np.array(["3"], object), TypeError),
    "complex": (lambda: np.complex128(1), TypeError),
    "StopIteration": (lambda: StopIteration("mine"), StopIteration),
    "GeneratorExit": (lambda: GeneratorExit("mine"), GeneratorExit),
    "CancelledError": (lambda: asyncio.CancelledError("mine"), asyncio.CancelledError),
    "SystemExit": (lambda: SystemExit(3), SystemExit),
    "KeyboardInterrupt": (KeyboardInterrupt, asyncde.Interrupted),
    "OSError": (lambda: FileNotFoundError(2, "mine", "mesh"), FileNotFoundError),
    "Picky": (lambda: Picky(7, "solver"), Picky),
    "Garbled": (lambda: Garbled(7), Garbled),
}


def odd(x, case):
    value = CASES[case][0]() if x[0] > 0.5 else 1 + sphere(x)
    if isinstance(value, BaseException):
        raise value
    return value


def pickling_map(function, points):
    """As a pool of processes does it."""
    there = pickle.loads(pickle.dumps(function))
    return pickle.loads(pickle.dumps([there(point) for point in points]))


def outcome(function, *args, **options):
    try:
        found = asyncde.minimize(function, BOX, args, max_evaluations=60, seed=2, **options)
    except BaseException as error:
        partial = getattr(error, "result", None) or error.partial_result
        notes = getattr(error, "__notes__", None)
        return type(error), str(error), notes, partial.evaluations, repr(partial.best_f)
    return found.fun, found.x.tolist(), found.population_energies.tolist()


@pytest.fixture(scope="module")
def warm_pool():
    with closing(ProcessPool(2)) as pool:
        yield SimpleNamespace(submit=pool.submit, slots=pool.slots, close=lambda: None, pids=set())


@pytest.mark.parametrize("case", CASES)
def test_a_value_or_an_exception_means_the_same_everywhere(case, warm_pool, monkeypatch):
    # No pool is kept after an exception, and starting one takes seconds.
    monkeypatch.setattr(evaluation, "kept_pool", lambda count: nullcontext(warm_pool))
    make, meaning = CASES[case]
    expected = outcome(odd, case)
    if isinstance(meaning, type):
        assert expected[0] is meaning
        assert expected[3] > 0
    else:
        assert expected == outcome(lambda x: float(meaning) if x[0] > 0.5 else 1 + sphere(x))
    with ThreadPoolExecutor(2) as threads:
        for workers in (1, 2, -1, map, threads.map, pickling_map):
            for name in (odd, "test_objectives:odd"):
                assert outcome(name, case, workers=workers) == expected
    if not isinstance(make(), BaseException):
        assert outcome(lambda xs: [odd(x, case) for x in xs.T], vectorized=True) == expected
    if meaning not in (Picky, Garbled):  # A file that is named by its path has its own classes.
        for workers in (1, 2, pickling_map):
            assert outcome(f"{__file__}:odd", case, workers=workers) == expected


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[:1] * 2,
        lambda x: None if x[0] > 0.5 else x[0],
        lambda x: x[0] + 1j,
        lambda x, floor=2.0: x[0] + floor,
    ],
)
def test_and_from_a_jitted_objective(function):
    assert outcome(numba.njit(function)) == outcome(function)


def test_a_vectorized_objective_may_mask_some_values():
    def masked(xs):
        return np.ma.array(np.where(xs[0] > 0.5, -5, xs[1]), mask=xs[0] > 0.5)

    assert outcome(masked, vectorized=True) == outcome(lambda x: NAN if x[0] > 0.5 else x[1])


def test_a_map_that_drops_values_is_named():
    with pytest.raises(TypeError, match="workers returned too few"):
        asyncde.minimize(sphere, BOX, workers=lambda f, points: map(f, points[1:]))


def test_sigterm_keeps_the_best_point_as_ctrl_c_does(monkeypatch):
    monkeypatch.setattr("sys.excepthook", None)  # The signal's exit status is set up there.
    ended = outcome(lambda x: signal.raise_signal(signal.SIGTERM) if x[0] > 0.5 else 1 + sphere(x))
    assert ended == outcome(odd, "KeyboardInterrupt")


def test_a_change_of_directory_ends_with_the_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(problem=own(lambda x: os.chdir("..") or 0.0))
    assert Path.cwd() == tmp_path


def test_a_file_that_changes_directory_on_import_is_there_in_every_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (case := tmp_path / "case").mkdir()
    (case / "floor").write_text("4")
    (case / "moving.py").write_text(
        "import os, pathlib\nos.chdir(os.path.dirname(__file__))\n"
        "def loss(x): return float(pathlib.Path('floor').read_text())"
    )
    for _ in range(2):
        assert run(problem=own("case/moving.py:loss")).best_f == 4
        assert Path.cwd() == tmp_path
