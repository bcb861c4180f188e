"""Real runs on processes and MPI ranks: their results, their failures, and calibration."""

import json
import os
import signal
import subprocess
import sys
import time
import tomllib

import numpy as np
import pytest
from helpers import SMALL, deep, invoke, own, run, scenario, sphere, sweep
from real_runs import calls, is_running, mpiexec, of_preset, project, wait_until

import asyncde
from asyncde.algorithms.registry import PRESETS
from asyncde.real.calibration import fit
from asyncde.real.usage import Usage

ASYNCDE = sys.executable, "-m", "asyncde"


@pytest.mark.parametrize("name", sweep(PRESETS, always=["de", "asdivamp"]))
def test_blocking_gives_the_simulations_search_on_processes(name):
    simulated, real = run(of_preset(name)), asyncde.execute(of_preset(name), workers=2)
    assert real.search_digest == simulated.search_digest
    for table, timeless in {
        "islands": ["generations", "best_f", "fired", "sent", "received", "unread", "posted_bytes"],
        "history": ["island", "generation", "evaluations", "best_f", "diversity"],
        "messages": ["source", "target", "generation", "accepted", "taken_generation"],
    }.items():
        a, b = (getattr(r, table)[timeless].sort_values(timeless) for r in (real, simulated))
        np.testing.assert_array_equal(a, b)
        assert set(real.tables[table]) >= set(simulated.tables[table])


ON_RANKS = """
import json, os, pathlib, sys, asyncde
digests = [asyncde.execute(given, on="mpi").search_digest for given in json.loads(sys.argv[1])]
pathlib.Path(os.environ["ASYNCDE_WORKER"]).write_text(json.dumps(digests))
"""


def test_and_on_mpi_ranks(tmp_path):
    scenarios = [of_preset(name) for name in PRESETS]
    expected = [run(given).search_digest for given in scenarios]  # First, or each rank compiles.
    arguments = [*mpiexec(3), sys.executable, "-c", ON_RANKS, json.dumps(scenarios)]
    subprocess.run(arguments, cwd=tmp_path, check=True, timeout=600)
    assert [json.loads((tmp_path / rank).read_text()) for rank in "012"] == [expected] * 3


@pytest.mark.parametrize("on", ["processes", deep("mpi")])
def test_replicated_islands_share_their_successes_without_waiting_and_replay(on, tmp_path):
    project(tmp_path)
    (file := tmp_path / "replicated.toml").write_text(
        """algorithm = "replicated"
        problem = { function = "model.py:loss", dimension = 3, bounds = [-5, 5] }
        islands.count = 2
        stop.evaluations = 1000"""
    )
    start = [*mpiexec(2), *ASYNCDE] if on == "mpi" else ASYNCDE
    arguments = [*start, "run", file, f"--on={on}", "--out", out := tmp_path / "out"]
    subprocess.run(arguments, env=os.environ | {"PAUSE": "0.002"}, check=True, timeout=600)
    result = asyncde.load(out)
    assert result.islands.accepted.min() > 0
    assert asyncde.replay(out).search_digest == result.search_digest


@pytest.mark.deep
def test_only_rank_0_prints_and_there_may_be_more_ranks_than_islands(tmp_path):
    expected = asyncde.simulate(file := project(tmp_path)).search_digest

    def on_ranks(count, *more):
        start = [*mpiexec(count), *ASYNCDE, "run", file, "--on=mpi", "--json", *more]
        return subprocess.run(start, capture_output=True, text=True, timeout=600)

    done = on_ranks(4, "--out", tmp_path)
    assert json.loads(done.stdout)["search_digest"] == expected
    assert asyncde.load(tmp_path).on == "mpi"
    assert asyncde.replay(tmp_path).search_digest == expected
    done = on_ranks(2, "--set=a=1")
    assert (done.returncode, done.stderr.count("no such key")) == (2, 1)


def test_a_lambda_runs_until_the_time_is_up_and_everything_is_accounted_for():
    slow = own(lambda x: time.sleep(0.002) or float(x @ x))
    bounded = {"name": "bounded", "staleness": 1}
    drawn = scenario(problem=slow, migration__communication=bounded, stop={"time": "0.7 s"})
    result = asyncde.execute(drawn, workers=2)
    islands, messages = result.islands, result.messages
    assert (result.stop_reason, result.on, islands.host.tolist()) == (
        "time",
        "processes",
        [*"0101"],
    )
    assert (islands.time >= 0.7).all()
    assert (islands.busy >= 0.002 * islands.evaluations).all()
    waited = (result.waits.end - result.waits.start).groupby(result.waits.island).sum()
    np.testing.assert_allclose(waited, islands.idle)
    assert len(messages) == islands.sent.sum() == (islands.received + islands.unread).sum()
    assert not ((messages.sent > messages.arrived) | (messages.arrived > messages.taken)).any()


def test_the_target_stops_all_workers():
    drawn = scenario(problem=own(sphere), stop={"target": 1e-6, "generations": 10**9})
    drawn = scenario(
        drawn, evolution__F=[0.5, 0, 0, 0], migration__topology="none", islands__size=30
    )
    result = asyncde.execute(drawn, workers=2)
    assert (result.stop_reason, result.best_f <= 1e-6) == ("target", True)


@pytest.mark.parametrize(
    ("how", "kind", "text"),
    [
        ("raise", ZeroDivisionError, "island [02], generation"),
        ("die", asyncde.WorkerDied, "signal 9"),
    ],
)
def test_a_failure_ends_the_run_with_its_cause_and_the_best_point(
    how, kind, text, tmp_path, monkeypatch
):
    monkeypatch.setenv("HOW", how)
    failing = {"problem.function": f"{tmp_path}/model.py:failing", "migration.topology": "none"}
    with pytest.raises(kind, match=text) as caught:  # Worker 1 would sleep for ten minutes.
        asyncde.execute(asyncde.Scenario.load(project(tmp_path)).replace(failing), workers=2)
    partial = caught.value.partial_result
    assert partial.best_f == min(value for _, value in calls(tmp_path))
    assert partial.stop_reason == "failed"
    assert partial.evaluations == len(calls(tmp_path)) or how == "die"
    pids = [*(tmp_path / "stuck").read_text().split(), calls(tmp_path)[0][0]]
    wait_until(lambda: not any(map(is_running, pids)))


def test_a_worker_that_dies_at_once_still_leaves_its_best_point():
    values = [5.0, 3.0]
    dying = own(lambda x: values.pop() if values else os._exit(7))
    with pytest.raises(asyncde.WorkerDied, match="exited with status 7") as caught:
        asyncde.execute(scenario(problem=dying), workers=1)
    assert caught.value.partial_result.best_f == 3


def test_so_does_an_exception_on_an_mpi_rank(tmp_path):
    sets = f"--set=problem.function={tmp_path}/model.py:failing", "--set=migration.topology=none"
    done = subprocess.run(
        [*mpiexec(2), *ASYNCDE, "run", project(tmp_path), "--on=mpi", *sets],
        capture_output=True,
        text=True,
        timeout=300,
        env=os.environ | {"HOW": "alone"},
    )
    assert (done.returncode, done.stderr.count("ZeroDivisionError")) == (1, 1)
    assert f"{min(value for _, value in calls(tmp_path)):.10g}" in done.stderr
    assert not is_running((tmp_path / "stuck").read_text().strip())


def test_ctrl_c_keeps_the_best_point(tmp_path):
    with subprocess.Popen(
        [*ASYNCDE, "run", project(tmp_path, generations=10**6), "--on=processes", "--json"],
        stdout=subprocess.PIPE,
        env=os.environ | {"PAUSE": "0.01"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_until(lambda: len(calls(tmp_path)) > 50)
        process.send_signal(signal.SIGINT)
        printed = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, printed["stop_reason"]) == (130, "interrupted")
    assert printed["best_f"] == min(value for _, value in calls(tmp_path))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"on": "process"}, "Did you mean 'processes'"),
        ({"workers": 0}, "workers"),
        ({"scenario": scenario(problem=own(lambda x, a=(k for k in ()): 0))}, "cannot be sent"),
    ],
)
def test_mistakes_are_refused_before_any_process_starts(options, message):
    with pytest.raises(asyncde.ScenarioError, match=message):
        asyncde.execute(**{"scenario": SMALL} | options)


def test_the_fit_recovers_planted_speeds_and_spread():
    rng, usages = np.random.default_rng(1), [Usage(latency=1e-4, bandwidth=1e9), Usage()]
    for usage, mean in zip(usages, (1e6, 3e6), strict=True):
        for count in rng.integers(1, 9, 4000):
            usage.add(count, mean * rng.lognormal(-0.08, 0.4, count).sum())
        usage.messages, usage.sending, usage.asleep = 10, 50_000, 10**9
        usage.lifetime = usage.evaluating + usage.sending + usage.asleep
    table = fit(usages)
    assert [host["speed"] for host in table.pop("hosts")] == pytest.approx([1.5, 0.5], rel=0.02)
    planted = {"evaluation": 0.0015, "jitter": 0.4, "overhead": 5e-6}
    assert table == pytest.approx(planted | {"latency": 1e-4, "bandwidth": 1e9}, rel=0.03)


def test_calibrate_writes_a_platform(tmp_path):
    file = tmp_path / "here.toml"
    done = invoke("calibrate", project(tmp_path), "--workers=2", "--out", file, PAUSE="0.002")
    table = tomllib.loads(done.stdout)["hardware"]
    assert table["evaluation"] > 0.0009  # It sleeps for a millisecond on average.
    assert min(table[key] for key in ("jitter", "latency", "bandwidth", "overhead")) > 0
    assert run(hardware__platform=file).islands.host.tolist() == [*"0101"]


@pytest.mark.parametrize(("slower", "has_hosts"), [(1.0, False), (1.5, True)])
def test_workers_that_share_trials_differ_only_by_more_than_chance(slower, has_hosts):
    rng, usages = np.random.default_rng(1), [Usage(), Usage(), Usage()]
    for usage, mean in zip(usages, (1e6, 1e6, slower * 1e6), strict=True):
        for duration in mean * rng.lognormal(-0.5, 1.0, 400):
            usage.add(1, duration)
        usage.lifetime = usage.evaluating
    assert ("hosts" in fit(usages, share_trials=True)) == has_hosts
