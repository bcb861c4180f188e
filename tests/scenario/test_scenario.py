"""Scenarios, their files, and the errors for mistakes in them."""

import math
import pickle

import networkx as nx
import pytest
from helpers import SMALL, Spy, deep, digests, own, run, scenario

import asyncde
from asyncde import Scenario, ScenarioError
from asyncde.inputs.text import shipped
from asyncde.scenario.scenario import given_by
from asyncde.scenario.settings import settings_of
from asyncde.study.definition import axes_of, cells_of, study_table

MISTAKES = [
    ({"hardwar": {}}, r"hardwar: no such key. Did you mean 'hardware'\?"),
    ({"latency": 1}, r"belongs in the table \[hardware\]"),
    ({"stop__seed": 1}, "stop.seed: it belongs at the top"),
    ({"hardware__latncy": 1}, r"hardware.latncy: no such key. Did you mean 'latency'\?"),
    ({"evolution__cr": 0.1}, r"evolution.cr: no such key for de. Did you mean 'CR'\?"),
    ({"migration__trigger__evry": 3}, r"migration.trigger.evry: .* Did you mean 'every'\?"),
    ({"migration__trigger": "stagnaton"}, r"migration.trigger = 'stagnaton': .*'stagnation'"),
    ({"migration__trigger": {"every": 3}}, "migration.trigger.name: name the trigger"),
    ({"migration__trigger__every": 0}, "migration.trigger.every = 0: .* 1"),
    ({"migration__trigger__every": "20"}, "without quotes"),
    ({"migration__trigger": {"name": "any", "of": ["improvement", "x"]}}, r"trigger.of\[1\] = 'x'"),
    ({"migration__trigger": lambda: True}, r"migration.trigger: .* f\(island\)"),
    ({"migration__topology": "rnig"}, "migration.topology = 'rnig': .*'ring'"),
    ({"migration__topology": "nowhere.csv"}, "there is no file"),
    ({"migration__topology": nx.path_graph(5)}, "5 nodes, but islands.count is 4"),
    ({"migration__topology": "hypercube", "islands__count": 6}, "power of two.*4 or 8"),
    ({"migration__topology": "small-world"}, "migration.topology.k = 4: .* below islands.count"),
    (
        {"migration__topology": nx.Graph([(0, 1, {"latency": -1})])},
        "edge from 0 to 1: latency = -1",
    ),
    ({"migration__migrants": 11}, "migration.migrants = 11: island 0 has only 10"),
    ({"migration__communication": {"name": "bounded", "staleness": -1}}, "staleness = -1"),
    ({"algorithm": "dee"}, "algorithm = 'dee': no such algorithm. Did you mean 'de'"),
    ({"evolution__strategy": "rand/1"}, "evolution.strategy = 'rand/1': .*'rand/1/"),
    ({"evolution__strategy": "r1 + 2*(r2 - r3)/bin"}, "a formula looks like"),
    ({"evolution__strategy": "rand/2/bin", "islands__size": 5}, "islands.size = 5: .* needs 6"),
    ({"evolution__F": math.nan}, "evolution.F = nan: .* finite"),
    ({"evolution__CR": [0.1, 0.2, 0.3, 7]}, "evolution.CR = 7: .* 1"),
    ({"evolution__F": [0.1, 0.2]}, "evolution.F: it lists 2 values, but islands.count is 4"),
    ({"evolution__F": True}, "evolution.F = True"),
    ({"islands__size": [10, 10, "10", 10]}, r"islands.size\[2\] = '10'"),
    ({"islands__count": 2.5}, "islands.count = 2.5"),
    ({"islands": 4}, r"islands = 4: it should be a table"),
    ({"seed": -1}, "seed = -1"),
    ({"problem": None}, "problem: give either name"),
    ({"problem": {"name": "spere", "dimension": 2}}, "problem.name = 'spere': .*'sphere'"),
    ({"problem": {"name": "sphere"}}, "problem.dimension: .* missing"),
    ({"problem": {"name": "rosenbrock", "dimension": 1}}, "at least 2"),
    ({"problem": {"name": "sphere", "dimension": 2, "optimum": 1}}, "does not apply to sphere"),
    ({"problem__shift": True}, "problem.shift = True: it does not apply"),
    ({"problem__bounds": None}, "problem.bounds: your own function needs them"),
    ({"problem__bounds": [0, math.inf]}, r"problem.bounds = \[0, inf\]: .* finite"),
    ({"problem__bounds": [math.nan, 1]}, "problem.bounds = .* finite"),
    ({"problem__bounds": [-1e308, 1e308]}, "overflow"),
    ({"problem__bounds": [[0, 1], [3, 2], [0, 1]]}, r"problem.bounds\[1\] = \[3, 2\]: .* Swap"),
    ({"problem__bounds": [[0, 1], [0, 1]]}, "2 pairs, but the dimension is 3"),
    ({"problem__function": "nowhere.py:f"}, "problem.function = .*there is no file"),
    ({"problem__function": "math:sine"}, "Did you mean 'sin"),
    ({"problem__function": lambda x, y: 0}, r"cannot be called as f\(x\)"),
    ({"hardware__latency": "-5 ms"}, "hardware.latency = '-5 ms': it cannot be negative"),
    ({"hardware__latency": math.nan}, "hardware.latency = nan: this is not a number"),
    ({"hardware__latency": math.inf}, "limit of simulated time"),
    ({"hardware__latency": "5 mz"}, "'mz' is not a unit"),
    ({"hardware__latency": {"name": "uniform", "low": 2, "high": 1}}, "latency.low = 2.0: .* Swap"),
    ({"hardware__evaluation": 0}, "hardware.evaluation = 0: .* at least"),
    ({"hardware__bandwidth": 0}, "hardware.bandwidth = 0: it must be above 0"),
    ({"hardware__speed": [1, 0, 1, 1]}, r"hardware.speed\[1\] = 0"),
    ({"hardware__speed": 1e30}, "between 1 ns and"),
    ({"hardware__links": [{"source": 0, "target": 9}]}, r"hardware.links\[0\]: there is no link"),
    ({"stop": None}, "stop: the run would never end"),
    ({"stop": {"time": "1 us"}}, "stop.time = 1e-06: the first evaluation ends after 1 ms"),
    ({"stop": {"target": -1}, "problem__optimum": 0}, "stop.target = -1.0: .* never be reached"),
    ({"stop": {"time": "9000 d"}, "hardware__evaluation": "1 ns"}, "would never end"),
    ({"stop__generations": 10**13}, "past the limit of 100 years"),
    ({"stop__generations": 10**30}, "the limit is"),
    ({"islands__count": 10**9}, "islands.count = 1000000000: the limit is 1,000,000"),
    ({"islands__count": 5000, "migration__topology": "complete"}, "24,995,000 links"),
    ({"problem__dimension": 10**9}, "problem.dimension = .* limit"),
    ({"problem__dimension": 10**6, "islands__size": 10**6}, "GB"),
    ({"record__history": "every"}, 'a number of rows, or "all"'),
]


@pytest.mark.parametrize(("changes", "message"), MISTAKES, ids=[m[:40] for _, m in MISTAKES])
def test_a_mistake_is_named_before_any_evaluation(changes, message):
    spy = Spy()
    with pytest.raises(ScenarioError, match=message):
        run(scenario(problem=own(spy)), **changes)
    assert spy.calls == []


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("latency", "5 ms", 0.005),
        ("latency", "0.1µs", 1e-7),
        ("latency", "1.5 min", 90),
        ("latency", "2e-3", 0.002),
        ("bandwidth", "1 Gbit/s", 125e6),
        ("bandwidth", "100 Mbps", 12.5e6),
        ("bandwidth", "2 KiB/s", 2048),
    ],
)
def test_units(key, text, value):
    assert getattr(Scenario(SMALL, hardware={key: text}).hardware, key) == value


def test_replace_makes_a_checked_copy():
    original = Scenario(scenario(migration=None))
    slow = original.replace({"hardware.latency": "50 ms", "migration.trigger.every": 7})
    assert (slow.hardware.latency, slow.migration.trigger["every"]) == (0.05, 7)
    assert (original.hardware.latency, original.migration.trigger["every"]) == (0, 20)
    assert slow.replace({"hardware": None, "migration": None}) == original
    with pytest.raises(ScenarioError, match="needs 4"):
        original.replace({"islands.size": 3})


def test_a_scenario_does_not_follow_the_mapping_it_came_from():
    given = scenario(evolution__F=[0.1, 0.2, 0.3, 0.4])
    made = Scenario(given)
    given["evolution"]["F"][0] = 2
    assert made.replace({}).to_dict()["evolution"]["F"][0] == 0.1


def test_a_scenario_survives_its_dictionary_and_another_process():
    made = Scenario.load("diversity-trigger")
    assert Scenario(made.to_dict()) == made == pickle.loads(pickle.dumps(made))


def test_a_fresh_seed_is_reported_and_replays():
    first, second = run(seed=None), run(seed=None)
    assert first.seed != second.seed
    assert (
        digests(first) == digests(run(seed=first.seed)) == digests(asyncde.simulate(first.scenario))
    )


@pytest.mark.parametrize("name", [deep(n) if n == "replicated" else n for n in shipped("sims")])
def test_a_shipped_scenario_is_valid(name):
    given = given_by(name)
    cells = cells_of(given, axes_of(study_table(given)))
    assert given["seed"] == 1
    for cell in cells:
        assert settings_of(cell.given).stop


@pytest.mark.parametrize(
    ("name", "count"), [("four-sites", 16), ("two-clusters", 16), ("binary-tree", 15)]
)
def test_a_shipped_graph_connects_all_its_islands(name, count):
    messages = run(islands__count=count, migration__topology=name).messages
    graph = nx.from_pandas_edgelist(messages, create_using=nx.DiGraph)
    assert len(graph) == count
    assert nx.is_strongly_connected(graph)
