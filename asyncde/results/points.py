"""The tables whose rows are points. Their column `x` is a matrix, with a point in each row."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from asyncde.compiled.kernels import Vector
from asyncde.problems.feasibility import objective_in, violation_in
from asyncde.problems.problem import Problem
from asyncde.problems.variables import Variables
from asyncde.results.snapshot import Snapshot
from asyncde.scenario.start import OTHER_COLUMNS

if TYPE_CHECKING:
    import pandas as pd

_FAILURES = {"generation": int, "evaluation": int, "kind": str, "message": str, "f": float}


def point_tables(
    snapshots: Sequence[Snapshot], dimension: int, has_points: bool = False
) -> dict[str, dict[str, NDArray[Any]]]:
    def islands(counts: list[int]) -> dict[str, NDArray[Any]]:
        return {"island": np.arange(len(counts)).repeat(counts)}

    failed = [point for s in snapshots for point in s.failures]
    tables: dict[str, dict[str, NDArray[Any]]] = {
        "populations": islands([len(s.f) for s in snapshots])
        | {"f": np.concatenate([np.zeros(0), *(s.f for s in snapshots)])}
        | {"x": np.concatenate([np.zeros((0, dimension)), *(s.x for s in snapshots)])},
        "failures": islands([len(s.failures) for s in snapshots])
        | {name: np.array([getattr(p, name) for p in failed], t) for name, t in _FAILURES.items()}
        | {"x": np.array([point.x for point in failed]).reshape(-1, dimension)},
    }
    if has_points:
        width = 3 + dimension
        rows = np.frombuffer(b"".join(s.points for s in snapshots)).reshape(-1, width)
        tables["points"] = islands([len(s.points) // (8 * width) for s in snapshots]) | {
            "generation": rows[:, 0].astype(int),
            "evaluation": rows[:, 1].astype(int),
            "f": rows[:, 2].copy(),
            "x": rows[:, 3:].copy(),
        }
    return tables


def best_point(problem: Problem, x: Vector, value: float) -> tuple[Any, float, float]:
    """As the objective takes it, with the objective's value there and the violation."""
    x = x + (np.nan if np.isnan(value) else -0.0)
    if problem.own_variables:
        x = problem.variables.values(problem.variables.decode(x))
    if not problem.constraints:
        return x, value, 0.0
    return x, float(objective_in(value)), float(violation_in(value))


def for_the_user(tables: dict[str, dict[str, NDArray[Any]]], problem: Problem) -> None:
    """Decode the points, and part each value into the objective and the violation."""
    for name, table in tables.items():
        if "x" in table and problem.own_variables:
            table["x"] = problem.variables.decode(table["x"])
        if problem.constraints and (
            value := next((c for c in ("f", "best_f") if c in table), None)
        ):
            if name != "failures":
                table["violation"] = violation_in(table[value])
            for column in table.keys() & {"f", "best_f", "first_f", "current_f", "mean_f"}:
                table[column] = objective_in(table[column])


def frame_of(table: dict[str, NDArray[Any]], named: Variables | None) -> "pd.DataFrame":
    """With a column for each variable. One that has another column's name gets "x." before it."""
    import pandas as pd

    columns = dict(table)
    if (x := columns.pop("x", None)) is None:
        return pd.DataFrame(columns)
    if named:
        taken = {*columns, *OTHER_COLUMNS}
        own = {f"x.{k}" if k in taken else k: column for k, column in named.values(x).items()}
        return pd.DataFrame(columns | own)
    variables = pd.DataFrame(x, columns=[f"x{j}" for j in range(x.shape[1])], copy=True)
    return pd.concat([pd.DataFrame(columns), variables], axis=1)
