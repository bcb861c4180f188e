"""Which links the player draws, and where it puts the islands."""

import math

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from asyncde.migration.topologies import build_topology
from asyncde.report.topology_plot import graph_layout
from asyncde.results.result import Result

MOST_SPREAD_OUT = 100  # More islands stand in rows, where each is still large enough to see.
ASPECT = 1.6  # The width of those rows over their height.


def links_of(result: Result, shown: int) -> NDArray[np.int64]:
    """Pairs of the first `shown` islands: the topology's links, or else those that were used.

    The latter serve where partners change during the run, and where a stored result's random graph
    came from another version of networkx.
    """
    count, messages = len(result.tables["islands"]["island"]), result.tables["messages"]
    among = np.maximum(messages["source"], messages["target"]) < shown
    keys = np.unique(messages["source"][among] * shown + messages["target"][among])
    if count == shown:
        topology = build_topology(result.scenario.migration.topology, count, result.seed)
        sources = range(count if topology.is_fixed else 0)
        declared = np.array([i * shown + j for i in sources for j in topology.targets(i, 0)], int)
        if np.isin(keys, declared).all():
            keys = declared
    return np.column_stack(np.divmod(keys, shown))


def places_of(links: NDArray[np.int64], count: int) -> tuple[NDArray[np.float64], float]:
    """Each island's x and y from 0, and the usual distance from one island to the next."""
    if count > MOST_SPREAD_OUT:
        return _in_rows(links, count), 1.0
    if count == 1:
        return np.zeros((1, 2)), 1.0
    graph = nx.empty_graph(count, nx.DiGraph)
    graph.add_edges_from(links.tolist())
    by_island = graph_layout(graph)
    places = np.array([by_island[island] for island in range(count)]) * [1, -1]  # Down is positive.
    distances = np.linalg.norm(places[:, None] - places, axis=-1) + np.diag([np.inf] * count)
    return places - places.min(axis=0), float(np.median(distances.min(axis=1)))


def _in_rows(links: NDArray[np.int64], count: int) -> NDArray[np.float64]:
    """A grid keeps its rows. Other rows run to and fro, so that a ring's neighbours touch."""
    steps = np.bincount(np.abs(links[:, 0] - links[:, 1]), minlength=2)
    steps[1] = 0
    width = int(steps.argmax())
    is_grid = steps[width] >= count / 2 and 1 / 4 <= width**2 / count <= 4
    width = width if is_grid else math.ceil(math.sqrt(ASPECT * count))
    row, column = np.divmod(np.arange(count), width)
    if not is_grid:
        column = np.where(row % 2, width - 1 - column, column)
    return np.column_stack((column, row)).astype(np.float64)
