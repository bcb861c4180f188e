"""What a run must not depend on: the wall clock and the global random generators."""

import random
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

_CLOCKS = [
    name + unit
    for name in ("time", "monotonic", "perf_counter", "process_time")
    for unit in ("", "_ns")
]
_LEAP = 3607.123456789  # Seconds. It is no multiple of a round period.
_KEEP_TRUE_TIME = sys.stdlib_module_names | {"asyncde", "_asyncde", "numba", "llvmlite", "loky"}


def _is_users(module: object) -> bool:
    return str(module).partition(".")[0] not in _KEEP_TRUE_TIME


class RacingClock:
    """For the user's code in this thread, an hour passes between any two reads of a clock.

    A rule such as "after a minute" would otherwise look the same in any two short runs.
    """

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()
        self.reads, self.first_reader = 0, ""

    def instead_of(self, name: str) -> Callable[[], Any]:
        true_time, leap = getattr(time, name), int(_LEAP * 1e9) if name.endswith("_ns") else _LEAP

        def read() -> Any:
            caller = sys._getframe(1)
            if threading.get_ident() != self.thread or not _is_users(
                caller.f_globals.get("__name__")
            ):
                return true_time()
            place = f"{Path(caller.f_code.co_filename).name}, line {caller.f_lineno}"
            self.reads, self.first_reader = self.reads + 1, self.first_reader or place
            return true_time() + self.reads * leap

        return read


@contextmanager
def racing_clock() -> Iterator[RacingClock]:
    clock = RacingClock()
    stand_ins = {id(getattr(time, name)): clock.instead_of(name) for name in _CLOCKS}
    # `from time import time` has given a module its own name for a clock.
    modules = [time, *(module for name, module in [*sys.modules.items()] if _is_users(name))]
    spaces = [getattr(module, "__dict__", None) for module in modules]
    places = [
        (space, name, value)
        for space in spaces
        if isinstance(space, dict)
        for name, value in [*space.items()]
        if id(value) in stand_ins
    ]
    try:
        for space, name, value in places:
            space[name] = stand_ins[id(value)]
        yield clock
    finally:
        clock.thread = None  # For whoever has kept a stand-in meanwhile.
        for space, name, value in places:
            space[name] = value


def global_generators() -> dict[str, str]:
    """The state of each, by the name of its module."""
    state: Any = np.random.get_state(legacy=False)
    with np.printoptions(threshold=sys.maxsize):
        return {"random": repr(random.getstate()), "numpy.random": repr(state)}
