"""The shipped study of takeover times, against closed forms."""

import math
import re

import networkx as nx
import numpy as np
import pytest
from helpers import deep, run

from asyncde.experiments import computed
from asyncde.report.pages import study_page
from asyncde.scenario.scenario import changed, given_by
from asyncde.study.measures import takeover

GRAPHS = {
    "ring": nx.cycle_graph(16, nx.DiGraph),
    "bidirectional-ring": nx.cycle_graph(16),
    "torus": nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4, periodic=True)),
    "hypercube": nx.convert_node_labels_to_integers(nx.hypercube_graph(4)),
    "star": nx.star_graph(15),
    "complete": nx.complete_graph(16),
}
K, GENERATION = 5, 0.01  # The period, the patience and 1 / p; and seconds.


def expected_generation(trigger, hops, late):
    """A message misses `late` generations of its receiver. For the last trigger, it is a mean."""
    return {
        "periodic": K + (hops - 1) * K * math.ceil((late + 1) / K) + late + 1,
        "stagnation": hops * (K + late + 1),
        "probabilistic": hops * (K + late) + 1,
    }[trigger]


def described(runs):
    """With each run's distance from its origin to the farthest island, and its closed form."""
    runs = runs.rename(columns=lambda name: name.rpartition(".")[2])
    runs["delay"] = [float(latency.split()[0]) / 1000 for latency in runs.latency]
    runs["late"] = np.ceil(runs.delay.round(6) / GENERATION) * (runs.communication != "blocking")
    pairs = zip(runs.topology, runs.origin.astype(int), strict=True)
    runs["hops"] = [nx.eccentricity(GRAPHS[topology], origin) for topology, origin in pairs]
    runs["expected"] = [*map(expected_generation, runs.trigger, runs.hops, runs.late)]
    return runs


QUICK = {"study.runs": 1, "study.only": {"hardware.latency": ["25 ms"]}}


@pytest.mark.parametrize(("changes", "cells"), [(QUICK, 24), deep({}, 72)])
def test_the_study_matches_the_closed_forms(changes, cells, tmp_path):
    given = changed(
        given_by("takeover"), changes | {"study.only.trigger": ["periodic", "stagnation"]}
    )
    runs = described(computed(given, tmp_path, quiet=True, workers=0).runs)
    assert len(runs) == cells * given["study"]["runs"]
    np.testing.assert_array_equal(runs.takeover_generation, runs.expected)
    # A blocking island waits once a period, or after every generation if it cannot know when.
    waits = np.where(runs.trigger == "periodic", runs.hops, runs.expected - 1)
    waited = waits * runs.delay * (runs.communication == "blocking")
    np.testing.assert_allclose(runs.takeover_time, (runs.expected + 1) * GENERATION + waited)


@pytest.mark.parametrize(
    ("topology", "latency"),
    [("ring", "25 ms"), deep("ring", "0 ms"), deep("ring", "100 ms"), deep("complete", "25 ms")],
)
def test_with_one_path_random_sends_add_up_to_the_expected_mean(topology, latency, tmp_path):
    only = {"trigger": ["probabilistic"], "migration.communication": ["non-blocking"]}
    only |= {"migration.topology": [topology], "hardware.latency": [latency]}
    given = changed(given_by("takeover"), {"study.only": only, "study.runs": 30})
    runs = described(computed(given, tmp_path, quiet=True, workers=0).runs)
    variance = runs.hops[0] * K * (K - 1)  # Of a sum of geometric waits.
    error = math.sqrt(variance / len(runs))
    assert abs(runs.takeover_generation.mean(skipna=False) - runs.expected[0]) < 3 * error


def test_the_curve_on_a_ring_rises_by_one_island_a_period():
    result = run(
        given_by("takeover"), study=None, migration__trigger__every=K, stop__generations=80
    )
    reached = np.clip((np.arange(81) - 1) // K + 1, 1, 16)
    np.testing.assert_array_equal(result.takeover.islands, reached)
    np.testing.assert_array_equal(result.takeover.share, reached / 16)


def test_the_best_never_leaves_an_island_that_sends_only_on_improvement():
    result = run(given_by("takeover"), study=None, migration__trigger="improvement")
    assert math.isnan(takeover(result)["takeover_time"])
    assert result.takeover.islands.max() == 1


def test_the_report_gives_the_means_and_leaves_a_blank_for_an_unfinished_takeover(tmp_path):
    vary = {
        "stop.generations": [7, 12]
    }  # Only a takeover from the star's centre ends by the first.
    changes = {"study.vary": vary, "study.overrides": None, "study.runs": 6, "islands.count": 3}
    changes |= {"migration.topology": "star", "migration.trigger.every": K}
    study = computed(changed(given_by("takeover"), changes), tmp_path, quiet=True, workers=0)
    short, long = (runs.takeover_generation for _, runs in study.runs.groupby("stop.generations"))
    assert 0 < short.count() < long.count() == 6
    table = study_page(study).html().partition("A mean is blank")[2].partition("</table>")[0]
    cells = re.findall(r"<td[^>]*>([^<]*)</td>", table)
    assert cells[2] == "" and float(cells[6]) == pytest.approx(long.mean(), rel=1e-2)
