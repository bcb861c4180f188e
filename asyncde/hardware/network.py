"""The machines' network: cables between hosts and routers, their outages, and routes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from asyncde.hardware.intervals import Intervals
from asyncde.hardware.processors import NEVER
from asyncde.inputs.libraries import networkx as nx


@dataclass(eq=False, slots=True)
class Cable:
    """One direction of an edge."""

    number: int
    source: str
    target: str
    latency: int  # Nanoseconds.
    bandwidth: float | None  # Bytes a second.
    shares: int | None = None  # The cable whose bandwidth it takes from, if not its own.
    messages: int = 0
    bytes: int = 0


@dataclass(frozen=True, slots=True)
class Hop:
    """A step from one node to another. Messages take the chain of hops that costs least."""

    source: str
    target: str
    cables: Sequence[Cable]
    cost: int


@dataclass(frozen=True, slots=True)
class Route:
    cables: Sequence[Cable] = ()
    latency: int = 0


@dataclass(frozen=True, eq=False)
class Outage:
    """Of the `link` between two nodes, both ways; or of all between a `group` and the rest."""

    intervals: Intervals
    link: frozenset[str] = field(default_factory=frozenset)
    group: frozenset[str] = field(default_factory=frozenset)

    def separates(self, a: str, b: str) -> bool:
        return (a in self.group) != (b in self.group)

    def __str__(self) -> str:
        return " – ".join(sorted(self.link)) or ", ".join(sorted(self.group))


class Network:
    """Without cables, every two hosts are joined directly. Without hops, each cable is one."""

    def __init__(
        self, nodes: Iterable[str], cables: Sequence[Cable], hops: Sequence[Hop] = ()
    ) -> None:
        self.cables, self.graph = cables, nx.DiGraph()
        self.graph.add_nodes_from(nodes)
        count = len(self.graph)  # Of two equally quick routes, the one with fewer hops wins.
        hops = hops or [Hop(c.source, c.target, [c], c.latency * count + 1) for c in cables]
        self.graph.add_edges_from((hop.source, hop.target, {"hop": hop}) for hop in hops)
        self.on_link: dict[frozenset[str], list[Outage]] = {}
        self.partitions: list[Outage] = []
        self.broken: frozenset[frozenset[str]] = frozenset()
        self.next_change = 0
        self.paths = lru_cache(maxsize=1024)(self._paths)
        self.route_around = lru_cache(maxsize=65_536)(self._route_around)

    def add(self, outage: Outage) -> None:
        kind = self.on_link.setdefault(outage.link, []) if outage.link else self.partitions
        kind.append(outage)

    @property
    def outages(self) -> list[Outage]:
        return [*(outage for own in self.on_link.values() for outage in own), *self.partitions]

    def _paths(self, source: str, broken: frozenset[frozenset[str]]) -> dict[str, list[str]]:
        def cost(a: str, b: str, edge: dict[str, Hop]) -> int | None:
            ends = (frozenset((c.source, c.target)) for c in edge["hop"].cables)
            return edge["hop"].cost if not broken or broken.isdisjoint(ends) else None

        return dict(nx.single_source_dijkstra_path(self.graph, source, weight=cost))

    def _route_around(
        self, source: str, target: str, broken: frozenset[frozenset[str]]
    ) -> Route | None:
        if (path := self.paths(source, broken).get(target)) is None:
            return None
        cables = [c for a, b in pairwise(path) for c in self.graph[a][b]["hop"].cables]
        return Route(cables, sum(cable.latency for cable in cables))

    def usual_route(self, source: str, target: str) -> Route | None:
        return self.route_around(source, target, frozenset()) if self.cables else Route()

    def route(self, source: str, target: str, now: int) -> Route | None:
        """The quickest over the cables that work now. Time must not go back between calls."""
        if now >= self.next_change:
            intervals = [(o.link, *o.intervals.next_after(now)) for o in self.outages if o.link]
            self.broken = frozenset(link for link, start, _ in intervals if start <= now)
            changes = (end if start <= now else start for _, start, end in intervals)
            self.next_change = min(changes, default=NEVER)
        return self.route_around(source, target, self.broken) if self.cables else Route()

    def cut(self, source: str, target: str, route: Route, start: int, end: int) -> Outage | None:
        """An outage that struck the route at any moment from `start` to `end`."""
        outages = [outage for outage in self.partitions if outage.separates(source, target)]
        if self.on_link:
            hops = [(c.source, c.target) for c in route.cables] or [(source, target)]
            outages += [o for hop in hops for o in self.on_link.get(frozenset(hop), ())]
        return next((o for o in outages if o.intervals.next_after(start)[0] <= end), None)
