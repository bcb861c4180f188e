"""Lost messages, outages, crashes and timeouts."""

import json

import networkx as nx
import numpy as np
import pytest
from helpers import Spy, invoke, own, run, scenario
from pytest import approx

import asyncde
from asyncde.algorithms.registry import PRESETS
from asyncde.exports import export

BLOCKING = scenario(migration__communication="blocking")
CHATTY = scenario(migration__trigger={"name": "periodic", "every": 1})


def crash(**entry):
    return {"faults": {"crashes": entry}}


def test_messages_are_lost_doubled_and_held_up_at_their_rates():
    faults = {"loss": 0.2, "duplication": 0.1, "reordering": {"p": 0.3, "delay": "25 ms"}}
    messages = run(CHATTY, hardware__faults=faults, stop__generations=1000).messages
    assert messages.lost.mean() == approx(0.2, abs=0.02)
    assert messages.duplicate.sum() / 4000 == approx(0.1, abs=0.02)
    arrived = messages[messages.delivered]
    assert (arrived.arrived > arrived.sent).mean() == approx(0.3, abs=0.025)
    assert not arrived.query("source == 0").arrived.is_monotonic_increasing


def test_traffic_goes_round_an_outage_and_what_it_catches_is_lost():
    ring = nx.cycle_graph(4)
    nx.set_edge_attributes(ring, 0.004, "latency")
    outage = {"link": [0, 1], "at": "102 ms", "duration": "100 ms"}
    result = run(CHATTY, hardware={"network": ring, "faults": {"outages": outage}})
    own = result.messages.query("source == 0")
    assert own.sent[own.lost].tolist() == [0.1]
    detours = own.sent[own.arrived - own.sent > 0.011]
    assert (detours.min(), detours.max(), len(detours)) == (0.11, 0.2, 10)
    assert result.incidents.iloc[0].tolist()[:5] == ["outage", -1, "0 – 1", 0.102, 0.202]


def test_a_partition_loses_exactly_what_crosses_it():
    outage = {"partition": [0, 1], "at": "95 ms", "duration": "100 ms"}
    m = run(CHATTY, migration__topology="complete", hardware__faults__outages=outage).messages
    assert m.lost.equals(((m.source < 2) != (m.target < 2)) & m.sent.between(0.095, 0.195))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"hardware__faults__loss": 1}, "message of island 3 to island 0 was lost: .*faults.loss"),
        ({"hardware__faults__outages": {"link": [1, 2], "at": 0.1}}, "the outage of 1 – 2"),
        ({"hardware__faults__loss": 1, "algorithm": "oss"}, "the post of island"),
    ],
)
def test_a_lost_message_without_a_timeout_is_a_deadlock_with_its_cause(changes, cause):
    with pytest.raises(asyncde.DeadlockError, match=r"migration\.timeout.* waits for") as caught:
        run(BLOCKING, **changes)
    assert caught.match(cause.replace("3 to island 0", r"\d to island \d"))
    assert caught.value.partial_result.evaluations > 0


def test_the_command_reports_a_deadlock_without_a_traceback():
    done = invoke("run", "quickstart", "--set", "hardware.faults.loss=0.5")
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "was lost" in done.stderr


def test_a_timeout_is_what_each_lost_message_costs():
    result = run(BLOCKING, hardware__faults__loss=1, migration__timeout="7 ms")
    assert result.time == approx(0.31 + 5 * 0.007)
    assert result.islands.timeouts.tolist() == [5] * 4
    assert result.search_digest == run(migration__topology="none").search_digest


def test_an_island_that_stays_down_releases_the_others_and_its_best_point_is_kept():
    values = iter([1.0] * 12 + [-7.0])
    spy = Spy(lambda x: next(values, 1.0))
    table = crash(islands=0, at="1.35 ms") | {"speed": [10, 1, 1, 1]}
    result = run(BLOCKING, problem=own(spy), hardware=table)
    assert result.islands.evaluations.tolist() == [13, 310, 310, 310]
    assert (result.best_f, result.stop_reason, result.time) == (-7, "generations", 0.31)
    assert result.islands.down[0] == approx(0.31 - 0.00135)
    assert result.islands.lost[0] == 6
    assert run(hardware=crash(at=0.1)).stop_reason == "crashed"


def test_a_restart_from_the_last_state_repeats_only_the_broken_generation():
    base = scenario(islands__count=1)
    result, whole = run(base, hardware=crash(at="104.5 ms", duration="1 s")), run(base)
    assert (result.evaluations, result.time) == (314, approx(0.31 + 0.0045 + 1))
    assert result.history.current_f.equals(whole.history.current_f)


@pytest.mark.parametrize("algorithm", PRESETS)
def test_a_restart_afresh_forgets_the_population_but_not_the_best_point(algorithm):
    base = {"seed": 1, "algorithm": algorithm, "problem": {"name": "sphere", "dimension": 3}}
    base = scenario(base, islands__count=1, islands__size=20, stop={"time": "3.5 s"})
    result = run(base, hardware=crash(at="2 s", duration="1 s", restart="afresh"))
    before, after = (result.history.query(span) for span in ("time <= 2", "time > 3"))
    assert after.current_f.iloc[0] > 10 * before.current_f.iloc[-1]
    assert after.current_f.min() < after.current_f.iloc[0]
    # The second life is too short to find so good a point again.
    assert result.best_f <= before.best_f.min() < after.current_f.min()
    assert (after.best_f == result.best_f).all()
    assert result.best_x @ result.best_x == approx(result.best_f, rel=1e-9, abs=0)
    assert result.history.generation.is_unique


def test_blocking_islands_go_on_without_one_that_is_down_and_then_wait_for_it_to_catch_up():
    table = crash(islands=0, at="0.1 s", duration="0.1 s")
    result = run(BLOCKING, migration__topology="complete", hardware=table)
    assert result.waits.start.min() == approx(0.21)
    assert result.time == approx(0.41)
    assert run(hardware=table).islands.time.tolist() == approx([0.41, 0.31, 0.31, 0.31])


def test_a_late_island_starts_then_and_a_hosts_islands_crash_together():
    result = run(hardware__faults__join=[0, "1 s", 0, 0])
    assert result.islands.time.tolist() == approx([0.31, 1.31, 0.31, 0.31])
    assert (result.islands.crashes.sum(), result.incidents.kind.tolist()) == (0, ["late"])
    gap = {"name": "exponential", "mean": 0.1}
    table = crash(hosts=1, gap=gap, duration=0.01) | {"hosts": {"count": 2, "cores": 2}}
    starts = run(hardware=table).incidents.groupby("island").start.agg(list)
    assert starts.index.tolist() == [1, 3]
    assert starts[1] == starts[3]


def test_the_board_keeps_nothing_for_an_island_that_is_down(monkeypatch):
    monkeypatch.setattr("asyncde.island.board._LARGEST", 100_000)
    base = scenario(algorithm="oss", migration={"communication": "non-blocking"})
    result = run(base, hardware=crash(islands=0, at=0.1, duration=5), stop={"time": 6})
    assert result.islands.generations[0] > 50


def test_crashes_that_let_no_generation_end_are_an_error_and_no_hang():
    with pytest.raises(OverflowError, match="within one generation"):
        run(islands__count=1, hardware=crash(gap="0.5 ms", duration="1 ms"))


def test_faults_show_in_the_figure_the_page_and_the_trace(tmp_path):
    faults = {"loss": 0.3, "crashes": {"islands": 1, "at": 0.1, "duration": 0.1}}
    faults["outages"] = {"partition": 0, "at": 0.2, "duration": 0.1}
    table = {"faults": faults, "hosts": 2, "trace": [[0.3, 0.5]]}
    result = run(BLOCKING, hardware=table, migration__timeout="30 ms")
    legend = asyncde.plots.plot_run(result).axes[1].get_legend()
    shown = {text.get_text() for text in legend.get_texts()}
    assert shown >= {"down", "outage", "timeout", "message lost", "speed changed"}
    assert "waiting for a core" in shown
    assert "Incidents" in export(result, "html", tmp_path)[0].read_text()
    events = json.loads(export(result, "perfetto", tmp_path)[0].read_text())["traceEvents"]
    track = [e for e in events if e["ph"] == "X" and e["tid"] == 3]
    spent = {n: sum(e["dur"] for e in track if e["name"] == n) for n in ("busy", "queued", "down")}
    np.testing.assert_allclose(
        [*spent.values()], 1e6 * result.islands.loc[1, [*spent]].to_numpy(float)
    )


def test_explain_leaves_out_blocking_where_it_would_deadlock():
    found = asyncde.explain(scenario(hardware__faults__loss=0.5), 3, workers=0, quiet=True)
    assert np.isnan(found.blocking["waiting"])
    assert found.hardware.effect != 0
