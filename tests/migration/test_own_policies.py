"""Parameters for a user's trigger, selection and replacement, and donors by name."""

import datetime

import numpy as np
import pytest
from helpers import SMALL, digests, invoke, run, scenario

import asyncde
from asyncde.experiments import computed
from asyncde.extend import DE, ROLES, Population, donor, kernel
from asyncde.report.summary import migration_line
from asyncde.scenario.scenario import given_by

MINE = """
class Every:
    def __init__(self, period: int, offset=0):
        if period < 1:
            raise ValueError("the period must be positive")
        self.period, self.offset = period, offset

    def __call__(self, island):
        return island.generation % self.period == self.offset


def every(island, period: "int" = 5):
    return island.generation % period == 0


def fittest(island, migrants, sign=1):
    return (sign * island.fitness).argsort(kind="stable")[:migrants]
"""
FILE = """
seed = 1
problem = { name = "rastrigin", dimension = 5 }
islands = { count = 4, size = 10 }
stop.generations = 30
migration.trigger = { name = "mine.py:Every", period = 3 }
"""


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)


def periodic(every, cooldown=0):
    return digests(
        run(migration__trigger={"name": "periodic", "every": every, "cooldown": cooldown})
    )


class Instance:
    def __call__(self, island, period=5):
        return island.generation % period == 0


@pytest.mark.parametrize("name", ["mine.py:Every", "mine.py:every", Instance()])
@pytest.mark.parametrize("cooldown", [0, 4])
def test_a_trigger_takes_parameters_and_a_cooldown(name, cooldown):
    result = run(migration__trigger={"name": name, "period": 3, "cooldown": cooldown})
    assert digests(result) == periodic(3, cooldown) != periodic(5)


def test_they_work_in_a_combination_for_each_island_and_in_a_selection():
    parts = [{"name": "mine.py:every", "period": period} for period in (2, 3)]
    assert digests(run(migration__trigger={"name": "all", "of": parts})) == periodic(6)
    assert run(migration__trigger=parts * 2).islands.fired.tolist() == [15, 10, 15, 10]
    best, worst = (run(migration__select={"name": "mine.py:fittest", "sign": s}) for s in (1, -1))
    assert digests(best) == digests(run()) != digests(worst)


def test_each_island_gets_its_own_copy_of_a_parameter():
    def popping(island, at):
        return bool(at) and island.generation == at[0] and bool(at.pop(0))

    assert (run(migration__trigger={"name": popping, "at": [2, 7]}).islands.fired == 2).all()


def test_a_parameter_is_set_by_its_dotted_key_saved_and_shown(tmp_path):
    for name in ("mine.py:every", Instance()):
        base = asyncde.Scenario(scenario(migration__trigger=name))
        result = asyncde.simulate(base.replace({"migration.trigger.period": 3}))
        assert digests(result) == periodic(3)
    (tmp_path / "run.toml").write_text(FILE)
    done = invoke("run", "run.toml", "--set", "migration.trigger.period=4", "--out", "out")
    assert "mine.py:Every (period 4)" in done.stdout
    saved = asyncde.load("out").scenario
    assert digests(asyncde.simulate(saved)) == periodic(4)
    again = asyncde.simulate(
        asyncde.Scenario(saved.to_dict()).replace({"migration.trigger.period": 2})
    )
    assert digests(again) == periodic(2)
    assert "Every (cooldown" not in migration_line(again)


def test_a_study_sweeps_them_and_tells_their_runs_apart(tmp_path):
    def swept(periods):
        vary = f'"migration.trigger.period" = {periods}\n"migration.trigger.cooldown" = [0, 4]'
        (tmp_path / "study.toml").write_text(f"{FILE}[study]\nruns = 1\n[study.vary]\n{vary}")
        return computed(given_by("study.toml"), tmp_path / "out", quiet=True, workers=0).runs

    swept([2])
    runs = swept([2, 7])
    assert runs.search_digest.tolist() == [periodic(p, c)[0] for p in (2, 7) for c in (0, 4)]


def test_a_studys_label_names_the_file_but_not_its_folder(tmp_path):
    vary = {"migration.trigger": ["improvement", {"name": "mine.py:Every", "period": 2}]}
    runs = computed(
        SMALL | {"study": {"runs": 1, "vary": vary}}, tmp_path / "out", quiet=True, workers=0
    ).runs
    assert runs["migration.trigger"].tolist() == ["improvement", "mine.py:Every(period=2)"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            {"perod": 2},
            r"trigger.perod: mine.py:Every has no such parameter. Did you mean 'period'",
        ),
        ({}, r"trigger.period: mine.py:Every needs this parameter"),
        ({"period": "2"}, r"trigger.period = '2': it should be .*(whole number|integer)"),
        ({"name": "mine.py:every", "period": 2.5}, r"trigger.period = 2.5"),
        ({"name": "mine.py:every", "island": 1}, r"trigger.island: .* no such parameter"),
        ({"period": 0}, r"Every refuses \{'period': 0\}: the period must be positive"),
        ({"period": 2, "cooldown": -1}, r"trigger.cooldown = -1"),
        ({"period": datetime.date(2020, 1, 1)}, r"trigger.period = .*could not store it"),
        ({"period": 2, "function": "mine.py:every"}, r"trigger.function: the name is the function"),
        ({"name": "mine.py:Evry"}, r"mine.py has no 'Evry'. Did you mean"),
    ],
)
def test_a_mistake_in_them_is_named(table, message):
    with pytest.raises(asyncde.ScenarioError, match=message):
        asyncde.Scenario(scenario(migration__trigger={"name": "mine.py:Every"} | table))


def test_only_a_trigger_has_a_cooldown_and_a_parameter_of_that_name_gets_a_warning():
    with pytest.raises(asyncde.ScenarioError, match=r"select.cooldown: .* no such parameter"):
        run(migration__select={"name": "mine.py:fittest", "cooldown": 2})
    with pytest.warns(asyncde.ScenarioWarning, match="does not reach the parameter cooldown"):
        run(migration__trigger={"name": lambda island, cooldown=1: True, "cooldown": 2})


def mutating(style):
    class ByName(DE):
        strategy = "best + F*(r1 - r2) / bin"

        @style
        def mutate(self, population: Population) -> None:
            x, trials = population.x, population.trials
            for t in range(trials.first, trials.last):
                best, r1, r2 = donor(self, t, "best"), donor(self, t, "r1"), donor(self, t, "r2")
                for j in range(population.dimension):
                    trials.points[t, j] = x[best, j] + self.offspring.F[t] * (x[r1, j] - x[r2, j])

    return ByName


@pytest.mark.parametrize("style", [lambda method: method, kernel], ids=["plain", "kernel"])
def test_a_mutation_with_donors_by_name_equals_its_formula(style):
    optimizer = mutating(style)
    for updating in ("deferred", "steady-state"):
        ours = run(evolution={"optimizer": optimizer, "updating": updating})
        formula = run(evolution={"strategy": "best/1/bin", "updating": updating})
        assert digests(ours) == digests(formula)
    with pytest.raises(ValueError, match="does not draw this donor"):
        run(evolution={"optimizer": optimizer, "strategy": "rand/1/bin"})


def test_a_donor_that_was_not_drawn_or_has_no_such_name_is_an_error():
    refused = {}

    class Asking(DE):
        def choose(self, population):
            for t, name in [*((0, role) for role in (*ROLES, "r_1")), (-1, "r1"), (10, "r1")]:
                try:
                    row = donor(self, t, name)
                except (ValueError, IndexError) as error:
                    refused[name if t == 0 else t] = str(error)
                else:
                    np.testing.assert_equal(row, self.offspring.donors[t, ROLES.index(name)])

    run(evolution={"optimizer": Asking}, stop__generations=1)
    assert [*refused] == ["best", "pbest", "old", "r4", "r5", "r6", "r7", "r_1", -1, 10]
    assert "Did you mean 'r1'" in refused["r_1"]
