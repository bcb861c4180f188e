"""Copies of one migrant: how they are counted, and the policy that refuses them."""

import numpy as np
import pytest
from helpers import FIXTURES, digests, own, run, scenario

import asyncde
from asyncde.report.summary import summary_lines

# No trial wins, so island 0 sends the same point after every generation.
STUCK = scenario(
    islands__count=2,
    evolution={"strategy": "current + F*(r1 - r2) / none", "F": 0},
    migration={"topology": "broadcast", "trigger": {"name": "periodic", "every": 1}},
    problem=own(lambda x: x @ x, start=np.linspace(0, 4, 20).repeat(3).reshape(20, 3)),
)


def largest_group(result, island):
    members = result.populations.query("island == @island")
    return members.value_counts().max()


@pytest.mark.parametrize("replace", ["worst", "worst-if-better"])
@pytest.mark.parametrize("arrivals", [1, 3, 8])
def test_copies_are_counted_and_reported(replace, arrivals):
    result = run(STUCK, migration__replace=replace, stop__generations=arrivals + 1)
    assert largest_group(result, 1) == arrivals
    assert result.islands.copies.tolist() == [0, arrivals - 1]
    assert result.islands.copy_share.tolist() == [0, arrivals / 10 * (arrivals > 1)]
    line = summary_lines(result).get("copies", "")
    assert (f"{arrivals}0% of island 1" in line) == (arrivals > 1)
    assert ("worst-if-new" in line) == (arrivals >= 5)


def test_guests_and_other_points_of_equal_value_are_no_copies():
    assert not run(STUCK, migration__replace="guests").islands.copies.any()
    flat = run(STUCK, problem=own(lambda x: 0.0), stop__generations=2)
    assert (flat.islands.accepted.sum(), flat.islands.copies.sum()) == (1, 0)


@pytest.mark.parametrize("if_better", [False, True])
def test_worst_if_new_takes_a_point_once(if_better):
    result = run(STUCK, migration__replace={"name": "worst-if-new", "if_better": if_better})
    assert (result.islands.received[1], result.islands.accepted[1]) == (29, 1)
    assert largest_group(result, 1) == 1


def refusing_copies(island, x, f, if_better):
    members, values, places = island.population, island.fitness, []
    worst_first = [*np.argsort(-values, kind="stable")]
    for point, value in zip(x, f, strict=True):
        worst = len(values) - 1 - values[::-1].argmax() if if_better else worst_first[0]
        if (members == point).all(axis=1).any() or (if_better and value >= values[worst]):
            places.append(None)
        else:
            members[worst], values[worst] = point, value
            places.append(worst)
            worst_first.pop(0)
    return places


@pytest.mark.parametrize("if_better", [False, True])
def test_worst_if_new_is_the_usual_policy_without_the_copies(if_better):
    given = scenario(migration={"topology": "complete", "migrants": 3}, stop__generations=60)
    given = scenario(given, migration__trigger__every=2)
    ours, plain, usual = (
        run(given, migration__replace=policy)
        for policy in (
            {"name": "worst-if-new", "if_better": if_better},
            {"name": refusing_copies, "if_better": if_better},
            "worst-if-better" if if_better else "worst",
        )
    )
    assert digests(ours) == digests(plain) != digests(usual)
    assert ours.islands.copies.sum() == 0 < usual.islands.copies.sum()


def test_a_result_from_before_they_were_counted_has_a_summary():
    assert "copies" not in summary_lines(asyncde.load(FIXTURES / "result-v2.zip"))
