"""What an evaluation may tell besides its value. Notes go wherever values go, journals included."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class FailedAttempt(NamedTuple):
    row: int  # Of the batch.
    kind: str
    message: str


class NearlyFeasible(NamedTuple):
    """The objective's own value at an infeasible point within the epsilon level."""

    row: int
    f: float


class Known(NamedTuple):
    """The value was known, so nothing was called."""

    row: int


Note = FailedAttempt | NearlyFeasible | Known
_BY_TYPES: dict[tuple[type, ...], type[Note]] = {
    (int, str, str): FailedAttempt,
    (int, float): NearlyFeasible,
    (int,): Known,
}


def note_of(fields: Sequence[Any]) -> Note:
    """From a journal. It raises KeyError if they are no note."""
    return _BY_TYPES[tuple(map(type, fields))](*fields)


def moved(notes: Sequence[Note], rows: Sequence[int]) -> list[Note]:
    """Notes on the rows 0, 1, 2 and so on, as notes on these rows."""
    return [note._replace(row=rows[note.row]) for note in notes if note.row < len(rows)]
