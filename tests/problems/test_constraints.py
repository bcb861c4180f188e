"""Constraints, against closed forms and scipy."""

import json

import numpy as np
import pytest
from helpers import Spy, deep, sphere
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, differential_evolution

import asyncde
from asyncde import ScenarioError, ScenarioWarning, minimize
from asyncde.algorithms.registry import PRESETS
from asyncde.problems.feasibility import infeasible_value, objective_in, violation_in
from asyncde.report.summary import run_json, summary

BOX = [(-2, 2)] * 2
SMALL = {"max_evaluations": 2000, "seed": 1}


def beyond_the_line(x):
    """With it, the sphere's least value is 1/2, at (1/2, 1/2)."""
    return 1 - x[0] - x[1]


def scenario(function=sphere, constraints=beyond_the_line, **tables):
    return {
        "seed": 1,
        "problem": {"function": function, "bounds": BOX, "constraints": constraints},
        "islands": {"count": 2, "size": 10},
        "migration": {"trigger": {"name": "periodic", "every": 5}, "communication": "blocking"},
        "stop": {"generations": 30},
    } | tables


@given(f=st.floats(-1e80, 1e80), violations=st.lists(st.floats(1e-30, 1e30), min_size=2))
def test_values_are_ordered_by_debs_rules_and_lose_no_digit(f, violations):
    values = infeasible_value(violations)
    assert f < values.min() and np.isfinite(np.square(values).sum())
    assert (
        np.argsort(values, kind="stable").tolist() == np.argsort(violations, kind="stable").tolist()
    )
    assert violation_in([f, *values]).tolist() == [0, *violations]
    assert objective_in([f, values[0]]).tolist() == [f, np.inf]


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": NonlinearConstraint(np.sum, 1, np.inf)},
        {"constraints": [LinearConstraint([[1, 1], [1, -1]], [1, -9], [np.inf, 9])]},
        {"constraints": Bounds([0.5, 0.5], [3, 3])},
        {"constraints": {"coefficients": [-1, -1], "upper": -1}},
        {"constraints": beyond_the_line, "workers": map},
        {"constraints": beyond_the_line, "constraint_handling": "epsilon"},
        {"constraints": beyond_the_line, "strategy": "best1bin"},
        {"constraints": beyond_the_line, "max_evaluations": 60, "polish": True},
        {
            "func": lambda x: (x**2).sum(axis=0),
            "constraints": NonlinearConstraint(lambda x: [x[0] + x[1], x[0]], [1, -9], 9),
            "vectorized": True,
        },
    ],
)
def test_each_form_finds_the_closed_forms_optimum(options):
    found = minimize(**{"func": sphere, "bounds": BOX} | SMALL | options)
    assert found.success and found.feasible and found.maxcv == 0 and found.x.sum() >= 1
    assert found.fun == pytest.approx(0.5, abs=1e-5)


def test_an_equality_holds_within_its_tolerance():
    line = {"function": np.sum, "equals": 1, "tolerance": 0.01}
    found = minimize(sphere, BOX, constraints=line, **SMALL)
    assert found.fun == pytest.approx(0.99**2 / 2, abs=1e-5)


def test_constraints_are_called_in_the_box_and_the_objective_at_once_where_they_hold():
    order = []
    f = Spy(lambda x: order.append(("f", *x)) or sphere(x))
    g = Spy(lambda x: order.append(("g", *x)) or beyond_the_line(x))
    found = minimize(f, BOX, constraints=g, max_evaluations=300, seed=1)
    assert len(g.calls) == 300 and np.abs(g.points).max() <= 2
    assert found.nfev == len(f.calls) == sum(value <= 0 for value in g.values)
    assert all(order[k - 1] == ("g", *call[1:]) for k, call in enumerate(order) if call[0] == "f")


def test_without_a_feasible_point_it_says_so_as_scipy_does():
    options = {"constraints": NonlinearConstraint(lambda x: x, [3, 2.5], 9), "polish": False}
    ours = minimize(spy := Spy(), BOX, **options, **SMALL)
    scipys = differential_evolution(sphere, BOX, rng=1, maxiter=60, **options)
    assert (ours.success, ours.fun, ours.feasible, spy.calls) == (False, scipys.fun, False, [])
    assert (ours.violation, ours.maxcv) == pytest.approx((1.5, scipys.maxcv), abs=1e-3)
    np.testing.assert_allclose(ours.constr, scipys.constr, atol=1e-3)


def test_a_result_tells_of_violations_in_every_table_and_keeps_them(tmp_path):
    g = Spy(lambda x: 5 - x[0])
    result = asyncde.simulate(scenario(constraints=g, record={"points": True}))
    result = asyncde.load(result.save(tmp_path))
    assert (result.feasible, result.violation, result.best_f) == (False, min(g.values), np.inf)
    assert sorted(result.points.violation) == sorted(g.values)
    assert result.history.violation.min() == result.populations.violation.min() == result.violation
    assert np.isinf(result.history[["best_f", "current_f", "mean_f"]]).all(axis=None)
    assert "no feasible point" in summary(result) and not json.loads(run_json(result))["feasible"]


def test_migration_and_the_target_follow_the_same_order():
    """The second island starts where the objective is least, but no point is feasible."""
    start = [[1.0, 1.0]] * 10 + [[0.0, 0.0]] * 10
    given = scenario(stop={"generations": 6, "target": 1}, evolution={"F": 0})
    given["migration"]["replace"] = "worst-if-better"
    result = asyncde.simulate(given | {"problem": given["problem"] | {"start": start}})
    assert (result.stop_reason, result.islands.best_f.tolist()) == ("generations", [2, 2])
    assert result.islands.accepted.tolist() == [0, 1]


@pytest.mark.parametrize(
    "preset", [name if name in ("lshade", "rdex") else deep(name) for name in PRESETS]
)
@pytest.mark.parametrize("handling", ["feasibility", "epsilon"])
def test_every_preset_keeps_true_values_and_takes_the_same_steps_stepwise(preset, handling):
    given = {
        "seed": 1,
        "algorithm": preset,
        "problem": scenario()["problem"],
        "evolution": {"constraint_handling": handling},
        "stop": {"evaluations": 6000},
    }
    if (preset, handling) == ("replicated", "epsilon"):
        with pytest.raises(ScenarioError, match="rank points alike"):
            asyncde.simulate(given)
        return
    result = asyncde.simulate(given)
    assert result.search_digest == asyncde.simulate(given, stepwise=True).search_digest
    assert result.feasible and 0.5 - 1e-15 < result.history.best_f.min() == result.best_f < 0.6


def test_the_epsilon_level_falls_as_its_formula_says():
    f, g = Spy(), Spy(lambda x: 3 + x[0])  # No point is feasible, so f is called within the level.
    given = scenario(f, g, evolution={"constraint_handling": "epsilon"}, islands={"size": 20})
    given |= {"problem": given["problem"] | {"bounds": [(-2.999, 2)] * 2}, "migration": {}}
    result = asyncde.simulate(given | {"stop": {"generations": 50}})
    violations = np.reshape(g.values, (51, 20))
    generation = np.arange(1, 51)[:, None]
    level = np.sort(violations[0])[4] * np.maximum(1 - (generation - 1) / 50 / 0.2, 0) ** 5
    needed = np.append([True] * 20, violations[1:] <= level)
    np.testing.assert_array_equal(f.points, g.points[needed])
    assert needed.sum() > 22 and np.isinf(result.populations.f).all()


def test_within_the_level_the_objective_decides():
    def drift(handling):  # The constraint pulls down, and the objective up.
        given = scenario(lambda x: -x[1], lambda x: 1e-6 * (3 + x[1]) + (x[0] > 0), migration={})
        stop = {"generations": 1000}
        evolution = {"constraint_handling": handling}
        given |= {"stop": stop, "evolution": evolution, "record": {"points": True}}
        points = asyncde.simulate(given | {"islands": {"size": 20}}).points
        return points.x1[points.generation.between(15, 25)].median()

    assert drift("feasibility") < -1.9 < drift("epsilon")


@pytest.mark.parametrize("updating", ["deferred", deep("steady-state")])
def test_a_real_run_searches_as_the_simulation_does_and_replays(updating, tmp_path):
    evolution = {"constraint_handling": "epsilon", "updating": updating}
    given = scenario(
        lambda x: x @ x, lambda x: abs(x[0] - 1) - 0.01, evolution=evolution, islands={"size": 10}
    )
    given["migration"] = {}
    simulated = asyncde.simulate(given)
    real = asyncde.execute(given, workers=2, out=tmp_path)
    replayed = asyncde.replay(tmp_path)
    assert (replayed.search_digest, replayed.best_f) == (real.search_digest, real.best_f)
    assert replayed.calls == real.calls < real.evaluations
    assert (real.search_digest == simulated.search_digest) == (updating == "deferred")


def test_a_study_compares_the_two_ways_and_has_the_violations(tmp_path):
    study = {"runs": 2, "vary": {"evolution.constraint_handling": ["feasibility", "epsilon"]}}
    given = scenario(constraints=[NonlinearConstraint(np.sum, 9, np.inf)], study=study)
    runs = asyncde.run_study(given, out=tmp_path, workers=0).runs
    assert len(runs) == 4 and runs.violation.between(5, 5.1).all()


def test_a_built_in_optimum_is_not_taken_for_the_constrained_one():
    problem = {"name": "sphere", "dimension": 2, "constraints": beyond_the_line}
    assert asyncde.simulate(scenario(problem=problem)).error is None
    result = asyncde.simulate(scenario(problem=problem | {"optimum": 0.5}))
    assert result.error == result.best_f - 0.5


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (3, "should be a function"),
        ([{"type": "ineq", "fun": sphere}], r"constraints\[0\].fun: no such key"),
        ({"function": sphere, "lower": 2, "upper": 1}, "none above its upper"),
        ({"function": sphere, "equals": 2, "upper": 1}, "both lower and upper"),
        ({"function": sphere, "tolerance": 1}, "only to an equality"),
        ({"function": sphere, "upper": np.nan}, "should be a number"),
        ({"coefficients": [1, 2, 3]}, "3 coefficients in a row, but the dimension is 2"),
        ({"coefficients": [1, 2], "upper": [1, 2]}, "2 limits for 1 values"),
        (lambda x, a: 0, r"cannot be called as g\(x\)"),
    ],
)
def test_mistakes(constraints, message):
    with pytest.raises(ScenarioError, match=message):
        minimize(spy := Spy(), BOX, constraints=constraints)
    assert not spy.calls


@pytest.mark.parametrize("returned", [True, [np.True_], None, [], "1", [1.0, 2.0, 3.0]])
def test_a_constraint_has_to_return_as_many_numbers_as_it_has_limits(returned):
    upper = [0, 0] if returned == [1, 2, 3] else 0
    with pytest.raises(TypeError, match="A constraint returned"):
        minimize(sphere, BOX, constraints={"function": lambda x: returned, "upper": upper})


def test_a_constraint_that_is_nan_is_not_met():
    found = minimize(sphere, BOX, constraints=lambda x: np.nan if x[0] < 1 else -np.inf, **SMALL)
    assert found.fun == pytest.approx(1, abs=1e-5)


def test_a_way_of_handling_without_constraints_gets_a_warning():
    with pytest.warns(ScenarioWarning, match="has no constraints"):
        minimize(sphere, BOX, constraint_handling="epsilon", max_evaluations=50)
