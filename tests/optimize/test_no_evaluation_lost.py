"""`minimize` with a folder, with failures, from earlier points and on workers that it keeps."""

import asyncio
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from helpers import Spy, deep, sphere

import asyncde
from asyncde import ScenarioError, minimize
from asyncde.workers import kept

BOX = [(-5, 5)] * 3
SMALL = {"max_evaluations": 300, "seed": 1}


class Interrupting:
    """Ctrl-C comes during one call."""

    def __init__(self, at):
        self.at, self.calls = at, 0

    def __call__(self, x):
        self.calls += 1
        if self.calls == self.at:
            raise KeyboardInterrupt
        return sphere(x)


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "auto"},
        {"strategy": "rand1bin", "polish": False},
        {"constraints": lambda x: 1 - x[0], "constraint_handling": "epsilon"},
        {"integrality": True},
        {"workers": map},
    ],
)
def test_the_same_call_goes_on_and_ends_as_an_unbroken_one(options, tmp_path):
    function, options = Interrupting(at=50), options | {"max_evaluations": 300, "out": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        minimize(function, BOX, seed=1, **options)
    found = minimize(function, BOX, **options)
    unbroken = minimize(sphere, BOX, **options | {"seed": found.seed, "out": None})
    assert (found.fun, found.nfev, function.calls) == (unbroken.fun, unbroken.nfev, found.nfev + 1)
    assert asyncde.load(tmp_path).best_f == found.fun


@pytest.mark.parametrize("updating", [None, "steady-state"])
def test_it_goes_on_under_a_larger_budget_and_on_other_workers(updating, tmp_path):
    spy, told = Spy(), []
    options = {"algorithm": "auto", "updating": updating, "out": tmp_path, "seed": 1}
    with ThreadPoolExecutor(3) as threads:
        first = minimize(spy, BOX, max_evaluations=200, executor=threads, **options)
    with ThreadPoolExecutor(2) as threads, pytest.warns(match="will explore little"):
        options |= {"callback": lambda intermediate_result: told.append(intermediate_result.nit)}
        later = minimize(spy, BOX, max_evaluations=2000, executor=threads, **options)
    assert len(spy.calls) == later.nfev == 2000 and later.fun < first.fun
    assert sorted(asyncde.load(tmp_path).points.f) == sorted(spy.values)
    assert min(told) >= first.nit and asyncde.replay(tmp_path).best_f == later.fun


def test_an_interruption_loses_no_value_that_comes_after_a_repeat():
    init = [[0], [0], [1], [1], [2], [3]]
    with pytest.raises(asyncde.Interrupted) as raised:
        minimize(Interrupting(at=4), [(0, 9)], integrality=True, init=init)
    assert (raised.value.result.evaluations, raised.value.result.calls) == (5, 3)


def test_another_objective_is_not_given_the_old_values(tmp_path):
    minimize(lambda x, a: a, BOX, (1,), out=tmp_path, **SMALL)
    with pytest.raises(ScenarioError, match="differs in the code or the data"):
        minimize(lambda x, a: a, BOX, (2,), out=tmp_path, **SMALL)
    with pytest.raises(ScenarioError, match=r"differs in problem\.bounds \(it had \[\[-5"):
        minimize(lambda x, a: a, [(-4, 4)] * 3, (1,), out=tmp_path, **SMALL)


def test_max_time_counts_for_all_calls_on_a_folder(tmp_path):
    first = minimize(spy := Spy(), BOX, max_time=0.2, out=tmp_path)
    again = minimize(spy, BOX, max_time=0.2, out=tmp_path)
    assert (first.message, again.nfev) == ("It has spent max_time.", len(spy.calls))
    assert again.nfev == first.nfev


KILLED = """
import os, signal, sys, time, asyncde

def loss(x):
    time.sleep(0.025)
    with open("calls", "a") as file:
        file.write(".")
        if file.tell() == 20:
            os.kill(int(os.environ["MAIN"]), signal.SIGKILL)
    return x @ x

os.environ["MAIN"] = str(os.getpid())
print(asyncde.minimize(loss, [(-5, 5)] * 3, max_evaluations=40, seed=1, out="out", workers=%d).fun)
"""


@pytest.mark.parametrize("workers", [1, deep(2)])
def test_a_kill_costs_only_the_evaluations_in_hand(workers, tmp_path):
    (tmp_path / "fit.py").write_text(KILLED % workers)
    killed, ended = (
        subprocess.run([sys.executable, "fit.py"], cwd=tmp_path, capture_output=True, text=True)
        for _ in range(2)
    )
    assert (killed.returncode, ended.returncode) == (-signal.SIGKILL, 0), ended.stderr
    assert float(ended.stdout) == minimize(lambda x: x @ x, BOX, max_evaluations=40, seed=1).fun
    assert 41 <= (tmp_path / "calls").stat().st_size <= 40 + 2 * workers


@pytest.mark.parametrize("options", [{}, deep({"workers": 2}), deep({"workers": 2, "out": "out"})])
def test_a_run_outlives_exceptions_hangs_and_crashes_and_leaves_no_process(
    options, tmp_path, monkeypatch
):
    def fragile(x):
        if x[0] == 1:
            raise ArithmeticError("diverged")
        if x[0] == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        while x[0] == 3:
            signal.pause()
        return x @ x

    monkeypatch.chdir(tmp_path)
    init = {"x": [[k, 0, 0] for k in (1, 2, 3)]}
    before = set(psutil.Process().children(recursive=True))
    found = minimize(fragile, BOX, init=init, timeout=2, on_failure="worst", **SMALL, **options)
    assert found.success and found.nfev == 300
    kinds = dict(zip(found.failures.x0, found.failures.kind, strict=True))
    assert kinds == {1: "exception", 2: "crash", 3: "timeout"}
    left = set(psutil.Process().children(recursive=True)) - before
    assert all("resource_tracker" in " ".join(child.cmdline()) for child in left)


def test_it_starts_from_an_earlier_result_without_paying_for_that_again():
    options = {"constraints": lambda x: 1 - x[0]} | SMALL
    first = minimize(sphere, BOX, algorithm="de", **options | {"max_evaluations": 100})
    again = minimize(spy := Spy(), BOX, init=first, algorithm="de", **options)
    assert again.fun < first.fun and again.nfev == len(spy.calls)
    assert not {*map(tuple, spy.points)} & {*map(tuple, first.population)}
    with pytest.raises(ScenarioError, match=r"^init\.f: with constraints"):
        minimize(sphere, BOX, init={"x": [[1, 2, 3]], "f": [14]}, **options)


def test_the_objective_may_be_awaited_or_be_a_command():
    async def loss(x, offset):
        await asyncio.sleep(0)
        return sphere(x) + offset

    assert minimize(loss, BOX, (0,), **SMALL).fun == minimize(sphere, BOX, **SMALL).fun
    assert minimize(["echo", "{x[0]}"], [(-2, 2)], integrality=True, **SMALL).fun == -2


def test_a_second_call_has_the_same_workers_but_not_their_old_code(tmp_path, monkeypatch):
    def run(value):
        (tmp_path / "edited_model.py").write_text(f"VALUE = {value}")
        found = minimize(lambda x: __import__("edited_model").VALUE, BOX, workers=2, **SMALL)
        return found.fun, kept._idle[0][0].pids

    monkeypatch.syspath_prepend(tmp_path)
    (first, pids), (second, later) = run(1), run(22)
    assert (first, second, pids) == (1, 22, later)
    monkeypatch.setenv("A_NEW_SETTING", "1")
    assert run(1)[1].isdisjoint(pids) and not any(map(psutil.pid_exists, pids))
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / 0, BOX, workers=2)
    assert not kept._idle
