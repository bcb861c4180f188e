"""More workers than islands: all of them evaluate the islands' trials."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from helpers import FIXTURES, deep, digests, own, run, scenario, sphere
from real_runs import calls, is_running, mpiexec, of_preset, project, wait_until

import asyncde

STEADY = "--set=evolution.updating=steady-state"


def uneven(x):
    time.sleep(0.002 * (hash(x[0]) % 3))
    return sphere(x)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("lshade", {"islands__count": 1, "problem__name": "yao/f7"}),  # Its noise is in step too.
        deep("mpade", {"islands__count": 2, "problem": own(uneven), "stop": {"evaluations": 333}}),
    ],
)
def test_with_the_barrier_the_digest_is_the_simulations(name, changes, tmp_path):
    drawn = of_preset(name, **changes)
    real = asyncde.execute(drawn, workers=3, out=tmp_path)
    assert (real.search_digest, real.best_f) == (run(drawn).search_digest, run(drawn).best_f)
    assert set(real.cores.core) == {0, 1, 2}
    assert digests(asyncde.replay(tmp_path, drawn, evaluate=True)) == digests(real)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("lshade", {"islands__count": 1, "stop": {"time": "0.4 s"}}),
        deep("ksde", {"islands__count": 2, "stop": {"generations": 20}}),
    ],
)
def test_without_it_the_journal_replays_the_order_of_results(name, changes, tmp_path):
    drawn = of_preset(name, evolution__updating="steady-state", problem=own(uneven), **changes)
    real = asyncde.execute(drawn, workers=3, out=tmp_path)
    replayed = asyncde.replay(tmp_path, drawn, evaluate=True)
    assert digests(replayed) == digests(real)
    assert real.search_digest != run(drawn).search_digest
    for table in ("islands", "history", "cores"):
        pd.testing.assert_frame_equal(getattr(replayed, table), getattr(real, table))
    assert len(real.cores) == real.evaluations, "evaluations in hand at the end count"
    assert not real.cores.start.is_monotonic_increasing


@pytest.mark.parametrize(
    ("on", "steady"),
    [deep("processes", True), ("mpi", True), deep("processes", False)],
)
def test_after_a_kill_it_goes_on_with_any_number_of_workers(on, steady, tmp_path):
    file, out = project(tmp_path), tmp_path / "out"
    sets = ["--set=islands.count=1", "--set=stop={evaluations=400}", *[STEADY] * steady]
    start = [sys.executable, "-m", "asyncde", "run", str(file), *sets, f"--out={out}", "--json"]
    first = (
        [*mpiexec(4), *start, "--on=mpi"]
        if on == "mpi"
        else [*start, "--on=processes", "--workers=3"]
    )
    killed = subprocess.Popen(first, env=os.environ | {"PAUSE": "0.05"}, start_new_session=True)
    wait_until(lambda: len(calls(tmp_path)) > 60)
    workers = {pid for pid, _ in calls(tmp_path)}
    os.killpg(killed.pid, signal.SIGKILL)
    for pid in workers if on == "mpi" else ():  # The launcher may give each rank its own group.
        subprocess.run(["kill", "-9", str(pid)], capture_output=True)
    killed.wait()
    wait_until(lambda: not any(map(is_running, workers)))
    assert len(workers) == 3

    drawn = scenario(
        asyncde.Scenario.load(file).to_dict(), islands__count=1, stop={"evaluations": 400}
    )
    drawn = scenario(drawn, evolution__updating="steady-state" if steady else "deferred")
    result = asyncde.execute(drawn, workers=1 if on == "mpi" else 2, out=out)
    assert result.evaluations == 400
    assert len(calls(tmp_path)) <= 400 + 2 * 3, "only those in hand are repeated"
    assert result.best_f == min(value for _, value in calls(tmp_path))
    assert digests(asyncde.replay(out)) == digests(result)
    assert (result.search_digest == run(drawn).search_digest) != steady


def fails_far_out(x):
    time.sleep(0.01)
    return 1 / int(x[0] < 4.5)


def test_an_exception_names_its_point_and_keeps_what_was_found(tmp_path):
    drawn = scenario(problem=own(fails_far_out), islands={"count": 1, "size": 200}, migration=None)
    with pytest.raises(ZeroDivisionError) as caught:
        asyncde.execute(drawn, workers=2, out=tmp_path)
    assert "Raised on island 0, generation 0, at x = [4." in caught.value.__notes__[0]
    found = caught.value.partial_result
    assert found.best_f == 1
    assert asyncde.replay(tmp_path).evaluations == found.evaluations


def test_calibration_gives_the_island_its_workers():
    drawn = scenario(problem=own(uneven), islands__count=1, migration=None, stop={"time": "9 s"})
    table = asyncde.calibrate(drawn, workers=2, time="0.3 s")
    assert table["cores"] == 2
    assert run(drawn, hardware=table, stop__time="0.1 s").islands.cores.item() == 2


def test_a_journal_of_version_2_replays(tmp_path):
    shutil.copytree(FIXTURES / "journal-v2", tmp_path / "journal")
    header = json.loads((tmp_path / "journal/run.json").read_text())
    assert (header["version"], header["cores"]) == (2, 3)
    assert asyncde.replay(tmp_path, evaluate=True).search_digest == header["search_digest"]
