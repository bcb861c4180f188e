"""Triggers decide, after each generation, whether an island sends migrants.

A periodic one makes migration synchronous in the algorithmic sense; all others, asynchronous.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from asyncde.compiled.hooks import Hook, ask
from asyncde.compiled.kernels import Kernel, inline, kernel
from asyncde.compiled.streams import stream_key, uniform_at
from asyncde.compiled.structs import Struct
from asyncde.evolution.population import best_member, diversity, fitness_deviation, worst_member
from asyncde.inputs.catalogue import REQUIRED, Catalogue, Choice
from asyncde.inputs.code import Code, name_of
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.units import PositiveDuration, nanoseconds
from asyncde.inputs.values import Count, Natural, NonNegative, Share, checked, each
from asyncde.migration.own_policies import own_copy, warn_if_taken
from asyncde.migration.status import IslandView, Status

Periods = frozenset[int | Fraction]  # The multiples of a fraction are rounded up.
_LOOK_AHEAD = 10_000


class Trigger(Struct):
    """After a send, any trigger keeps quiet for `cooldown` generations."""

    cooldown: Natural = 0

    condition: Hook
    key: int

    def start(self, status: Status, key: int) -> None:
        self.condition = Hook(self.holds, status)
        self.draw_from(key)

    def draw_from(self, key: int) -> None:
        self.key = key

    def holds(self, status: Status) -> bool:
        raise NotImplementedError

    @property
    def is_compiled(self) -> bool:
        return isinstance(type(self).holds, Kernel)

    def periods(self) -> Periods:
        """What other islands can know: it fires only at multiples of one of these."""
        return frozenset({1})

    def earliest(self, generation: int, status: Status) -> tuple[int, int]:
        """What its own island knows: it next fires no earlier than this generation and time."""
        return generation + 1, 0


@inline
def fires(trigger: Trigger, status: Status) -> bool:
    since = status.population.generation - status.sent_generation
    return ask(trigger.condition) and (since > trigger.cooldown or status.sent_generation == 0)


def _period(value: object) -> object:
    if isinstance(value, float) and 1 < value < 10**12 and not value.is_integer():
        return value
    if not isinstance(value, str):
        return checked(Count, value)
    if not value.strip()[-1:].isalpha():
        raise ScenarioError('give generations without quotes, or a time with a unit, as in "2 s".')
    checked(PositiveDuration, value)
    return value


class Periodic(Trigger):
    """Sends at a fixed period, in generations or in time."""

    every: Annotated[float | str, PlainValidator(_period)] = 20

    generations: int  # So many `sends` in so many generations.
    sends: int
    interval: int

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        if isinstance(self.every, str):
            self.interval = nanoseconds(checked(PositiveDuration, self.every))
        period: Any = 1 if self.interval else self.every
        if isinstance(period, float):
            period = Fraction(period).limit_denominator(1000)
        self.generations, self.sends = period.numerator, period.denominator
        self.period = self.generations if self.sends == 1 else period

    @kernel
    def holds(self, status: Status) -> bool:
        if self.interval:
            return status.time // self.interval > status.sent_time // self.interval
        return status.population.generation * self.sends % self.generations < self.sends

    def periods(self) -> Periods:
        return frozenset({self.period})

    def earliest(self, generation: int, status: Status) -> tuple[int, int]:
        if self.interval:
            return generation + 1, (status.sent_time // self.interval + 1) * self.interval
        return math.ceil((generation // self.period + 1) * self.period), 0


class Probabilistic(Trigger):
    """Sends after each generation with a fixed probability."""

    p: Share = 0.05

    @kernel
    def holds(self, status: Status) -> bool:
        return uniform_at(self.key, status.population.generation) < self.p

    @kernel
    def next_success(self, generation: int) -> int:
        for later in range(generation + 1, generation + _LOOK_AHEAD):
            if uniform_at(self.key, later) < self.p:
                return later
        return generation + _LOOK_AHEAD

    def earliest(self, generation: int, status: Status) -> tuple[int, int]:
        return self.next_success(generation), 0


class Improvement(Trigger):
    """Sends when the island's best value, migrants included, is better than at its last send."""

    @kernel
    def holds(self, status: Status) -> bool:
        return status.best < status.sent_best


class Stagnation(Trigger):
    """Sends after `patience` generations with neither an improvement nor a send."""

    patience: Count = 10

    @kernel
    def holds(self, status: Status) -> bool:
        latest = max(status.improved_generation, status.sent_generation)
        return status.population.generation - latest >= self.patience


class Convergence(Trigger):
    """Sends when all members have nearly the same value, or `cap` generations after a send.

    It is from Bujok (2013). The defaults are our assumption.
    """

    epsilon: NonNegative = 1e-6
    cap: Count = 100

    @kernel
    def holds(self, status: Status) -> bool:
        population = status.population
        gap = population.f[worst_member(population)] - population.f[best_member(population)]
        return gap < self.epsilon or population.generation - status.sent_generation >= self.cap


class SigmaExchange(Trigger):
    """Sends when the spread of the members' values has shrunk by `ratio` since the last send.

    It is from Munetomo, Takai & Sato (1993). The default is our assumption.
    """

    ratio: Share = 0.5

    @kernel
    def holds(self, status: Status) -> bool:
        return fitness_deviation(status.population) < self.ratio * status.sent_deviation


class Diversity(Trigger):
    """Sends while the members lie close together.

    Diversity is their mean distance to their centroid, divided by the diagonal of the box.
    """

    below: Share = 0.05

    @kernel
    def holds(self, status: Status) -> bool:
        return diversity(status.population) < self.below


class Paced(Trigger):
    """For `replicated` only: sends new points, but less often while messages are slow."""

    gap: NonNegative = 1.0
    heartbeat: Count = 8  # Without news it still sends after so many generations.

    @kernel
    def holds(self, status: Status) -> bool:
        if status.time - status.sent_time < self.gap * status.gossip.delay:
            return False
        since = status.population.generation - status.sent_generation
        return since >= self.heartbeat or status.gossip.replica.has_news


def _parts(value: object) -> object:
    if not isinstance(value, list) or not 2 <= len(value) <= 20:
        raise ScenarioError('it should list 2 to 20 triggers, as in ["improvement", "diversity"].')
    return each(TRIGGERS.check, value)


class _Combined(Trigger):
    """Several triggers, as the first and a combination of the rest. All are asked each time."""

    of: Annotated[list[Choice], PlainValidator(_parts)] = REQUIRED

    first: Trigger
    rest: Trigger

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        first, *rest = self.of
        self.first = TRIGGERS.build(first)
        self.rest = type(self)(of=rest) if len(rest) > 1 else TRIGGERS.build(rest[0])

    def start(self, status: Status, key: int) -> None:
        super().start(status, key)
        self.first.start(status, stream_key(key, "first"))
        self.rest.start(status, stream_key(key, "rest"))

    def draw_from(self, key: int) -> None:
        self.first.draw_from(stream_key(key, "first"))
        self.rest.draw_from(stream_key(key, "rest"))

    @property
    def is_compiled(self) -> bool:
        return self.first.is_compiled and self.rest.is_compiled

    def bounds(self, generation: int, status: Status) -> Iterator[tuple[int, int]]:
        """The two parts' earliest generations, then their earliest times."""
        first, rest = (part.earliest(generation, status) for part in (self.first, self.rest))
        return zip(first, rest, strict=True)


class AnyOf(_Combined):
    """Sends when at least one of several triggers fires."""

    @kernel
    def holds(self, status: Status) -> bool:
        return fires(self.first, status) | fires(self.rest, status)

    def periods(self) -> Periods:
        return self.first.periods() | self.rest.periods()

    def earliest(self, generation: int, status: Status) -> tuple[int, int]:
        generations, times = self.bounds(generation, status)
        return min(generations), min(times)


class AllOf(_Combined):
    """Sends when all of several triggers fire."""

    @kernel
    def holds(self, status: Status) -> bool:
        return fires(self.first, status) & fires(self.rest, status)

    def periods(self) -> Periods:
        return frozenset(
            math.lcm(a, b) if isinstance(a, int) and isinstance(b, int) else max(a, b)
            for a in self.first.periods()
            for b in self.rest.periods()
        )

    def earliest(self, generation: int, status: Status) -> tuple[int, int]:
        generations, times = self.bounds(generation, status)
        return max(generations), max(times)


class CustomTrigger(Trigger):
    """A user's `function(island) -> bool`."""

    function: Code = REQUIRED

    def __init__(self, /, cooldown: int = 0, **table: Any) -> None:
        super().__init__(function=table["function"], cooldown=cooldown)
        self.policy = own_copy(table, "island")
        if cooldown:
            warn_if_taken(self.function, "cooldown")

    def start(self, status: Status, key: int) -> None:
        super().start(status, key)
        self.view = IslandView(status, key)

    def holds(self, status: Status) -> bool:
        answer = self.policy(self.view)
        if not isinstance(answer, bool | np.bool_):
            raise TypeError(
                f"The trigger {name_of(self.function)} returned {answer!r}. Return True or False."
            )
        return bool(answer)


TRIGGERS: Catalogue[Trigger] = Catalogue(
    "trigger",
    {
        "periodic": Periodic,
        "probabilistic": Probabilistic,
        "improvement": Improvement,
        "stagnation": Stagnation,
        "convergence": Convergence,
        "sigma-exchange": SigmaExchange,
        "diversity": Diversity,
        "paced": Paced,
        "any": AnyOf,
        "all": AllOf,
    },
    custom=CustomTrigger,
)
