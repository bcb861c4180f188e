"""Islands that are copies of one, and that share their scratch memory, run as any others do."""

import gc

import pytest
from helpers import Spy, assert_same, own, scenario, sphere

import asyncde
from asyncde.island import alike
from asyncde.simulator.simulate import Run

UNEVEN = {"speed": {"name": "lognormal", "sigma": 0.5}, "latency": "12 ms", "jitter": 0.2}
MANY = scenario(islands={"count": 24, "size": 6}, hardware=UNEVEN)
CASES = {
    "plain": {},
    "blocking": {"migration__communication": "blocking"},
    "budgets that differ": {"stop": {"evaluations": 2001}},
    "a deadline": {"stop": {"time": "47 ms"}},
    "a target": {"stop__target": 20},
    "a first point": {"problem__x0": [0.5] * 5},
    "noise": {"problem": {"name": "yao/f7", "dimension": 5}},
    "a Python objective": {"problem": own(sphere)},
    "an archive": {"evolution": {"strategy": "current-to-pbest/1/bin", "archive": 1}},
    "separate steps": {"evolution__strategy": "current-to-rand/1"},
    "in place": {"evolution__updating": "in-place"},
    "guests on a star": {"migration__topology": "star", "migration__replace": "guests"},
    "random policies": {
        "migration__trigger": {"name": "any", "of": ["probabilistic", "stagnation"]},
        "migration__select": "random",
        "migration__replace": "random",
    },
    "several cores": {"hardware__cores": 2},
}


@pytest.fixture(autouse=True)
def few_share(monkeypatch):
    monkeypatch.setattr(alike, "FEWEST_TO_SHARE", alike.FEWEST_TO_COPY)


@pytest.mark.parametrize("case", CASES)
def test_copies_run_as_islands_that_were_built_one_by_one(case, monkeypatch):
    copied, copies = [], alike.copies
    monkeypatch.setattr(alike, "copies", lambda *given: copied.append(given) or copies(*given))
    given = scenario(MANY, **CASES[case])
    reference = asyncde.simulate(given, stepwise=True)
    assert not copied
    assert_same(asyncde.simulate(given), reference)
    assert copied


def test_they_share_their_trials_but_not_their_members():
    (run := Run(MANY)).result()
    populations = [island.search.population for island in run.simulation.islands]
    assert len({population.trials.points.ctypes.data for population in populations}) == 1
    assert len({population.x.ctypes.data for population in populations}) == 24


def test_a_failure_names_its_own_point_and_keeps_the_values_before_it():
    spy = Spy(lambda x: sphere(x) if len(spy.calls) < 500 else 1 / 0)
    with pytest.raises(ZeroDivisionError) as caught:
        asyncde.simulate(scenario(MANY, problem=own(spy)))
    assert caught.value.partial_result.best_f == min(spy.values)
    assert "x = [" in caught.value.__notes__[0]


def test_the_collector_is_left_as_it_was(monkeypatch):
    monkeypatch.setattr("asyncde.simulator.simulate._MANY_ISLANDS", 1)
    before = gc.isenabled(), gc.get_freeze_count() > 0
    asyncde.simulate(MANY)
    assert (gc.isenabled(), gc.get_freeze_count() > 0) == before
