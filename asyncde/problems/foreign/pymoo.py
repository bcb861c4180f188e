"""pymoo's problems."""

from typing import Any

import numpy as np

from asyncde.compiled.kernels import Vector
from asyncde.problems.foreign.adapter import Adapter, objection_to


class PymooAdapter(Adapter):
    takes_batches = True

    def name(self) -> str:
        name = self.source.name
        return str(name() if callable(name) else name)

    def dimension(self) -> int:
        return int(self.source.n_var)

    def box(self) -> tuple[Any, Any]:
        return self.source.xl, self.source.xu

    def optimum(self) -> tuple[float | None, Vector | None]:
        # A wrapper such as ConstraintsAsPenalty reports the optimum of what it wraps.
        if "__object__" in vars(self.source) or (front := self.source.pareto_front()) is None:
            return None, None
        points = self.source.pareto_set()
        is_known = points is not None and np.shape(points)[-1] == self.dimension()
        return float(np.min(front)), np.array(points[0], float) if is_known else None

    def objection(self) -> str | None:
        source = self.source
        if getattr(source, "vars", None):
            return (
                "its variables are named and typed, and asyncde searches an array of real numbers. "
                "Define it with n_var, xl and xu."
            )
        if source.n_var < 1:
            return "it does not say how many variables it has. Define it with n_var."
        return objection_to(source.n_obj)

    def integrality(self) -> Any:
        return self.source.vtype is not None and np.dtype(self.source.vtype).kind in "iub"

    def constraint_counts(self) -> tuple[int, int]:
        return self.source.n_eq_constr, self.source.n_ieq_constr

    def all_values(self, x: Vector) -> Any:
        values = self._evaluated(x)
        return np.concatenate([np.ravel(values[kind]) for kind in "FHG"])

    def evaluate(self, x: Any) -> Any:
        return self._evaluated(x)["F"]

    def _evaluated(self, x: Any) -> Any:
        # pymoo's own evaluator asks for all three, and its wrappers rely on that.
        return self.source.evaluate(x, return_values_of=["F", "G", "H"], return_as_dictionary=True)

    def identity(self) -> list[Any]:
        return [type(self.source), {k: v for k, v in vars(self.source).items() if k != "cache"}]
