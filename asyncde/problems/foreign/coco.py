"""Problems of COCO's package cocoex."""

from importlib import import_module
from typing import Any

import numpy as np

from asyncde.compiled.kernels import Vector
from asyncde.inputs.errors import ScenarioError
from asyncde.problems.foreign.adapter import Adapter, objection_to


class CocoAdapter(Adapter):
    """A suite's problem, which keeps its optimum secret."""

    def name(self) -> str:
        if self.source.id is None:
            raise ScenarioError(
                "this cocoex problem has been freed, as a loop over a suite does with each one "
                "when it moves on. Take it with suite.get_problem(index)."
            )
        return str(self.source.id)

    def dimension(self) -> int:
        return int(self.source.dimension)

    def box(self) -> tuple[Any, Any]:
        return self.source.lower_bounds, self.source.upper_bounds

    def objection(self) -> str | None:
        return objection_to(self.source.number_of_objectives)

    def integrality(self) -> Any:
        return np.arange(self.dimension()) < self.source.number_of_integer_variables

    def constraint_counts(self) -> tuple[int, int]:
        return 0, self.source.number_of_constraints

    def constraint_values(self, x: Vector) -> Any:
        return self.source.constraint(x)

    def objective_value(self, x: Vector) -> Any:
        return self.source(x)

    def identity(self) -> list[Any]:
        return [self.source.suite, self.source.id]

    def reduced(self) -> Any:
        source, name = self.source, self.name()
        if source.is_observed:
            raise TypeError(f"the observer of {name} would not see a copy's evaluations")
        suite = source.suite.decode() if isinstance(source.suite, bytes) else source.suite
        return _made, (suite, name, source.id_instance, source.dimension)


class BareCocoAdapter(Adapter):
    """A `BareProblem`, which is one of BBOB's."""

    def name(self) -> str:
        return str(self.source.id)

    def dimension(self) -> int:
        return int(self.source.dimension)

    def box(self) -> tuple[Any, Any]:
        return -5.0, 5.0

    def optimum(self) -> tuple[float | None, Vector | None]:
        return self.source.best_value(), np.array(self.source.best_parameter())

    def objection(self) -> None:
        return None

    def identity(self) -> list[Any]:
        source = self.source
        return [source.suite_name, source.function, source.dimension, source.instance]

    def reduced(self) -> Any:
        return type(self.source), tuple(self.identity())


def _made(suite: str, name: str, instance: int, dimension: int) -> Any:
    options = f"instances: {instance}", f"dimensions: {dimension}"
    return import_module("cocoex").Suite(suite, *options).get_problem(name)
