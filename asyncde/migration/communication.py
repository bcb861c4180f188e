"""Whether an island waits. Each mode comes down to a staleness: None means never."""

from asyncde.inputs.catalogue import Catalogue
from asyncde.inputs.values import Natural


def blocking() -> int | None:
    """An island waits for its neighbours after each generation at which they could send."""
    return 0


def bounded(*, staleness: Natural = 1) -> int | None:
    """An island waits only if it is more than `staleness` generations ahead of their messages."""
    return staleness


def non_blocking() -> int | None:
    """An island never waits, and takes in whatever has arrived."""
    return None


COMMUNICATION = Catalogue(
    "communication", {"blocking": blocking, "bounded": bounded, "non-blocking": non_blocking}
)
