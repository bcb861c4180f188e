"""Descent, against what can be read from the points themselves."""

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, SMALL, Spy, assert_same, digests, own, run, scenario, sweep
from random_scenarios import BRISK, SIZES

import asyncde
from asyncde.algorithms.rdex import Rdex
from asyncde.algorithms.registry import PRESETS
from asyncde.ancestry import tracer
from asyncde.ancestry.register import NATIVE, entry_of
from asyncde.extend import DE, Optimizer, donor
from asyncde.report.pages import run_page
from asyncde.report.summary import summary_lines
from asyncde.simulator.simulate import Run

TRACED = scenario(record={"ancestry": True, "history": "all", "points": True})
# With F = 0 a coordinate is only ever copied, so its value tells where it was drawn.
COPYING = scenario(
    TRACED, evolution={"F": 0, "CR": 0.5}, problem__dimension=9, stop__generations=12
)
COPYING = scenario(COPYING, migration={"trigger": {"name": "periodic", "every": 2}, "migrants": 2})
CRASH = {"at": "45 ms", "duration": "5 ms", "islands": 1, "restart": "afresh"}
WAYS = {
    "ring": {},
    "exponential, in place": {
        "evolution__strategy": "best/1/exp",
        "evolution__updating": "in-place",
    },
    "guests": {"migration__replace": "guests", "migration__topology": "complete"},
    "quota": {"migration__quota": 3, "migration__topology": "complete"},
    "steady-state": {"evolution__updating": "steady-state", "hardware": {"cores": 3, "jitter": 1}},
    "donors in flight": {
        "evolution__updating": "steady-state",
        "evolution__donors_in_flight": True,
        "hardware": {"cores": 3, "jitter": 1},
    },
    "restart": {"hardware__faults": {"crashes": CRASH, "duplication": 0.3, "loss": 0.1}},
    "board": {
        "algorithm": "mpde",
        "evolution__strategy": "rand/1/bin",
        "migration": {"communication": "non-blocking"},
        "hardware__speed": [1, 1, 1, 0.2],  # The board has to grow.
    },
}


def drawn_on(result):
    """The island of each coordinate's value: that which evaluated it first."""
    points = result.points.merge(result.history[["island", "generation", "time"]])
    values = points.sort_values("time").melt(
        ["island", "time"], points.filter(regex=r"^x\d").columns
    )
    return values.sort_values("time", kind="stable").groupby("value").island.first()


def check_against_the_points(result):
    origin_of, last = (
        drawn_on(result),
        result.ancestry.groupby("island").generation.transform("max"),
    )
    final = result.ancestry[result.ancestry.generation == last]
    assert (final.origin != final.island).any()
    for island, members in result.populations.groupby("island"):
        origins = origin_of[members.filter(regex=r"^x\d").to_numpy().ravel()]
        traced = final[final.island == island].set_index("origin").share
        assert traced.to_dict() == pytest.approx(origins.value_counts(normalize=True).to_dict())
    in_best = np.bincount(origin_of[result.best_x], minlength=4) / len(result.best_x)
    np.testing.assert_allclose(result.origins.best_share, in_best)
    in_all = np.bincount(origin_of[result.populations.filter(regex=r"^x\d").stack()], minlength=4)
    np.testing.assert_allclose(result.origins.final_share, in_all / in_all.sum())
    assert result.takeover.share.iloc[-1] == in_all[in_best.argmax()] / in_all.sum()


@pytest.mark.parametrize("way", WAYS)
def test_each_coordinate_is_traced_to_the_island_that_drew_it(way):
    check_against_the_points(run(COPYING, **WAYS[way]))


@pytest.mark.parametrize("way", sweep(["guests", "board"], always=["guests"]))
def test_a_real_run_traces_across_processes_and_its_replay_agrees(way, tmp_path):
    given = scenario(
        scenario(COPYING, **WAYS[way]), hardware=None, migration__communication="blocking"
    )
    simulated = run(given)
    real = asyncde.execute(given, workers=2, out=tmp_path)
    for result in (real, asyncde.replay(tmp_path)):
        assert result.ancestry.drop(columns="time").equals(simulated.ancestry.drop(columns="time"))
        assert result.origins.equals(simulated.origins)
        assert result.links.equals(simulated.links)


def test_a_replay_traces_a_run_that_did_not(tmp_path):
    real = asyncde.execute(scenario(COPYING, record=None), workers=1, out=tmp_path)
    replayed = asyncde.replay(tmp_path, COPYING)
    assert replayed.search_digest == real.search_digest
    check_against_the_points(replayed)


def test_a_step_towards_a_donor_takes_its_share_of_the_coordinates():
    """Island 1 gets the best point as a guest, and every member moves the share F towards it."""
    start = np.vstack([np.full((1, 400), 1e-3), np.random.default_rng(0).uniform(4, 5, (19, 400))])
    result = run(
        TRACED,
        problem=own(lambda x: x @ x, 400, start=start),
        islands__count=2,
        evolution={"strategy": "current + F*(best - current) / none", "F": 0.3},
        migration={"trigger": {"name": "periodic", "every": 1}, "replace": "guests"},
        stop__generations=2,
    )
    home = result.origins.best_share.idxmax()
    rows = result.ancestry.query(f"generation == 2 and island != {home} and origin == {home}")
    assert rows.share.item() == pytest.approx(0.3, abs=4 * np.sqrt(0.3 * 0.7 / 4000))


@pytest.mark.parametrize("algorithm", PRESETS)
def test_no_preset_loses_track_of_a_member(algorithm):
    """One that the register has lost would pass for a native."""
    given = scenario(TRACED, algorithm=algorithm, evolution=BRISK.get(algorithm, {}))
    given = scenario(given, islands__size=SIZES.get(algorithm, [10])[0], stop__generations=14)
    if algorithm in ("replicated", "asdivamp"):
        given = scenario(given, migration=None)
    elif "topology" in PRESETS[algorithm].migration:
        given = scenario(given, migration__topology="ring")
    result = (traced := Run(given)).result()
    assert digests(result) == digests(run(given, record=None))
    drawn = result.points.query("generation == 0")
    for island in traced.simulation.islands:
        population, register = island.search.population, island.tracer.register
        for i in range(population.size):
            if entry_of(register, population.x, i) == NATIVE:
                assert population.f[i] in drawn.f[drawn.island == island.index].to_numpy()
    assert (result.ancestry.origin != result.ancestry.island).any()
    np.testing.assert_allclose(result.ancestry.groupby(["island", "generation"]).share.sum(), 1)


@pytest.mark.parametrize("mixing", ["overwrite", "unevaluated"])
def test_mpades_mixing_spreads_the_islands_evenly(mixing):
    evolution = {"MF": 1, "mixing": mixing, "CR": 0, "CR_deviation": 0}  # Little else is passed on.
    changes = {"algorithm": "mpade", "evolution": evolution, "migration": None}
    result = run(TRACED, problem__dimension=200, stop__generations=2, **changes)
    shares = result.ancestry.query("generation == 2").share
    assert len(shares) == 16
    np.testing.assert_allclose(shares, 0.25, atol=0.05)


def test_rdexs_perturbed_coordinates_stay_the_targets():
    """It notes as a trial's CR the share of the coordinates that it took from its mutant."""
    changed, from_mutant = [], []

    class Watching(Rdex):
        def accept(self, population):
            islands, trials = traced.simulation.islands, population.trials
            register = next(i.tracer.register for i in islands if i.search.optimizer is self)
            for t in range(trials.first, trials.last):
                trial = entry_of(register, trials.points, t)
                target = entry_of(register, population.x, donor(self, t, "current"))
                changed.append(np.mean(register.origins[trial] != register.origins[target]))
                from_mutant.append(self.offspring.CR[t])
            return super().accept(population)

    evolution = {"optimizer": Watching, "perturbed": 1, "CR": 0.1}
    (traced := Run(scenario(TRACED, evolution=evolution, problem__dimension=50))).result()
    assert np.any(changed)
    assert np.less_equal(changed, from_mutant).all()


def test_links_count_what_the_messages_and_the_history_show():
    """Under selection alone, only a migrant can improve an island's best."""
    evolution = {"strategy": "best/1/none", "F": 0}
    result = run(
        TRACED, islands__count=8, evolution=evolution, migration__replace="worst-if-better"
    )
    taken = result.messages.dropna(subset="taken").groupby(["source", "target"], as_index=False)
    counts = taken[["migrants", "accepted"]].sum()
    pd.testing.assert_frame_equal(result.links[counts.columns], counts)
    falls = result.history.groupby("island").best_f.nunique() - 1
    assert result.links.set_index("target").improved.to_dict() == falls.to_dict()
    assert 0 < result.links.improved.sum() < result.links.migrants.sum()
    assert result.links.rate.equals(result.links.improved / result.links.migrants)


def test_a_guest_gets_credit_once_if_it_helps_to_make_a_new_best():
    useful = {}

    class Watching(DE):
        def learn(self, population):
            guest, used = population.size, False
            if population.guests and population.f[guest] < self.best:
                self.best, used = population.f[guest], True
            for t, value in enumerate(population.trials.values[: population.size]):
                if value < self.best:
                    self.best = value
                    used |= any(donor(self, t, name) == guest for name in ("r1", "r2", "r3"))
            useful.setdefault(id(self), []).append(used)

        def choose(self, population):
            if population.generation == 0:
                self.best = population.f[: population.size].min()

    migration = {
        "trigger": {"name": "periodic", "every": 1},
        "replace": "guests",
        "select": "random",
    }
    result = run(TRACED, evolution={"optimizer": Watching}, migration=migration)
    assert sorted(result.links.improved) == sorted(map(sum, useful.values()))
    assert result.links.improved.sum() > 8


def test_the_make_up_is_thinned_to_its_limits(monkeypatch):
    given = scenario(TRACED, migration__topology="complete", stop={"time": "3 s"})
    whole = run(given).ancestry
    few = run(given, record__history=16).ancestry
    assert few.groupby("island").generation.nunique().between(8, 16).all()
    monkeypatch.setattr(tracer, "_ROWS_IN_ALL", 200)
    short = run(given, record__history=None).ancestry
    assert 100 < len(short) <= 200 + 4 * 2 * 4 < len(whole)
    for thinned in (few, short):
        assert thinned.equals(whole.merge(thinned[["island", "generation"]].drop_duplicates()))
        assert {0, whole.generation.max()} <= set(thinned.generation)


def test_the_tables_are_saved_and_reported(tmp_path):
    result = run(TRACED)
    loaded = asyncde.load(result.save(tmp_path))
    assert_same(result, loaded)
    assert loaded.takeover.equals(result.takeover)
    leader = result.origins.best_share.idxmax()
    assert (
        f"{result.origins.best_share.max():.0%} from island {leader}"
        in summary_lines(loaded)["ancestry"]
    )
    curve = asyncde.plots.plot_takeover(loaded).axes[0].lines[0].get_ydata()
    assert (curve[0], curve[-1]) == (0.25, result.takeover.share.iloc[-1])
    assert "Takeover" in run_page(loaded).html()


@pytest.mark.parametrize("table", ["ancestry", "origins", "links", "takeover"])
def test_a_run_that_did_not_trace_says_so(table):
    for result in (run(), asyncde.load(FIXTURES / "result-v2.zip")):
        with pytest.raises(asyncde.ScenarioError, match=r"record\.ancestry: .* Set it to true"):
            getattr(result, table)


class OwnMutation(DE):
    def mutate(self, population): ...


class OwnAlgorithm(Optimizer):
    def propose(self, population): ...


@pytest.mark.parametrize(
    ("optimizer", "method"), [(OwnMutation, "mutate"), (OwnAlgorithm, "propose")]
)
def test_trials_of_unknown_parents_are_refused_before_any_work(optimizer, method):
    spy = Spy()
    with pytest.raises(asyncde.ScenarioError, match=rf"record.ancestry: .* own {method}\(\)"):
        run(TRACED, problem=own(spy), evolution={"optimizer": optimizer})
    assert not spy.calls


def test_a_run_that_fails_keeps_what_it_has_traced():
    with pytest.raises(ZeroDivisionError) as failure:
        run(TRACED, migration__trigger=lambda island: 1 / (island.generation - 7) < 0)
    assert failure.value.partial_result.origins.best_share.sum() == pytest.approx(1)
    nothing = run(SMALL, problem=own(lambda x: np.nan), record={"ancestry": True})
    assert nothing.origins.best_share.isna().all()
    assert "No best point" in asyncde.plots.plot_takeover(nothing).axes[0].get_title("left")
