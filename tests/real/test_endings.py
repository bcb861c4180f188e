"""Real runs among signals, launchers and limits, and objectives that do as they please."""

import json
import os
import subprocess
import sys
import threading

import psutil
import pytest
from helpers import command, deep, own, python, scenario
from real_runs import is_running, mpiexec, wait_until

import asyncde

MODEL = """
import ctypes, os, signal, subprocess
from pathlib import Path
from asyncde.inputs.errors import warn

HERE, WORKER, calls = Path(__file__).parent, os.environ.get("ASYNCDE_WORKER"), 0
warn("A doubt.")

def loss(x):
    global calls
    signal.signal(signal.SIGALRM, signal.SIG_IGN)  # Only the main thread may.
    assert WORKER == os.environ.get("ASYNCDE_WORKER")
    os.chdir(HERE / "case")
    if (calls := calls + 1) == 1:
        ctypes.CDLL(None).puts(b"from C")
    if calls > 20 and "STUCK" in os.environ:
        solver = subprocess.Popen(["sleep", "600"])
        (HERE / f"busy{WORKER}").write_text(str(solver.pid))
        try:
            solver.wait()
        except BaseException:
            if WORKER is None:
                raise
        return -1.0  # A value that was never computed.
    return float(x @ x)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "run.toml").write_text(
        """seed = 1
        problem = { function = "model.py:loss", dimension = 3, bounds = [-5, 5] }
        islands = { count = 2, size = 8 }
        migration = { communication = "blocking" }
        stop = { generations = 10 }"""
    )
    return tmp_path


@pytest.mark.parametrize(
    ("on", "to_all"), [("", True), ("processes", False), deep("processes", True), deep("mpi", True)]
)
def test_sigterm_saves_ends_every_process_and_can_be_resumed(folder, on, to_all):
    launcher = mpiexec(2) if on == "mpi" else []
    start = [*launcher, sys.executable, "-m", "asyncde", "run", "run.toml", "--out=out", "--json"]
    start += {"": [], "processes": ["--on", on, "--workers=2"], "mpi": ["--on", on]}[on]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": folder}
    with subprocess.Popen(start, env=os.environ | {"STUCK": "1"}, **pipes) as process:
        try:
            wait_until(lambda: len(list(folder.glob("busy*"))) == (2 if on else 1))
            family = (first := psutil.Process(process.pid)).children(recursive=True)
            for member in [first] * (on != "mpi") + family * to_all:
                member.terminate()
            output, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 143
    wait_until(lambda: not any(is_running(member.pid) for member in family))
    assert (errors.count("warning: A doubt."), errors.count("doubt")) == (1, 1)
    assert errors.count("from C") == (2 if on else 1)
    assert ("The same command goes on" if on else "its seed repeats it") in errors
    saved = asyncde.load(folder / "out")
    assert (saved.stop_reason, saved.best_f) == ("interrupted", json.loads(output)["best_f"])
    assert not any((folder / "case").iterdir())
    if on:
        assert saved.best_f > 0
        with pytest.warns(asyncde.ScenarioWarning, match="doubt"):
            resumed = asyncde.execute(folder / "run.toml", workers=1, out=folder / "out")
        expected = scenario(resumed.scenario.to_dict(), problem__function=lambda x: float(x @ x))
        assert resumed.search_digest == asyncde.simulate(expected).search_digest


class Fussy(Exception):
    def __init__(self, case, lock):
        super().__init__(f"case {case} diverged")
        self.case, self.lock = case, lock


@pytest.mark.parametrize(
    "make",
    [lambda: StopIteration("no more"), lambda: SystemExit(3), lambda: Fussy(7, threading.Lock())],
)
def test_an_exception_is_the_same_as_in_a_simulation(make):
    def loss(x):
        raise make()

    caught = []
    for run in (asyncde.simulate, lambda drawn: asyncde.execute(drawn, workers=1)):
        with pytest.raises(type(make())) as error:
            run(scenario(problem=own(loss)))
        caught.append(
            (error.value.args, error.value.__notes__[0], error.value.partial_result.stop_reason)
        )
    assert caught[0] == caught[1]


def test_a_scripts_objective_may_have_a_pool_where_open_files_are_few(tmp_path):
    (tmp_path / "script.py").write_text(
        """if True:
        import multiprocessing, resource, asyncde
        def square(value):
            return value * value
        def loss(x):
            with multiprocessing.get_context("fork").Pool(1) as pool:
                return sum(pool.map(square, x.tolist()))
        drawn = dict(problem=dict(function=loss, bounds=[[0, 1]]), stop=dict(generations=0))
        drawn |= dict(islands=dict(count=40, size=4))
        resource.setrlimit(resource.RLIMIT_NOFILE, (12, 100))
        print(asyncde.execute(drawn | dict(islands=dict(count=2, size=4)), workers=2).evaluations)
        asyncde.execute(drawn, workers=40)
        """
    )
    done = python(tmp_path / "script.py")
    assert done.stdout == "8\n"
    assert done.stderr.count("Traceback") == 1
    assert "open files, and the limit is 100. Raise it with `ulimit -n`" in done.stderr


def test_ranks_that_mpi_does_not_know_of_are_refused():
    settings = dict(setting.split("=") for setting in mpiexec(1) if "=" in setting)
    done = command("run", "quickstart", "--on=mpi", SLURM_STEP_NUM_TASKS="2", **settings)
    assert (done.returncode, done.stdout) == (2, "")
    assert "srun --mpi=pmix" in done.stderr
