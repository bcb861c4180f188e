"""A trial's donors by name, for a user's own mutation."""

from typing import Any

from numba import types
from numba.extending import overload

from asyncde.compiled.kernels import kernel
from asyncde.evolution.optimizer import DE
from asyncde.evolution.strategies import BEST, OLD, PBEST, R1, ROLES
from asyncde.inputs.errors import suggest


def donor(de: DE, trial: int, name: str) -> int:
    """Return the row of `population.x` that holds one of a trial's donors.

    It works in plain Python and in a kernel, where the name has to be written out in quotes.

    Args:
        de: The optimizer, which is `self` in its methods.
        trial: The trial's row in `population.trials`.
        name: `"current"` for the target, `"best"`, `"pbest"`, `"old"`, or `"r1"` to `"r7"`.

    Returns:
        The row, which also indexes `population.f`.

    Raises:
        ValueError: There is no such name, or `evolution.strategy` does not draw that donor.

    Example:
        ```python
        from asyncde import extend


        class Midpoint(extend.DE):
            def mutate(self, population):
                x, trials = population.x, population.trials
                for t in range(trials.first, trials.last):
                    r1, r2 = extend.donor(self, t, "r1"), extend.donor(self, t, "r2")
                    trials.points[t] = (x[r1] + x[r2]) / 2
        ```
    """
    return _row_of(de, trial, _role(name))


def _role(name: str) -> int:
    if name not in ROLES:
        raise ValueError(f"No donor is called {name!r}. {suggest(name, ROLES)}")
    return ROLES.index(name)


@overload(donor, prefer_literal=True)  # type: ignore[untyped-decorator]
def _donor_in_a_kernel(de: Any, trial: Any, name: Any) -> Any:
    if not isinstance(name, types.StringLiteral):
        return None
    role = _role(name.literal_value)

    def compiled(de: Any, trial: Any, name: Any) -> Any:
        return _row_of(de, trial, role)

    return compiled


@kernel
def _row_of(de: DE, trial: int, role: int) -> int:
    drawn, trials = de.donors, len(de.offspring.donors)
    if not 0 <= trial < trials:
        raise IndexError("There is no such trial. Count from trials.first to trials.last - 1.")
    if (
        role >= R1 + drawn.random
        or (role == BEST and not (drawn.needs_best or drawn.needs_pbest))
        or (role == PBEST and not drawn.needs_pbest)
        or (role == OLD and not drawn.needs_old)
    ):
        raise ValueError(
            "The strategy does not draw this donor. Set `strategy` to a formula that names every "
            'donor that you use, as in strategy = "best + F*(r1 - r2) + F*(pbest - r3) / bin".'
        )
    return int(de.offspring.donors[trial, role])
