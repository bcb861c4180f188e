"""From another library's problem object to its adapter, and to a problem of ours."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from asyncde.inputs.libraries import library_of
from asyncde.problems.constraints import Constraint
from asyncde.problems.foreign.adapter import Adapter
from asyncde.problems.foreign.coco import BareCocoAdapter, CocoAdapter
from asyncde.problems.foreign.ioh import IohAdapter
from asyncde.problems.foreign.pygmo import PygmoAdapter
from asyncde.problems.foreign.pymoo import PymooAdapter
from asyncde.problems.problem import Objective
from asyncde.problems.user import Map, Mapped, PlainObjective, VectorizedObjective

_ADAPTERS = {
    "ioh": IohAdapter,
    "cocoex": CocoAdapter,
    "cocoex.bare_problem": BareCocoAdapter,
    "pygmo": PygmoAdapter,
    "pymoo": PymooAdapter,
}


def adapter_of(value: Any) -> Adapter | None:
    library = library_of(value)
    return _ADAPTERS[library](value) if library else None


def objective_of(adapter: Adapter, apply: Map | None) -> Callable[[], Objective]:
    is_constrained = any(adapter.constraint_counts())
    function = adapter.objective_value if is_constrained else adapter.evaluate
    if apply:
        return partial(VectorizedObjective, Mapped(apply, function))
    takes_batches = adapter.takes_batches and not is_constrained
    return partial(VectorizedObjective if takes_batches else PlainObjective, function)


def own_constraints(adapter: Adapter) -> list[Constraint]:
    lower = np.repeat([0.0, -np.inf], adapter.constraint_counts())
    return [Constraint(adapter.constraint_values, lower, np.zeros(1))] if len(lower) else []
