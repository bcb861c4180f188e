"""The problem objects of ioh, cocoex, pygmo and pymoo, against those libraries' own answers."""

import json
import pickle
import sqlite3
from contextlib import closing
from functools import partial

import numpy as np
import pytest
from helpers import deep, digests, needs, own, run, scenario, sweep

import asyncde
from asyncde import ScenarioError, ScenarioWarning
from asyncde.experiments import computed
from asyncde.identity.scenarios import user_code
from asyncde.problems.foreign.adapters import adapter_of
from asyncde.results.result import add_dimension
from asyncde.scenario.packing import pack


class Bowl:
    """A user-defined problem in pygmo's manner."""

    def __init__(self, centre, upper=2.0):
        self.centre, self.upper = centre, upper

    def fitness(self, x):
        return [float(((x - self.centre) ** 2).sum())]

    def get_bounds(self):
        return [-1, -2, -3], [self.upper] * 3


def of_ioh(k=3, instance=1, dimension=3, kind="BBOB"):
    ioh = needs("ioh")
    return ioh.get_problem(k, instance, dimension, ioh.ProblemClass[kind])


def of_coco(instance=1, suite="bbob", dimension=3):
    options = f"instances: {instance}", f"dimensions: {dimension} function_indices: 3"
    return needs("cocoex").Suite(suite, *options).get_problem(0)


def of_pymoo(name, **options):
    return needs("pymoo.problems").get_problem(name, **options)


def pg():
    return needs("pygmo")


def inverted(problem):
    problem.invert()
    return problem


def penalised(penalty):
    return needs("pymoo.constraints.as_penalty").ConstraintsAsPenalty(of_pymoo("g1"), penalty)


# Each makes different problems of one class and dimension from 1 and 2.
MAKERS = {
    "ioh": lambda n: of_ioh(instance=n),
    "ioh-sbox": lambda n: of_ioh(instance=n, kind="SBOX"),
    "ioh-inverted": lambda n: inverted(of_ioh(1101 + n, 1, 1, "CEC2013")),
    "coco": of_coco,
    "coco-bare": lambda n: needs("cocoex").BareProblem("bbob", 3, 3, n),
    "udp": Bowl,
    "pygmo-udp": lambda n: pg().problem(Bowl(n)),
    "pygmo-compiled": lambda n: pg().problem(pg().cec2014(n, 10)),
    "pygmo-bare": lambda n: pg().cec2014(n, 10),
    "pygmo-translated": lambda n: pg().problem(pg().translate(Bowl(0), [n * 1e-9] * 3)),
    "pygmo-unconstrained": lambda n: pg().problem(
        pg().unconstrain(pg().hock_schittkowski_71(), "weighted", [n, n])
    ),
    "pymoo": lambda n: of_pymoo("ackley", n_var=3, a=10 * n),
    "pymoo-penalised": penalised,
}


def value_by_its_library(problem, x):
    if callable(problem):
        return problem(x)
    if hasattr(problem, "evaluate"):
        return problem.evaluate(x, return_values_of=["F", "G", "H"], return_as_dictionary=True)["F"]
    return (problem if hasattr(problem, "fitness") else pg().problem(problem)).fitness(x)[0]


@pytest.mark.parametrize("kind", MAKERS)
def test_an_object_runs_saves_and_travels(kind, tmp_path):
    problem = MAKERS[kind](2)
    result = run(problem={"function": problem})
    assert result.best_f == value_by_its_library(problem, result.best_x)
    assert digests(run(problem={"function": pickle.loads(pack(problem))})) == digests(result)
    assert asyncde.load(result.save(tmp_path)).scenario.problem.dimension == len(result.best_x)


@pytest.mark.parametrize("kind", MAKERS)
def test_identity_tells_instances_apart_and_ignores_evaluations(kind):
    def identity(problem):
        return user_code([problem, partial(value_by_its_library, problem)]).digest

    used = MAKERS[kind](1)
    run(problem={"function": used})
    assert identity(used) == identity(MAKERS[kind](1)) != identity(MAKERS[kind](2))


@pytest.mark.parametrize(
    ("make", "name", "bounds", "optimum"),
    [
        (lambda: of_ioh(instance=2), "bbob/f3 (instance 2)", [[-5, 5]] * 3, 77.66),
        (lambda: of_coco(2), "bbob_f003_i02_d03", [[-5, 5]] * 3, None),
        (lambda: MAKERS["coco-bare"](2), "bbob_f003_i02_d03", [[-5, 5]] * 3, 77.66),
        (lambda: pg().rastrigin(2), "Rastrigin Function", [[-5.12, 5.12]] * 2, 0),
        (lambda: pg().problem(Bowl(0)), "Bowl", [[-1, 2], [-2, 2], [-3, 2]], None),
        (lambda: of_pymoo("griewank", n_var=2), "Griewank", [[-600, 600]] * 2, 0),
    ],
)
def test_an_object_brings_its_name_bounds_and_optimum(make, name, bounds, optimum):
    problem = asyncde.Scenario(scenario(problem={"function": make()})).problem.build()
    assert (problem.name, problem.bounds.tolist(), problem.optimum) == (name, bounds, optimum)


def test_the_objects_counter_sees_just_the_run():
    for problem, count in [
        (of_ioh(), lambda p: p.state.evaluations),
        (of_coco(), lambda p: p.evaluations),
        (pg().problem(pg().rosenbrock(3)), lambda p: p.get_fevals()),
    ]:
        assert run(problem={"function": problem}).evaluations == count(problem)


def test_given_bounds_and_optimum_win():
    problem = of_pymoo("griewank", n_var=2)
    result = run(problem={"function": problem, "bounds": [10, 20]})
    assert result.optimum is None and (result.best_x >= 10).all()
    assert run(problem={"function": problem, "optimum": -1}).optimum == -1


@pytest.mark.parametrize("make", [of_ioh, of_coco])
def test_with_bounds_a_callable_object_is_a_plain_function(make):
    """So a target is still one on the value, and not on the error."""
    problem, stop = make(), {"generations": 30, "target": -450}
    plain = run(problem=own(lambda x: problem(x)), stop=stop)
    result = run(problem=own(problem), stop=stop)
    assert (digests(result), result.stop_reason, result.error) == (digests(plain), "target", None)


def test_a_function_may_have_methods_named_like_pygmos():
    class Model:
        __call__ = fitness = staticmethod(np.sum)

        def get_bounds(self, variable):
            raise AssertionError

    assert digests(run(problem=own(Model()))) == digests(run(problem=own(np.sum)))


def test_with_bounds_a_maximising_object_runs_with_a_warning():
    with pytest.warns(ScenarioWarning, match="minimised as it is, although it is to be maximised"):
        run(problem=own(inverted(of_ioh())))


@pytest.mark.parametrize(
    ("make", "optimum"),
    [
        (lambda: pg().problem(pg().cec2006(6)), -6961.81387558),  # The competition's report.
        (lambda: pg().cec2006(11), 0.7499),  # An equality, met within 0.0001.
        (lambda: of_pymoo("g24"), -5.50801327),
    ],
)
def test_an_objects_own_constraints_hold(make, optimum):
    found = asyncde.minimize(
        make(), None, algorithm="auto", max_evaluations=4000, constraint_handling="epsilon", seed=1
    )
    assert found.feasible and found.fun == pytest.approx(optimum, rel=1e-3)


def test_one_call_gives_its_objective_and_its_constraints():
    problem = pg().problem(pg().cec2006(24))
    assert run(problem={"function": problem}).evaluations == problem.get_fevals()


def test_cocos_constraints_and_everyones_integers_are_respected():
    coco = of_coco(suite="bbob-constrained")
    result = run(problem={"function": coco})
    assert result.feasible and max(coco.constraint(result.best_x)) <= 0
    assert coco.evaluations == result.calls < result.evaluations
    for problem, integers in (
        (of_coco(suite="bbob-mixint", dimension=5), [True] * 4 + [False]),
        (pg().minlp_rastrigin(1, 2), [False, True, True]),
    ):
        assert (run(problem={"function": problem}).best_x % 1 == 0).tolist() == integers


def freed():
    (problem := of_coco()).free()
    return problem


def constrained():
    problem = of_ioh()
    problem.add_constraint(constrained.kept)
    return problem


@pytest.mark.parametrize(
    ("make", "more", "message"),
    [
        (lambda: of_ioh(1, kind="PBO"), {}, "3 integer variable"),
        (lambda: of_ioh(1101, 1, 1, "CEC2013"), {}, r"maximised.*invert\(\)"),
        (constrained, {}, "1 constraint"),
        (lambda: of_coco(suite="bbob-biobj"), {}, "2 objectives"),
        (freed, {}, "has been freed"),
        (lambda: pg().zdt(1), {}, "2 objectives.*decompose"),
        (lambda: of_pymoo("zdt1"), {}, "2 objectives"),
        (lambda: needs("pymoo.core.problem").Problem(2), {}, "no finite bounds"),
        (lambda: needs("pymoo.core.problem").Problem(), {"dimension": 2}, "with n_var"),
        (lambda: Bowl(0, np.inf), {}, "problem.bounds: Bowl has no finite bounds"),
        (of_ioh, {"dimension": 4}, "has 3 variables"),
        (of_ioh, {"bounds": [[0, 1]] * 2}, "2 pairs, but the dimension is 3"),
        (of_ioh, {"instance": 2}, "instance = 2: it does not apply"),
        (of_ioh, {"vectorized": True}, "vectorized = True: it does not apply"),
    ],
)
def test_what_cannot_be_run_right_is_refused(make, more, message):
    constrained.kept = needs("ioh").RealConstraint(lambda x: x[0])
    with pytest.raises(ScenarioError, match=message):
        run(problem={"function": make(), **more})


def test_an_object_that_a_worker_would_make_wrongly_is_not_sent():
    renumbered, bounded = of_ioh(), of_ioh()
    renumbered.set_instance(2)
    bounded.enforce_bounds()
    assert user_code(renumbered).digest != user_code(of_ioh(instance=2)).digest
    for problem in (renumbered, bounded, needs("ioh").problem.ManyAffine(1, 2)):
        with pytest.raises(ScenarioError, match=r"not an unchanged problem.*model\.py"):
            pack(problem)


@pytest.fixture
def model(tmp_path):
    (file := tmp_path / "model.py").write_text(
        "import ioh, pygmo\nrastrigin = ioh.get_problem(3, 2, 3)\nvalley = pygmo.rosenbrock(4)\n"
    )
    needs("ioh"), pg()
    return file


def test_an_object_may_be_named_in_a_file(model, tmp_path):
    result = run(problem={"function": f"{model}:valley"})
    assert digests(result) == digests(run(problem={"function": pg().rosenbrock(4)}))
    with pytest.raises(ScenarioError, match="has 4 variables, and not 5"):
        run(problem={"function": f"{model}:valley", "dimension": 5})
    saved = result.save(tmp_path / "out")
    model.unlink()
    assert asyncde.load(saved).error == result.best_f


def test_stored_scenarios_without_a_dimension_import_nothing(model, tmp_path):
    model.write_text(f"open({str(tmp_path / 'imported')!r}, 'w').close()")
    stored = scenario(problem={"function": f"{model}:valley", "dimension": None})
    given = scenario(study={"runs": 1})
    computed(given, tmp_path / "study", workers=0, quiet=True)
    with closing(sqlite3.connect(next((tmp_path / "study").glob("*.sqlite")))) as store, store:
        store.execute("UPDATE scenarios SET json = ?", [json.dumps(stored)])
    computed(given, tmp_path / "study", workers=0, quiet=True)
    assert not (tmp_path / "imported").exists()
    add_dimension(stored := {"problem": {"dimension": None}}, 4)
    assert stored["problem"]["dimension"] == 4


@pytest.mark.parametrize("workers", [0, deep(2)])
def test_a_study_of_objects_reuses_just_its_own_runs(workers, model, tmp_path):
    def study(n):
        kinds = "ioh", "coco", "pygmo-compiled", "pymoo"
        problems = [*(MAKERS[kind](n) for kind in kinds), f"{model}:rastrigin"]
        given = scenario(problem={}, study={"runs": 1, "vary": {"problem.function": problems}})
        found = computed(given, tmp_path / "study", workers=workers, quiet=True)
        assert [*found.runs.best_f] == [run(problem={"function": p}).best_f for p in problems]
        assert found.runs["problem.function"][0] == adapter_of(problems[0]).name()
        asyncde.exports.export(found, "ioh", tmp_path / "ioh")
        return [cell["scenario"] for cell in found.cells]

    first, second = study(1), study(2)
    assert study(1) == first and set(first) & set(second) == {first[-1]}


@pytest.mark.deep
@pytest.mark.parametrize("kind", ["ioh", "coco", "pygmo-bare", "pymoo", "file"])
def test_a_real_run_of_an_object_resumes_and_replays(kind, model, tmp_path):
    problem = f"{model}:valley" if kind == "file" else MAKERS[kind](1)
    given = scenario(problem={"function": problem}, migration__communication="blocking")
    simulated, out = asyncde.simulate(given), tmp_path / "out"
    results = [asyncde.execute(given, workers=2, out=out) for _ in range(2)]
    results += [asyncde.replay(out), asyncde.replay(out, given, evaluate=True)]
    for result in results:
        assert (result.search_digest, result.error) == (simulated.search_digest, simulated.error)


@pytest.mark.parametrize("kind", ["ioh", "coco", "pygmo-bare", "pymoo"])
@pytest.mark.parametrize("workers", sweep([map, 2], always=[map]))
def test_minimize_takes_an_object_without_bounds(kind, workers):
    problem, options = MAKERS[kind](1), {"max_evaluations": 400, "seed": 1}
    found = asyncde.minimize(problem, None, **options)
    assert found.fun == value_by_its_library(problem, found.x)
    assert asyncde.minimize(problem, None, workers=workers, **options).fun == found.fun


def test_minimize_with_an_object_keeps_its_other_arguments(model):
    assert asyncde.minimize(f"{model}:valley", None, x0=[1] * 4, max_evaluations=100).fun == 0
    assert (
        asyncde.minimize(Bowl(9), None, init=np.full((5, 3), 9), max_evaluations=5).fun == 3 * 7**2
    )
    assert asyncde.minimize(Bowl(0), (1, 2), workers=map, max_evaluations=50).x.shape == (3,)
    assert asyncde.minimize(asyncde.problem("sphere", 2), None, max_evaluations=100).x.shape == (2,)
    for func, options, message in [
        (Bowl(0), {"args": (1,)}, "^args: it does not apply"),
        (Bowl(0), {"vectorized": True}, "^vectorized: it does not apply"),
        (pg().zdt(1), {}, "^func = 'zdt': it has 2 objectives"),
        (np.sum, {}, "^bounds: a function needs them"),
    ]:
        with pytest.raises(ScenarioError, match=message):
            asyncde.minimize(func, None, **options)
