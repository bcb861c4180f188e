"""Topologies: who may send to whom. A function here makes that of `count` islands."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from asyncde.compiled.streams import integer_at, stream_key
from asyncde.evolution.board import NOBODY, BoardView
from asyncde.inputs.catalogue import Catalogue, Choice
from asyncde.inputs.errors import ScenarioError, within
from asyncde.inputs.libraries import networkx as nx
from asyncde.inputs.units import LONGEST, SECOND
from asyncde.inputs.values import Count, NonNegative, Positive, Seed, Share, Table, at_most, checked

MOST_LINKS = 2_000_000


class Topology:
    """A fixed graph, from each island's neighbours. A loop is no link."""

    is_fixed = True

    def __init__(self, neighbours: Iterable[Iterable[int]]) -> None:
        self._targets = [sorted(set(own) - {island}) for island, own in enumerate(neighbours)]
        self.count = len(self._targets)
        self._sources: list[list[int]] = [[] for _ in self._targets]
        for source, targets in enumerate(self._targets):
            for target in targets:
                self._sources[target].append(source)
        self.links = sum(map(len, self._targets))

    def targets(self, island: int, generation: int) -> Sequence[int]:
        return self._targets[island]

    def sources(self, island: int, generation: int) -> Sequence[int]:
        return self._sources[island]

    def can_send(self, island: int) -> bool:
        return bool(self._targets[island])

    def fan_in(self, island: int) -> int:
        """How many messages an island should have room for in one generation."""
        return len(self._sources[island])

    @property
    def forwards(self) -> int:
        """How often each island has to pass on what it hears, for that to reach all."""
        return int(self.links < self.count * (self.count - 1))


class RandomPartner(Topology):
    """The draws follow from the seed and the generation, so each island knows whom to expect."""

    is_fixed = False

    def __init__(self, count: int, seed: int, pull: bool) -> None:
        super().__init__([()] * count)
        self.links = count
        self.key, self.pull = stream_key(seed, "partner"), pull
        self._drawn_by = lru_cache(maxsize=64)(self._invert)

    def _partner(self, island: int, generation: int) -> int:
        other = integer_at(self.key, generation * self.count + island, self.count - 1)
        return other + (other >= island)

    def _invert(self, generation: int) -> list[list[int]]:
        drawn_by: list[list[int]] = [[] for _ in range(self.count)]
        for island in range(self.count):
            drawn_by[self._partner(island, generation)].append(island)
        return drawn_by

    def _side(self, island: int, generation: int, draws: bool) -> Sequence[int]:
        return [self._partner(island, generation)] if draws else self._drawn_by(generation)[island]

    def targets(self, island: int, generation: int) -> Sequence[int]:
        return self._side(island, generation, draws=not self.pull)

    def sources(self, island: int, generation: int) -> Sequence[int]:
        return self._side(island, generation, draws=self.pull)

    def can_send(self, island: int) -> bool:
        return True

    def fan_in(self, island: int) -> int:
        return 1 if self.pull else min(self.count - 1, 8)

    @property
    def forwards(self) -> int:
        return (self.count - 1).bit_length()


class Pairing(Topology):
    """Links that the algorithm makes as it goes: each island names its partner, or NOBODY."""

    is_fixed = False

    def __init__(self, count: int) -> None:
        super().__init__([()] * count)
        self.links = 2
        self.views: dict[int, BoardView] = {}

    def targets(self, island: int, generation: int) -> Sequence[int]:
        partner = self.views[island].partner
        return () if partner == NOBODY else (partner,)

    sources = targets

    def can_send(self, island: int) -> bool:
        return True

    def fan_in(self, island: int) -> int:
        return 1


def _of_graph(graph: "nx.Graph") -> Topology:
    """An undirected edge is a link each way."""
    return Topology(graph[node] for node in range(len(graph)))


def check_link_count(links: int) -> None:
    if links > MOST_LINKS:
        raise ScenarioError(
            f"it has {links:,} links, and the limit is {MOST_LINKS:,}. "
            "Use fewer islands or a sparser topology."
        )


def _check_degree(key: str, degree: int, count: int) -> None:
    if degree >= count:
        raise ScenarioError(f"it must be below islands.count = {count}.", key, degree)
    check_link_count(degree * count)


def none(count: int, run_seed: int) -> Topology:
    """The islands are isolated."""
    return Topology([()] * count)


def ring(count: int, run_seed: int) -> Topology:
    """Island i sends to island i + 1, and the last to the first."""
    return Topology([(i + 1) % count] for i in range(count))


def bidirectional_ring(count: int, run_seed: int) -> Topology:
    """Each island sends to both its neighbours on a ring."""
    return Topology([(i - 1) % count, (i + 1) % count] for i in range(count))


def complete(count: int, run_seed: int) -> Topology:
    """Each island sends to every other."""
    check_link_count(count * (count - 1))
    return Topology([range(count)] * count)


def star(count: int, run_seed: int) -> Topology:
    """Island 0 sends to all others, and they send to it."""
    return Topology([range(count), *[[0]] * (count - 1)])


def broadcast(count: int, run_seed: int) -> Topology:
    """Island 0 sends to all others, and they send nothing."""
    return Topology([range(count), *[()] * (count - 1)])


def _lattice(count: int, rows: int | None, periodic: bool) -> Topology:
    rows = rows or max(r for r in range(1, math.isqrt(count) + 1) if count % r == 0)
    if count % rows:
        raise ScenarioError(f"it must divide islands.count = {count}.", "rows", rows)
    check_link_count(4 * count)
    lattice = nx.grid_2d_graph(rows, count // rows, periodic=periodic)
    return _of_graph(nx.convert_node_labels_to_integers(lattice, ordering="sorted"))


def grid(count: int, run_seed: int, *, rows: Count | None = None) -> Topology:
    """The islands lie on a grid, row by row, and each sends to its up to four neighbours."""
    return _lattice(count, rows, periodic=False)


def torus(count: int, run_seed: int, *, rows: Count | None = None) -> Topology:
    """A grid whose edges wrap around."""
    return _lattice(count, rows, periodic=True)


def hypercube(count: int, run_seed: int) -> Topology:
    """Islands are linked if their numbers differ in one bit. The count must be a power of two."""
    bits = count.bit_length() - 1
    if count != 1 << bits:
        raise ScenarioError(
            f"a hypercube needs a power of two, not islands.count = {count}. "
            f"Use {1 << bits} or {2 << bits}."
        )
    check_link_count(bits * count)
    return Topology([i ^ (1 << bit) for bit in range(bits)] for i in range(count))


def _graph_seed(run_seed: int, seed: int | None) -> int:
    return stream_key(run_seed if seed is None else seed, "topology") % 2**64


def small_world(
    count: int, run_seed: int, *, k: Count = 4, p: Share = 0.1, seed: Seed | None = None
) -> Topology:
    """A ring in which some links are rewired at random (a connected Watts-Strogatz graph)."""
    if k % 2:
        raise ScenarioError("half the neighbours lie on each side, so it must be even.", "k", k)
    _check_degree("k", k, count)
    try:
        graph = nx.connected_watts_strogatz_graph(count, k, p, seed=_graph_seed(run_seed, seed))
    except nx.NetworkXError:
        raise ScenarioError("no connected graph was found. Raise k or lower p.") from None
    return _of_graph(graph)


def scale_free(count: int, run_seed: int, *, m: Count = 2, seed: Seed | None = None) -> Topology:
    """A random graph in which a few islands have many links (a Barabási-Albert graph)."""
    _check_degree("m", m, count)
    check_link_count(2 * m * count)
    return _of_graph(nx.barabasi_albert_graph(count, m, seed=_graph_seed(run_seed, seed)))


def random_regular(
    count: int, run_seed: int, *, degree: Count = 4, seed: Seed | None = None
) -> Topology:
    """A random graph in which all islands have the same number of neighbours."""
    _check_degree("degree", degree, count)
    if degree * count % 2:
        raise ScenarioError(f"with {count} islands it must be even.", "degree", degree)
    sparse = min(degree, count - 1 - degree)  # networkx's search all but hangs on dense graphs.
    graph = nx.random_regular_graph(sparse, count, seed=_graph_seed(run_seed, seed))
    return _of_graph(graph if sparse == degree else nx.complement(graph))


def random_partner(
    count: int, run_seed: int, *, direction: Literal["push", "pull"] = "push"
) -> Topology:
    """A partner drawn anew each time, by the sender (push) or by the receiver (pull)."""
    return RandomPartner(count, run_seed, direction == "pull") if count > 1 else none(count, 0)


def farthest(count: int, run_seed: int) -> Topology:
    """For `asdivamp` only: links the best island to the one whose best is farthest from its own."""
    return Pairing(count) if count > 1 else none(count, 0)


def _a_list(value: object) -> object:
    if not isinstance(value, list):
        raise ScenarioError("it should be a list.")
    return value


_List = Annotated[list[Any], PlainValidator(_a_list)]


class _OwnSettings(Table):
    latency: Annotated[NonNegative, at_most(LONGEST // SECOND)] = 0.0
    bandwidth: Positive | None = None


def listed(count: int, run_seed: int, *, nodes: _List | None = None, links: _List) -> Topology:
    """The links that you list. A graph file is turned into this form."""
    if nodes is not None and len(nodes) != count:
        raise ScenarioError(
            f"the graph has {len(nodes)} nodes, but islands.count is {count}. "
            f"They are {', '.join(map(repr, nodes[:20]))}{', ...' * (len(nodes) > 20)}. "
            f"Leave islands.count out, or use a graph of {count} nodes."
        )
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for link in links:
        ends = link[:2] if isinstance(link, list) else []
        if len(ends) != 2 or not all(type(end) is int and 0 <= end < count for end in ends):
            raise ScenarioError(f"a link is two island numbers below {count}.", "links", link)
        if len(link) > 2:
            with within("links", link):
                checked(_OwnSettings, link[2])
        neighbours[ends[0]].append(ends[1])
    return Topology(neighbours)


def island_count(choice: Choice) -> int | None:
    """That of a user's graph. The other topologies fit any count."""
    if choice["name"] != "graph":
        return None
    if choice["nodes"] is not None:
        return len(choice["nodes"]) or None
    ends = (end for link in choice["links"] if isinstance(link, list) for end in link[:2])
    return max((end + 1 for end in ends if type(end) is int and end >= 0), default=None)


TOPOLOGIES: Catalogue[Topology] = Catalogue(
    "topology",
    {
        "none": none,
        "ring": ring,
        "bidirectional-ring": bidirectional_ring,
        "complete": complete,
        "star": star,
        "broadcast": broadcast,
        "grid": grid,
        "torus": torus,
        "hypercube": hypercube,
        "small-world": small_world,
        "scale-free": scale_free,
        "random-regular": random_regular,
        "random": random_partner,
        "farthest": farthest,
        "graph": listed,
    },
)


def build_topology(choice: Choice, count: int, seed: int) -> Topology:
    return TOPOLOGIES.build(choice, count, seed)
