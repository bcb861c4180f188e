"""Worker processes that stay for a while after a call, so that the next need not start its own."""

import atexit
import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from asyncde.inputs.surroundings import working_directory
from asyncde.workers.pool import ProcessPool

IDLE_SECONDS = 60.0
_idle: list[tuple[ProcessPool, Any, threading.Timer]] = []  # At most one, and how it was started.
_LOCK = threading.Lock()


@contextmanager
def kept_pool(count: int) -> Iterator[ProcessPool]:
    """A kept one serves only if a new one would start alike. After an error, none is kept."""
    method = multiprocessing.get_start_method(allow_none=True)
    start = count, os.getpid(), working_directory(), dict(os.environ), [*sys.path], method
    pool = _take(start) or ProcessPool(count)
    try:
        yield pool
    except BaseException:
        pool.close()
        raise
    if multiprocessing.parent_process():  # At its exit it would wait for the workers.
        pool.close()
    elif pool.pids:
        _take(None)
        (timer := threading.Timer(IDLE_SECONDS, _take, [None])).daemon = True
        with _LOCK:
            _idle.append((pool, start, timer))
        timer.start()


def _take(start: Any) -> ProcessPool | None:
    """The idle pool, if it was started so and is whole. Any other is ended."""
    with _LOCK:
        if not _idle:
            return None
        pool, own_start, timer = _idle.pop()
    timer.cancel()
    if own_start == start and pool.is_whole:
        return pool
    pool.close()
    return None


atexit.register(_take, None)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # They are the parent's.
