"""One island's individuals, and the measures that are taken of them."""

import math

import numpy as np

from asyncde.compiled.kernels import Integers, Matrix, Vector, inline, kernel
from asyncde.compiled.lanes import as_lanes, lane_sum, lane_zeros, sqrt
from asyncde.compiled.streams import Stream, integer, uniform
from asyncde.compiled.structs import Struct
from asyncde.problems.problem import Batch, Problem


class Box(Struct):
    """The bounds, padded with zeros to whole lanes."""

    lower: Vector
    upper: Vector
    unit: float
    diagonal: float

    def __init__(self, problem: Problem) -> None:
        bounds = lane_zeros(2, problem.dimension)
        bounds[:, : problem.dimension] = problem.lower, problem.upper
        self.lower, self.upper = bounds
        widths = problem.upper - problem.lower
        # Distances are scaled by `unit`, so that their squares neither overflow nor vanish.
        self.unit = 1 / max(widths.max(), 1e-300)
        self.diagonal = math.sqrt(math.fsum(np.square(widths * self.unit))) or 1.0


class Population(Struct):
    """Rows of `x` and `f`: `size` members, then `guests`, then whatever was reserved.

    Guests are donors for one generation. Rows of `x` are padded with zeros to whole lanes. An
    objective's NaN is stored as infinity. `generation` counts the completed generations, and is
    -1 until the initial population has been evaluated.
    """

    x: Matrix
    f: Vector
    size: int
    guests: int
    guest_room: int
    dimension: int
    generation: int
    born: int  # The generation in which the members were drawn: 0, unless it restarted afresh.
    evaluations: int
    progress: float  # The share of the run that is done, from 0 to 1.
    box: Box
    trials: Batch
    random: Stream
    centroid: Matrix

    def __init__(self, size: int, guest_room: int, box: Box, trials: Batch, random: Stream) -> None:
        self.guest_room, self.dimension = guest_room, trials.dimension
        self.box, self.trials, self.random = box, trials, random
        self.generation = -1
        self.clear(size)

    def clear(self, size: int) -> None:
        self.size, self.guests, self.born = size, 0, self.generation + 1
        rows = lane_zeros(size + self.guest_room + 1, self.dimension)
        self.x, self.centroid = rows[1:], rows[:1]
        self.f = np.full(size + self.guest_room, np.inf)

    @property
    def members(self) -> Matrix:
        """For Python code: a (size, dimension) view of the members."""
        return self.x[: self.size, : self.dimension]

    def reserve(self, rows: int) -> int:
        """Add spare rows to `x` and `f`, and return the index of the first. Call it in `start`.

        Args:
            rows: How many, as for an archive or for other islands' individuals.
        """
        first = len(self.f)
        if rows:
            x = lane_zeros(first + rows, self.dimension)
            x[:first] = self.x
            self.x, self.f = x, np.append(self.f, np.full(rows, np.inf))
        return first


@inline
def age(population: Population) -> int:
    return population.generation - population.born


@inline
def copy_row(source: Matrix, source_row: int, target: Matrix, target_row: int) -> None:
    source_lanes, target_lanes = as_lanes(source), as_lanes(target)
    for column in range(source_lanes.shape[1]):
        target_lanes[target_row, column] = source_lanes[source_row, column]


@inline
def put(population: Population, row: int, x: Matrix, f: Vector, source_row: int) -> None:
    """Copy an individual into a row of the population."""
    copy_row(x, source_row, population.x, row)
    population.f[row] = f[source_row]


@inline
def between(stream: Stream, low: float, high: float) -> float:
    return min(low + uniform(stream) * (high - low), high)


@kernel
def scatter(population: Population, stream: Stream) -> None:
    """Draw the initial members uniformly from the box, and make them the first batch."""
    trials, box = population.trials, population.box
    for i in range(population.size):
        for j in range(population.dimension):
            trials.points[i, j] = between(stream, box.lower[j], box.upper[j])
        copy_row(trials.points, i, population.x, i)
    trials.first, trials.last = 0, population.size


@kernel
def stratify(population: Population, stream: Stream) -> None:
    """Make the initial members a Latin hypercube: one in each equal slice of each variable."""
    points, box, size = population.trials.points, population.box, population.size
    for j in range(population.dimension):
        width = (box.upper[j] - box.lower[j]) / size
        for i in range(size):
            value, place = box.lower[j] + (i + uniform(stream)) * width, integer(stream, i + 1)
            points[i, j], points[place, j] = points[place, j], min(value, box.upper[j])
    for i in range(size):
        copy_row(points, i, population.x, i)


@inline
def rank(f: Vector, count: int, sign: float, wanted: int, ranking: Integers) -> None:
    """Put in `ranking` the `wanted` indices below `count` with the least `sign * f`, in order.

    Ties go to the lower index.
    """
    for i in range(count):
        value = sign * f[i]
        if i >= wanted and not value < sign * f[ranking[wanted - 1]]:
            continue
        place = min(i, wanted - 1)
        while place > 0 and value < sign * f[ranking[place - 1]]:
            ranking[place] = ranking[place - 1]
            place -= 1
        ranking[place] = i


@inline
def best_member(population: Population) -> int:
    f, best, least = population.f, 0, population.f[0]
    for i in range(1, population.size):
        if f[i] < least:
            best, least = i, f[i]
    return best


@inline
def worst_member(population: Population) -> int:
    f, worst, most = population.f, 0, population.f[0]
    for i in range(1, population.size):
        if f[i] >= most:
            worst, most = i, f[i]
    return worst


@inline
def mean_fitness(population: Population) -> float:
    f, total = population.f, 0.0
    for i in range(population.size):
        total += f[i]
    return total / population.size


@inline
def fitness_deviation(population: Population) -> float:
    f, mean, total = population.f, mean_fitness(population), 0.0
    for i in range(population.size):
        total += (f[i] - mean) * (f[i] - mean)
    return float(sqrt(total / population.size))


@inline
def squared_distance(box: Box, a: Matrix, row_a: int, b: Matrix, row_b: int) -> float:
    """In the box's unit."""
    a_lanes, b_lanes, squares = as_lanes(a), as_lanes(b), 0.0
    for column in range(a_lanes.shape[1]):
        offset = (a_lanes[row_a, column] - b_lanes[row_b, column]) * box.unit
        squares += offset * offset
    return float(lane_sum(squares))


@kernel
def diversity(population: Population) -> float:
    """The members' mean distance to their centroid, over the diagonal of the box."""
    x, centroid, size = as_lanes(population.x), as_lanes(population.centroid), population.size
    for column in range(x.shape[1]):
        total = x[0, column]
        for i in range(1, size):
            total += x[i, column]
        centroid[0, column] = total / size
    distances = 0.0
    for i in range(size):
        distances += sqrt(squared_distance(population.box, population.x, i, population.centroid, 0))
    return distances / size / population.box.diagonal
