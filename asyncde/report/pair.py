"""Two runs, and how their scenarios and their outcomes differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from asyncde.inputs.units import readable
from asyncde.report.player.steps import best_of_all
from asyncde.report.summary import (
    ancestry_line,
    clock_of,
    quantity_of,
    shortened,
    sought_in,
    time_shares,
)
from asyncde.results.result import Displayed, Result
from asyncde.scenario.description import dotted
from asyncde.scenario.files import storable

_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class Pair(Displayed):
    """What `compare` returns. Jupyter shows it as a player, and printing it gives the findings.

    Attributes:
        a: The first run's result.
        b: The second run's result.
    """

    a: Result
    b: Result

    @cached_property
    def differences(self) -> dict[str, tuple[Any, Any]]:
        """Each key in which the scenarios differ, with its two values; None where it is unset."""
        a, b = (
            dict(dotted(storable(run.scenario.to_dict()) | {"seed": run.seed}))
            for run in (self.a, self.b)
        )
        return {key: (a.get(key), b.get(key)) for key in a | b if a.get(key) != b.get(key)}

    def __str__(self) -> str:
        return "\n".join(findings(self))


def spelt(value: Any, most: int = 60) -> str:
    return "not set" if value is None else shortened(value, most)


def titles(pair: Pair) -> list[str]:
    """Such as "A: communication = blocking"."""
    differences, places = pair.differences, (pair.a.on, pair.b.on)
    if "algorithm" in differences:  # A preset brings many other keys with it.
        differences = {"algorithm": differences["algorithm"]}
    found = []
    for side, name in enumerate("AB"):
        own = [
            f"{key.removeprefix('migration.')} = {spelt(values[side], 30)}"
            for key, values in differences.items()
            if values[side] is not None
        ]
        if places[0] != places[1]:
            own.insert(0, "simulated" if places[side] == "simulation" else f"on {places[side]}")
        found.append(f"{name}: {', '.join(own[:2])}{', …' * (len(own) > 2)}" if own else name)
    return found


def findings(pair: Pair) -> Iterator[str]:
    a, b = pair.a, pair.b
    changes = [
        f"{key} is {spelt(x)} in A and {spelt(y)} in B" for key, (x, y) in pair.differences.items()
    ]
    if len(changes) > _MOST_NAMED:
        changes[_MOST_NAMED - 1 :] = [f"{len(changes) - _MOST_NAMED + 1} more keys differ"]
    if changes:
        yield f"What differs: {'; '.join(changes)}."
    else:
        yield "No key of the scenarios differs. Your own functions are compared by name only."
    for name, run in (("A", a), ("B", b)):
        yield (
            f"{name} took {readable(run.time)} of {clock_of(run)} time and {run.evaluations:,} "
            f"evaluations, and ended with {_best_at(run, run.time)}. "
            f"Its islands' time was {time_shares(run)}."
        )
        if line := ancestry_line(run):
            yield f"In {name}, {line}."
    if readable(a.time) != readable(b.time):
        first, last, longer = ("A", "B", b) if a.time < b.time else ("B", "A", a)
        yield f"When {first} ended, {last} had {_best_at(longer, min(a.time, b.time))}."
    if a.search_digest == b.search_digest:
        yield "Both runs ended with exactly the same populations."
    if any(key.startswith("problem.") for key in pair.differences):
        yield "The settings of the problems differ, so their values may not be comparable."
    if a.seed != b.seed:
        yield "The seeds differ, so chance alone may explain any difference between the runs."
    else:
        yield f"Both ran on seed {a.seed}. One seed is an example; a study tells which is better."


def _best_at(run: Result, time: float) -> str:
    (best,) = best_of_all(run, np.array([time]))
    return f"an {quantity_of(run)} of {best:.6g}" if np.isfinite(best) else f"no {sought_in(run)}"
