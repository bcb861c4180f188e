"""The six laws of docs/concepts.md, over random scenarios, and proof that each can fail."""

from functools import partial
from unittest import mock

import numpy as np
import pytest
from helpers import SMALL, Spy, assert_same, check_accounts, digests, own, run, scenario
from hypothesis import given
from hypothesis import strategies as st
from random_scenarios import (
    CLOCK_TRIGGER,
    TRIGGERS,
    budgets,
    hardware,
    other_recording,
    preset_scenarios,
    scenarios,
)

import asyncde
from asyncde.algorithms.registry import PRESETS
from asyncde.island import alike, schedule
from asyncde.laws.comparing import until_first_contact, until_first_send
from asyncde.simulator import simulation
from asyncde.simulator.known_times import KnownTimesSimulation

FAMILIES = {name: partial(scenarios, trigger) for name, trigger in TRIGGERS.items()}
FAMILIES |= {name: partial(preset_scenarios, name) for name in PRESETS}
clockless = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
FAMILIES = FAMILIES | {"timed": partial(scenarios, CLOCK_TRIGGER)}
every = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
UNEVEN = scenario(hardware={"speed": [1, 3, 0.5, 2], "latency": "12 ms"})


@every
@given(data=st.data())
def test_1_a_seed_replays_at_any_recording_level(family, data):
    drawn = data.draw(family())
    assert_same(run(drawn), run(drawn))
    assert digests(run(drawn)) == digests(run(drawn, record=other_recording(drawn)))


def test_1_fails_for_another_seed():
    drawn = scenario(hardware__jitter=0.1)
    assert not set(digests(run(drawn))) & set(digests(run(drawn, seed=2)))


@clockless
@given(data=st.data())
def test_2_blocking_hides_the_hardware(family, data):
    drawn = scenario(data.draw(family(stop=budgets)), migration__communication="blocking")
    other = data.draw(hardware(drawn["islands"]["count"]))
    assert run(drawn).search_digest == run(drawn, hardware=other).search_digest
    assert run(drawn).search_digest == run(drawn, hardware=None).search_digest


@pytest.mark.parametrize(
    "premise_dropped",
    [
        {"migration__communication": "non-blocking"},
        {"migration__communication": {"name": "bounded", "staleness": 3}},
        {"stop": {"time": "300 ms"}},
        {"migration__trigger": CLOCK_TRIGGER},
    ],
)
def test_2_fails_without_its_premise(premise_dropped):
    drawn = scenario(scenario(UNEVEN, migration__communication="blocking"), **premise_dropped)
    assert run(drawn).search_digest != run(drawn, hardware=None).search_digest


@every
@given(data=st.data())
def test_3_uniform_hardware_hides_non_blocking_communication(family, data):
    uniform = {"speed": data.draw(st.sampled_from([1, 3]))}
    drawn = scenario(data.draw(family(equal_sizes=True)), hardware=uniform)
    modes = "blocking", "non-blocking", {"name": "bounded", "staleness": 1}
    assert len({run(drawn, migration__communication=mode).search_digest for mode in modes}) == 1


def test_3_needs_only_equally_long_generations():
    drawn = scenario(islands__size=[10, 30, 70, 10], hardware__speed=[1, 3, 7, 1])
    assert digests(run(drawn)) == digests(run(drawn, migration__communication="blocking"))


@pytest.mark.parametrize("table", [{"speed": [1, 2, 1, 1]}, {"latency": "1 ns"}, {"jitter": 0.1}])
def test_3_fails_on_other_hardware(table):
    blocking = run(hardware=table, migration__communication="blocking")
    assert blocking.search_digest != run(hardware=table).search_digest


@every
@given(data=st.data())
def test_4_shortcuts_change_nothing(family, data):
    drawn = data.draw(family())
    reference = asyncde.simulate(drawn, stepwise=True)
    assert_same(asyncde.simulate(drawn), reference)
    # Small scenarios send so often that few would take the shortcut without the queue.
    with mock.patch.object(KnownTimesSimulation, "_gains_by_queue", return_value=False):
        assert_same(asyncde.simulate(drawn), reference)
    # And they have too few islands to be copied.
    with mock.patch.multiple(alike, FEWEST_TO_COPY=2, FEWEST_TO_SHARE=2):
        assert_same(asyncde.simulate(drawn), reference)


def test_4_compares_two_different_ways_of_running(monkeypatch):
    alarms, alarm = [], simulation.SimulatedLoop.alarm
    monkeypatch.setattr(
        simulation.SimulatedLoop, "alarm", lambda *args: alarms.append(args) or alarm(*args)
    )
    asyncde.simulate(UNEVEN)
    assert not alarms  # The compiled queue stands in for them.
    monkeypatch.setattr(KnownTimesSimulation, "_gains_by_queue", lambda self: False)
    asyncde.simulate(UNEVEN)
    assert len(alarms) == 4 * (1 + 30 // 5)
    alarms.clear()
    asyncde.simulate(UNEVEN, stepwise=True)
    assert len(alarms) == 4 * (1 + 30)


@pytest.mark.parametrize("hardware", [UNEVEN["hardware"], {"platform": "cloud"}])
def test_4_covers_a_kernel_that_sends_while_the_coroutine_sleeps(hardware, monkeypatch):
    wakings, ring_at = [], simulation.SimulatedLoop.ring_at
    monkeypatch.setattr(
        simulation.SimulatedLoop, "ring_at", lambda *args: wakings.append(args) or ring_at(*args)
    )
    migration = {"trigger": "improvement", "communication": "non-blocking"}
    given = scenario(hardware=hardware, migration=migration, record__messages=8)
    result = asyncde.simulate(given)
    assert len(wakings) <= 4 + 1 < result.islands.fired.sum()
    with pytest.warns(UserWarning, match="messages were recorded"):
        assert_same(result, asyncde.simulate(given, stepwise=True))


def test_4_fails_if_the_queue_passes_over_a_send(monkeypatch):
    monkeypatch.setattr(schedule.Schedule, "stride", 9)
    late, reference = (asyncde.simulate(UNEVEN, stepwise=way) for way in (False, True))
    assert late.search_digest != reference.search_digest


def test_4_fails_if_an_island_oversleeps(monkeypatch):
    monkeypatch.setattr(schedule.Schedule, "next", lambda self, generation: (generation + 9, 0))
    monkeypatch.setattr(KnownTimesSimulation, "_gains_by_queue", lambda self: False)
    asyncde.simulate(UNEVEN, stepwise=True)
    with pytest.raises(AssertionError, match="overslept"):
        asyncde.simulate(UNEVEN)


@every
@given(data=st.data())
def test_5_nothing_is_early_and_nothing_vanishes(family, data):
    drawn, spy = data.draw(family()), Spy()
    result = run(drawn, problem=own(spy, drawn["problem"]["dimension"]))
    check_accounts(result, spy)
    assert (np.abs(spy.points) <= 5).all()
    assert result.evaluations == drawn["stop"].get("evaluations", result.evaluations)


def test_5_fails_if_messages_are_taken_in_early(monkeypatch):
    start = simulation.Simulation.run

    def run_with_impatient_inboxes(self):
        for island in self.islands:
            island.migration.inbox.by_generation = True
        start(self)

    monkeypatch.setattr(simulation.Simulation, "run", run_with_impatient_inboxes)
    spy = Spy()
    with pytest.raises(AssertionError, match="used early"):
        check_accounts(run(problem=own(spy), hardware__latency="3 ms"), spy)


@pytest.mark.parametrize("trigger", TRIGGERS.values(), ids=TRIGGERS)
@given(data=st.data())
def test_6_another_trigger_or_hardware_shifts_no_other_draw(trigger, data):
    drawn = data.draw(scenarios(trigger, stop=budgets))
    result = run(drawn)
    moved = run(drawn, hardware=data.draw(hardware(drawn["islands"]["count"])))
    np.testing.assert_array_equal(*until_first_contact(result, moved))

    other = run(drawn, migration__trigger={"name": "periodic", "every": 2})
    np.testing.assert_array_equal(*until_first_contact(result, other))
    assert result.islands.speed.equals(other.islands.speed)
    np.testing.assert_allclose(result.islands.busy, other.islands.busy)
    both = result.messages.merge(other.messages, on=["source", "target", "generation", "bytes"])
    np.testing.assert_allclose(
        both.arrived_x - both.sent_x, both.arrived_y - both.sent_y, atol=1e-12
    )


@pytest.mark.parametrize("algorithm", PRESETS)
@given(data=st.data())
def test_6_holds_for_every_preset(algorithm, data):
    drawn = data.draw(preset_scenarios(algorithm, stop=budgets))
    drawn = scenario(drawn, migration__communication="blocking")  # So that the board is the same.
    other = run(
        drawn,
        migration__trigger={"name": "probabilistic", "p": 0.1},
        hardware=data.draw(hardware(drawn["islands"]["count"])),
    )
    np.testing.assert_array_equal(*until_first_send(run(drawn), other))


@given(drawn=scenarios(TRIGGERS["probabilistic"], stop=budgets))
def test_6_the_hardware_changes_no_coin_and_no_partner(drawn):
    drawn = scenario(drawn, migration__select="random")
    sends = [
        sorted(
            run(drawn, hardware=table).messages[["source", "target", "generation"]].values.tolist()
        )
        for table in (drawn["hardware"], None)
    ]
    assert sends[0] == sends[1]


def test_6_an_island_does_not_depend_on_how_many_others_there_are():
    drawn = scenario(migration__topology="none", hardware__speed={"name": "lognormal", "sigma": 1})
    few, many = run(drawn).history, run(drawn, islands__count=9).history
    assert few.equals(many[many.island < 4])


def test_6_fails_for_another_seed():
    assert not np.array_equal(*until_first_contact(run(SMALL), run(SMALL, seed=2)))
