"""All that a result needs of one island, as plain data that can be sent to another process."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asyncde.compiled.kernels import Matrix, Vector
from asyncde.island.evaluation_log import FailedPoint
from asyncde.island.island import Descent, Island
from asyncde.island.search import count_values
from asyncde.island.steps import cut_short
from asyncde.island.stopping import RUNNING


class Snapshot(NamedTuple):
    """Times are nanoseconds."""

    statistics: dict[str, Any]  # Its row of the table `islands`.
    x: Matrix
    f: Vector
    best_x: Vector
    best_f: float
    stopped: int
    clock: int
    fingerprints: tuple[int, int, int | None]  # Of its generations, its messages and its posts.
    history: NDArray[np.void]
    waits: bytes
    spans: bytes
    failures: Sequence[FailedPoint]
    points: bytes
    descent: Descent | None


def final_snapshot(island: Island) -> Snapshot:
    """If it is still running, it is stopped where it is."""
    if island.search.evaluating:
        trials = island.search.population.trials
        count_values(island.search, trials.first, trials.done)
    if island.stop.reason == RUNNING:
        cut_short(island, RUNNING)
    return snapshot(island)


def snapshot(island: Island, brief: bool = False) -> Snapshot:
    """A `brief` one has no members, waits or points, and only the last row of the history."""
    search, migration, clock = island.search, island.migration, island.clock
    counts = island.statistics
    population, received = search.population, migration.immigration.received
    busy = clock.now - clock.idle - counts.down
    statistics = {
        "generations": population.generation,
        "evaluations": population.evaluations,
        "saved_calls": search.log.saved_calls if search.has_log else 0,
        "size": population.size,
        "best_f": min(migration.status.best_ever, search.best_f),
        "first_f": search.first_f,
        "busy": busy,
        "idle": clock.idle,
        "down": counts.down,
        "time": clock.now,
        "queued": counts.queued,
        "sending": counts.sending,
        "can_send": migration.can_send,
        "fired": migration.status.fired,
        "sent": counts.sent,
        "duplicates": counts.duplicates,
        "received": received,
        "lost": counts.lost,
        "unread": migration.inbox.addressed - received - counts.lost,
        "accepted": migration.immigration.accepted,
        "copies": migration.immigration.copies,
        "copy_share": migration.immigration.copy_share,
        "posted_bytes": island.reader.bytes if island.on_board else 0,
        "timeouts": counts.timeouts,
        "crashes": counts.crashes,
        "reissued": counts.reissued,
        "evaluating": float(
            busy - counts.sending if counts.evaluating is None else counts.evaluating
        ),
    }
    posts = island.reader.fingerprint if island.on_board else None
    size, history = 0 if brief else population.size, island.history.rows[: island.history.count]
    has_log = search.has_log and not brief
    return Snapshot(
        statistics,
        population.members[:size],
        population.f[:size],
        search.best_x[0, : population.dimension],
        search.best_f,
        island.stop.reason,
        clock.now,
        (clock.fingerprint, migration.inbox.fingerprint, posts),
        history[-1:] if brief else history,
        b"" if brief else counts.waits.tobytes(),
        b"" if brief else counts.spans.tobytes(),
        search.log.failures if has_log else (),
        bytes(search.log.points) if has_log else b"",
        island.tracer.descent() if island.is_traced and not brief else None,
    )
