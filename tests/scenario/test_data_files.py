"""Data files in a scenario: what is said, stored and derived, and how deep they may nest."""

import json
import tracemalloc
import warnings

import networkx as nx
import pytest
from data_files import BARE, brief, meaning
from helpers import run, scenario

import asyncde
from asyncde import ScenarioError
from asyncde.experiments import computed
from asyncde.inputs.errors import ScenarioWarning
from asyncde.report.run_page import run_page
from asyncde.report.summary import summary
from asyncde.scenario.files import parse_value
from asyncde.scenario.scenario import changed, given_by
from asyncde.scenario.settings import settings_of

pytestmark = pytest.mark.filterwarnings("error::asyncde.ScenarioWarning")


def test_the_summary_says_what_was_read_and_the_stored_scenario_does_not(tmp_path):
    (tmp_path / "t.csv").write_text("elapsed_ms,f\n1,9\n3,8\n")
    (tmp_path / "n.csv").write_text("source,target,rtt\n0,1,20\n")
    given = scenario(
        hardware={"evaluation": {"file": tmp_path / "t.csv"}, "network": tmp_path / "n.csv"},
        hardware__network__unit="ms",
    )
    with pytest.warns(ScenarioWarning, match="'f' is not used") as caught:
        result = asyncde.simulate(given)
    assert len(caught) == 1
    for line in (
        "t.csv: 2 samples from 'elapsed_ms', 1 ms to 3 ms",
        "n.csv: 2 nodes and 1 edge; latency 10 ms from 'rtt', round trips halved",
    ):
        assert line in summary(result)
        assert line.partition("'")[0] in run_page(result, brief=True).html()
    for file in tmp_path.glob("*.csv"):
        file.unlink()
    assert ".csv" not in json.dumps(stored := result.scenario.to_dict())
    assert asyncde.simulate(stored).timeline_digest == result.timeline_digest


def test_a_study_varies_the_column_and_the_unit(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1.5,3\n")
    vary = {"hardware.evaluation.column": ["a", "b"], "hardware.evaluation.unit": ["ms", "s"]}
    given = BARE | {"hardware": {"evaluation": {"file": tmp_path / "t.csv"}}}
    given["study"] = {"runs": 1, "vary": vary}
    study = computed(given_by(given), tmp_path / "out", quiet=True, compares=False, workers=0)
    assert sorted(study.runs["time"]) == pytest.approx([0.15, 0.3, 150, 300])


def test_shipped_files_give_no_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for platform in ("cloud", "cluster", "volunteer", "workstation"):
            assert settings_of(changed(BARE, {"hardware.platform": platform})).files
        for topology in ("binary-tree", "two-clusters"):
            assert settings_of(changed(BARE, {"migration.topology": topology})).files
    assert not caught


@pytest.mark.parametrize(
    ("topology", "count"),
    [(nx.cycle_graph(5), 5), ("four-sites", 16), ({"name": "graph", "links": [[0, 2]]}, 3)],
)
def test_a_graph_gives_the_number_of_islands_and_what_a_preset_derives_from_it(topology, count):
    given = changed(BARE, {"algorithm": "cooperative", "migration.topology": topology})
    given = changed(given, {"stop.generations": 21})  # Long enough to migrate.
    expected = settings_of(changed(given, {"islands.count": count})).as_dict()
    assert settings_of(given).as_dict() == expected == settings_of(expected).as_dict()
    assert len(run(given).islands) == count


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.toml", "a." * 5000 + "a = 1"),
        ("a.toml", "[" + '"a" . ' * 5000 + "a]"),
        ("a.toml", "a = " + "[" * 5000),
        ("a.toml", "a = " + "{ a = " * 5000),
        ("a.gml", "graph [ " + "a [ " * 5000),
        ("a.xml", "<platform>" + "<zone>" * 5000),
    ],
    ids=brief,
)
def test_deep_nesting_is_refused_within_little_memory(tmp_path, name, text):
    (file := tmp_path / name).write_text(text)
    tracemalloc.start()
    try:
        with pytest.raises(ScenarioError, match="nested more than"):
            asyncde.Scenario.load(file) if name == "a.toml" else meaning("network", file)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_dots_and_brackets_count_as_nesting_only_outside_text():
    noise = "[a." * 40
    assert parse_value(f"['{noise}', \"\\\"{noise}\", '''{noise}'''] # {noise}")[2] == noise
    assert parse_value(str([0.5] * 40)) == [0.5] * 40
    with pytest.raises(ScenarioError, match="nested more than 30"):
        parse_value("{" + "a." * 5000 + "a = 1}")
    with pytest.raises(ScenarioError, match="nested more than 30"):
        changed(BARE, {"a." * 5000 + "a": 1})
