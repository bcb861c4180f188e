"""The digest of users' code that studies and journals of the first release hold.

It must stay as it is, so that their runs are still found. It wrote nothing for an object that came
again, and left some state out, so `is_doubtful` says where other code may have had the same digest.
"""

import dis
import hashlib
import importlib.util
import sys
import sysconfig
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from asyncde.compiled.cache import PACKAGE
from asyncde.compiled.kernels import Kernel
from asyncde.compiled.structs import Struct
from asyncde.identity.modules import file_digest, is_asyncde, nested_code
from asyncde.identity.scenarios import UserCode
from asyncde.inputs.code import IN_FILE, is_code, with_neighbours
from asyncde.inputs.text import read_bytes
from asyncde.problems.problem import Problem

_INSTALLED = (
    PACKAGE,
    *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")),
)
_SCALARS = str, bytes, int, float, complex, bool, type(None), type(...)
# The digest names the module of each function and class of ours, so here is where they were then.
_HOMES = {
    name: f"asyncde.{module}"
    for module, names in {
        "compiled.kernels": "kernel",
        "compiled.streams": "cauchy integer normal uniform",
        "evolution.news": "fetch share",
        "evolution.optimizer": "DE Optimizer",
        "evolution.population": "Population",
        "laboratory": "explain load_study reproduce run_study",
        "optimize": "minimize",
        "real.calibration": "calibrate",
        "real.execute": "execute replay",
        "report.run_plots": "plot_topology",
        "report.study_plots": "plot_arms plot_effects",
        "runtime.result": "load",
        "runtime.simulate": "simulate simulate_async",
        "scenario.scenario": "problem _rebuilt",
    }.items()
    for name in names.split()
}


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _leaves(item)
    else:
        yield value


def _is_users(file: str | None) -> bool:
    return file is not None and not any(map(Path(file).is_relative_to, _INSTALLED))


class OldDigest(NamedTuple):
    digest: str
    is_doubtful: bool


def old_digest(value: Any, extra_files: Sequence[str], code: UserCode) -> OldDigest:
    digest = _Digest()
    sources: dict[Path, bytes] = {}
    named = [IN_FILE.fullmatch(leaf) for leaf in _leaves(value) if isinstance(leaf, str)]
    files = dict.fromkeys(Path(match["file"]) for match in named if match)
    for file in files:
        sources |= with_neighbours(file)
    for source in sources.values():
        digest.add(source)
    for name in extra_files:
        digest.add(bytes.fromhex(file_digest(Path(name))))
    try:
        for leaf in _leaves(value):
            if callable(leaf):
                digest.add(leaf)
            elif is_code(leaf) and not IN_FILE.fullmatch(leaf):
                digest.add_module(leaf.partition(":")[0])
    except Exception:  # The first release failed here too, and so stored nothing.
        return OldDigest("", True)
    kinds = Counter(type(thing) for thing in digest.seen.values())
    return OldDigest(
        digest.hash.hexdigest(),
        any(kinds[kind] > 1 for kind in digest.repeated)
        or any(map(_has_hidden_state, digest.seen.values()))
        or len({file.name for file in files}) < len(files)
        or not code.used_whole <= digest.modules,
    )


def _has_hidden_state(value: Any) -> bool:
    if isinstance(value, Kernel | type) or type(value).__module__.startswith("numba."):
        return False
    if isinstance(value, FunctionType):
        return _is_users(value.__code__.co_filename) and bool(vars(value))
    plain = list, tuple, dict, set, frozenset, np.ndarray
    return (isinstance(value, plain) and type(value) not in plain) or hasattr(value, "__wrapped__")


class _Digest:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self.seen: dict[int, Any] = {}
        self.repeated: set[type] = set()
        self.modules: set[str] = set()

    def add_module(self, name: str) -> None:
        self.add(name)
        try:
            spec = importlib.util.find_spec(name)
        except (ImportError, ValueError):  # The main script, or text that only looks like code.
            return
        if spec and spec.has_location and _is_users(spec.origin):
            self.add(read_bytes(Path(str(spec.origin))))
            self.modules.add(name)

    def add(self, value: Any) -> None:
        if isinstance(value, _SCALARS):
            self.hash.update(f"{value!r};".encode(errors="backslashreplace"))
        elif id(value) not in self.seen:
            self.seen[id(value)] = value  # Keeping it alive keeps its id from being reused.
            self.add(type(value).__name__)
            for part in self._parts(value):
                self.add(part)
        elif not isinstance(value, ModuleType | type | tuple | CodeType):  # Names tell those apart.
            self.repeated.add(type(value))

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, list | tuple):
            return [len(value), *value]
        if isinstance(value, dict):
            return [len(value), *value, *value.values()]
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, value.co_consts]
        if isinstance(value, ModuleType):
            if _is_users(getattr(value, "__file__", None)) and value.__spec__:
                self.add_module(value.__name__)
            return [value.__name__]
        if isinstance(value, FunctionType | type):
            return _definition(value)
        return _instance(value)


def _definition(value: Any) -> list[Any]:
    module = value.__module__ or ""
    if is_asyncde(value) and (home := _HOMES.get(value.__qualname__.partition(".")[0])):
        return [home, value.__qualname__]
    spec = getattr(sys.modules.get(module), "__spec__", None)
    installed = module != "__main__" and spec and not (spec.has_location and _is_users(spec.origin))
    if installed and not getattr(value, "__closure__", None):
        return [module, value.__qualname__]
    if isinstance(value, type):
        own = value.recipe[2] if issubclass(value, Struct) else vars(value)
        keys = [key for key in own if not key.startswith("__") or callable(own[key])]
        return [value.__bases__, keys, [own[key] for key in keys]]
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    used = [value.__globals__.get(name) for name in _globals_used(value.__code__)]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]


def _globals_used(code: CodeType) -> Iterator[str]:
    for inner in nested_code(code):
        for instruction in dis.get_instructions(inner):
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                yield instruction.argval


def _instance(value: Any) -> list[Any]:
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, Kernel):
        return [value.function]
    if isinstance(value, Problem):
        return [value.recipe]
    if isinstance(value, property):
        return [value.fget]
    for wrapped in ("py_func", "__wrapped__"):  # numba's dispatchers; decorators, static methods.
        if hasattr(value, wrapped):
            return [getattr(value, wrapped)]
    try:
        reduced = value.__reduce_ex__(4)
    except TypeError:
        return [cloudpickle.dumps(value)]
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]
