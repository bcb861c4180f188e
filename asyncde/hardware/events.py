"""The hardware's events, in one compiled queue. Times are nanoseconds.

As in SimPy, they happen in the order of their time, then of their priority, and then of their
scheduling. An event is a call of a kernel, so Python is needed only once an island has to act.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from asyncde.compiled.hooks import call_code, call_python
from asyncde.compiled.kernels import IntegerMatrix, code_of, inline, kernel
from asyncde.compiled.structs import Struct
from asyncde.hardware.processors import NEVER

# At one instant: islands that were woken act, then what they started begins, and then the rest.
WAKING, STARTING, NORMAL = -2, -1, 0
NO_ISLAND = -1
_COLUMNS = 5
_TIME, _ORDER, _CODE, _OWNER, _ARGUMENT = range(_COLUMNS)


class Callback(Struct):
    """The kernel `handler(owner, argument)`, whose argument is an integer."""

    code: int
    owner: int

    def __init__(self, handler: Callable[[Any, int], object], owner: Struct) -> None:
        self.code, self.owner = code_of(handler), owner.address


class Events(Struct):
    now: int
    heap: IntegerMatrix  # The first `count` rows are a binary heap.
    count: int
    has_gap: bool  # The event in row 0 has happened, and the next to be scheduled takes its row.
    scheduled: int
    woken: int  # An event sets it to the island whose coroutine has to go on.

    def __init__(self) -> None:
        self.heap = np.zeros((64, _COLUMNS), np.int64)

    def grow(self) -> None:
        self.heap = np.concatenate((self.heap, self.heap))


@inline
def later(time: int, delay: int) -> int:
    """Their sum, but at most NEVER, so that no chain of delays overflows."""
    return min(time + min(delay, NEVER), NEVER)


@inline
def call_back(callback: Callback, argument: int) -> None:
    call_code(callback.code, types.int64, (callback.owner, argument))


@inline
def _precedes(heap: IntegerMatrix, row: int, time: int, order: int) -> bool:
    return bool(
        (heap[row, _TIME] < time) | (heap[row, _TIME] == time) & (heap[row, _ORDER] < order)
    )


@inline
def _move(heap: IntegerMatrix, source: int, target: int) -> None:
    for column in range(_COLUMNS):
        heap[target, column] = heap[source, column]


@inline
def _sink(heap: IntegerMatrix, count: int, time: int, order: int) -> int:
    """Move the gap in row 0 down to where an event belongs. Returns that row."""
    place, child = 0, 1
    while child < count:
        if child + 1 < count:
            child += _precedes(heap, child + 1, heap[child, _TIME], heap[child, _ORDER])
        if not _precedes(heap, child, time, order):
            break
        _move(heap, child, place)
        place, child = child, 2 * child + 1
    return place


@inline
def _rise(heap: IntegerMatrix, place: int, time: int, order: int) -> int:
    """The same upwards, for a gap after the last row."""
    while place and not _precedes(heap, (place - 1) >> 1, time, order):
        _move(heap, (place - 1) >> 1, place)
        place = (place - 1) >> 1
    return place


@kernel
def schedule(events: Events, time: int, priority: int, callback: Callback, argument: int) -> None:
    if events.count == len(events.heap):
        call_python(events, "grow")
    heap, order = events.heap, (priority << 60) + events.scheduled
    events.scheduled += 1
    if events.has_gap:  # Most events schedule one more, which is often the next to happen.
        place, events.has_gap = _sink(heap, events.count, time, order), False
    else:
        place = _rise(heap, events.count, time, order)
        events.count += 1
    heap[place, _TIME], heap[place, _ORDER], heap[place, _ARGUMENT] = time, order, argument
    heap[place, _CODE], heap[place, _OWNER] = callback.code, callback.owner


@kernel
def advance(events: Events) -> int:
    """Let events happen until one wakes an island, which is returned, or until none is left."""
    events.woken = NO_ISLAND
    while events.count > events.has_gap and events.woken == NO_ISLAND:
        heap = events.heap
        if events.has_gap:
            events.count = last = events.count - 1
            _move(heap, last, _sink(heap, last, heap[last, _TIME], heap[last, _ORDER]))
        events.now, events.has_gap = heap[0, _TIME], True
        call_code(heap[0, _CODE], types.int64, (heap[0, _OWNER], heap[0, _ARGUMENT]))
    return events.woken
