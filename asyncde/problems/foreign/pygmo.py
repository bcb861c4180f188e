"""pygmo's problems, and the user-defined problems (UDPs) that they are made from."""

import copy
from importlib import import_module
from typing import Any

import numpy as np

from asyncde.compiled.kernels import Vector
from asyncde.problems.foreign.adapter import Adapter, objection_to


class PygmoAdapter(Adapter):
    """A UDP in Python is called directly, so it needs no pygmo."""

    def __init__(self, source: Any) -> None:
        self.source = source
        self.problem = _pygmo().problem(source) if _is_compiled(source) else source

    def name(self) -> str:
        name = str(self._ask("get_name", type(self.source).__name__))
        # pygmo calls a UDP without a name "<class 'model.Wing'>".
        return name.rpartition(".")[2].removesuffix("'>") if name.startswith("<class ") else name

    def dimension(self) -> int:
        return int(np.size(self.box()[0]))

    def box(self) -> tuple[Any, Any]:
        lower, upper = self.problem.get_bounds()
        return lower, upper

    def optimum(self) -> tuple[float | None, Vector | None]:
        """Only of compiled UDPs: it takes an evaluation, and a user's may be dear."""
        udp = _udp_of(self.problem)
        if not (_is_compiled(udp) and hasattr(udp, "best_known")):
            return None, None
        at = np.array(udp.best_known())
        return float(_pygmo().problem(udp).fitness(at)[0]), at

    def objection(self) -> str | None:
        return objection_to(self._ask("get_nobj", 1), "with pygmo.decompose")

    def integrality(self) -> Any:
        return np.arange(self.dimension()) >= self.dimension() - self._ask("get_nix", 0)

    def constraint_counts(self) -> tuple[int, int]:
        return self._ask("get_nec", 0), self._ask("get_nic", 0)

    def all_values(self, x: Vector) -> Any:
        return self.problem.fitness(x)

    def evaluate(self, x: Any) -> Any:
        return self.problem.fitness(x)

    def identity(self) -> list[Any] | None:
        if not _is_wrapper(self.problem):
            return None
        udp = _udp_of(self.problem)
        if udp is not None and not _is_compiled(udp):
            return [udp]
        if hasattr(udp, "translation"):
            return [udp.translation, udp.inner_problem]
        return [_settled_state(self.problem), getattr(udp, "inner_problem", None)]

    def reduced(self) -> Any:
        if _is_compiled(self.source):  # It can be pickled only inside a problem.
            return _extracted, (self.problem, type(self.source))
        return NotImplemented

    def _ask(self, method: str, default: Any) -> Any:
        return getattr(self.problem, method)() if hasattr(self.problem, method) else default


def _pygmo() -> Any:
    return import_module("pygmo")


def _is_compiled(udp: Any) -> bool:
    return hasattr(udp, "_pygmo_cpp_problem")


def _is_wrapper(problem: Any) -> bool:
    return type(problem).__module__ == "pygmo.core"


def _extracted(problem: Any, kind: type) -> Any:
    return problem.extract(kind)


def _udp_of(problem: Any) -> Any:
    """None if it was compiled into another package than pygmo."""
    if not _is_wrapper(problem):
        return problem
    kinds = [
        kind for kind in vars(_pygmo()).values() if isinstance(kind, type) and _is_compiled(kind)
    ]
    return next((udp for udp in map(problem.extract, [object, *kinds]) if udp is not None), None)


def _settled_state(problem: Any) -> Any:
    """The state of a copy, without what evaluations leave behind in it."""
    layers = [copy.deepcopy(problem)]
    while hasattr(udp := _udp_of(layers[-1]), "inner_problem"):
        layers.append(udp.inner_problem)
    if _is_compiled(udp):  # The CEC suites keep the last point in scratch arrays.
        layers[-1].fitness(layers[-1].get_lb())
    for layer in layers:
        layer.increment_fevals(-layer.get_fevals() % 2**64)  # It can only be wrapped round to 0.
    return layers[0].__getstate__()
