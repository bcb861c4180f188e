"""SIGTERM and SIGHUP end the work as Ctrl-C does, so that what it has found can be saved.

A batch system sends SIGTERM at its time limit, and a terminal sends SIGHUP when it closes.
"""

import _thread
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import FrameType
from typing import Any

SIGNALS_SPREAD = 0.3  # Seconds within which a batch system has signalled all of a job's processes.
ENDINGS = tuple(getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name))
_REPEAT_AFTER = 10.0  # Seconds.


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP has asked this process to end."""

    def __init__(self, number: int = signal.SIGTERM) -> None:
        super().__init__(number)
        self.number = number

    def __str__(self) -> str:
        return signal.Signals(self.number).name


def interruption(number: int) -> KeyboardInterrupt:
    return KeyboardInterrupt() if number == signal.SIGINT else Terminated(number)


class Handler:
    """One of our own signal handlers, as opposed to one that the user has installed."""

    def __call__(self, number: int, frame: FrameType | None) -> None:
        raise NotImplementedError


class _Raising(Handler):
    """A launcher passes on a signal that came directly too. That copy must not spoil the saving.

    Nobody repeats SIGTERM as one does Ctrl-C, so it is raised again in case it was swallowed.
    """

    def __init__(self) -> None:
        self.raised_at = -math.inf

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if time.monotonic() > self.raised_at + _REPEAT_AFTER:
            self.raised_at = time.monotonic()
            _thread.start_new_thread(self._repeat, (signal.Signals(number),))
            raise Terminated(number)

    def _repeat(self, number: signal.Signals) -> None:
        time.sleep(1.01 * _REPEAT_AFTER)
        if signal.getsignal(number) is self:
            _thread.interrupt_main(number)


@contextmanager
def sigterm_as_interrupt() -> Iterator[None]:
    """In the block, SIGTERM and SIGHUP raise `Terminated`. Blocks may nest; it is a decorator too.

    It does nothing outside the main thread, or to a signal that is ignored or has a handler.
    """
    in_main = threading.current_thread() is threading.main_thread()
    taken = [n for n in ENDINGS if in_main and signal.getsignal(n) == signal.SIG_DFL]
    handler = _Raising()
    try:
        for number in taken:
            signal.signal(number, handler)
        yield
    except KeyboardInterrupt as error:
        if taken and signal_of(error) != signal.SIGINT:
            sys.excepthook = partial(_exit_as_signalled, sys.excepthook)
        raise
    finally:
        for number in taken:
            if signal.getsignal(number) is handler:
                signal.signal(number, signal.SIG_DFL)


@contextmanager
def handled_by(handler: Handler) -> Iterator[None]:
    """In the block, `handler` gets Ctrl-C, SIGTERM and SIGHUP, unless the user handles them."""
    in_main = threading.current_thread() is threading.main_thread()
    before = {n: signal.getsignal(n) for n in (signal.SIGINT, *ENDINGS) if in_main}
    try:
        for number, old in before.items():
            if isinstance(old, Handler) or old in (signal.SIG_DFL, signal.default_int_handler):
                signal.signal(number, handler)
        yield
    finally:
        for number, old in before.items():
            if signal.getsignal(number) is handler:
                signal.signal(number, old)


class _Noting(Handler):
    number = 0

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.number = self.number or number


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Those signals act only when the block has ended."""
    handler = _Noting()
    with handled_by(handler):
        yield
    if handler.number:
        signal.raise_signal(handler.number)


def signal_of(error: BaseException) -> int:
    """The signal behind an interruption, which may have been raised while handling another."""
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, Terminated):
        cause = cause.__context__
    return signal.SIGINT if cause is None else cause.number


def exit_status(error: BaseException) -> int:
    """As a shell reports it: 130 for Ctrl-C, 143 for SIGTERM and 129 for SIGHUP."""
    return 128 + signal_of(error)


def how_it_ended(code: int) -> str:
    """What a process did, by its return code."""
    if code >= 0:
        return f"exited with status {code}"
    cause = f"was killed by signal {-code} ({signal.strsignal(-code)})"
    return cause + ", perhaps for want of memory" * (code == -signal.SIGKILL)


def _exit_as_signalled(show: Any, kind: Any, error: BaseException, traceback: Any) -> None:
    """If nothing catches it, Python would exit with 1, which a script takes for a failure."""
    show(kind, error, traceback)
    if isinstance(error, KeyboardInterrupt) and signal_of(error) != signal.SIGINT:
        raise SystemExit(exit_status(error))


def _restore_defaults() -> None:
    """An objective's own pool of forked processes ends them with SIGTERM."""
    for number in (signal.SIGINT, *ENDINGS):
        if isinstance(signal.getsignal(number), Handler):
            usual = signal.SIG_DFL if number in ENDINGS else signal.default_int_handler
            signal.signal(number, usual)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_defaults)
