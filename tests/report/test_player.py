"""What the player is given agrees with a result's tables. tests/browser has what it draws."""

import math

import networkx as nx
import numpy as np
import pytest
from helpers import FIXTURES, run

import asyncde
from asyncde.report.player import data
from asyncde.report.player.layout import places_of
from asyncde.report.player.scale import NO_VALUE, TOP, Scale

UNEVEN = {"speed": [1, 2, 3, 4], "latency": "20 ms"}


def played(result):
    whole = data.player_data({"": result})
    return whole, whole["runs"][0], " ".join(whole["notes"])


@pytest.fixture(scope="module")
def result():
    faults = {"crashes": [{"at": "100 ms", "duration": "33 ms"}]}
    return run(migration__communication="blocking", hardware=UNEVEN | {"faults": faults})


def test_the_states_add_up_to_each_islands_accounts(result):
    whole, own, _ = played(result)
    islands, step = result.islands, result.time / whole["steps"]
    totals = {"waiting": islands.idle, "down": islands.down, "finished": result.time - islands.time}
    assert own["states"].keys() == totals.keys()
    for state, seconds in totals.items():
        shown = np.array(own["states"][state])[:, 1:].sum(axis=1) / 100 * step
        np.testing.assert_allclose(shown, seconds, atol=step / 10)


def test_an_island_shows_its_last_value_and_never_a_later_one(result):
    whole, own, _ = played(result)
    names = whole["scales"]["error"]["names"]
    for step in (0, 7, 333, whole["steps"]):
        past = result.history[result.history.time <= result.time * (step / whole["steps"])]
        last = past.groupby("island").best_f.last().reindex(range(4))
        levels = [levels[step] for levels in own["error"]]
        shown = [math.nan if level == NO_VALUE else float(names[level]) for level in levels]
        np.testing.assert_allclose(shown, last, rtol=0.06)


@pytest.mark.parametrize(
    "values",
    [
        [0, 1e-200, 1, 1e9],
        [-5, 0, 7],
        [-1e-9, 1e-3, 4],
        [1e6 + 0.01, 1e6 + 0.02],
        [2, 90],
        [3],
        [0],
    ],
)
def test_a_scale_keeps_the_order_and_sets_what_is_not_finite_apart(values):
    every = np.array([*values, math.inf, math.nan, 1e308])
    *levels, infinite, nan, huge = (scale := Scale(every)).levels(every)
    assert infinite == nan == huge == NO_VALUE
    assert levels == sorted(set(levels)) and levels[0] >= 0 and levels[-1] <= TOP
    ticks = scale.described()["ticks"]
    assert len({label for _, label in ticks}) == len(ticks) >= 2
    for level, label in ticks:
        assert scale.levels(np.array([float(label)])) == [level]


def test_links_are_the_topologys_or_else_those_that_were_used():
    assert played(run(record__messages=0))[1]["links"] == [[0, 1], [1, 2], [2, 3], [3, 0]]
    drawn = run(migration__topology="random", stop__generations=6)
    used = sorted(drawn.messages[["source", "target"]].to_numpy().tolist())
    assert played(drawn)[1]["links"] == used


@pytest.mark.parametrize("graph", [nx.path_graph(500), nx.grid_2d_graph(20, 30)])
def test_many_islands_stand_next_to_their_neighbours(graph):
    links = np.array(nx.convert_node_labels_to_integers(graph).edges)
    places, spacing = places_of(np.concatenate([links, links[:, ::-1]]), len(graph))
    assert len(np.unique(places, axis=0)) == len(graph)
    assert (np.linalg.norm(places[links[:, 0]] - places[links[:, 1]], axis=1) == spacing).all()


def test_each_thinning_is_told(result, monkeypatch):
    assert "only" not in played(result)[2].lower()
    sparse = run(
        migration__communication="blocking", hardware=UNEVEN, record={"messages": 4, "history": 4}
    )
    notes = played(sparse)[2]
    assert f"only {len(sparse.tables['messages']['sent'])} of its 24 messages" in notes
    assert "did not record all its waits" in notes and "record.history" in notes
    for name, most in (("MOST_ISLANDS", 3), ("MOST_LINKS", 1), ("MOST_MESSAGES", 5)):
        monkeypatch.setattr(data, name, most)
    _, own, notes = played(result)
    assert [len(own[key]) for key in ("error", "links", "messages")] == [3, 1, 5]
    assert own["bestNames"][-1] == f"{result.error:.6g}"
    for told in ("first 3 of 4 islands", "1 of 2 links", "5 of 12 messages"):
        assert told in notes


def test_slices_are_an_islands_largest_origins_when_it_was_last_counted():
    traced = run(islands__count=8, migration__topology="complete", record__ancestry=True)
    whole, own, _ = played(traced)
    for step in (200, 600, whole["steps"]):
        past = traced.ancestry[traced.ancestry.time <= traced.time * (step / whole["steps"])]
        for island, rows in past.groupby("island"):
            last = rows[rows.generation == rows.generation.max()].set_index("origin").share
            slices = [
                (s["origin"][island][step], s["percent"][island][step]) for s in own["ancestry"]
            ]
            percents = [percent for _, percent in slices if percent]
            assert percents == pytest.approx(100 * last.nlargest(6).to_numpy(), abs=0.51)
            assert all(
                round(100 * last[origin]) == percent for origin, percent in slices if percent
            )
    assert [origins[0] for origins in own["ancestry"][0]["origin"]] == list(range(8))
    assert whole["origins"]["leading"][0] == traced.origins.final_share.idxmax()


@pytest.mark.parametrize("version", [1, 2])
def test_a_result_of_an_earlier_release_is_played(version):
    stored = asyncde.load(FIXTURES / f"result-v{version}.zip")
    own = played(stored)[1]
    assert len(own["messages"]) == len(stored.messages)
    assert own["bestNames"][-1] == f"{stored.best_f - (stored.optimum or 0):.6g}"
