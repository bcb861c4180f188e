"""Libraries that a run may not need: importing them late, and recognising their objects."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from asyncde.inputs.errors import ScenarioError

_PROBLEM_CLASSES = (
    ("ioh", "ioh.iohcpp.problem", "RealSingleObjective"),
    ("ioh", "ioh.iohcpp.problem", "IntegerSingleObjective"),
    ("cocoex", "cocoex.interface", "Problem"),
    ("cocoex.bare_problem", "cocoex.bare_problem", "BareProblem"),
    ("pymoo", "pymoo.core.problem", "Problem"),
)


class _OnFirstUse:
    """It stands in for a module that takes long to import."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self._module), name)


if TYPE_CHECKING:
    import networkx
else:
    networkx = _OnFirstUse("networkx")
__all__ = ["import_extra", "is_graph", "library_of", "networkx"]


def is_graph(value: object) -> bool:
    """Whether it is one of networkx's. This imports nothing."""
    return isinstance(value, getattr(sys.modules.get("networkx"), "Graph", ()))


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise ScenarioError(
            f"it needs the package {module.partition('.')[0]}, which cannot be imported ({error}). "
            f'In your clone of asyncde, run pip install ".[{extra}]".'
        ) from None


def library_of(value: object) -> str | None:
    """The library whose kind of problem `value` is, if any. This imports nothing."""
    for library, module, name in _PROBLEM_CLASSES:
        if isinstance(value, getattr(sys.modules.get(module), name, ())):
            return library
    kind = type(value)
    # pygmo takes any object with these two methods. Its compiled problems hide theirs.
    has_methods = all(callable(getattr(kind, name, None)) for name in ("fitness", "get_bounds"))
    return "pygmo" if has_methods or hasattr(kind, "_pygmo_cpp_problem") else None
