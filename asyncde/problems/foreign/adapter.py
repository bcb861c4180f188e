"""What we ask of another library's problem object."""

from typing import Any, ClassVar

from asyncde.compiled.kernels import Vector


class Adapter:
    """Only `evaluate` evaluates the user's object, whose counter and logger so see just the run."""

    takes_batches: ClassVar[bool] = False
    _latest: tuple[bytes, Any] = b"", None

    def __init__(self, source: Any) -> None:
        self.source = source

    def __reduce__(self) -> Any:
        return type(self), (self.source,)

    def name(self) -> str:
        raise NotImplementedError

    def dimension(self) -> int:
        raise NotImplementedError

    def box(self) -> tuple[Any, Any]:
        """The lower and the upper bounds, unchecked."""
        raise NotImplementedError

    def optimum(self) -> tuple[float | None, Vector | None]:
        """The least value in its own box, and where that is, as far as the object tells."""
        return None, None

    def objection(self) -> str | None:
        """Why we cannot minimise it, and the remedy."""
        raise NotImplementedError

    def integrality(self) -> Any:
        """Whether each variable is an integer, or one answer for all."""
        return False

    def constraint_counts(self) -> tuple[int, int]:
        """How many are equalities, h = 0, and how many inequalities, g <= 0."""
        return 0, 0

    def constraint_values(self, x: Vector) -> Any:
        """Of one point, the equalities first."""
        self._latest = _, values = x.tobytes(), self.all_values(x)
        return values[1:]

    def objective_value(self, x: Vector) -> Any:
        """Of one point of a problem with constraints."""
        point, values = self._latest
        return (values if point == x.tobytes() else self.all_values(x))[0]

    def all_values(self, x: Vector) -> Any:
        """The objective's and then the constraints', for a library that computes them together."""
        raise NotImplementedError

    def evaluate(self, x: Any) -> Any:
        """One point, or also an (n, dimension) array if it `takes_batches`."""
        return self.source(x)

    def identity(self) -> list[Any] | None:
        """All that decides its values, and no counter. None if its pickle is that already."""
        return None

    def reduced(self) -> Any:
        """For `pickle`: how a worker makes a copy, or NotImplemented for the usual way."""
        return NotImplemented


def objection_to(objectives: int, combine: str = "in a function of your own") -> str | None:
    """`combine` names the library's own remedy."""
    if objectives == 1:
        return None
    return f"it has {objectives} objectives, and asyncde takes one. Combine them {combine}."
