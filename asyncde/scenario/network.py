"""`hardware.network`: from a file, a networkx graph or a table, to nodes and links with numbers."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.formats.attributes import (
    BANDWIDTH,
    FROM_TABLE,
    LATENCY,
    LENGTH,
    LINK_SPEED,
    PLACE,
    SOURCE,
    TARGET,
    Attributes,
    EdgeAttributes,
    two_way,
)
from asyncde.inputs.formats.graphs import in_order, read_graph
from asyncde.inputs.formats.headings import PERCENT, Role, words
from asyncde.inputs.formats.simgrid import read_platform
from asyncde.inputs.formats.source import GraphKeys, Source, file_table
from asyncde.inputs.libraries import is_graph
from asyncde.inputs.libraries import networkx as nx
from asyncde.inputs.units import Bandwidth, Duration, factor, readable
from asyncde.inputs.values import Count, Name, Natural, Positive, Table, checked
from asyncde.inputs.wording import counted, span

MOST_CABLES = 200_000
_FIBRE = 200_000  # Kilometres a second: two thirds of the speed of light.
_EARTH = 6371  # Its radius in kilometres.
_EDGE = LATENCY, BANDWIDTH, LENGTH, LINK_SPEED
_NODE = (
    Role("label", (words("label"),)),
    Role("name", (words("name"),)),
    Role("cores", (words("cores"),), open_ended=False),
    Role("speed", (words("speed"),), PERCENT, open_ended=False),
    Role("latitude", (words("latitude lat"),), open_ended=False),
    Role("longitude", (words("longitude lon lng long"),), open_ended=False),
    Role("pos", (words("pos"),), open_ended=False),
)


class NodeTable(Table):
    name: Name
    cores: Count | None = None
    speed: Positive | None = None


class CableTable(Table):
    source: Name
    target: Name
    latency: Duration = 0.0
    bandwidth: Bandwidth | None = None
    one_way: bool = False
    shares: Natural | None = None  # The earlier link whose bandwidth it takes from, by number.


class RouteTable(Table):
    source: Name
    target: Name
    links: list[Natural]
    cost: Count = 1


class NetworkTable(Table):
    """With `routes`, which a SimGrid platform gives, messages take the cheapest chain of those."""

    nodes: list[NodeTable] = []
    links: Annotated[list[CableTable], Field(min_length=1, max_length=MOST_CABLES)]
    routes: Annotated[list[RouteTable], Field(min_length=1, max_length=MOST_CABLES)] | None = None

    @model_validator(mode="after")
    def _names_its_own_links(self) -> Self:
        for k, link in enumerate(self.links):
            if link.shares is None:
                continue
            if not (self.routes and link.shares < k and self.links[link.shares].bandwidth):
                raise ScenarioError(
                    "it needs `routes`, and an earlier link with a bandwidth.", f"links[{k}].shares"
                )
        for k, route in enumerate(self.routes or ()):
            if max(route.links, default=0) >= len(self.links):
                raise ScenarioError(f"number the links 0 to {len(self.links) - 1}.", f"routes[{k}]")
        return self


class _NetworkKeys(GraphKeys):
    latency: Duration | None = None  # For the edges from which none follows.


def check_network(value: Any) -> NetworkTable:
    value = {"graph": value} if is_graph(value) else file_table(value)
    if isinstance(value, dict) and value.keys() & {"file", "graph"}:
        value = _read(checked(_NetworkKeys, value))
    table: NetworkTable = checked(NetworkTable, value)
    return table


def _read(keys: _NetworkKeys) -> dict[str, Any]:
    source = Source(keys, [*_EDGE[:3], SOURCE, TARGET, *_NODE[1:4]])
    graph = read_graph(source, _EDGE, MOST_CABLES) if keys.graph is None else keys.graph
    if isinstance(graph, str):
        return read_platform(source, graph, keys.latency)
    if not 0 < (edges := graph.number_of_edges()) <= MOST_CABLES:
        raise ScenarioError(f"it has {edges:,} edges. Give 1 to {MOST_CABLES:,}.")
    attributes, usual = Attributes(source, _NODE, "node"), graph.graph.get("node_default", {})
    found = {node: attributes.of(usual | graph.nodes[node]) for node in in_order(graph)}
    attributes.warn_of_unused(
        "A node may have cores, speed, latitude, longitude, and a label or name."
    )
    nodes = {node: {k: value for k, (_, value) in own.items()} for node, own in found.items()}
    order = ("name", "label") if "name" in source.columns else ("label", "name")
    names = {n: str(next((own[k] for k in order if k in own), n)) for n, own in nodes.items()}
    if len(set(names.values())) < len(names):
        names = {node: str(node) for node in nodes}
    hosts: list[dict[str, Any]] = []
    for node, own in found.items():
        given = {key: cell for key, cell in own.items() if key in ("cores", "speed")}
        numbers = {key: c.number(names[node], v, factor) for key, (c, v) in given.items()}
        hosts.append({"name": names[node]} | numbers)
    links, parts = _links(source, graph, nodes, names, keys.latency)
    for key in ("cores", "speed"):
        if values := [host[key] for host in hosts if key in host]:
            parts.append(f"{key} {span(values)} on {counted(len(values), 'node')}")
    source.report(
        "; ".join([f"{counted(len(nodes), 'node')} and {counted(edges, 'edge')}", *parts])
    )
    return {"nodes": hosts, "links": links}


def _links(
    source: Source,
    graph: "nx.Graph",
    nodes: dict[Any, dict[str, Any]],
    names: dict[Any, str],
    fallback: float | None,
) -> tuple[list[dict[str, Any]], list[str]]:
    """And what the summary says of them."""
    edges = EdgeAttributes(source, _EDGE, graph)
    links, by_distance, unknown = [], [], []
    for a, b, given in graph.edges(data=True):
        place = given.get(PLACE, f"the edge from {names[a]} to {names[b]}")
        own = edges.numbers(place, given)
        if "latency" not in own:
            length = own["length"] if "length" in own else _distance(place, nodes[a], nodes[b])
            own["latency"] = fallback or 0.0 if length is None else length / _FIBRE
            unknown += [place] * (length is None)
            by_distance += [own["latency"]] * (length is not None)
        own.pop("length", None)
        one_way = _is_one_way(graph, a, b, given)
        links.append({"source": names[a], "target": names[b], "one_way": one_way} | own)
    edges.check()
    parts, key = edges.described(), "file" if source.path.name else "graph"
    if by_distance:
        parts.append(f"latency {span(by_distance, readable)} from distances")
    if unknown:
        parts.append(
            f"no latency for {counted(len(unknown), 'edge')}, so {readable(fallback or 0)}"
        )
    if unknown and fallback is None:
        advice = f'write network = {{ {key} = ..., latency = "1 ms" }} for all such edges.'
        if len(unknown) < len(links):
            raise ScenarioError(
                f"{unknown[0]} has no latency, no length, and no coordinates at both ends. "
                f"Add one, or {advice}"
            )
        source.doubt(
            "no edge has a latency, a length, or coordinates at both ends, so each has a latency "
            f"of 0. Add them, or {advice}"
        )
    return links, parts


def _is_one_way(graph: "nx.Graph", a: Any, b: Any, given: dict[Any, Any]) -> bool:
    """A table's row runs both ways, unless it says otherwise or another gives the way back."""
    if graph.graph.get(FROM_TABLE):
        return two_way(given) is False and not graph.has_edge(b, a)
    return graph.is_directed() and not two_way(given)


def _distance(place: str, *ends: dict[str, Any]) -> float | None:
    """In km, along a great circle."""
    a, b = (_coordinates(place, end) for end in ends)
    if a is None or b is None:
        return None
    haversine = math.sin((a[1] - b[1]) / 2) ** 2
    haversine += math.cos(a[1]) * math.cos(b[1]) * math.sin((a[0] - b[0]) / 2) ** 2
    # To the metre, since libm's last bit may differ between machines.
    return round(2 * _EARTH * math.asin(math.sqrt(min(haversine, 1))), 3)


def _coordinates(place: str, node: dict[str, Any]) -> tuple[float, float] | None:
    """Longitude and latitude, in radians."""
    pair = [node[key] for key in ("longitude", "latitude") if key in node] or node.get("pos")
    if pair is None:
        return None
    try:
        longitude, latitude = (float(str(degrees).replace(",", ".")) for degrees in pair)
    except (TypeError, ValueError):
        longitude = latitude = math.nan
    if not (abs(longitude) <= 360 and abs(latitude) <= 90):
        raise ScenarioError(
            f"{place}: {pair!r} is not a longitude and a latitude in degrees. Mend it, or give the "
            "edge a length or a latency."
        )
    return math.radians(longitude), math.radians(latitude)
