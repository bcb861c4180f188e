"""scipy's arguments mean to `minimize` what they mean to scipy."""

import inspect

import numpy as np
import pytest
from helpers import Spy, sphere, sweep
from scipy import optimize, stats
from scipy.optimize import differential_evolution, rosen

from asyncde import ScenarioError, ScenarioWarning, minimize
from asyncde.optimize.classic import STRATEGIES

BOX = [(-5, 5)] * 3
PLAIN = {"polish": False, "tol": 0}


def test_none_is_missing():
    ours, scipys = (
        set(inspect.signature(f).parameters) for f in (minimize, differential_evolution)
    )
    assert scipys <= ours


@pytest.mark.parametrize("strategy", sweep([*STRATEGIES], always=["best1bin", "rand2exp"]))
def test_a_strategy_converges_at_scipys_pace(strategy):
    def errors(search):
        options = PLAIN | {"strategy": strategy, "maxiter": 12, "popsize": 5}
        return [search(sphere, BOX, seed=seed, **options).fun for seed in range(40)]

    assert stats.mannwhitneyu(errors(minimize), errors(differential_evolution)).pvalue > 0.001


@pytest.mark.parametrize(
    "options",
    [
        {"popsize": 4, "maxiter": 7},
        {"popsize": 1, "maxiter": 0},
        {"popsize": 3, "maxiter": 2, "init": "sobol"},
        {"popsize": 3, "maxiter": 2, "init": "halton", "updating": "deferred"},
        {"popsize": 3, "maxiter": 2, "bounds": [(0, 1), (2, 2), (0, 1)]},
    ],
)
def test_it_makes_as_many_calls_and_generations_as_scipy(options):
    given = {"func": sphere, "bounds": BOX, "strategy": "best1bin", "seed": 1} | PLAIN | options
    ours, scipys = minimize(**given), differential_evolution(**given)
    assert (ours.nfev, ours.nit) == (scipys.nfev, scipys.nit)
    assert ours.population.shape == scipys.population.shape


def test_with_scipys_algorithm_come_its_defaults():
    found = minimize(lambda x: rosen(x) + 1, BOX, strategy="best1bin", seed=1)
    values = found.population_energies
    assert found.success and values.std() <= 0.011 * values.mean() and "jac" in found
    assert len(values) == 45 and found.fun == pytest.approx(1)


@pytest.mark.parametrize("algorithm", [None, "oss"])
def test_a_latin_hypercube_has_a_point_in_each_slice(algorithm):
    found = minimize(sphere, BOX, init="latinhypercube", maxiter=0, algorithm=algorithm)
    slices = np.sort((found.population + 5) / 10 * len(found.population), axis=0).astype(int)
    assert (np.arange(len(slices)) == slices.T).all()


def test_a_pair_for_mutation_gives_each_generation_one_scale_between_them():
    spy, init = Spy(lambda x: 1.0 + (len(spy.calls) > 5)), [[0.0]] * 4 + [[1.0]]  # No trial wins.
    options = {"mutation": (0.9, 0.6), "strategy": "best1bin", "init": init, "maxiter": 300}
    minimize(spy, [(-5, 5)], seed=1, **options, **PLAIN)
    steps = [set(np.abs(trials)) - {0} for trials in spy.points[5:].reshape(-1, 5)]
    assert max(map(len, steps)) == 1
    assert stats.kstest([min(s) for s in steps if s], stats.uniform(0.6, 0.3).cdf).pvalue > 0.001


def test_a_strategy_of_ones_own_makes_the_trial_and_finds_the_best_in_row_0():
    def halved(candidate, population, rng):
        assert population[0].tolist() == min(population.tolist(), key=np.linalg.norm)
        return population[candidate] / 2

    first = minimize(sphere, BOX, strategy=halved, maxiter=0, seed=1, **PLAIN)
    later = minimize(sphere, BOX, strategy=halved, maxiter=3, seed=1, **PLAIN)
    np.testing.assert_array_equal(later.population, first.population / 8)


@pytest.mark.parametrize("tolerance", [{"tol": 0.01}, {"atol": 0.03}])
def test_it_stops_in_the_first_generation_that_meets_the_tolerance(tolerance):
    spreads = []

    def note(intermediate_result):
        values = intermediate_result.population_energies
        spreads.append(values.std() / tolerance.get("atol", 0.01 * values.mean()))

    assert minimize(lambda x: sphere(x) + 3, BOX, seed=1, callback=note, **tolerance).success
    assert spreads[-1] <= 1 < min(spreads[:-1])
    assert not minimize(sphere, BOX, seed=1, maxiter=1, **tolerance).success


@pytest.mark.parametrize("polish", [True, optimize.minimize])
@pytest.mark.parametrize("vectorized", [False, True])
def test_polishing_improves_the_result_and_its_calls_count(polish, vectorized):
    spy = Spy(rosen)
    found = minimize(spy, BOX, max_evaluations=300, seed=1, polish=polish, vectorized=vectorized)
    assert found.fun < 1e-8 < minimize(rosen, BOX, max_evaluations=300, seed=1).fun
    assert found.nfev == sum(x.size for x in spy.calls) / 3 > 300


def test_disp_prints_scipys_lines(capsys):
    found = minimize(sphere, BOX, maxiter=2, disp=True)
    lines = capsys.readouterr().out.splitlines()
    assert (len(lines), lines[1]) == (2, f"differential_evolution step 2: f(x)= {found.fun}")


def test_immediate_updating_gives_way_to_batches_with_a_warning():
    with pytest.warns(ScenarioWarning, match="becomes .deferred"):
        found = minimize(rosen, BOX, updating="immediate", vectorized=True, maxiter=3, seed=1)
    assert found.fun == minimize(rosen, BOX, maxiter=3, seed=1).fun


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategy": "best1bn"}, "^strategy = .*Did you mean 'best1bin'"),
        ({"mutation": 2}, "^mutation = 2"),
        ({"recombination": 1.5}, "^recombination = 1.5"),
        ({"mutation": 0.5, "algorithm": "jso"}, "Remove either"),
        ({"maxiter": -1}, "^maxiter"),
        ({"popsize": 0}, "^popsize"),
        ({"tol": -1}, "^tol"),
        ({"init": "sobel"}, "Did you mean 'sobol'"),
        ({"updating": "steady"}, "^updating = .*steady-state"),
        ({"updating": "steady-state", "workers": map}, "only whole batches"),
        ({"updating": "steady-state", "algorithm": "code"}, "^updating = .* needs the barrier"),
        ({"max_time": "soon"}, "^max_time"),
        ({"executor": 4}, "^executor = 4"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ScenarioError, match=message):
        minimize(spy := Spy(), BOX, **options)
    assert not spy.calls
