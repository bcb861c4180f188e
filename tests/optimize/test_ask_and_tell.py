"""`Search`: any number of trials may be outstanding, and come back in any order or never."""

import json
import math

import numpy as np
import pytest
from helpers import FIXTURES, Spy, sphere
from hypothesis import given
from hypothesis import strategies as st

from asyncde import ScenarioError, Search, minimize
from asyncde.optimize import ask_and_tell

BOX = [(-5, 5)] * 3
ALGORITHMS = "auto", "de", "lshade", "jso"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_one_at_a_time_it_is_the_simulated_steady_state(algorithm):
    options = {"max_evaluations": 500, "seed": 1, "algorithm": algorithm, "x0": [1, 2, 3]}
    search, ours, simulated = Search(BOX, **options), Spy(), Spy()
    while not search.is_finished:
        trial = search.ask()
        search.tell(trial, ours(trial.x))
    found = minimize(simulated, BOX, updating="steady-state", **options)
    np.testing.assert_array_equal(ours.points, simulated.points)
    assert (search.best_f, search.best_x.tolist()) == (found.fun, found.x.tolist())


def drive(search, rng, rounds, most):
    """Some values come late, some never and some are NaN. Returns the points that it was given."""
    points = []
    for _ in range(rounds):
        points += [search.ask().x.tolist() for _ in range(rng.integers(most))]
        for trial in search.outstanding[::-1]:
            if trial.number % 7 and rng.random() < 0.6:
                search.tell(trial, sphere(trial.x) if trial.number % 11 else math.nan)
    return points


@given(st.sampled_from(ALGORITHMS), st.integers(0, 99), st.sampled_from([3, 150]))
def test_a_loaded_search_goes_on_as_the_saved_one_does(tmp_path_factory, algorithm, seed, most):
    search = Search(BOX, algorithm=algorithm, seed=seed, init="sobol")
    drive(search, np.random.default_rng(seed), 5, most)
    loaded = Search.load(search.save(tmp_path_factory.mktemp("search") / "search.json"))
    assert repr(loaded) == repr(search)
    first, second = (drive(s, np.random.default_rng(seed), 4, most) for s in (search, loaded))
    assert first == second and np.abs(first).max(initial=0) <= 5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_making_room_for_more_trials_changes_no_search(algorithm, monkeypatch):
    def points(room):
        monkeypatch.setattr(ask_and_tell, "_FIRST_ROOM", room)
        return drive(Search(BOX, algorithm=algorithm, seed=1), np.random.default_rng(1), 12, 90)

    assert points(1) == points(2000)


def test_trials_that_never_come_back_use_up_no_budget_and_a_late_one_can_be_the_best():
    search = Search(BOX, max_evaluations=1500, seed=1)
    while not search.is_finished:
        search.ask()
        search.tell(trial := search.ask(), sphere(trial.x))
    assert (search.evaluations, len(search.outstanding)) == (1500, 1500) and search.best_f < 1e-4
    with pytest.raises(RuntimeError, match="all its 1,500 values"):
        search.ask()
    late = search.outstanding[0]
    search.tell(late.number, -1)
    assert (search.best_f, search.best_x.tolist()) == (-1, late.x.tolist())


def test_a_wrong_tell_is_refused_and_loses_nothing():
    search, other = Search(BOX, seed=1), Search(BOX, seed=2)
    trial = search.ask()
    assert np.isnan([search.best_f, *search.best_x]).all()
    for wrong, message in (other.ask(), "another search"), (1, "not a trial"), (trial.x, "not a"):
        with pytest.raises(ValueError, match=message):
            search.tell(wrong, 0)
    with pytest.raises(TypeError, match="one real number"):
        search.tell(trial, None)
    search.tell(trial, 3)
    with pytest.raises(ValueError, match="has its value already"):
        search.tell(trial, 2)
    assert (search.best_f, search.evaluations) == (3, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"algorithm": "pde"}, "16 islands"), ({"algorithm": "arrde"}, "needs the barrier")],
)
def test_an_algorithm_that_cannot_hand_out_single_trials_is_refused(options, message):
    with pytest.raises(ScenarioError, match=message):
        Search(BOX, **options)


def test_version_1_of_the_file_opens():
    search = Search.load(FIXTURES / "search-v1.json")
    stored = json.loads((FIXTURES / "search-v1.json").read_text())["events"]
    values = [float(event[1]) for event in stored if event]
    assert (search.best_f, search.evaluations) == (np.nanmin(values), len(values))
    assert len(search.outstanding) == stored.count(None) - len(values) > 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 3}, "Upgrade asyncde"),
        ({"format": "other"}, "not a saved search"),
        ({"seed": 99}, "has been changed"),
        ({"events": [[0, 1.0]]}, "not the value of an outstanding trial"),
        ({"algorithm": "evil.py:code"}, "no algorithm"),
        ({"function": "evil.py:code"}, "damaged"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(changes, message, tmp_path):
    contents = json.loads((FIXTURES / "search-v1.json").read_text()) | changes
    (file := tmp_path / "search.json").write_text(json.dumps(contents))
    with pytest.raises(ScenarioError, match=message):
        Search.load(file)
