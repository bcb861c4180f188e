"""From `init` and `x0` to the key `problem.start`."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from asyncde.inputs.errors import ScenarioError, suggest, within
from asyncde.optimize.arguments import floats
from asyncde.problems.problem import Problem
from asyncde.scenario.files import plain
from asyncde.scenario.start import checked_start

LEAST_INIT = 5  # As in scipy.
_SAMPLERS = {"latinhypercube": "LatinHypercube", "sobol": "Sobol", "halton": "Halton"}


class FirstPoints:
    """`init` names a sampler, or it is the whole first population, or it gives earlier points."""

    def __init__(self, init: Any, problem: Problem) -> None:
        self.problem, self.sampler = problem, ""
        self.members: list[Any] | None = None
        self.earlier: dict[str, Any] | None = None
        if isinstance(init, str) and "." not in init:
            if init not in (known := ["random", *_SAMPLERS]):
                raise ScenarioError(f"no such choice. {suggest(init, known)}", "init", init)
            self.sampler = "" if init == "random" else init
        elif (earlier := _earlier(init)) is not None:
            with within("init"):
                self.earlier = checked_start(plain(earlier, Path.cwd(), "start"))
        elif init is not None:
            self.members = _members(init, problem)

    def keys(self, x0: Any, count: int, seed: int) -> dict[str, Any]:
        """Those of [problem], for so many members. As in scipy, `x0` replaces the first."""
        if self.earlier or not (members := self._sampled(count, seed) or self.members):
            return {"x0": x0, "start": self.earlier}
        if len(members) != count:
            raise ScenarioError(
                f"it has {len(members)} rows, but this algorithm has {count} members. "
                "Give a row for each, leave out algorithm, or give one point as x0.",
                "init",
            )
        return {"x0": None, "start": {"x": members if x0 is None else [x0, *members[1:]]}}

    def _sampled(self, count: int, seed: int) -> list[Any]:
        if not self.sampler:
            return []
        from scipy.stats import qmc  # It is slow to import, and workers import this module too.

        lower, upper, variables = self.problem.lower, self.problem.upper, self.problem.variables
        # Sobol's points come in powers of two.
        drawn = 1 << (count - 1).bit_length() if self.sampler == "sobol" else count
        unit = getattr(qmc, _SAMPLERS[self.sampler])(len(lower), seed=seed).random(drawn)[:count]
        points = np.minimum(lower + unit * (upper - lower), upper)
        if variables.names:
            return [*map(variables.values, variables.decode(points))]
        return list(points.tolist())


def _earlier(init: Any) -> Any:
    """None unless it is a result, a file, or a table that can hold values."""
    if isinstance(init, Mapping) and "population" in init:  # Of minimize, or of scipy.
        names = {"x": "population", "f": "population_energies", "violation": "violations"}
        return {key: init.get(name) for key, name in names.items()}
    is_table = isinstance(init, Mapping) or "f" in getattr(init, "columns", ())
    is_file = isinstance(init, str | os.PathLike)
    return init if is_table or is_file or hasattr(init, "populations") else None


def _members(init: Any, problem: Problem) -> list[Any]:
    """Rows of numbers are clipped to the bounds, as in scipy."""
    if problem.variables.names:
        with within("init"):
            rows = checked_start(plain(init, Path.cwd(), "start"))["x"]
        if len(rows) >= LEAST_INIT:
            return list(rows)
    with suppress(TypeError, ValueError):
        rows = floats(init)
        is_whole = len(rows) >= LEAST_INIT and not np.isnan(rows).any()
        if rows.shape[1:] == (problem.dimension,) and is_whole:
            return list(rows.clip(problem.lower, problem.upper).tolist())
    raise ScenarioError(
        f"it should have {LEAST_INIT} or more rows, each of {problem.dimension} numbers and "
        'without NaN. Give a single point as x0, and a few as {"x": points}.',
        "init",
    )
