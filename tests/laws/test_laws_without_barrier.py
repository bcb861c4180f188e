"""The laws for steady-state updating."""

import numpy as np
import pandas as pd
import pytest
from helpers import Spy, assert_same, check_accounts, digests, own, run, scenario
from hypothesis import given, settings
from hypothesis import strategies as st
from random_scenarios import (
    TRIGGERS,
    budgets,
    machines,
    other_recording,
    steady,
    troubled,
    with_cores,
)

import asyncde

EXAMPLES = settings().max_examples


@settings(max_examples=4 * EXAMPLES)
@given(drawn=with_cores(troubled(steady())))
def test_1_a_seed_replays_at_any_recording_level(drawn):
    result = run(drawn)
    assert_same(result, run(drawn))
    assert digests(result) == digests(run(drawn, record=other_recording(drawn)))


@settings(max_examples=4 * EXAMPLES)
@given(data=st.data())
def test_2_with_one_core_the_search_is_the_same_whatever_the_times(data):
    drawn = scenario(data.draw(steady(stop=budgets)), migration__communication="blocking")
    machine = data.draw(machines(drawn["islands"]["count"])) | {"cores": 1}
    assert run(drawn, hardware=machine).search_digest == run(drawn, hardware=None).search_digest


def test_2_fails_with_several_cores():
    drawn = scenario(migration__communication="blocking", evolution__updating="steady-state")
    a, b = (run(drawn, hardware={"cores": 3, "jitter": jitter}) for jitter in (0.1, 1.0))
    assert a.search_digest != b.search_digest


def has_whole_generations(drawn):
    """A generation of `replicated` shrinks to one trial, which is fewer than the cores."""
    return drawn.get("algorithm") != "replicated"


@settings(max_examples=3 * EXAMPLES)
@given(
    drawn=steady(equal_sizes=True).filter(has_whole_generations), cores=st.sampled_from([2, 3, 4])
)
def test_3_equal_cores_hide_non_blocking_communication(drawn, cores):
    """With more cores than members, two generations could end at one instant."""
    drawn = scenario(drawn, hardware={"cores": cores})
    modes = "blocking", "non-blocking"
    assert len({run(drawn, migration__communication=mode).search_digest for mode in modes}) == 1


@settings(max_examples=4 * EXAMPLES)
@given(drawn=steady())
def test_4_the_shortcut_for_one_core_changes_nothing(drawn):
    assert_same(run(drawn), asyncde.simulate(drawn, stepwise=True))


@settings(max_examples=4 * EXAMPLES)
@given(drawn=with_cores(troubled(steady())))
def test_4_nor_do_the_shortcuts_for_several_cores(drawn):
    assert_same(run(drawn), asyncde.simulate(drawn, stepwise=True))


@pytest.mark.parametrize("problem", ["rastrigin", "yao/f7"])  # The second has noise.
def test_4_nor_does_evaluating_neighbours_in_flight_together(problem):
    drawn = scenario(problem__name=problem, evolution__updating="steady-state")
    drawn |= {"hardware": {"cores": 11, "jitter": 1.0}}
    assert_same(run(drawn), asyncde.simulate(drawn, stepwise=True))


@settings(max_examples=25 * EXAMPLES)
@given(drawn=with_cores(troubled(steady())))
def test_5_faulty_runs_end_and_account_for_every_trial(drawn):
    spy = Spy()
    result = run(drawn, problem=own(spy, drawn["problem"]["dimension"]))
    check_accounts(result, spy)
    assert (np.abs(spy.points) <= 5).all()
    islands, spans = result.islands, result.cores.sort_values("start")
    if (budget := drawn["stop"].get("evaluations")) and result.stop_reason == "evaluations":
        gone = (islands.crashes > 0).any()
        assert result.evaluations <= budget if gone else result.evaluations == budget
    assert (spans.end <= islands.time.to_numpy()[spans.island]).all()
    before = spans.groupby(["island", "core"]).end.shift()
    assert not (spans.start < before).any(), "a core had two trials at once"
    several = islands[islands.cores > 1]
    made = spans.island.value_counts().reindex(several.island, fill_value=0)
    listed = several.evaluations.clip(upper=10_000)  # The table ends there.
    assert (made.to_numpy() >= listed).all(), "a value came from nowhere"


@settings(max_examples=2 * EXAMPLES)
@given(drawn=with_cores(steady()))
def test_6_another_trigger_shifts_no_evaluation_time(drawn):
    drawn = scenario(drawn, migration__communication="non-blocking", stop={"time": "60 ms"})
    drawn = scenario(drawn, hardware__jitter=0.5)
    other = run(drawn, migration__trigger=TRIGGERS["probabilistic"])
    pd.testing.assert_frame_equal(run(drawn).cores, other.cores)
