"""A study has the same rows wherever it runs, and whatever happens to its workers."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pandas as pd
import pytest
from helpers import CEC, invoke, needs, own, python, run, scenario, sphere
from studies import stored

import asyncde
from asyncde import ScenarioError


def until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


@contextmanager
def started(*arguments, **environment):
    with subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        env=os.environ | environment,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def test_a_failing_run_is_recorded_and_the_others_go_on(tmp_path):
    functions = [sphere, lambda x: 1 / 0, lambda x: os._exit(3)]
    given = scenario(
        problem=own(sphere),
        study={"runs": 1, "vary": {"problem.function": functions, "evolution.F": [0.3]}},
    )
    rows = asyncde.run_study(given, tmp_path, workers=2).runs
    assert rows.stop_reason.tolist() == ["generations", "failed", "failed"]
    assert "ZeroDivisionError: division by zero\nRaised on island 0" in rows.failure[1]
    assert "process died" in rows.failure[2]
    assert "2 runs failed" in (tmp_path / "report.html").read_text("utf-8")


SCRIPT = """
import pathlib, sys, numba, asyncde
from asyncde.extend import DE, Population, kernel, uniform
from asyncde.inputs.console import say
from asyncde.study.runner import compute

class Dither(DE):
    width: float = 0.3
    def start(self, population):
        super().start(population)
    @kernel
    def choose(self, population: Population) -> None:
        for t in range(population.trials.first, population.trials.last):
            self.brood.F[t] = 0.3 + self.width * uniform(population.random)

functions = [lambda x: x[0] ** 2, numba.njit(lambda x: x[1] ** 2), asyncde.problem("sphere", 2)]
given = {
    "seed": 1, "problem": {"bounds": [[-1, 1]] * 2}, "evolution": {"optimizer": Dither},
    "stop": {"generations": 3}, "study": {"runs": 2, "vary": {"problem.function": functions}},
}
study = compute(given, pathlib.Path(sys.argv[1]), workers=int(sys.argv[2]), announce=say)
print(*study.runs.search_digest)
"""


def test_a_script_needs_no_guard_and_another_process_reuses_its_runs(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    remote, local = python(script, tmp_path / "a", 1), python(script, tmp_path / "b", 0)
    assert len(set(remote.stdout.split())) == 6, remote.stderr
    assert remote.stdout == local.stdout
    assert "All 6 runs are stored" in python(script, tmp_path / "b", 0, PYTHONHASHSEED="9").stderr


def test_rows_are_the_same_on_one_worker_and_on_an_executor(project, tmp_path):
    file, rows = project
    assert invoke("study", file, "--out", tmp_path / "one", "--workers", 1).returncode == 0
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "one/runs.parquet"), rows)
    with ThreadPoolExecutor(2) as executor:
        pd.testing.assert_frame_equal(
            asyncde.run_study(file, tmp_path / "two", executor=executor).runs, rows
        )


def test_after_ctrl_c_and_kill_the_same_command_goes_on_and_no_second_writer_gets_in(
    project, tmp_path
):
    file, rows = project
    arguments = "study", file, "--out", tmp_path, "--workers", 2
    for stop, status in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        before = stored(tmp_path)
        with started("asyncde", *arguments, PAUSE="0.01") as process:
            until(lambda before=before: stored(tmp_path) > before)
            with pytest.raises(ScenarioError, match="another study or run is writing"):
                asyncde.run_study(file, tmp_path)
            process.send_signal(stop)
            assert process.wait(60) == status
            until(
                lambda: (
                    subprocess.run(
                        ["pgrep", "-g", str(process.pid), "-r", "RSD"], capture_output=True
                    ).returncode
                )
            )
    assert 0 < len(asyncde.load_study(tmp_path).runs) == (kept := stored(tmp_path)) < 60
    assert f"{60 - kept} runs to do" in invoke(*arguments).stderr
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "runs.parquet"), rows)


@pytest.mark.deep
def test_on_dask_with_a_worker_killed_and_no_shared_files(project, tmp_path):
    needs("distributed")
    file, rows = project
    shutil.copytree(
        file.parent, own_copy := tmp_path / "private", ignore=shutil.ignore_patterns("out")
    )
    local = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"
    contact = "--scheduler-file", tmp_path / "scheduler.json"
    with ExitStack() as stack:
        stack.enter_context(
            started("distributed.cli.dask_scheduler", *local, *contact, "--port", 0)
        )
        until(lambda: contact[1].exists() and contact[1].read_text().endswith("}"))
        address = json.loads(contact[1].read_text())["address"]
        options = address, *local, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path
        workers = [
            stack.enter_context(started("distributed.cli.dask_worker", *options, PAUSE="0.002"))
            for _ in range(2)
        ]
        study = stack.enter_context(
            started(
                "asyncde",
                "study",
                own_copy / "study.toml",
                "--out",
                tmp_path / "out",
                "--scheduler",
                address,
            )
        )
        until(lambda: stored(tmp_path / "out") > 0)
        workers[0].kill()
        assert stored(tmp_path / "out") < 60
        assert study.wait(200) == 0
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out/runs.parquet"), rows)


def test_a_job_needs_no_graph_or_hardware_file(tmp_path):
    class Forgetful(ThreadPoolExecutor):
        def submit(self, *arguments):
            for file in tmp_path.glob("*.csv"):
                file.unlink()
            return super().submit(*arguments)

    (tmp_path / "links.csv").write_text("0,1\n1,2\n2,3\n")
    (tmp_path / "trace.csv").write_text("0.1,0.5\n")
    given = scenario(
        migration__topology=tmp_path / "links.csv", hardware__trace=tmp_path / "trace.csv"
    )
    expected = run(given).timeline_digest
    with Forgetful(1) as executor:
        study = asyncde.run_study(given | {"study": {"runs": 1}}, tmp_path, executor=executor)
    assert study.runs.timeline_digest.tolist() == [expected]


def test_a_remote_job_carries_its_code_and_data(project, tmp_path):
    class FarAway(ThreadPoolExecutor):
        """The study's files are out of sight while a job runs."""

        def submit(self, function, *arguments):
            home.rename(hidden := tmp_path / "hidden")
            (future := super().submit(function, *arguments)).result()
            hidden.rename(home)
            return future

    shutil.copytree(project[0].parent, home := tmp_path / "home")
    shutil.copy(needs(CEC / "cec2015_input_data.tar.xz"), home / "data.tar.xz")
    cec = scenario(
        problem={"name": "cec2015/f10", "dimension": 10, "data": home / "data.tar.xz"},
        study__runs=1,
    )
    with FarAway(1) as executor:
        assert asyncde.run_study(
            home / "study.toml", tmp_path / "a", executor=executor
        ).runs.equals(project[1])
        assert (
            asyncde.run_study(cec, tmp_path / "b", executor=executor).runs.best_f[0]
            == run(cec).best_f
        )
