"""Named, log-scaled and integer variables, and choices."""

import json
import math
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import FIXTURES, Spy, invoke, sphere
from scipy import stats
from scipy.optimize import differential_evolution

import asyncde
from asyncde import ScenarioError, Search, minimize
from asyncde.testing import check_laws

NAMED = {
    "rate": {"low": 1e-6, "high": 1, "log": True},
    "layers": {"low": 1, "high": 8, "integer": True},
    "kind": ["a", "b.py:c", "./d"],
    "network": {"choices": [16, 32]},
}
BEST = {"rate": 1e-4, "layers": 3, "kind": "b.py:c", "network": 32}
GRID = {"bounds": [(-3, 3)] * 2, "integrality": True, "max_evaluations": 300, "seed": 1}


def loss(x):
    wrong = (x["kind"] != "b.py:c") * 1 + (x["network"] != 32)
    return (np.log10(x["rate"]) + 4) ** 2 + (x["layers"] - 3) ** 2 + wrong


def scenario(problem=(), **tables):
    return {
        "seed": 1,
        "problem": {"function": loss, "bounds": NAMED} | dict(problem),
        "islands": {"count": 2, "size": 15},
        "stop": {"generations": 50},
    } | tables


@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"workers": map}, {"polish": True}])
def test_the_objective_gets_a_mapping_and_the_best_point_is_one(options):
    found = minimize(loss, NAMED, max_evaluations=1500, seed=1, **options)
    assert found.fun < 1e-6 and loss(found.x) == pytest.approx(found.fun)
    assert [*map(type, found.x.values())] == [float, int, str, int]


def test_first_points_are_uniform_in_the_logarithm_and_over_integers_and_choices():
    given = scenario(islands={"size": 2000}, stop={"generations": 0})
    members = asyncde.simulate(given).populations
    assert stats.kstest(np.log10(members.rate), stats.uniform(-6, 6).cdf).pvalue > 0.001
    for name, count in ("layers", 8), ("kind", 3), ("network", 2):
        counts = members[name].value_counts()
        assert len(counts) == count and stats.chisquare(counts).pvalue > 0.001


def test_integers_are_scipys():
    options = {"integrality": [True, False], "polish": False, "maxiter": 0, "x0": [0.4, 0.4]}
    options["init"] = np.random.default_rng(1).uniform(-2.49, 1.49, (30, 2))
    ours, scipys = Spy(), Spy()
    minimize(ours, [(-2.5, 1.7)] * 2, noisy=True, **options)
    differential_evolution(scipys, [(-2.5, 1.7)] * 2, **options)
    np.testing.assert_allclose(ours.points, scipys.points, atol=1e-12)


@pytest.mark.parametrize("updating", [None, "steady-state"])
@pytest.mark.parametrize("threads", [0, 4])
def test_no_point_is_paid_for_twice_unless_it_is_noisy(updating, threads):
    with ThreadPoolExecutor(4) as executor:
        options = GRID | {"updating": updating, "executor": executor if threads else None}
        found = minimize(spy := Spy(), **options)
        noisy = minimize(each := Spy(), noisy=True, **options)
    assert found.nfev == len(spy.calls) == len(np.unique(spy.points, axis=0)) <= 49
    assert (found.fun, noisy.nfev, len(each.calls)) == (0, 300, 300)
    if not (threads and updating):
        np.testing.assert_array_equal(found.population, noisy.population)


def test_a_result_names_its_columns_keeps_them_and_can_start_the_next_run(tmp_path):
    calls = []
    first = asyncde.load(asyncde.simulate(scenario(record={"points": True})).save(tmp_path))
    assert loss(first.best_x) == first.best_f and [*first.best_x] == [*NAMED]
    assert "x.kind" in first.failures and [*first.points][-4:] == [*NAMED]
    first.points.to_csv(tmp_path / "points.csv")
    for start in first, first.populations, tmp_path / "points.csv":
        problem = {"start": start, "function": lambda x: calls.append(x) or loss(x)}
        again = asyncde.simulate(scenario(problem, stop={"generations": 0}))
        assert (again.best_f, again.best_x, calls) == (
            first.best_f,
            pytest.approx(first.best_x),
            [],
        )


def test_a_file_runs_a_command_for_real_with_variables_by_name_and_replays(tmp_path):
    (tmp_path / "model.py").write_text("import sys; print(int(sys.argv[1]) + len(sys.argv[2]))")
    (tmp_path / "fit.toml").write_text(
        f"""seed = 1
        problem.command = ['{sys.executable}', "-S", "./model.py", "{{x[n]}}", "{{x[data]}}"]
        problem.bounds = {{ n = {{ low = 1, high = 2, integer = true }}, data = ["a b", "c:d e"] }}
        islands.size = 8
        stop.generations = 5"""
    )
    printed = invoke("run", tmp_path / "fit.toml", "--on", "processes", "--out", tmp_path / "out")
    assert "n = 1, data = a b" in printed.stdout
    replayed = asyncde.replay(tmp_path / "out")
    assert (replayed.best_f, replayed.best_x) == (4, {"n": 1, "data": "a b"})
    assert replayed.calls <= 4


def test_x0_constraints_and_the_cost_of_an_evaluation_speak_of_the_same_mapping():
    seen = []
    problem = {"x0": BEST, "constraints": lambda x: seen.append(x) or 4 - x["layers"]}
    hardware = {"evaluation": lambda x: x["layers"]}
    result = asyncde.simulate(scenario(problem, hardware=hardware, islands={"size": 15}))
    assert seen[0] == pytest.approx(BEST) and result.best_x["layers"] == 4


def test_islands_share_what_is_known_and_keep_the_laws():
    given = scenario({"function": sphere, "bounds": [[-2, 2]] * 2, "integrality": True})
    assert asyncde.simulate(given).calls <= 25
    assert check_laws(given | {"stop": {"generations": 5}})[4] == "holds"


def test_an_exception_names_the_point_as_the_objective_saw_it():
    with pytest.raises(ZeroDivisionError) as raised:
        minimize(lambda x: 1 / (x["layers"] - 3), NAMED, x0=BEST)
    assert "'layers': 3, 'kind': 'b.py:c'" in raised.value.__notes__[0]


def test_a_search_hands_out_each_point_once_and_takes_violations(tmp_path):
    bounds, asked = {"n": {"low": 0, "high": 99, "integer": True}, "kind": ["a", "b"]}, []
    search = Search(bounds, max_evaluations=40, seed=1)
    search.tell(search.ask(), None, violation=1000)
    assert (search.best_f, search.violation) == (math.inf, 1000)
    while not search.is_finished:
        asked.append((trial := search.ask()).x)
        search.tell(trial, trial.x["n"], max(30 - trial.x["n"], 0))
    assert len({str(x) for x in asked}) == 39
    loaded = Search.load(search.save(tmp_path / "search.json"))
    best = min(x["n"] for x in asked if x["n"] >= 30)
    assert (loaded.best_f, loaded.best_x["n"], loaded.violation) == (best, best, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"a": {"low": 0, "high": 1, "log": True}}}, "a.low = 0.0: .* positive"),
        ({"bounds": {"a": {"low": 0.2, "high": 0.8, "integer": True}}}, "needs an integer"),
        ({"bounds": {"a": {"low": 0, "high": 1, "int": True}}}, "a.int: no such key"),
        ({"bounds": {"a": {"low": 0}}}, "a.high: this key is missing"),
        ({"bounds": {"a": ["x", "x"]}}, "a choice twice"),
        ({"bounds": {"a": []}}, "list of texts"),
        ({"bounds": {"a": [None, 3, 5]}}, "For None"),
        (
            {"bounds": {"lower": [0, 1, 2], "upper": [3, 4, 5], "guess": [1, 2, 3]}},
            "the other keys",
        ),
        ({"bounds": NAMED, "integrality": True}, "have names"),
        ({"bounds": NAMED, "x0": BEST | {"kind": "e"}}, "x0.kind = 'e': no such choice"),
        ({"bounds": NAMED, "x0": {"rate": 1}}, "this variable is missing"),
        ({"bounds": NAMED, "x0": BEST | {"rate": 0}}, "within the bounds"),
        ({"bounds": [(0.2, 0.8)], "integrality": [True]}, "no integer between"),
        ({"bounds": [(0, 9)] * 3, "integrality": [True, False]}, "each of 3 variables"),
        ({"bounds": [(0, 9)] * 3, "integrality": [0, 2]}, "true or false"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ScenarioError, match=message):
        minimize(sphere, **options)


def test_version_3_of_a_result_opens():
    result = asyncde.load(FIXTURES / "result-v3.zip")
    assert (result.best_x["n"], result.best_x["kind"], result.violation) == (3, "b", 2)
    assert (result.points.violation == 5 - result.points.n).all() and len(result.origins) == 2


def test_version_4_of_a_journal_replays(tmp_path):
    shutil.copytree(FIXTURES / "journal-v4", tmp_path / "journal")
    stored = json.loads((tmp_path / "journal/run.json").read_text())
    result = asyncde.replay(tmp_path)
    assert (stored["version"], result.search_digest) == (4, stored["search_digest"])
    assert (result.best_x.tolist(), result.violation, result.calls) == ([0, 2], 1, 6)


def test_version_2_of_a_search_opens():
    search = Search.load(FIXTURES / "search-v2.json")
    assert search.best_f == search.best_x["rate"] + 2 and search.best_x["n"] == 2
    assert (search.evaluations, len(search.outstanding)) == (12, 1)
