"""Steady-state updating: each trial is bred when a core is free, and selected when it is back.

Several trials are *in flight* at a time, each in a row of `population.trials` past the members'
rows. The start follows Zhabitskaya & Zhabitsky (2013): free cores get uniform points until there
are as many values as members, so no optimizer meets a member without a value.
"""

import numpy as np

from asyncde.compiled.hooks import Hook, ask, call
from asyncde.compiled.kernels import Integers, inline, kernel
from asyncde.compiled.streams import Stream
from asyncde.compiled.structs import Struct
from asyncde.evolution.population import Population, age, between, copy_row, put, worst_member


class InFlight(Struct):
    """The first `count` of `rows` hold trials whose values are not yet back."""

    rows: Integers
    places: Integers  # Where each row stands among them.
    count: int

    def __init__(self, size: int, cores: int) -> None:
        self.rows, self.places = np.arange(size, size + cores), np.arange(-size, cores)


class SteadyState(Struct):
    """It stands between the engine and an optimizer's `propose_trial` and `accept_trial`."""

    in_flight: InFlight
    on_propose: Hook
    on_accept: Hook
    start: Stream
    is_initial: Integers  # For each row, whether its point was drawn and not bred.
    drawn: int
    members: int  # How many have their value.

    def __init__(self, in_flight: InFlight, propose: Hook, accept: Hook, start: Stream) -> None:
        self.in_flight, self.on_propose, self.on_accept = in_flight, propose, accept
        self.start, self.is_initial = start, np.zeros(in_flight.rows.max() + 1, np.int64)

    @kernel
    def propose(self, population: Population) -> None:
        trials, row = population.trials, self.in_flight.rows[self.in_flight.count]
        trials.first, trials.last = row, row + 1
        self.is_initial[row] = age(population) < 0
        if self.is_initial[row]:
            draw_point(self, population, row)
        else:
            call(self.on_propose)
        trials.first, trials.last = row, row + 1
        self.in_flight.count += 1

    @kernel
    def accept(self, population: Population) -> bool:
        trials, row = population.trials, population.trials.first
        release(self.in_flight, row)
        if not self.is_initial[row]:
            return ask(self.on_accept)
        if age(population) < 0:
            put(population, self.members, trials.points, trials.values, row)
            self.members += 1
            return self.members == population.size
        worst = worst_member(population)  # The point has come too late to be a member by right.
        if trials.values[row] < population.f[worst]:
            put(population, worst, trials.points, trials.values, row)
        return False


@inline
def draw_point(steady: SteadyState, population: Population, row: int) -> None:
    """First the members that a run with the barrier would start from, and then others."""
    points, box = population.trials.points, population.box
    if steady.drawn < population.size:
        copy_row(points, steady.drawn, points, row)
    else:
        for j in range(population.dimension):
            points[row, j] = between(steady.start, box.lower[j], box.upper[j])
    steady.drawn += 1


@inline
def release(in_flight: InFlight, row: int) -> None:
    in_flight.count -= 1
    rows, places, last = in_flight.rows, in_flight.places, in_flight.count
    other, place = rows[last], places[row]
    rows[place], rows[last], places[other], places[row] = other, row, place, last
