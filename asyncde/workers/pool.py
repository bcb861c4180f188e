"""Pools run functions and return futures: in this process, or in local worker processes."""

import gc
import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import Future
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from loky import ProcessPoolExecutor

from asyncde.inputs.console import flush_output
from asyncde.inputs.signals import how_it_ended
from asyncde.workers.process import end_with_parent, print_whole_lines, worker_environment
from asyncde.workers.watchdog import kill_workers

T = TypeVar("T")
MOST_WORKERS = 1024
_GRACE = 2.0  # Seconds in which idle workers may close the objective's files and exit.


class Pool:
    """This process alone. `submit` returns when the function has."""

    remote = False  # Whether its workers may be on other machines.
    count = 1

    def slots(self) -> int:
        """How many functions can run at once."""
        return self.count

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(function(*arguments))
        return future

    def recover(self) -> None:
        """After a worker has died."""
        self.close()

    def close(self) -> None:
        pass


class ProcessPool(Pool):
    """Its workers start when they are needed, and none outlives the pool or its owner.

    loky starts them without importing the main script again, so that needs no guard.
    """

    def __init__(self, count: int, print_to_stderr: bool = False) -> None:
        self.count, self._print_to_stderr = count, print_to_stderr
        self._executor: Any = None

    def _start(self) -> None:
        self._pipe = multiprocessing.Pipe(duplex=False)
        method = multiprocessing.get_start_method(allow_none=True)
        setup = self._pipe[0], method, self._print_to_stderr
        self._executor = ProcessPoolExecutor(
            self.count, initializer=_prepare, initargs=setup, env=worker_environment()
        )
        self._processes: dict[int, Any] = {}
        self._unfinished: list[Future[Any]] = []

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        if self._executor is None:
            self._start()
        future: Future[T] = self._executor.submit(call_and_flush, function, *arguments)
        self._unfinished = [*(other for other in self._unfinished if not other.done()), future]
        self._processes |= self._executor._processes
        return future

    @property
    def pids(self) -> set[int]:
        return set(self._executor._processes) if self._executor else set()

    @property
    def is_whole(self) -> bool:
        """Whether all its workers are alive."""
        return bool(self.pids) and not wait([p.sentinel for p in self._processes.values()], 0)

    def cause_of_death(self) -> str:
        """Of a pool of one, once a future has said that it is broken."""
        *_, process = self._processes.values()
        deadline = time.monotonic() + _GRACE
        while process.exitcode is None and time.monotonic() < deadline:  # loky is reaping it.
            time.sleep(0.01)
        return "died" if process.exitcode is None else how_it_ended(process.exitcode)

    def close(self) -> None:
        """End the workers and their children: at once, if any of them is still at work."""
        executor, self._executor = self._executor, None
        if executor is None:
            return
        try:
            if all(future.done() for future in self._unfinished):
                executor.shutdown(wait=False)
                deadline = time.monotonic() + _GRACE
                for process in self._processes.values():
                    wait([process.sentinel], max(deadline - time.monotonic(), 0))
        finally:
            if os.name == "posix":
                kill_workers(self._processes)
            executor.shutdown(kill_workers=True)
            for end in self._pipe:
                end.close()


def _prepare(parent_pipe: Connection, start_method: str | None, print_to_stderr: bool) -> None:
    gc.freeze()  # Walking through the imported libraries would take a quarter of a short life.
    end_with_parent(parent_pipe.fileno())
    parent_pipe.close()
    # An objective's own pool starts as it would in the parent, and not in loky's way.
    multiprocessing.set_start_method(start_method, force=True)
    print_whole_lines()
    if print_to_stderr:
        os.dup2(2, 1)


def call_and_flush(function: Callable[..., T], *arguments: Any) -> T:
    """In a worker, which may be ended without flushing its output."""
    try:
        return function(*arguments)
    finally:
        flush_output()
