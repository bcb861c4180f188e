"""Built-in objectives evaluate eight points at a time, one in each SIMD lane."""

from collections.abc import Callable
from typing import Any

import numpy as np

from asyncde.compiled.hooks import call_code
from asyncde.compiled.kernels import Matrix, Vector, code_of, inline, kernel
from asyncde.compiled.lanes import (
    LANES,
    WIDTH,
    Block,
    Lanes,
    as_block,
    as_lanes,
    lane_numbers,
    lane_zeros,
    padded,
    transpose,
    where,
)
from asyncde.compiled.streams import uniform
from asyncde.compiled.watch import tick
from asyncde.problems.problem import Batch, Objective

Basic = Callable[[Any], Any]


def new_block(dimension: int) -> Matrix:
    return lane_zeros(padded(dimension), WIDTH)


@inline
def load_block(batch: Batch, row: int, block: Block) -> None:
    points = as_lanes(batch.points)
    for column in range(points.shape[1]):
        transpose(points, row, column, block)


@inline
def store_values(batch: Batch, row: int, values: Lanes) -> None:
    as_lanes(batch.values[row : row + WIDTH])[0] = values
    batch.done = min(row + WIDTH, batch.last)
    tick(batch.watch, batch.done - row)


@inline
def apply_basic(code: int, z: Block) -> Lanes:
    return call_code(code, LANES, (z,))


class Shifted(Objective):
    """basic(x − shift) + offset, plus a draw from [0, 1) if it is noisy."""

    basic: int
    shift: Vector
    is_shifted: bool
    offset: float
    noisy: bool
    block: Matrix

    def __init__(self, basic: Basic, shift: Vector, offset: float, noisy: bool) -> None:
        self.basic = code_of(basic)
        self.shift, self.is_shifted = np.array(shift), any(np.asarray(shift).tobytes())
        self.offset, self.noisy, self.fills_lanes = offset, noisy, not noisy
        self.block = new_block(len(shift))

    @kernel
    def evaluate(self, batch: Batch) -> None:
        block, shift = as_block(self.block), self.shift
        z = block[: len(shift)]
        for row in range(batch.first, batch.last, WIDTH):
            load_block(batch, row, block)
            for j in range(len(z) if self.is_shifted else 0):
                z[j] = z[j] - shift[j]
            values = apply_basic(self.basic, z) + self.offset
            if self.noisy:
                for k in range(min(WIDTH, batch.last - row)):
                    values += where(lane_numbers() == k, uniform(batch.noise), 0.0)
            store_values(batch, row, values)
