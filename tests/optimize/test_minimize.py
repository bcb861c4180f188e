"""`minimize`, against scipy's habits."""

from fractions import Fraction

import numba
import numpy as np
import pandas as pd
import pytest
from helpers import Spy, sphere
from scipy.optimize import Bounds, OptimizeResult, differential_evolution, rosen

import asyncde
from asyncde import ScenarioError, minimize
from asyncde.optimize.arguments import convergence_of

BOX = [(-5, 5)] * 3


def test_it_finds_rosenbrocks_optimum_and_answers_as_scipy_does():
    found = minimize(rosen, BOX, seed=1)
    assert isinstance(found, OptimizeResult)
    assert set(differential_evolution(rosen, BOX, maxiter=1, polish=False)) <= set(found)
    np.testing.assert_allclose(found.x, 1, atol=1e-6)
    assert (found.nfev, found.success, found.fun) == (30_000, True, rosen(found.x))


@pytest.mark.parametrize("budget", [1, 7, 50, 1234])
def test_it_spends_exactly_its_budget_and_starts_at_x0(budget):
    spy = Spy()
    found = minimize(spy, BOX, x0=(1, 2, 3), max_evaluations=budget)
    assert found.nfev == len(spy.calls) == budget
    assert (spy.calls[0].tolist(), found.fun) == ([1, 2, 3], min(spy.values))
    assert (
        minimize(sphere, BOX, x0=(1, 2, 3), max_evaluations=budget, seed=found.seed).fun
        == found.fun
    )


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": Bounds([-5] * 3, 5)},
        {"bounds": zip([-5] * 3, np.full(3, 5), strict=True)},
        {"seed": None, "rng": np.int64(1)},
        {"func": lambda x, a, b: a * rosen(x) + b, "args": (1, 0)},
        {"func": lambda x, a: a * rosen(x), "args": 1, "workers": 2},
        {"func": lambda x, a, b: a * rosen(x) + b, "args": [1, 0]},
        {"func": lambda x, a, b: a * rosen(x) + b, "args": np.array([1, 0])},
        {"func": lambda x, a: a * rosen(x), "args": [1]},
        {"func": lambda x, whole: whole[0] * rosen(x), "args": [1, 2, 3]},
        {"func": lambda x, nothing: nothing or rosen(x), "args": None},
        {"args": None},
        {"func": "scipy.optimize:rosen", "vectorized": True},
        {"constraints": (), "integrality": None, "disp": False, "polish": False, "tol": 0},
        {"init": "random", "updating": "deferred", "maximize": False, "workers": np.int64(1)},
        {"vectorized": True},  # rosen takes (variables, points), as scipy passes them.
        {"workers": map},
        {"callback": lambda x, convergence: None},
    ],
)
def test_each_way_of_saying_it_gives_the_same_search(options):
    usual = {"func": rosen, "bounds": BOX, "seed": 1, "max_evaluations": 500}
    np.testing.assert_array_equal(minimize(**usual | options).x, minimize(**usual).x)


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_a_generator_seeds_it_and_moves_on(make):
    rng = make(1)
    a, b, c = (minimize(rosen, BOX, rng=r, max_evaluations=99).fun for r in (rng, rng, make(1)))
    assert a == c != b


def test_it_is_a_scenario_underneath():
    jitted = numba.njit(lambda x: np.sum(x * x))
    found = minimize(jitted, BOX, algorithm="mpade", max_evaluations=3000, seed=2)
    problem = {"function": jitted, "bounds": BOX}
    given = {"seed": 2, "algorithm": "mpade", "problem": problem, "stop": {"evaluations": 3000}}
    assert found.fun == asyncde.simulate(given).best_f


@pytest.mark.parametrize("algorithm", [None, "oss"])
def test_a_callback_sees_each_generation_and_can_stop(algorithm):
    seen = []

    def modern(intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == 3:
            raise StopIteration

    found = minimize(rosen, BOX, callback=modern, algorithm=algorithm)
    assert [result.nit for result in seen] == [1, 2, 3]
    assert (found.success, found.fun, found.nfev) == (False, seen[-1].fun, seen[-1].nfev)
    assert minimize(rosen, BOX, callback=lambda x, convergence: True).nit == 1


@pytest.mark.parametrize("budget", [600, 3000])
def test_auto_does_not_depend_on_the_variables_units(budget):
    def best(unit):
        options = {"algorithm": "auto", "max_evaluations": budget, "seed": 1}
        return minimize(lambda x: rosen(x / unit), np.multiply(BOX, unit), **options).fun

    assert best(1) == best(2.0**-20)


def test_a_function_without_numbers_is_no_success():
    assert not minimize(lambda x: np.nan, BOX, max_evaluations=50).success


@pytest.mark.parametrize("name", ["method", "maxfev"])
def test_what_it_does_not_support_is_refused(name):
    with pytest.raises(TypeError, match=f"does not support '{name}'"):
        minimize(rosen, BOX, **{name: 1})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x0": [9, 0, 0]}, "within the bounds"),
        ({"bounds": [(0, None)]}, "finite"),
        ({"bounds": 5}, "two numbers"),
        ({"seed": 1, "rng": 1}, "only one"),
        ({"workers": 2, "vectorized": True}, "only one"),
        ({"workers": 0}, "workers = 0.* -1 for one on each core"),
        ({"x0": np.zeros((2, 3))}, "^x0: .* as init"),
        ({"init": np.zeros((9, 2))}, "^init: .* each of 3 numbers"),
        ({"init": np.zeros((9, 3)), "algorithm": "de"}, "9 rows, but this algorithm has 50"),
        ({"func": lambda x, a: 0}, "^func = .* missing .* in args"),
        ({"func": lambda x, *, a: 0}, "functools.partial"),
        ({"args": ((x for x in BOX),), "func": lambda x, a: 0, "workers": 2}, "leave out workers"),
        ({"callback": lambda xk: None}, "named intermediate_result"),
        ({"max_evaluations": 0}, "max_evaluations"),
        ({"algorithm": "shad"}, "Did you mean"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ScenarioError, match=message):
        minimize(**{"func": rosen, "bounds": BOX} | options)


def test_the_advice_fits_the_argument():
    with pytest.raises(TypeError, match=r"(?s)Negate.*mean 'max_evaluations'.*give it in args"):
        minimize(rosen, BOX, maximize=True, max_evaluation=5, data=1)


def test_args_that_fit_both_ways_are_unpacked_with_a_warning():
    with pytest.warns(asyncde.ScenarioWarning, match="unpacked into 2"):
        assert minimize(lambda x, a, b=0: b, BOX, [1, 2], max_evaluations=5).fun == 2


@pytest.mark.parametrize(("algorithm", "rows"), [(None, 7), ("de", 50)])
def test_init_and_x0_give_the_first_points_as_in_scipy(algorithm, rows):
    start = {"init": np.random.default_rng(1).uniform(-6, 6, (rows, 3)), "x0": [1, 2, 3]}
    ours, scipys = Spy(), Spy()
    found = minimize(ours, BOX, algorithm=algorithm, max_evaluations=rows, **start)
    differential_evolution(scipys, BOX, maxiter=0, polish=False, **start)
    np.testing.assert_allclose(ours.points, scipys.points, atol=1e-12)
    np.testing.assert_array_equal(found.population, ours.points)


@pytest.mark.parametrize("function", [rosen, lambda x: 0.0, lambda x: np.inf if x[0] > -4 else 1])
def test_convergence_is_scipys(function):
    seen = []

    def first(intermediate_result):
        seen.append(intermediate_result)
        return True

    differential_evolution(function, BOX, callback=first, polish=False, rng=1)
    assert convergence_of(seen[0].population_energies, 0.01) == pytest.approx(seen[0].convergence)
    minimize(function, BOX, callback=first, seed=1)
    assert set(seen[0]) <= set(seen[1])


PAIRS = [[-1, 1], [2, 3]]
LOWER, UPPER = [-1, 2], [1, 3]


@pytest.mark.parametrize(
    "make",
    [
        lambda: pd.DataFrame(PAIRS),
        lambda: pd.DataFrame(PAIRS, index=["a", "b"]),
        lambda: pd.DataFrame({"Upper bound": UPPER, "name": ["a", "b"], "lower_bound": LOWER}),
        lambda: pd.DataFrame({"min": LOWER, "guess": [0, 2], "max": UPPER}, dtype="Float64"),
        lambda: pd.DataFrame([LOWER, UPPER], index=["lb", "ub"], columns=["a", "b"]),
        lambda: pd.Series(PAIRS, index=["b", "a"]),
        lambda: {"max_depth": (-1, 1), "min_depth": (2, 3)},
        lambda: {"high": UPPER, "low": LOWER},
        lambda: [{"name": "a", "max": 1, "min": -1}, {"name": "b", "max": 3, "min": 2}],
        lambda: Bounds(LOWER, UPPER),
        lambda: [(Fraction(a), b) for a, b in PAIRS],
    ],
)
def test_each_form_of_bounds_is_the_same_box_here_and_in_a_scenario(make):
    usual = {"max_evaluations": 50, "seed": 1}
    assert minimize(sphere, make(), **usual).fun == minimize(sphere, PAIRS, **usual).fun
    given = {"problem": {"function": sphere, "bounds": make()}, "stop": {"generations": 1}}
    assert asyncde.simulate(given).scenario.problem.bounds == PAIRS


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        (pd.DataFrame({"a": [0, 1], "b": [2, 3]}), "do not say which"),
        (pd.DataFrame(np.arange(9).reshape(3, 3)), "do not say which"),
        (pd.DataFrame({"lower": [0, None], "upper": [1, 1]}), "finite"),
        ({"min": (0, 1), "max": (2, 3), "c": (0, 1)}, "may be two variables"),
        ({"lower": [0, 0], "upper": [1, 1, 1]}, "not as many"),
        ([[0, 0, 0], [1, 1, 1]], "all the lower"),
    ],
)
def test_bounds_that_are_unclear_are_refused(bounds, message):
    with pytest.raises(ScenarioError, match=f"^bounds.*{message}"):
        minimize(sphere, bounds)
