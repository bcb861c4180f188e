"""Many deep copies of a struct at once, several times faster than building each.

The structs and arrays of one copy lie together in one row of a matrix of bytes. That is filled from
the original's row, and each word that is the address of one of its parts is moved along.
"""

import ctypes
from collections.abc import Iterable
from itertools import repeat
from typing import Any, TypeVar

import numpy as np

from asyncde.compiled.hooks import Hook
from asyncde.compiled.lanes import WIDTH, lane_zeros
from asyncde.compiled.structs import Struct, address_of_array

S = TypeVar("S", bound=Struct)
_WORD, _CACHE_LINE = 8, 8 * WIDTH  # Bytes.


def copies(original: S, count: int, shared: Iterable[object]) -> list[S]:
    """Whatever is neither a struct nor an array is not copied, nor is anything `shared`.

    Only kernels can see a copy's hooks. One that calls Python has to be set anew.
    """
    parts = _parts(original, set(map(id, shared)))
    offsets, length = _layout(parts)
    memory = lane_zeros(count, length // _WORD).view(np.uint8)
    rows = address_of_array(memory) + np.arange(count) * memory.shape[1]
    _fill(memory, rows, parts, offsets)
    made: dict[int, list[Any]] = {}
    for part, offset in zip(parts, offsets, strict=True):
        if isinstance(part, np.ndarray):
            shape, strides = (count, *part.shape), (memory.shape[1], *part.strides)
            made[id(part)] = list(np.ndarray(shape, part.dtype, memory, offset, strides))
        elif not isinstance(part, Hook):
            made[id(part)] = own = [*map(type(part).from_address, (rows + offset).tolist())]
            word = (offset + type(part).python_object.offset) // _WORD
            memory.view(np.int64)[:, word] = [*map(id, own)]
    for part in parts:
        if isinstance(part, Struct) and id(part) in made:
            _give_attributes(part, made, memory)
    return made[id(original)]


def _parts(original: Struct, seen: set[int]) -> list[Any]:
    """The structs and arrays that can be reached from it."""
    parts: list[Any] = [original]
    seen.add(id(original))
    for part in parts:
        for value in vars(part).values() if isinstance(part, Struct) else ():
            if isinstance(value, Struct | np.ndarray) and id(value) not in seen:
                seen.add(id(value))
                parts.append(value)
    return parts


def _contents(part: Any) -> bytes:
    return part.tobytes() if isinstance(part, np.ndarray) else bytes(part)


def _layout(parts: list[Any]) -> tuple[list[int], int]:
    """Each part's offset, and the length of all. Rows of points start on a cache line."""
    offsets, end = [], 0
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        end += -end % (_CACHE_LINE if is_array and part.ndim > 1 else _WORD)
        offsets.append(end)
        end += max(part.nbytes if is_array else ctypes.sizeof(part), 1)
    return offsets, end + -end % _WORD


def _fill(memory: Any, rows: Any, parts: list[Any], offsets: list[int]) -> None:
    first, placed = memory[0], list(zip(parts, offsets, strict=True))
    moved = {p.address if isinstance(p, Struct) else address_of_array(p): at for p, at in placed}
    pointers: dict[int, int] = {}  # For each word of a row that is one, the offset of its target.
    for part, offset in placed:
        contents = np.frombuffer(_contents(part), np.uint8)
        first[offset : offset + len(contents)] = contents
        if isinstance(part, Struct):
            words = enumerate(contents.view(np.int64).tolist(), offset // _WORD)
            pointers |= {place: moved[word] for place, word in words if word in moved}
    memory[1:] = first
    memory.view(np.int64)[:, list(pointers)] = rows[:, None] + list(pointers.values())


def _give_attributes(struct: Struct, made: dict[int, list[Any]], memory: Any) -> None:
    attributes = {k: v for k, v in vars(struct).items() if not isinstance(v, Hook)}
    if attributes:  # Any other struct is only ever a part of one that has some.
        attributes["_memory"] = memory  # This keeps it alive.
        columns = (made.get(id(value)) or repeat(value) for value in attributes.values())
        for copy, values in zip(made[id(struct)], zip(*columns, strict=False), strict=False):
            copy.__dict__ = dict(zip(attributes, values, strict=False))
