"""From which islands each island's members mainly descend, at the player's steps."""

import colorsys
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from asyncde.report.player.layout import MOST_SPREAD_OUT
from asyncde.report.player.steps import Times, latest_rows
from asyncde.results.result import Result

MOST_SLICES, _MOST_IN_LEGEND, _HUES = 6, 8, 360
_GOLDEN_TURN = 0.381966  # Successive hues lie as far apart as they can.


def slices(result: Result, shown: int, times: Times) -> list[dict[str, Any]] | None:
    """The largest origin of each island at each step and its percentage, then the second, ...

    An island that is too small for slices gets only the largest.
    """
    if (table := result.tables.get("ancestry")) is None:
        return None
    island, generation = table["island"], table["generation"]
    is_start = (np.diff(island, prepend=-1) != 0) | (np.diff(generation, prepend=-1) != 0)
    starts = np.flatnonzero(is_start)
    sizes = np.diff(starts, append=len(island))
    order = np.lexsort((-table["share"], is_start.cumsum()))
    counts = latest_rows({"island": island[starts], "time": table["time"][starts]}, shown, times)
    found = []
    for rank in range(MOST_SLICES if shown <= MOST_SPREAD_OUT else 1):
        rows = order[starts + np.minimum(rank, sizes - 1)]
        percent = np.rint(100 * table["share"][rows]).astype(np.int64) * (rank < sizes)
        origin = np.append(table["origin"][rows], 0)[counts]
        # Until it is first counted, an island has only the members that it drew itself.
        origin = np.where(counts < 0, np.arange(shown)[:, None], origin)
        percent = np.append(percent, 100 * (rank == 0))[counts]
        found.append({"origin": origin.tolist(), "percent": percent.tolist()})
    return found


def palette(results: Sequence[Result]) -> dict[str, Any] | None:
    """The origins' colours, which repeat, and those with most descendants in the end."""
    shares = [r.tables["origins"]["final_share"] for r in results if "origins" in r.tables]
    if not shares:
        return None
    total = np.zeros(max(map(len, shares)))
    for own in shares:
        total[: len(own)] += np.nan_to_num(own)
    leading = np.argsort(-total, kind="stable")[: min(np.count_nonzero(total), _MOST_IN_LEGEND)]
    # The strong colours first. The two greys stay free, for the origins without a slice.
    colours = [colormaps["tab20"](k) for k in (*range(0, 20, 2), *range(1, 20, 2)) if k // 2 != 7]
    more = [
        colorsys.hls_to_rgb(k * _GOLDEN_TURN % 1, (0.35, 0.5, 0.68)[k % 3], 0.65)
        for k in range(min(len(total), _HUES) - len(colours))
    ]
    return {"colours": [*map(to_hex, colours), *map(to_hex, more)], "leading": leading.tolist()}
