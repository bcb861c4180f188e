"""Keeping Python's garbage collector away from objects that are known to be alive."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def no_collection() -> Iterator[None]:
    """Around work that makes many objects but little garbage, which would set it off in vain."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def frozen() -> Iterator[None]:
    """The collector passes over all objects that exist by now, and afterwards counts them as old.

    If the program has frozen objects itself, they have to stay so. Then one collection makes
    the others old, or each of the three generations would walk through them in turn.
    """
    if gc.get_freeze_count():
        gc.collect()
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def count_all_as_old() -> None:
    with frozen():
        pass
