"""A result's tables of points, and starting a run from such points."""

import numpy as np
import pytest
from helpers import FIXTURES, Spy, assert_same, deep, digests, own, run, scenario, sphere

import asyncde

STEADY = {"evolution__updating": "steady-state", "hardware__cores": 3}
XS = ["x0", "x1", "x2"]


def rows(points):
    return sorted(np.asarray(points).tolist())


@pytest.mark.parametrize("changes", [{}, deep(STEADY)])
def test_the_tables_hold_every_call_and_the_final_members(changes, tmp_path):
    drawn = scenario(problem=own(spy := Spy()), stop={"evaluations": 333}, **changes)
    result = run(drawn, record__points=True)
    points, members = result.points, result.populations
    assert rows(points[["f", *XS]]) == rows(np.column_stack((spy.values, spy.points)))
    for island, mine in points.groupby("island"):
        assert list(mine.evaluation) == [*range(1, result.islands.evaluations[island] + 1)]
        assert (mine.generation == 0).sum() == 10
    assert list(members.f) == [*map(sphere, members[XS].to_numpy().copy())]
    assert list(members.groupby("island").size()) == [10] * 4
    assert list(members.groupby("island").f.min()) == list(result.islands.best_f)
    assert_same(asyncde.load(result.save(tmp_path)), result)
    plain = run(drawn)
    assert digests(plain) == digests(result)
    with pytest.raises(asyncde.ScenarioError, match=r"record\.points"):
        _ = plain.points


def test_files_of_both_versions_open():
    old, new = (asyncde.load(FIXTURES / f"result-v{version}.zip") for version in (1, 2))
    assert (len(old.populations), len(old.failures)) == (0, 0)
    assert (len(new.populations), len(new.points), new.points.f.min()) == (5, 10, new.best_f)
    assert new.failures[["kind", "x0", "x1"]].iloc[0].tolist() == ["exception", 0, 1]


@pytest.mark.parametrize("changes", [{}, deep(STEADY)])
def test_points_start_the_islands_and_known_values_are_not_paid_for(changes):
    x = np.arange(24).reshape(8, 3) / 10
    f = [-1, np.nan, np.nan, 7, np.inf, np.nan, np.nan, np.nan]
    problem = own(spy := Spy(), start={"x": x, "f": f})
    result = run(problem=problem, stop__generations=0, record__points=True, **changes)
    first = result.points.query("evaluation <= 2")
    assert first[XS].to_numpy().tolist() == x.tolist()
    assert list(first.f) == [sphere(p) if np.isnan(v) else v for p, v in zip(x, f, strict=True)]
    assert (result.best_f, len(spy.calls)) == (-1, result.evaluations - 3)


def test_a_run_starts_from_the_best_of_anothers_points():
    points = run(problem=own(sphere), record__points=True, stop__generations=3).points
    start = {"x": points[XS].to_numpy(), "f": points.f.to_numpy()}
    result = run(problem=own(spy := Spy(), start=start), stop__generations=0)
    assert (sorted(result.populations.f), spy.calls) == (sorted(points.f)[:40], [])


@pytest.mark.deep
@pytest.mark.parametrize("workers", [1, 3])
def test_a_real_run_starts_as_its_simulation_does(workers, tmp_path):
    start = {"x": np.eye(5)[:3] / 2, "f": [0.5, np.nan, 9]}
    drawn = scenario(problem__name="yao/f7", problem__start=start, islands__count=2)
    drawn = scenario(drawn, migration__communication="blocking")
    expected = run(drawn).search_digest
    for _ in range(2):
        assert asyncde.execute(drawn, workers=workers, out=tmp_path).search_digest == expected
    assert asyncde.replay(tmp_path).search_digest == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start": [1, 2, 3]}, "list of points"),
        ({"start": [[1, 2, 3], [1]]}, r"x\[1\].*the dimension is 3"),
        ({"start": [[1, 2]]}, "the dimension is 3"),
        ({"start": [[0, 0, 0], [0, np.nan, 0]]}, r"start\.x\[1\].*within the bounds"),
        ({"start": {"x": [[0, 0, 0]], "f": [1, 2]}}, "one for each point"),
        ({"start": {"x": [[0, 0, 0]], "y": [1]}}, "no such key"),
        ({"start": np.zeros((41, 3))}, "41 points, but the islands have 40"),
        ({"start": [[0, 0, 0]], "x0": [0, 0, 0]}, "start is given too"),
    ],
)
def test_a_mistaken_start_is_refused(keys, message):
    with pytest.raises(asyncde.ScenarioError, match=message):
        run(problem=own(sphere, **keys))


@pytest.mark.parametrize(
    "text",
    [
        "x0,x1,x2,f\n1,2,3,1200.5\n",
        ',f,x2,x1,x0\n0,"1,200.5",3,2.0,1\n',
        "\ufeffMy points\r\nx0;x1;x2;f\r\n1;2;3,0;1.200,5\r\n",
    ],
)
def test_a_file_of_points_is_read_by_its_headings(text, tmp_path):
    (file := tmp_path / "points.csv").write_text(text, "utf-8")
    start = run(problem=own(sphere, start=file)).scenario.problem.start
    assert start == {"x": [{"x0": 1, "x1": 2, "x2": 3}], "f": [1200.5]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5,6\n", "no heading"),
        ("x0,x1,x2,F\n1,2,3,4\n", "F: there is no such variable"),
        ("x0,x1,x2\n1,n/a,3\n", "x1 = 'n/a': it should be a number"),
    ],
)
def test_a_file_of_points_that_is_unclear_is_refused(text, message, tmp_path):
    (file := tmp_path / "points.csv").write_text(text, "utf-8")
    with pytest.raises(asyncde.ScenarioError, match=message):
        run(problem=own(sphere, start=file))


def test_more_points_than_memory_are_refused():
    with pytest.raises(asyncde.ScenarioError, match=r"record\.points: .* GB"):
        asyncde.Scenario(scenario(stop={"evaluations": 10**12}, record__points=True))
