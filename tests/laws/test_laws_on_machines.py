"""The laws on shared cores, networks and faults. test_laws.py shows how each can fail."""

import numpy as np
import pandas as pd
import pytest
from helpers import Spy, assert_same, check_accounts, digests, own, run, scenario
from hypothesis import given, settings
from hypothesis import strategies as st
from random_scenarios import (
    CLOCK_TRIGGER,
    TRIGGERS,
    budgets,
    machines,
    other_recording,
    preset_scenarios,
    scenarios,
    troubled,
)

import asyncde
from asyncde.algorithms.registry import PRESETS

# Random machines have spare cores, and graphs without units.
pytestmark = pytest.mark.filterwarnings("ignore::asyncde.ScenarioWarning")

CLOCKLESS = [*TRIGGERS.values()]
EXAMPLES = settings().max_examples


def anything(triggers=(*CLOCKLESS, CLOCK_TRIGGER), **options):
    plain = st.sampled_from(triggers).flatmap(lambda trigger: scenarios(trigger, **options))
    return plain | st.sampled_from([*PRESETS]).flatmap(lambda a: preset_scenarios(a, **options))


@settings(max_examples=15 * EXAMPLES)
@given(drawn=anything())
def test_the_eventful_port_agrees_with_the_fast_one(drawn):
    drawn = scenario(drawn, record={"history": "all"})
    fast = run(drawn)
    slow = run(drawn, hardware__faults={"crashes": {"at": "9 d"}})
    assert fast.search_digest == slow.search_digest
    pd.testing.assert_frame_equal(fast.islands, slow.islands[fast.islands.columns])
    pd.testing.assert_frame_equal(fast.history, slow.history)
    fast.messages.loc[~fast.messages.delivered, "arrived"] = np.nan
    pd.testing.assert_frame_equal(fast.messages, slow.messages)


@settings(max_examples=10 * EXAMPLES)
@given(drawn=troubled(anything()))
def test_1_and_4_faults_replay_at_any_recording_level_and_stepwise(drawn):
    result = run(drawn)
    assert_same(result, asyncde.simulate(drawn, stepwise=True))
    assert digests(result) == digests(run(drawn, record=other_recording(drawn)))


@settings(max_examples=10 * EXAMPLES)
@given(data=st.data())
def test_2_blocking_hides_any_machine(data):
    drawn = data.draw(anything(CLOCKLESS, stop=budgets))
    drawn = scenario(drawn, migration__communication="blocking")
    machine = data.draw(machines(drawn["islands"]["count"]))
    assert run(drawn, hardware=machine).search_digest == run(drawn, hardware=None).search_digest


@pytest.mark.parametrize("faults", [{"loss": 0.5}, {"crashes": {"at": 0.1, "islands": 2}}])
def test_2_fails_under_faults(faults):
    drawn = scenario(migration__communication="blocking", migration__timeout="1 s")
    assert run(drawn, hardware__faults=faults).search_digest != run(drawn).search_digest


@settings(max_examples=5 * EXAMPLES)
@given(drawn=anything(equal_sizes=True), cores=st.sampled_from([1, 2, 3]))
def test_3_holds_on_equal_hosts_whose_speed_changes_together(drawn, cores):
    hosts = {"count": 8, "cores": cores}
    table = {"hosts": hosts, "cores": cores, "trace": [["20 ms", 0.3], ["90 ms", 2]]}
    drawn = scenario(drawn, hardware=table, evolution__updating=None)  # In place, it uses one core.
    modes = "blocking", "non-blocking"
    assert len({run(drawn, migration__communication=mode).search_digest for mode in modes}) == 1


@settings(max_examples=50 * EXAMPLES)
@given(drawn=troubled(anything(), patient=True))
def test_5_many_faulty_runs_end_and_account_for_everything(drawn):
    spy = Spy()
    try:
        result = run(drawn, problem=own(spy, drawn["problem"]["dimension"]))
    except asyncde.DeadlockError as error:
        assert "was lost" in str(error)
        assert drawn["migration"]["timeout"] is None
        result = error.partial_result
        assert result.best_f == min(spy.values)
        return
    check_accounts(result, spy)
    assert result.evaluations <= drawn["stop"].get("evaluations", np.inf)


@settings(max_examples=5 * EXAMPLES)
@given(drawn=troubled(scenarios(TRIGGERS["probabilistic"])))
def test_6_another_trigger_shifts_no_fault(drawn):
    drawn = scenario(drawn, migration__communication="non-blocking", stop={"time": "300 ms"})
    drawn = scenario(drawn, hardware__overhead=None, hardware__faults__outages=None)
    a, b = run(drawn), run(drawn, migration__trigger={"name": "periodic", "every": 2})
    pd.testing.assert_frame_equal(a.incidents, b.incidents)
    if not a.islands.down.any():
        both = a.messages.merge(b.messages, on=["source", "target", "generation", "duplicate"])
        settled = (both.lost_x | both.delivered_x) & (both.lost_y | both.delivered_y)
        assert both.lost_x[settled].equals(both.lost_y[settled])


@given(drawn=troubled(scenarios(TRIGGERS["periodic"], stop=budgets)))
def test_6_faults_shift_no_draw_of_the_search(drawn):
    drawn = scenario(drawn, migration__topology="none", hardware__faults__crashes=None)
    assert run(drawn).search_digest == run(drawn, hardware=None).search_digest
