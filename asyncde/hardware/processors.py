"""A processor turns evaluations into busy time, in nanoseconds.

The time of any future evaluation can be looked up, which is what lets an island sleep through
many generations.
"""

import numpy as np

from asyncde.compiled.kernels import Vector, inline, kernel
from asyncde.compiled.lanes import WIDTH
from asyncde.compiled.structs import Struct
from asyncde.hardware.distributions import CONSTANT, Distribution, draw, draw_eight
from asyncde.inputs.units import LONGEST, SECOND

NEVER = LONGEST + 1


class Processor(Struct):
    evaluation: Distribution
    key: int
    speed: float
    evaluations: int
    busy: int

    def __init__(self, evaluation: Distribution, speed: float, key: int) -> None:
        self.evaluation, self.speed, self.key = evaluation, speed, key


def ticks(seconds: float) -> int:
    """A hardware time in nanoseconds. Halves round up, not to even as in a setting's time."""
    return int(min(seconds * SECOND + 0.5, NEVER))


@inline
def whole_nanoseconds(nanoseconds: float) -> int:
    """The same rounding in a kernel, where exactly LONGEST is never too."""
    return int(nanoseconds + 0.5) if nanoseconds < LONGEST else NEVER


@kernel
def busy_after(processor: Processor, evaluations: int) -> int:
    """The total busy time once so many more evaluations are done. Each takes at least 1 ns."""
    done, evaluation = processor.evaluations, processor.evaluation
    if evaluation.kind == CONSTANT:
        # Rounding the total, not each evaluation, keeps odd speeds from drifting.
        each = max(evaluation.scale * SECOND / processor.speed, 1.0)
        return whole_nanoseconds((done + evaluations) * each)
    busy = processor.busy
    for number in range(done, done + evaluations):
        each = draw(evaluation, processor.key, number) * SECOND / processor.speed
        busy = min(busy + max(whole_nanoseconds(each), 1), NEVER)
    return busy


class RecentDraws(Struct):
    """A processor's last eight draws, in seconds at speed 1. They start at `8 * group`."""

    draws: Vector
    group: int

    def __init__(self) -> None:
        self.draws, self.group = np.zeros(WIDTH), -1


@kernel
def next_durations(
    processor: Processor, drawn: RecentDraws, speed: float, durations: Vector
) -> None:
    """The times of the next evaluations at another speed, rounded as `busy_after` does."""
    evaluation = processor.evaluation
    for k in range(len(durations)):
        number = processor.evaluations + k
        if number // WIDTH != drawn.group:
            drawn.group = number // WIDTH
            draw_eight(evaluation, processor.key, WIDTH * drawn.group, drawn.draws)
        each = max(drawn.draws[number % WIDTH] * SECOND / speed, 1.0)
        before = number if evaluation.kind == CONSTANT and (number + 1) * each < LONGEST else 0
        durations[k] = whole_nanoseconds((before + 1) * each) - whole_nanoseconds(before * each)


@kernel
def evaluations_within(processor: Processor, busy: int, most: int) -> int:
    """How many of the next `most` evaluations are done when the busy time reaches `busy`."""
    least = 0
    while least < most:
        middle = (least + most + 1) >> 1
        if busy_after(processor, middle) <= busy:
            least = middle
        else:
            most = middle - 1
    return least
