"""When an island has to send or to wait, as far as that is known ahead."""

import math
from collections.abc import Sequence

from asyncde.island.migration import Migration
from asyncde.migration.topologies import Pairing
from asyncde.migration.triggers import Periods
from asyncde.scenario.plan.limits import UNLIMITED


def _next_multiple(periods: Periods, after: int) -> int:
    if 1 in periods:
        return after + 1
    return min([math.ceil((after // period + 1) * period) for period in periods], default=UNLIMITED)


def _is_multiple(periods: Periods, generation: int) -> bool:
    return generation > 0 and (
        1 in periods or _next_multiple(periods, generation - 1) == generation
    )


class Schedule:
    """An island that waits cannot know whether its neighbour's trigger fired.

    So after each generation at which it could have, the neighbour sends something: migrants, or a
    null message (Chandy & Misra 1979).
    """

    def __init__(self, migration: Migration, on_board: bool) -> None:
        self.index, self.plan, self.status = migration.index, migration.plan, migration.status
        self.topology, self.staleness = self.plan.topology, self.plan.staleness
        self.on_board, self.paired = on_board, isinstance(self.topology, Pairing)
        if self.paired and self.staleness:
            self.staleness = None  # Islands may disagree on the pair; the board holds them in step.
        self.trigger = migration.trigger if migration.can_send else None
        self.outgoing = self.plan.periods[self.index] if self.trigger else frozenset()
        self.incoming = self.plan.all_periods if self.topology.fan_in(self.index) else frozenset()

    @property
    def is_unattended(self) -> bool:
        """It never waits, and always has the same targets. So a kernel can send for it."""
        return self.plan.staleness is None and self.topology.is_fixed

    @property
    def stride(self) -> int:
        """It sends only after generations that are multiples of this."""
        whole = [period for period in self.outgoing if isinstance(period, int)]
        return (math.gcd(*whole) or UNLIMITED) if len(whole) == len(self.outgoing) else 1

    def next(self, generation: int) -> tuple[int, int]:
        """The island can evolve undisturbed until it has reached this generation and this time."""
        if self.on_board:
            return generation + 1, 0
        if self.staleness is None:
            return (
                self.trigger.earliest(generation, self.status) if self.trigger else (UNLIMITED, 0)
            )
        if 1 in self.outgoing:
            return generation + 1, 0
        wait = _next_multiple(self.incoming, max(generation - self.staleness, 0)) + self.staleness
        return min(_next_multiple(self.outgoing, generation), wait), 0

    def must_send(self, generation: int) -> bool:
        return self.staleness is not None and _is_multiple(self.outgoing, generation)

    def awaited(self, generation: int) -> tuple[Sequence[int], int] | None:
        """Whose messages, of which generation, the island needs before it goes on."""
        if self.staleness is None or (due := generation - self.staleness) <= 0:
            return None
        if 1 not in self.incoming and not _is_multiple(self.incoming, due):
            return None
        sources = self.topology.sources(self.index, due)
        if len(self.incoming) > 1:  # The islands' triggers differ.
            sources = [s for s in sources if _is_multiple(self.plan.periods[s], due)]
        return sources, due
