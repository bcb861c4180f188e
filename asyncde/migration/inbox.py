"""An island's inbox holds messages, even those still under way, until they are due.

They are taken in by (arrival, sender, generation). With blocking communication the order is
(generation, sender) instead, so that no delay can change the search.
"""

from typing import Any

import numpy as np

from asyncde.compiled.containers import Pool, return_slot, take_slot
from asyncde.compiled.hooks import call_python
from asyncde.compiled.kernels import IntegerMatrix, Integers, Matrix, Vector, inline, kernel
from asyncde.compiled.lanes import lane_zeros
from asyncde.compiled.streams import mix
from asyncde.compiled.structs import Struct
from asyncde.evolution.population import copy_row
from asyncde.migration.emigration import Message
from asyncde.migration.message_log import UNLOGGED, MessageLog

DUE, SOURCE, GENERATION, COUNT, LOG_ROW = range(5)
_LARGEST = 2**31


class MessageStore(Pool):
    """The messages of all inboxes. Slot s has `labels[s]`, and `room` rows of `x` and `f`."""

    arrays = "labels", "x", "f"
    x: Matrix
    f: Vector
    labels: IntegerMatrix

    def __init__(self, islands: int, room: int, width: int) -> None:
        self.room, slots = room, 4 * islands  # Pages that stay unused cost nothing.
        self.x, self.f = lane_zeros(slots * room, width), np.zeros(slots * room)
        self.labels = np.zeros((slots, 5), np.int64)
        super().__init__()

    def doubled(self, array: Any) -> Any:
        if array is not self.x:
            return super().doubled(array)
        x = lane_zeros(2 * len(array), array.shape[1])
        x[: len(array)] = array
        return x


class Inbox(Struct):
    island: int
    by_generation: bool
    closed: bool
    room: int
    store: MessageStore
    heap: Integers  # The first `waiting` are a binary heap of slots.
    waiting: int
    addressed: int
    fingerprint: int
    message_log: MessageLog

    def __init__(
        self, island: int, store: MessageStore, by_generation: bool, message_log: MessageLog
    ) -> None:
        self.island, self.store, self.room = island, store, store.room
        self.by_generation, self.message_log = by_generation, message_log
        self.heap = np.zeros(16, np.int64)

    def grow(self) -> None:
        if self.waiting * self.room * self.store.x[0].nbytes > _LARGEST:
            raise MemoryError(
                f"{self.waiting:,} messages are queued for island {self.island}, past the limit "
                f"of {_LARGEST >> 30} GB. Send less often, or shorten the latency."
            )
        self.heap = np.concatenate((self.heap, self.heap))


@inline
def _precedes(labels: IntegerMatrix, a: int, b: int) -> bool:
    for column in range(GENERATION):
        if labels[a, column] != labels[b, column]:
            return bool(labels[a, column] < labels[b, column])
    return bool(labels[a, GENERATION] < labels[b, GENERATION])


@kernel
def address(inbox: Inbox, message: Message, arrival: int, logged: bool) -> int:
    """Count a message to this island. Returns its row in the log, if it is `logged`."""
    inbox.addressed += 1
    if not logged:
        return UNLOGGED
    message_log = inbox.message_log
    if message_log.count == len(message_log.rows):
        call_python(message_log, "grow")
    row = message_log.rows[message_log.count]
    row.source, row.target, row.generation = message.source, inbox.island, message.generation
    row.sent, row.arrived, row.migrants, row.taken = message.sent, arrival, message.count, -1
    message_log.count += 1
    return message_log.count - 1


@kernel
def deliver(inbox: Inbox, message: Message, arrival: int, logged: bool) -> None:
    enqueue(inbox, message, arrival, address(inbox, message, arrival, logged))


@kernel
def enqueue(inbox: Inbox, message: Message, arrival: int, log_row: int) -> None:
    """Queue a copy of `message`."""
    # Unlike the order of the sends at one instant, this does not depend on the scheduler.
    inbox.fingerprint ^= mix(mix(mix(message.source, message.generation), message.sent), arrival)
    if inbox.closed:
        return
    if inbox.waiting == len(inbox.heap):
        call_python(inbox, "grow")
    slot = take_slot(inbox.store)
    heap, labels, place = inbox.heap, inbox.store.labels, inbox.waiting
    labels[slot, DUE] = message.generation if inbox.by_generation else arrival
    labels[slot, SOURCE], labels[slot, GENERATION] = message.source, message.generation
    labels[slot, COUNT], labels[slot, LOG_ROW] = message.count, log_row
    for k in range(message.count):
        copy_row(message.x, k, inbox.store.x, slot * inbox.room + k)
        inbox.store.f[slot * inbox.room + k] = message.f[k]
    while place and _precedes(labels, slot, heap[(place - 1) >> 1]):
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = slot
    inbox.waiting += 1


@inline
def has_due(inbox: Inbox, generation: int, time: int) -> bool:
    now = generation if inbox.by_generation else time
    return inbox.waiting > 0 and inbox.store.labels[inbox.heap[0], DUE] <= now


@inline
def pop(inbox: Inbox) -> int:
    """The slot of the next message. Its contents last until the next delivery to any island."""
    heap, labels = inbox.heap, inbox.store.labels
    inbox.waiting -= 1
    first, last, place = heap[0], heap[inbox.waiting], 0
    while 2 * place + 1 < inbox.waiting:
        child = 2 * place + 1
        if child + 1 < inbox.waiting and _precedes(labels, heap[child + 1], heap[child]):
            child += 1
        if _precedes(labels, last, heap[child]):
            break
        heap[place] = heap[child]
        place = child
    heap[place] = last
    return_slot(inbox.store, first)
    return int(first)


@kernel
def discard_all(inbox: Inbox) -> None:
    while inbox.waiting:
        pop(inbox)
