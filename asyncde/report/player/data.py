"""All that the player shows, thinned to a bounded size, with a note on each thing that was thinned.

Times are in steps. What changes is a list with an entry for each step, and one such list for each
island where islands differ. Values are levels of a `Scale`, which the runs share.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from asyncde.inputs.units import readable, unit_for
from asyncde.inputs.wording import span
from asyncde.report.player import origins, steps
from asyncde.report.player.layout import MOST_SPREAD_OUT, links_of, places_of
from asyncde.report.player.scale import TOP, Scale
from asyncde.report.run_plots import BUSY, DOWN, QUEUED, UNKNOWN, WAITING
from asyncde.report.summary import clock_of, quantity_of, shortened, sought_in
from asyncde.results.result import Result

MOST_ISLANDS, MOST_LINKS, MOST_MESSAGES = 1024, 4096, 20_000  # Of each run.
MOST_STEPS, FEWEST_STEPS, _MOST_CELLS = 1000, 150, 150_000  # A cell is one island at one step.
_SHORTEST_FLIGHT = 0.015  # Of the whole time. The eye would miss a quicker message.
_STATES = {
    "busy": ("busy", BUSY),
    "waiting": ("waiting for a message", WAITING),
    "queued": ("waiting for a core", QUEUED),
    "down": ("down", DOWN),
    "unrecorded": ("not recorded", UNKNOWN),
    "finished": ("finished", "#ffffff"),
}


def player_data(runs: Mapping[str, Result]) -> dict[str, Any]:
    """Of one or two runs, by their titles."""
    results = list(runs.values())
    shown = [min(len(r.tables["islands"]["island"]), MOST_ISLANDS) for r in results]
    count = max(min(_MOST_CELLS // max(shown) // 50 * 50, MOST_STEPS), FEWEST_STEPS)
    times = np.linspace(0, max(result.time for result in results) or 1.0, count + 1)
    scales = {
        "error": Scale(np.concatenate([steps.errors(result) for result in results])),
        "diversity": Scale(np.concatenate([r.tables["history"]["diversity"] for r in results])),
    }
    tracks = [_Track(*run, scales, times) for run in zip(results, shown, strict=True)]
    described = [track.described() for track in tracks]
    occurring = {"busy", *(state for run in described for state in run["states"])}
    notes = [
        f"The player moves in {count:,} steps of {readable(times[1])}. It shows each island's last "
        "recorded values, and how the island spent the step."
    ]
    notes += _merged([list(track.notes()) for track in tracks])
    if any(track.is_too_quick() for track in tracks):
        notes.append(
            f"A message that took less than {readable(_SHORTEST_FLIGHT * times[-1])} is drawn as "
            "if it took that long, so that you can see it. It leaves at its true time."
        )
    return {
        "steps": count,
        "top": TOP,
        "shortestFlight": _SHORTEST_FLIGHT * count,
        "quantity": " or ".join(dict.fromkeys(map(quantity_of, results))),
        "sought": " or ".join(dict.fromkeys(map(sought_in, results))),
        "time": _time_axis(times),
        "scales": {name: scale.described() for name, scale in scales.items()},
        "ramp": [to_hex(colour) for colour in colormaps["YlGnBu"](np.linspace(0.17, 1, 64))],
        "origins": origins.palette(results),
        "states": {
            state: {"label": label, "colour": colour}
            for state, (label, colour) in _STATES.items()
            if state in occurring
        },
        "runs": [{"title": title} | run for title, run in zip(runs, described, strict=True)],
        "notes": notes,
    }


def _merged(notes: list[list[str]]) -> list[str]:
    """What holds of both runs is said once, and the rest under the run's letter."""
    merged = [note for note in notes[0] if note in notes[-1]]
    for letter, own in zip("AB", notes, strict=False):
        merged += [f"Run {letter}: {note}" for note in own if note not in merged]
    return merged


def _time_axis(times: steps.Times) -> dict[str, Any]:
    unit, seconds = unit_for(times[-1])
    step, end = times[1] / seconds, times[-1] / seconds
    marks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, end)
    ticks = [(mark / step, f"{mark:g}") for mark in marks if mark <= end * (1 + 1e-9)]
    return {"unit": unit, "step": step, "ticks": ticks}


def _at_most(most: int, rows: NDArray[Any]) -> NDArray[Any]:
    """Chosen at random, since every k-th would keep the same few links; and still in order."""
    if len(rows) <= most:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


class _Track:
    """One run's part of the data."""

    def __init__(
        self, result: Result, shown: int, scales: Mapping[str, Scale], times: steps.Times
    ) -> None:
        self.result, self.shown, self.scales, self.times = result, shown, scales, times
        self.links = links_of(result, shown)
        self.states = steps.states(result, shown, times)
        messages = result.tables["messages"]
        self.among = np.flatnonzero(np.maximum(messages["source"], messages["target"]) < shown)
        self.messages = {k: v[_at_most(MOST_MESSAGES, self.among)] for k, v in messages.items()}

    def described(self) -> dict[str, Any]:
        result, shown, error = self.result, self.shown, self.scales["error"]
        islands, history = result.tables["islands"], result.tables["history"]
        rows = steps.latest_rows(history, shown, self.times)
        best = steps.best_of_all(result, self.times)
        places, spacing = places_of(self.links, shown)
        diversity = steps.at_rows(history["diversity"], rows)
        return {
            "clock": clock_of(result),
            "sought": sought_in(result),
            "end": round(result.time / self.times[1], 6),
            "labels": [shortened(x, 40) for x in islands.get("label", islands["island"])[:shown]],
            "places": places.round(3).tolist(),
            "spacing": spacing,
            "links": _at_most(MOST_LINKS, self.links).tolist(),
            "best": error.levels(best).tolist(),
            "bestNames": [f"{value:.6g}" if np.isfinite(value) else None for value in best],
            "error": error.levels(steps.at_rows(steps.errors(result), rows)).tolist(),
            "diversity": self.scales["diversity"].levels(diversity).tolist(),
            "states": {state: percent.tolist() for state, percent in self.states.items()},
            "ancestry": origins.slices(result, shown, self.times),
            "messages": self._flights(),
        }

    def _flights(self) -> list[tuple[int, int, float, float | None]]:
        """Source, target, and when it left and arrived. One that was lost never arrives."""
        sent, arrived = (self.messages[k] / self.times[1] for k in ("sent", "arrived"))
        arrivals = [None if np.isnan(time) else time for time in arrived.round(2).tolist()]
        ends = self.messages["source"].tolist(), self.messages["target"].tolist()
        return list(zip(*ends, sent.round(2).tolist(), arrivals, strict=True))

    def is_too_quick(self) -> bool:
        flights = self.messages["arrived"] - self.messages["sent"]
        return bool((flights < _SHORTEST_FLIGHT * self.times[-1]).any())

    def notes(self) -> Iterator[str]:
        tables = self.result.tables
        islands, recorded = tables["islands"], len(tables["messages"]["sent"])
        if (count := len(islands["island"])) > self.shown:
            yield (
                f"Only the first {self.shown:,} of {count:,} islands are drawn, with the links and "
                f"messages between them. The best {quantity_of(self.result)} is that of all."
            )
        if self.shown > MOST_SPREAD_OUT:
            yield "The islands are so many that they stand in rows, from the top left by number."
        if len(self.links) > MOST_LINKS:
            yield f"A random {MOST_LINKS:,} of {len(self.links):,} links are drawn."
        if len(self.among) > MOST_MESSAGES:
            yield f"A random {MOST_MESSAGES:,} of {len(self.among):,} messages are drawn."
        if recorded < (sent := islands["sent"].sum()):
            yield (
                f"The run recorded only {recorded:,} of its {sent:,} messages, each island's "
                'first. Set record.messages = "all" to see the later ones.'
            )
        if "unrecorded" in self.states:
            yield 'The run did not record all its waits. Set record.messages = "all" to see them.'
        rows = np.bincount(tables["history"]["island"], minlength=count)
        if (thinned := rows < np.minimum(islands["generations"], len(self.times))).any():
            yield (
                f"The run recorded only {span(rows[thinned], '{:,}'.format)} generations of an "
                "island, so colours and curves may lag. Raise record.history for more."
            )
        if "ancestry" not in tables and count > 1:
            yield "To colour the islands by ancestry, run with record.ancestry = true."
        elif self.shown > MOST_SPREAD_OUT:
            yield "By ancestry, an island has the colour of its largest origin alone."
        elif count > origins.MOST_SLICES:
            yield (
                f"By ancestry, an island has slices for its {origins.MOST_SLICES} largest origins, "
                "and the rest is grey."
            )
        if islands["posted_bytes"].any():
            yield "The algorithm also posts news to all islands. Those posts are not drawn."
