"""A run's tables at the player's steps, which are evenly spaced moments from 0 to the end."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from asyncde.report.run_plots import unrecorded_waits
from asyncde.results.result import Result, Table

Times = NDArray[np.float64]


def latest_rows(table: Table, shown: int, times: Times) -> NDArray[np.int64]:
    """For each island and step, the island's last row up to that time; or -1 before its first."""
    rows = np.full((shown, len(times)), -1)
    own = np.flatnonzero(table["island"] < shown)
    steps = np.minimum(np.searchsorted(times, table["time"][own]), len(times) - 1)
    np.maximum.at(rows, (table["island"][own], steps), own)
    return np.maximum.accumulate(rows, axis=1)


def at_rows(column: NDArray[Any], rows: NDArray[np.int64]) -> NDArray[np.float64]:
    return np.append(column, np.nan)[rows]


def errors(result: Result) -> NDArray[np.float64]:
    """Of each row of the history. Where the optimum is unknown, they are the objective's values."""
    return np.asarray(result.tables["history"]["best_f"] - (result.optimum or 0.0))


def best_of_all(result: Result, times: Times) -> NDArray[np.float64]:
    """The least error on any island, shown or not. It is NaN before there is one."""
    when = result.tables["history"]["time"]
    order = np.argsort(when, kind="stable")
    best = np.fmin.accumulate(errors(result)[order])
    return at_rows(best, np.searchsorted(when[order], times, "right") - 1)


def states(result: Result, shown: int, times: Times) -> dict[str, NDArray[np.int64]]:
    """The percentage of the time since the previous step that each island spent in each state.

    The rest of it, the island was busy. A state that never occurs is left out.
    """
    waits, incidents = result.tables["waits"], result.tables["incidents"]
    ends = result.tables["islands"]["time"][:shown]
    spans = {
        "waiting": _spans(waits, waits["cause"] == "messages"),
        "queued": _spans(waits, waits["cause"] == "core"),
        "down": _spans(incidents, np.isin(incidents["kind"], ["crash", "late"])),
        "unrecorded": unrecorded_waits(result, shown),
        "finished": (np.arange(shown), ends, np.full(shown, times[-1])),
    }
    found, left = {}, np.full((shown, len(times)), 100)
    for state, (island, start, end) in spans.items():
        own = island < shown
        shares = _time_after(island[own], start[own], shown, times)
        shares -= _time_after(island[own], end[own], shown, times)
        shares[:, 0] = shares[:, 1]  # No time has passed at the first step.
        percent = np.clip(np.rint(100 * shares).astype(np.int64), 0, left)
        if percent.any():
            found[state], left = percent, left - percent
    return found


def _spans(table: Table, rows: NDArray[np.bool_]) -> tuple[NDArray[Any], ...]:
    return table["island"][rows], table["start"][rows], table["end"][rows]


def _time_after(island: NDArray[Any], moments: Times, shown: int, times: Times) -> Times:
    """How much of each step lies after a moment, summed over the island's moments."""
    places = np.clip(moments / times[1], 0, len(times) - 1)
    cells = island * len(times) + np.ceil(places).astype(np.int64)
    counts, before = (
        np.bincount(cells, weights, shown * len(times)).reshape(shown, -1)
        for weights in (np.ones(len(cells)), 1 - (np.ceil(places) - places))
    )
    return np.asarray(np.cumsum(counts, axis=1) - before, np.float64)
