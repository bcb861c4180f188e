"""`compare` puts two runs on one seed, and refuses what it cannot use before it simulates."""

import warnings

import pytest
from helpers import FIXTURES, Spy, digests, invoke, own, run, scenario

import asyncde


def test_the_command_simulates_two_variants_and_saves_them(tmp_path):
    flags = "--set", "stop.generations=30", "--set-b", "migration.communication=non-blocking"
    done = invoke("compare", "quickstart", "quickstart", *flags, "--seed", 5, "--out", tmp_path)
    assert "migration.communication is blocking in A and non-blocking in B." in done.stdout
    given = asyncde.Scenario.load("quickstart").replace({"stop.generations": 30, "seed": 5})
    assert digests(asyncde.load(tmp_path / "a.zip")) == digests(asyncde.simulate(given))
    again = invoke("compare", "a.zip", "b.zip", "--out", "again", cwd=tmp_path)
    assert again.stdout == done.stdout
    assert (tmp_path / "again/report.html").read_bytes() == (tmp_path / "report.html").read_bytes()


def test_scenarios_run_on_one_seed():
    unseeded = scenario(seed=None)
    with warnings.catch_warnings(action="error", category=asyncde.ScenarioWarning):
        drawn = asyncde.compare(unseeded, unseeded)
        assert digests(drawn.a) == digests(drawn.b) and not drawn.differences
        assert asyncde.compare(unseeded, run(seed=9)).a.seed == 9
    with pytest.warns(asyncde.ScenarioWarning, match="B runs on the other run's seed, 1, instead"):
        assert asyncde.compare(scenario(), scenario(seed=2)).b.seed == 1
    with pytest.warns(asyncde.ScenarioWarning, match="not paired"):
        assert "chance alone" in str(asyncde.compare(run(), run(seed=2)))


def test_the_findings_give_the_longer_runs_error_when_the_shorter_ended():
    pair = asyncde.compare(run(), run(migration__communication="blocking", hardware__latency="1 s"))
    best = pair.b.history.best_f[pair.b.history.time <= pair.a.time].min()
    assert best > pair.b.error
    assert f"When A ended, B had an error of {best:.6g}." in str(pair)
    assert pair.differences["hardware.latency"] == (0, 1)


def test_two_functions_of_one_name_are_not_said_to_be_the_same():
    pair = asyncde.compare(run(problem=own(lambda x: x[0])), run(problem=own(lambda x: x[1])))
    assert "compared by name only" in str(pair) and "same" not in str(pair)


@pytest.mark.parametrize(
    ("b", "options", "told"),
    [
        (3, {}, "B = 3: give a Result"),
        ("absent.zip", {}, "there is no saved result"),
        ("quickstrat", {}, "Did you mean 'quickstart'"),
        (FIXTURES / "study-v2", {}, "asyncde rerun"),
        (FIXTURES / "journal-v3", {}, "there is no saved result"),
        (scenario(islands__size=1), {}, "islands.size"),
        (FIXTURES / "result-v2.zip", {"seed": 987}, "B is a finished run on seed"),
        (scenario(), {"seed": -1}, "seed = -1"),
        (scenario(), {"out": FIXTURES / "study-v2"}, "whose report this would replace"),
    ],
)
def test_a_mistake_is_found_before_any_evaluation(b, options, told):
    with pytest.raises(asyncde.ScenarioError, match=told):
        asyncde.compare(scenario(problem=own(spy := Spy())), b, **options)
    assert not spy.calls


def test_the_command_refuses_a_damaged_result_and_changes_to_a_finished_run(tmp_path):
    (tmp_path / "bad.zip").write_bytes((FIXTURES / "result-v2.zip").read_bytes()[:999])
    for more, told in (((), "damaged"), (("--set-a", "seed=2"), "keys cannot change")):
        done = invoke("compare", "bad.zip", "quickstart", "--out", "out", *more, cwd=tmp_path)
        assert (done.returncode, told in done.stderr) == (2, True)
    assert not (tmp_path / "out").exists()
