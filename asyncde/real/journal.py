"""The journal of a real run, which is both its checkpoint and the record for its replay.

It holds what a seed does not decide: the objective's values, what each island took in, and the
times. All else follows from those, even the state of a user's own policies.

`journal/<island>.jsonl` is only appended to, an entry a line, so a kill can spoil nothing but the
line being written.
"""

import io
import json
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from asyncde.inputs.stored import parse_json
from asyncde.island.clock import CAUSES
from asyncde.problems.notes import note_of

Entry = list[Any]
# An entry is its kind, the island's clock in nanoseconds, and these.
_FIELDS: dict[str, tuple[type, ...]] = {
    "wait": (int, int),  # Since when, and the cause.
    "down": (int,),  # Since when.
    "begin": (list, list),  # [source, generation, arrival] of each message; each post's generation.
    "consult": (list,),  # Each post's generation.
    "values": (int, int, list),  # The points' CRC-32, the draws of noise so far, and the values.
    # From another worker: the CRC-32, the first row, its rank, when sent, how long, the values.
    "result": (int, int, int, int, int, list),
    "send": (int, int),  # The generation, and the time that it took.
    "post": (int, int),
    "stop": (),
    "budget": (int,),  # Which of the run's budgets holds from here on, counted from 0.
}
_WITH_VALUES = "values", "result"  # These end with their notes (problems/notes.py).
_SYNC_EVERY = 1.0  # Seconds.
_CHUNK, _LONGEST_LINE = 2**15, 80 * 10**6  # Bytes. The longest has room for 3,000,000 values.
_MOST_STRAY_LINES = 100


def file_of(folder: Path, island: int) -> Path:
    return folder / f"{island}.jsonl"


def size_of(file: Path) -> int:
    """A missing file is like an empty one."""
    return file.stat().st_size if file.is_file() else 0


def _lines(file: Path, end: int) -> Iterator[bytes]:
    """The whole lines before byte `end`. No file stays open, since there may be very many."""
    at = 0
    while at < end:
        with file.open("rb") as stream:
            stream.seek(at)
            chunk = stream.read(min(_CHUNK, end - at))
            chunk += stream.readline(min(_LONGEST_LINE, end - at - len(chunk)))
        at = at + len(chunk) if chunk.endswith(b"\n") else end
        chunk = chunk[: chunk.rfind(b"\n") + 1]
        yield from io.BytesIO(chunk)


def _entry(line: bytes) -> Entry | None:
    try:
        long = len(line) > _CHUNK
        entry: Entry = parse_json(line, "a line", 16 * len(line)) if long else json.loads(line)
        return entry if _is_sound(entry) else None
    except (ValueError, LookupError, TypeError, RecursionError):
        return None


def _is_sound(entry: Entry) -> bool:
    kind, *fields = entry
    while kind in _WITH_VALUES and len(fields) > 1 + len(_FIELDS[kind]):
        note_of(fields.pop())
    if tuple(map(type, fields)) != (int, *_FIELDS[kind]):
        return False
    numbers = [field for field in fields if type(field) is int]
    if kind == "begin":
        numbers += [number for s, g, arrival in fields[1] for number in (s, g, arrival)]
    if kind in ("begin", "consult"):
        numbers += fields[-1]
    return (
        all(type(number) is int and -1 <= number < 2**62 for number in numbers)
        and (kind != "wait" or 0 <= fields[2] < len(CAUSES))
        and (kind not in _WITH_VALUES or set(map(type, fields[-1])) == {float})
    )


def _needs(entry: Entry) -> list[tuple[str, int, int]]:
    """What others must have done before: "send" or "post", who, and after which generation."""
    if entry[0] not in ("begin", "consult"):
        return []
    messages = entry[2] if entry[0] == "begin" else ()
    posts = [("post", source, generation) for source, generation in enumerate(entry[-1])]
    return [("send", source, generation) for source, generation, _ in messages] + posts


class Survey(NamedTuple):
    lengths: list[int]  # How many bytes of each island's file fit with all the others.
    latest: int  # The latest time in those.
    damaged: list[int]  # The islands whose files are unreadable there, and do not end there.
    stranded: list[int]  # Those with later evaluations, which rest on something that is missing.


def survey(folder: Path, count: int, limits: Mapping[int, int] | None = None) -> Survey:
    """After a power cut, one island may tell of a message whose sending did not reach the disk."""
    files = [file_of(folder, island) for island in range(count)]
    ends = [(limits or {}).get(island, size_of(file)) for island, file in enumerate(files)]
    readers = [
        ((len(line), _entry(line)) for line in _lines(file, end))
        for file, end in zip(files, ends, strict=True)
    ]
    heads = [next(reader, (0, None)) for reader in readers]
    lengths, latest, before = [0] * count, 0, -1
    done: dict[tuple[str, int], int] = {}
    while before < (before := sum(lengths)):
        for island, reader in enumerate(readers):
            while entry := heads[island][1]:
                if any(done.get((kind, who), -1) < g for kind, who, g in _needs(entry)):
                    break
                if entry[0] in ("send", "post"):
                    done[entry[0], island] = entry[2]
                lengths[island] += heads[island][0]
                latest, heads[island] = max(latest, entry[1]), next(reader, (0, None))
    damaged, stranded = [], []
    for island, reader in enumerate(readers):
        size, head = heads[island]
        rest = list(islice(reader, _MOST_STRAY_LINES))
        more = len(rest) == _MOST_STRAY_LINES or ends[island] - lengths[island] > _LONGEST_LINE
        if head is None and (more or size > _CHUNK or any(entry for _, entry in rest)):
            damaged.append(island)
        elif more or any(not entry or entry[0] in _WITH_VALUES for _, entry in rest if head):
            stranded.append(island)
    return Survey(lengths, latest, damaged, stranded)


class Journal:
    """One island's. It gives back the first `length` bytes of its file, and then takes more."""

    def __init__(self, file: Path | None, length: int) -> None:
        self.file, self.unwritten, self.synced = file, bytearray(), 0.0
        self.lines = _lines(file, length) if file else iter(())
        self.head: Entry | None = None
        self.popped_at = self.head_at = self.next_at = 0  # Where in the file these entries start.
        self.pop()

    def pop(self) -> Sequence[Any]:
        line = next(self.lines, b"")
        self.popped_at, self.head_at = self.head_at, self.next_at
        self.next_at += len(line)
        entry, self.head = self.head or (), json.loads(line) if line else None
        return entry

    def add(self, *entry: Any) -> None:
        if self.file:
            self.unwritten += json.dumps(entry, separators=(",", ":")).encode() + b"\n"

    def flush(self, sync: bool = False) -> None:
        if self.file and self.unwritten:
            lines, self.unwritten = self.unwritten, bytearray()
            with self.file.open("ab") as stream:  # There may be more islands than descriptors.
                stream.write(lines)
                if sync or time.monotonic() > self.synced + _SYNC_EVERY:
                    stream.flush()
                    os.fsync(stream.fileno())
                    self.synced = time.monotonic()
