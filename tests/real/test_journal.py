"""Replaying real runs, and resuming them after a kill."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import pytest
from helpers import FIXTURES, deep, digests, invoke, own, run, scenario, sphere, sweep
from real_runs import calls, is_running, mpiexec, of_preset, project, wait_until

import asyncde


class Counting:
    """A policy with a state of its own, which reads the clock."""

    calls = 0

    def __call__(self, island):
        self.calls += 1
        return (self.calls + int(island.time * 1e6)) % 3 == 0


def jittery(x):
    return sphere(x) + random.random()


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("de", {"migration__trigger": Counting, "problem": own(jittery), "migration__quota": 1}),
        ("lshade", {"stop": {"time": "0.3 s"}, "problem__name": "yao/f7"}),
        ("mpade", {"migration__communication": {"name": "bounded", "staleness": 3}}),
        deep("asdivamp", {"evolution__updating": "in-place"}),
        ("ksde", {"stop": {"target": 10, "generations": 300}}),
    ],
)
def test_a_run_that_does_not_block_replays_exactly(name, changes, tmp_path):
    drawn = of_preset(name, **{"migration__communication": "non-blocking"} | changes)
    simulated = run(drawn)  # First, or each worker compiles.
    real = asyncde.execute(drawn, workers=3 if name == "de" else 2, out=tmp_path)
    replayed = asyncde.replay(tmp_path, drawn if name == "de" else None)
    assert digests(replayed) == digests(real)
    assert real.search_digest != simulated.search_digest
    for table in ("islands", "history", "waits"):
        pd.testing.assert_frame_equal(getattr(replayed, table), getattr(real, table))
    taken = (result.messages.dropna(subset="taken") for result in (replayed, real))
    pd.testing.assert_frame_equal(*taken)
    if name == "de":
        with pytest.raises(asyncde.ReplayError, match="the objective gives"):
            asyncde.replay(tmp_path, drawn, evaluate=True)


def test_the_command_replays_without_the_objective_unless_asked(tmp_path):
    file, mode = project(tmp_path), "--set=migration.communication=non-blocking"
    first = invoke("run", file, "--on=processes", mode, "--out", tmp_path / "out", "--json")
    made = len(calls(tmp_path))
    assert invoke("replay", tmp_path / "out", "--json").stdout == first.stdout
    assert len(calls(tmp_path)) == made
    assert invoke("replay", tmp_path / "out", "--json", "--evaluate").stdout == first.stdout
    assert len(calls(tmp_path)) == 2 * made
    assert invoke("replay", tmp_path).returncode == 2


LARGE = {"dimension": 40_000, "migrants": 8, "generations": 12}  # 2.6 MB a message.


@pytest.mark.parametrize(
    ("on", "size", "kills"),
    [
        ("processes", LARGE, [90, 200]),
        deep("mpi", LARGE, [90]),
        deep("processes", {}, [90, 200]),
        deep("mpi", LARGE, [90, 200]),
    ],
)
def test_after_kills_the_same_command_ends_as_an_unbroken_run(on, size, kills, tmp_path):
    file, launcher = project(tmp_path, **size), mpiexec(2) if on == "mpi" else []
    start = [*launcher, sys.executable, "-m", "asyncde", "run", file, "--on", on, "--json"]
    start += ["--out", tmp_path / "out"]
    for enough in kills:  # After so many evaluations.
        slow = os.environ | {"PAUSE": "0.05"}
        with subprocess.Popen(start, env=slow, start_new_session=True) as process:
            wait_until(lambda enough=enough: len(calls(tmp_path)) >= enough)
            os.killpg(process.pid, signal.SIGKILL)
        for pid in {pid for pid, _ in calls(tmp_path)} if on == "mpi" else ():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        wait_until(lambda: not any(is_running(pid) for pid in {p for p, _ in calls(tmp_path)}))
    assert asyncde.replay(tmp_path / "out").stop_reason == "interrupted"
    done = json.loads(subprocess.run(start, stdout=subprocess.PIPE, check=True, timeout=300).stdout)
    repeated = len(calls(tmp_path)) - done["evaluations"]
    assert 0 <= repeated <= len(kills) * 3 * 8  # Each island may lose its batch.
    assert done["search_digest"] == asyncde.simulate(file).search_digest
    assert asyncde.replay(tmp_path / "out").timeline_digest == done["timeline_digest"]


@pytest.mark.filterwarnings("ignore:Part of the journal")
@pytest.mark.parametrize("name", sweep(["mpade", "asdivamp", "cooperative"], always=["mpade"]))
def test_journals_cut_anywhere_as_by_a_power_failure_resume_to_the_same_end(name, tmp_path):
    drawn, rng = of_preset(name), random.Random(1)
    expected = asyncde.execute(drawn, workers=2, out=tmp_path).search_digest
    for workers in (3, 1):
        for file in sorted(tmp_path.glob("journal/*.jsonl")):
            os.truncate(file, int(file.stat().st_size * rng.uniform(0.4, 1)))
        result = asyncde.execute(drawn, workers=workers, out=tmp_path)
        assert result.search_digest == expected
        assert (result.islands.down > 0).all()
    assert digests(asyncde.replay(tmp_path)) == digests(result)


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(FIXTURES / "journal-v1", tmp_path / "journal")
    return tmp_path


def test_a_journal_of_format_1_replays_and_resumes(stored):
    header = json.loads((stored / "journal/run.json").read_text())
    assert asyncde.replay(stored, evaluate=True).search_digest == header["search_digest"]
    unseeded = scenario(header["scenario"], seed=None)
    assert asyncde.execute(unseeded, out=stored).search_digest == header["search_digest"]


@pytest.mark.parametrize("change", [{"seed": 99}, {"evolution__overwrite": False}])
def test_a_journal_is_never_mixed_with_another_run(stored, change):
    header = json.loads((stored / "journal/run.json").read_text())
    with pytest.raises(asyncde.ScenarioError, match="journal of another"):
        asyncde.execute(scenario(header["scenario"], **change), out=stored)


@pytest.mark.parametrize(
    ("file", "old", "new", "kind", "message"),
    [
        ("run.json", '"version": 1', '"version": 99', asyncde.ScenarioError, "Upgrade"),
        ("run.json", "{", "", asyncde.ScenarioError, "damaged"),
        ("run.json", '"seed": 3', '"seed": 4', asyncde.ReplayError, "trials are not those"),
        ("0.jsonl", '"values"', "values", asyncde.ScenarioError, "damaged at byte"),
    ],
)
def test_a_damaged_journal_is_refused(stored, file, old, new, kind, message):
    path = stored / "journal" / file
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(kind, match=message):
        asyncde.replay(stored)


def with_line(number, change):
    def damage(file):
        lines = file.read_bytes().splitlines(True)
        lines[number] = change(lines[number])
        file.write_bytes(b"".join(lines))

    return damage


DAMAGE = {
    "missing": lambda file: file.unlink(),
    "empty": lambda file: file.write_bytes(b""),
    "zeros": with_line(14, lambda line: bytes(4096)),
    "nested": with_line(14, lambda line: b"[" * 10**6 + b"\n"),
    "no number": with_line(14, lambda line: line.replace(b"]]", b',"x"]]')),
    "no message": with_line(13, lambda line: line.replace(b"[],", b"[7],")),
    "lost send": with_line(11, lambda line: b""),
    "doubled": with_line(14, lambda line: line * 2),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_journal_replays_up_to_the_damage(stored, kind):
    whole = asyncde.replay(stored)
    DAMAGE[kind](stored / "journal/0.jsonl")
    with pytest.raises((asyncde.ScenarioError, asyncde.ReplayError), match="--partial"):
        asyncde.replay(stored)
    with pytest.warns(asyncde.ScenarioWarning, match="missing or damaged"):
        part = asyncde.replay(stored, partial=True, evaluate=True)
    assert (part.stop_reason, 0 < part.evaluations < whole.evaluations) == ("interrupted", True)


def test_resuming_after_damage_loses_no_evaluation_and_no_result(stored):
    (whole := asyncde.replay(stored)).save(stored)
    DAMAGE["zeros"](stored / "journal/0.jsonl")
    DAMAGE["missing"](stored / "journal/1.jsonl")
    before = [(stored / f"journal/{island}.jsonl").read_bytes() for island in "02"]
    with pytest.warns(asyncde.ScenarioWarning, match="kept"):
        resumed = asyncde.execute(whole.scenario, workers=1, out=stored)
    assert resumed.evaluations == whole.evaluations
    assert [(stored / f"journal/{i}.jsonl.old-1").read_bytes() for i in "02"] == before
    assert digests(asyncde.load(stored / "result.zip.old-1")) == digests(whole)
    (stored / "journal/run.json").write_text("{")
    with pytest.warns(asyncde.ScenarioWarning, match="so its copy"):
        assert digests(asyncde.replay(stored)) == digests(resumed)


def test_evaluations_without_any_header_are_left_alone(stored):
    drawn = asyncde.replay(stored).scenario
    (stored / "journal/run.json").unlink()
    before = {file: file.read_bytes() for file in stored.glob("journal/*")}
    with pytest.raises(asyncde.ScenarioError, match=r"copy its run\.json here"):
        asyncde.execute(drawn, out=stored)
    assert {file: file.read_bytes() for file in stored.glob("journal/*")} == before


def test_a_journal_replays_after_its_code_has_moved(tmp_path):
    (old := tmp_path / "old").mkdir()
    file = project(old, generations=3, more='select = "policy.py:first"')
    (old / "policy.py").write_text("def first(island, count): return range(count)")
    real = asyncde.execute(file, workers=1, out=tmp_path)
    old.rename(tmp_path / "new")
    (tmp_path / "new/model.py").unlink()
    with pytest.raises(asyncde.ScenarioError, match="--scenario"):
        asyncde.replay(tmp_path)
    assert digests(asyncde.replay(tmp_path, tmp_path / "new/run.toml")) == digests(real)


def test_a_problem_that_was_given_as_an_object_resumes_and_replays(tmp_path):
    drawn = scenario(problem={"function": asyncde.problem("sphere", 3)}, stop__generations=1)
    first, again = (asyncde.execute(drawn, workers=1, out=tmp_path) for _ in range(2))
    assert first.search_digest == again.search_digest == asyncde.replay(tmp_path).search_digest
