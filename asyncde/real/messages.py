"""What the workers of a real run and their supervisor say to each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from asyncde.island.board import PostCopy
from asyncde.migration.emigration import MessageCopy
from asyncde.problems.notes import Note
from asyncde.problems.raised import PackedError
from asyncde.real.usage import Usage
from asyncde.results.result import Result
from asyncde.results.snapshot import Snapshot
from asyncde.results.tables import Incident

# Between workers.


class Migrants(NamedTuple):
    targets: Sequence[int]
    message: MessageCopy  # It may be a null message.
    logged: bool


class Post(NamedTuple):
    source: int
    generation: int
    sent: int
    contents: PostCopy


class Left(NamedTuple):
    island: int
    reached_target: bool


class Trials(NamedTuple):
    island: int
    generation: int
    number: int  # The first one's place among the island's trials.
    points: bytes
    level: float  # The island's epsilon level.


class Values(NamedTuple):
    rank: int
    values: list[float]  # They are fewer than the trials if the objective raised an exception.
    duration: int
    notes: list[Note]  # Their rows count from the first of the trials.


class Ping(NamedTuple):
    """It is sent back to rank 0, which times the channel."""

    payload: Any


# From the supervisor.


class Probe:
    """Time the channel, and answer with `Probed`."""


class Start: ...


class Cancel:
    """End the run at the next step."""


class Interrupt:
    """Interrupt the evaluation in hand. It is for an MPI rank, not for its worker."""


@dataclass
class Dismiss:
    """The process may exit."""


class Ended(NamedTuple):
    """The outcome, for every MPI rank."""

    result: Result | None
    failure: PackedError | None


# To the supervisor.


class Ready(NamedTuple):
    snapshots: dict[int, Snapshot]


class Probed: ...


class Progress(NamedTuple):
    snapshots: dict[int, Snapshot]


class Failed(NamedTuple):
    rank: int
    error: PackedError


class Signalled(NamedTuple):
    rank: int
    number: int


class Report(NamedTuple):
    snapshots: dict[int, Snapshot]
    message_log: Any
    incidents: list[Incident]
    usage: Usage


class Done(NamedTuple):
    rank: int
    report: Report | None  # None if the worker never got as far as its islands.
