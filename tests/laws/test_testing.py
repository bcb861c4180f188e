"""`asyncde.testing`, as a user's own test suite would call it."""

import random
import re
import time
from time import perf_counter

import numpy as np
import pytest
from helpers import SMALL, deep, run, scenario
from hypothesis import given
from hypothesis import strategies as st
from random_scenarios import (
    CLOCK_TRIGGER,
    TRIGGERS,
    preset_scenarios,
    scenarios,
    steady,
    troubled,
    with_cores,
)

import asyncde
from asyncde.algorithms.registry import PRESETS
from asyncde.extend import DE, uniform
from asyncde.laws import checks
from asyncde.testing import assert_digest, check_laws

UNEVEN = scenario(hardware={"speed": [1, 3, 0.5, 2], "latency": "12 ms"})


def complaint(base=SMALL, **changes):
    with pytest.raises(AssertionError) as broken:
        check_laws(scenario(base, **changes))
    return str(broken.value)


class Dither(DE):
    def choose(self, population):
        self.offspring.F[:] = 0.4 + 0.4 * uniform(population.random)


class Counting:
    def __init__(self):
        self.calls = 0

    def __call__(self, island):
        self.calls += 1
        return self.calls % 3 == 0 and island.rng.random() < 0.8


def test_sound_code_keeps_every_law():
    given = scenario(UNEVEN, evolution__optimizer=Dither, migration__trigger=Counting, seed=None)
    assert check_laws(given) == dict.fromkeys(range(1, 7), "holds")


ANY_PRESET = st.sampled_from([*PRESETS]).flatmap(preset_scenarios)
ANYTHING = st.sampled_from([*TRIGGERS.values(), CLOCK_TRIGGER]).flatmap(scenarios) | ANY_PRESET


@pytest.mark.parametrize(
    "family", [ANYTHING, deep(troubled(ANYTHING)), deep(with_cores(troubled(steady())))]
)
@given(data=st.data())
def test_it_raises_no_false_alarm_on_our_own_algorithms(family, data):
    assert check_laws(data.draw(family))[1] == "holds"


@pytest.mark.parametrize(
    ("changes", "law", "reason"),
    [
        ({"migration__trigger": lambda island: island.time > 0.1}, 2, "reads island.time"),
        ({"migration__trigger": {"name": "any", "of": ["diversity", CLOCK_TRIGGER]}}, 2, "a time"),
        ({"islands__size": [10, 12, 10, 10]}, 3, "not equally long"),
    ],
)
def test_it_says_which_law_does_not_apply(changes, law, reason):
    verdicts = check_laws(scenario(**changes))
    assert reason in verdicts.pop(law)
    assert set(verdicts.values()) == {"holds"}


@pytest.mark.parametrize(("module", "name"), [(random, "random"), (np.random, "numpy.random")])
def test_it_catches_a_global_generator(module, name):
    class Noisy(DE):
        def choose(self, population):
            if population.generation == 6 and population.size == 11:  # It breeds generation 7.
                self.offspring.F[:] = 0.1 * module.random()

    said = complaint(evolution__optimizer=Noisy, islands__size=[10, 10, 11, 10])
    assert "Law 1 (a seed replays) is broken with seed 1" in said
    assert "part in generation 7 on island 2" in said
    assert f"The global generator of {name} was used" in said


def test_it_catches_a_global_generator_that_each_run_seeds_again():
    class Seeding:
        def __init__(self):
            random.seed(0)

        def __call__(self, island):
            return random.random() < 0.5

    said = complaint(migration__trigger=Seeding)
    assert re.search(
        r"(?s)Law 2 .* generation 1 on island \d: it sends .* generator of random", said
    )


def test_it_catches_state_that_outlives_a_run():
    seen = set()

    def once(island):
        key = island.index, island.generation
        is_new = key == (3, 9) and key not in seen
        seen.add(key)
        return is_new

    said = complaint(migration__trigger=once)
    assert "part in generation 9 on island 3: it sends 1 migrant in one, and 0 migrants" in said
    assert "state that islands or runs share" in said


@pytest.mark.parametrize("size", [10, [10, 10, 10, 11]])  # The third law applies only to the first.
def test_it_catches_state_that_the_islands_of_one_run_share(size):
    class FirstComeFirstServed:
        def __init__(self):
            FirstComeFirstServed.taken = False

        def __call__(self, island):
            if island.generation < 4 or island.index == 0 or self.taken:
                return False
            FirstComeFirstServed.taken = True
            return True

    said = complaint(migration__trigger=FirstComeFirstServed, islands__size=size)
    assert "part in generation 4 on island 1" in said
    assert "an attribute of a class" in said


def test_it_catches_a_trigger_that_steers_the_optimizer():
    scale = {}

    class Steered(DE):
        def start(self, population):
            super().start(population)
            scale.clear()

        def choose(self, population):
            self.offspring.F[:] = scale.get(population.generation, 0.5)

    def steering(island):
        scale[island.generation + 2] = 0.9
        return False

    said = complaint(evolution__optimizer=Steered, migration__trigger=steering)
    assert "Law 6" in said and "part in generation 4 on island 0" in said


@pytest.mark.parametrize("clock", [lambda: time.time(), lambda: perf_counter()])
def test_it_catches_the_wall_clock_though_the_run_is_too_short_to_show_it(clock):
    class AfterAMinute:
        def __init__(self):
            self.start = clock()

        def __call__(self, island):
            return (island.index, island.generation) == (1, 12) and clock() - self.start > 60

    clocks = time.time, perf_counter
    said = complaint(migration__trigger=AfterAMinute)
    assert "part in generation 12 on island 1" in said
    assert f"wall clock is read in test_testing.py, line {clock.__code__.co_firstlineno}" in said
    assert (time.time, perf_counter) == clocks


def test_a_clock_that_decides_nothing_is_no_fault():
    check_laws(scenario(migration__trigger=lambda island: time.time() > 0))


def test_without_blocking_it_names_the_cause_and_not_a_slow_islands_earlier_generation():
    runs = []

    def fickle(island):
        if (island.index, island.generation) != (1, 20):
            return False
        runs.append(island)
        return len(runs) == 1

    assert "generation 20 on island 1" in complaint(UNEVEN, migration__trigger=fickle)


def test_it_reports_a_fault_in_the_accounts(monkeypatch):
    def with_an_early_message(result):
        result.messages.loc[0, "taken"] = 0.0
        check_accounts(result)

    check_accounts = checks.check_accounts
    monkeypatch.setattr(checks, "check_accounts", with_an_early_message)
    assert re.search("Law 5 .*: a message was used early", complaint())


def test_the_users_own_failure_reaches_them_and_the_clock_is_put_back():
    def failing(island):
        assert time.time is true_time, "mine"
        return False

    true_time = time.time
    assert complaint(migration__trigger=failing).startswith("mine")
    assert time.time is true_time


def test_a_digest_is_pinned_by_its_start():
    result = run()
    assert_digest(SMALL, result.search_digest[:8])
    assert_digest(asyncde.Scenario(SMALL), result.search_digest, result.timeline_digest[:16])
    slower = run(hardware__speed=0.5)
    assert_digest(slower, result.search_digest)
    with pytest.raises(AssertionError, match=f'^The timeline digest is "{slower.timeline_digest}"'):
        assert_digest(slower, result.search_digest, result.timeline_digest)
    with pytest.raises(AssertionError, match=f'and not "{result.search_digest}".* with seed 2'):
        assert_digest(scenario(seed=2), result.search_digest)
    with pytest.raises(AssertionError, match=f'digest is "{result.search_digest[:16]}". The best'):
        assert_digest(SMALL, "")


@pytest.mark.parametrize(
    ("changes", "digest", "message"),
    [
        ({"seed": None}, "0" * 16, "seed: without one"),
        ({}, "abc", "search = 'abc': a digest is 8 to 64"),
        ({}, None, "search = None"),
    ],
)
def test_what_could_never_be_a_pin_is_refused(changes, digest, message):
    with pytest.raises(asyncde.ScenarioError, match=message):
        assert_digest(scenario(**changes), digest)
