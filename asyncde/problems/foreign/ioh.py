"""Problems of IOHexperimenter's package ioh."""

import math
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from asyncde.compiled.kernels import Vector
from asyncde.problems.bbob import bbob_name
from asyncde.problems.foreign.adapter import Adapter

_SUITES = "BBOB", "SBOX", "CEC2013", "CEC2022"  # Three numbers say which of their problems it is.


class IohAdapter(Adapter):
    takes_batches = True

    def name(self) -> str:
        about = self.source.meta_data
        if self._suite() == "BBOB" and not self._maximises():
            return bbob_name(about.problem_id, about.instance)
        return f"{about.name} (instance {about.instance})"

    def dimension(self) -> int:
        return int(self.source.meta_data.n_variables)

    def box(self) -> tuple[Any, Any]:
        return self.source.bounds.lb, self.source.bounds.ub

    def optimum(self) -> tuple[float | None, Vector | None]:
        best = self.source.optimum
        at = np.array(best.x, float)
        return (
            (best.y, at if np.isfinite(at).all() else None)
            if math.isfinite(best.y)
            else (None, None)
        )

    def objection(self) -> str | None:
        if isinstance(self.source, _problems().IntegerSingleObjective):
            return (
                f"it has {self.dimension()} integer variable(s), which ioh takes only as ints. "
                "Call it from a function of your own, and set integrality."
            )
        # Enforced bounds are listed as a constraint, which no point in the box violates.
        if (count := self.source.constraints.n() - (self.source.bounds.enforced.name != "NOT")) > 0:
            return (
                f"it has {count} constraint(s), which ioh turns into a penalty. "
                "Give them as constraints, or call it from a function of your own."
            )
        if self._maximises():
            return "it is to be maximised, and asyncde minimises. Call its method invert() first."
        return None

    def identity(self) -> list[Any]:
        source, about, box = self.source, self.source.meta_data, self.source.bounds
        numbers = [about.problem_id, about.instance, about.n_variables, self._maximises()]
        penalty = [box.enforced.name, box.weight, box.exponent, source.constraints.n()]
        # set_instance changes the number and not the function, but the optimum tells them apart.
        arrays = [box.lb, box.ub, source.optimum.x, source.optimum.y]
        arrays += [getattr(source, key, ()) for key in ("weights", "instances", "scale_factors")]
        held = [np.array(array, float).tobytes() for array in arrays]
        return [type(source), about.name, numbers, penalty, held, getattr(source, "__dict__", None)]

    def reduced(self) -> Any:
        about = self.source.meta_data
        if suite := self._suite():
            recipe = suite, about.problem_id, about.instance, about.n_variables, self._maximises()
            with suppress(ValueError, IndexError, RuntimeError):  # It has been given another id.
                if IohAdapter(_made(*recipe)).identity() == self.identity():
                    return _made, recipe
        raise TypeError(f"ioh's {about.name} is not an unchanged problem of {', '.join(_SUITES)}")

    def _maximises(self) -> bool:
        return bool(self.source.meta_data.optimization_type.name == "MAX")

    def _suite(self) -> str | None:
        if not type(self.source).__module__.startswith("ioh."):
            return None
        return next((s for s in _SUITES if isinstance(self.source, getattr(_problems(), s))), None)


def _problems() -> Any:
    return import_module("ioh").problem


def _made(suite: str, k: int, instance: int, dimension: int, maximises: bool) -> Any:
    problem = getattr(_problems(), suite).create(k, instance, dimension)
    if IohAdapter(problem)._maximises() != maximises:
        problem.invert()
    return problem
