"""`minimize(algorithm="auto")` beside other libraries, at equal evaluations.

    python benchmarks/rivals.py constraints|integers|budgets out/rivals [SOLVER ...]

Each run is a line of a file in the folder, so the same command goes on after an interruption.
Naming solvers runs only those. No library may stop early, or polish its result.
"""

import json
import sys
import warnings
from contextlib import chdir, suppress
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import cma
import cocoex
import minionpy
import numpy as np
import pandas as pd
import pygmo
import pymoo.optimize
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from scipy.optimize import NonlinearConstraint, differential_evolution

import asyncde

RUNS, TOLERANCE, ZERO = 3, 1e-4, 1e-8
# Beside scipy's defaults: the cautious DE that is usual for hard and for constrained problems.
CAUTIOUS = {"strategy": "rand1bin", "recombination": 0.9, "members": 50}


def ours(function, bounds, budget, seed, **options):
    return asyncde.minimize(
        function, bounds, algorithm="auto", max_evaluations=budget, seed=seed, **options
    ).fun


def scipy(function, bounds, budget, seed, members=None, **options):
    popsize = -(-members // len(bounds)) if members else 15
    limits = {"maxiter": -(-budget // (popsize * len(bounds))) - 1, "tol": 0, "atol": -1}
    return differential_evolution(
        function, bounds, popsize=popsize, polish=False, rng=seed, **limits, **options
    ).fun


class Solved(Exception):
    pass


class Cec2006:
    """It notes the least error of a feasible point, and ends a run that has solved it."""

    def __init__(self, k):
        self.problem = pygmo.problem(udp := pygmo.cec2006(k))
        self.best_known = self.problem.fitness(udp.best_known())[0]
        self.bounds = np.transpose(self.problem.get_bounds())
        self.slack = TOLERANCE * (np.arange(self.problem.get_nc()) < self.problem.get_nec())
        self.error = np.inf

    def objective(self, x):
        return self.problem.fitness(x)[0]

    def inequalities(self, x):
        """An equality h = 0 becomes |h| - 0.0001 <= 0, for every library."""
        f, *g = self.problem.fitness(x)
        g = np.where(self.slack, np.abs(g) - self.slack, g)
        if g.max() <= 0:
            self.error = min(self.error, f - self.best_known)
            if self.error <= TOLERANCE:
                raise Solved
        return g


def with_scipys_constraints(solver, problem, budget, seed, **options):
    constraint = NonlinearConstraint(problem.inequalities, -np.inf, 0)
    solver(problem.objective, problem.bounds, budget, seed, constraints=constraint, **options)


def pymoos(problem, budget, seed, **options):
    class Wrapped(Problem):
        def _evaluate(self, points, out):
            out["G"] = np.array([*map(problem.inequalities, points)])
            out["F"] = np.array([*map(problem.objective, points)])

    lower, upper = problem.bounds.T
    wrapped = Wrapped(n_var=len(lower), n_ieq_constr=len(problem.slack), xl=lower, xu=upper)
    pymoo.optimize.minimize(wrapped, DE(**options), ("n_eval", budget), seed=seed)


class Constraints:
    """CEC 2006, with 50,000 evaluations. A problem is solved if most runs come within 0.0001."""

    cases = [{"problem": k} for k in range(1, 25)]
    solvers = {
        "asyncde": partial(with_scipys_constraints, ours),
        "asyncde, epsilon": partial(with_scipys_constraints, ours, constraint_handling="epsilon"),
        "scipy": partial(with_scipys_constraints, scipy),
        "scipy, cautious": partial(with_scipys_constraints, scipy, **CAUTIOUS),
        "pymoo": pymoos,
        "pymoo, cautious": partial(pymoos, variant="DE/rand/1/bin", pop_size=50, F=0.7, CR=0.9),
    }

    @staticmethod
    def error(solver, seed, problem):
        watched = Cec2006(problem)
        with suppress(Solved):
            solver(watched, 50_000, seed)
        return watched.error

    @staticmethod
    def table(runs):
        runs = runs.assign(solved=runs.error <= TOLERANCE, feasible=runs.error < np.inf)
        shares = runs.groupby(["solver", "problem"], sort=False)[["solved", "feasible"]].mean()
        print(shares.solved.unstack(0).round(2).to_string())
        return (
            (shares > 0.5)
            .groupby("solver", sort=False)
            .sum()
            .assign(runs_solved=runs.groupby("solver").solved.sum())
        )


class Integers:
    """bbob-mixint, with 2,000 evaluations a variable: the share of 51 targets that is reached."""

    cases = [{"problem": k, "dimension": d} for k in range(1, 25) for d in (5, 10)]
    solvers = {"asyncde": ours, "scipy": scipy, "scipy, cautious": partial(scipy, **CAUTIOUS)}

    @staticmethod
    def error(solver, seed, problem, dimension):
        suite = cocoex.Suite("bbob-mixint", f"instances: {seed}", f"dimensions: {dimension}")
        f = suite.get_problem_by_function_dimension_instance(problem, dimension, seed)
        bounds = np.column_stack((f.lower_bounds, f.upper_bounds))
        integers = np.arange(dimension) < f.number_of_integer_variables
        best = solver(lambda x: f(x), bounds, 2000 * dimension, seed, integrality=integers)
        with TemporaryDirectory() as folder, chdir(folder):
            f._best_parameter("print")  # COCO tells its optimum only in a file.
            return best - f(np.loadtxt("._bbob_problem_best_parameter.txt"))

    @staticmethod
    def table(runs):
        reached = (runs.error.to_numpy()[:, None] <= np.logspace(2, -8, 51)).mean(axis=1)
        return runs.assign(reached=reached).pivot_table("reached", "solver", "dimension")


def pycma(problem, bounds, budget, seed):
    """IPOP-CMA-ES, from uniform points."""
    (lower, upper), random, values = bounds.T, np.random.default_rng(seed), []

    def evaluate(points):
        values.extend(batch := problem(points).tolist())
        return batch

    options = {"bounds": [lower, upper], "maxfevals": budget, "seed": seed, "verbose": -9}
    start, spread = partial(random.uniform, lower, upper), (upper[0] - lower[0]) / 5
    cma.fmin2(None, start, spread, options, parallel_objective=evaluate, restarts=20)
    return min(values[:budget])


def minion(problem, bounds, budget, seed, **options):
    pairs, evaluate = [*map(tuple, bounds.tolist())], lambda points: problem(points).tolist()
    settings = {"algo": "LSHADE", "maxevals": budget, "seed": seed, "options": options or None}
    return minionpy.Minimizer(evaluate, pairs, **settings).optimize().fun


def minion_sized(problem, bounds, budget, seed):
    """With the size that suits our own L-SHADE at this budget."""
    return minion(problem, bounds, budget, seed, population_size=round(budget**0.5 / 2))


def scipy_in_batches(problem, bounds, budget, seed, **options):
    """Point by point, the set-up of each call would take most of the time."""
    options |= {"vectorized": True, "updating": "deferred"}
    return scipy(lambda points: problem(points.T), bounds, budget, seed, **options)


class Budgets:
    """CEC 2017 at D = 10: mean ranks, with the rivals' defaults and their better settings."""

    cases = [{"problem": k, "each": e} for e in (100, 1000, 10_000) for k in (1, *range(3, 31))]
    solvers = {
        "asyncde": ours,
        "scipy": scipy_in_batches,
        "scipy, cautious": partial(scipy_in_batches, **CAUTIOUS),
        "pycma": pycma,
        "minionpy": minion,
        "minionpy, sized": minion_sized,
    }

    @staticmethod
    def error(solver, seed, problem, each):
        function = asyncde.problem(f"cec2017/f{problem}", 10)
        return solver(function, function.bounds, 10 * each, seed) - function.optimum

    @staticmethod
    def table(runs):
        errors = runs.assign(error=runs.error.clip(ZERO))
        medians, rows = errors.pivot_table("error", ["each", "problem"], "solver", "median"), {}
        for each, own in medians.groupby("each"):
            order = own.rank(axis=1).mean().sort_values().index
            chosen = own[order[~order.str.partition(",").get_level_values(0).duplicated()]]
            rows["better", each] = chosen.rank(axis=1).mean()
            rows["default", each] = own.filter(regex="^[^,]*$").rank(axis=1).mean()
        return pd.DataFrame(rows).sort_index(axis=1)


def main(name, folder, *only):
    suite = {"constraints": Constraints, "integers": Integers, "budgets": Budgets}[name]
    Path(folder).mkdir(parents=True, exist_ok=True)
    (file := Path(folder, f"{name}.jsonl")).touch()
    rows = [*map(json.loads, file.read_text().splitlines())]
    done = [{key: value for key, value in row.items() if key != "error"} for row in rows]
    for seed, case, solver in product(range(1, RUNS + 1), suite.cases, only or suite.solvers):
        if (run := {"solver": solver, "seed": seed} | case) not in done:
            with warnings.catch_warnings(action="ignore"):
                rows.append(run | {"error": suite.error(suite.solvers[solver], seed, **case)})
            with file.open("a") as stream:
                print(json.dumps(rows[-1]), file=stream)
    print(suite.table(pd.DataFrame(rows)).round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
