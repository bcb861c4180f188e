"""An objective of integer or log-scaled variables, as the search sees it."""

from asyncde.compiled.kernels import Matrix
from asyncde.problems.problem import Batch, Objective
from asyncde.problems.variables import Variables
from asyncde.problems.wrapped import Filter


class Decoded(Filter):
    """The search's coordinates become the numbers that `inner` takes."""

    def __init__(self, inner: Objective, variables: Variables) -> None:
        super().__init__(inner)
        self.variables = variables

    def fill(self, batch: Batch, rows: range, points: Matrix) -> None:
        self.pass_on(batch, rows, self.variables.decode(points))

    def describe_failure(self, batch: Batch) -> str:
        if self.is_vectorized:
            return super().describe_failure(batch)
        return self.variables.describe(batch.points[batch.done, : batch.dimension])
