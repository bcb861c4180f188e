"""Users' migration graphs, from networkx or from files, as numbered lists of links."""

from asyncde.inputs.catalogue import Choice
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.formats.attributes import (
    BANDWIDTH,
    FROM_NETWORKX,
    LATENCY,
    PLACE,
    SOURCE,
    TARGET,
    Attributes,
    EdgeAttributes,
    two_way,
)
from asyncde.inputs.formats.graphs import in_order, read_graph
from asyncde.inputs.formats.headings import Role, words
from asyncde.inputs.formats.source import GraphKeys, Source
from asyncde.inputs.libraries import networkx as nx
from asyncde.inputs.readings import current
from asyncde.inputs.wording import counted
from asyncde.migration.topologies import MOST_LINKS, check_link_count

# Beside a column "latency", one headed "delay" is left out.
_ROLES = Role(LATENCY.name, (words("latency"), *LATENCY.names), LATENCY.units), BANDWIDTH


def read_topology(keys: GraphKeys, both_ways: bool | None) -> Choice:
    source = Source(keys, [*_ROLES, SOURCE, TARGET])
    graph = read_graph(source, _ROLES, MOST_LINKS) if keys.graph is None else keys.graph
    if isinstance(graph, str):
        raise ScenarioError(
            f"{source.name} is a SimGrid platform, which describes machines, not who sends to "
            "whom. Give it as hardware.network."
        )
    if both_ways and graph.is_directed():
        directed, graph = graph, nx.MultiGraph(list(graph.edges(data=True)))
        graph.graph.update(directed.graph)
        graph.add_nodes_from(directed)
    choice = _listed(source, graph)
    if both_ways is None and graph.graph.get(FROM_NETWORKX) and nx.is_directed_acyclic_graph(graph):
        source.doubt(
            "each edge was read as a one-way link, and none leads back, as when an undirected "
            "graph is saved. Beside `file`, write both_ways = true, or false if they are one-way."
        )
    return choice


def _listed(source: Source, graph: "nx.Graph") -> Choice:
    """Each link is [source, target], then a table if it has its own latency or bandwidth."""
    check_link_count(graph.number_of_edges() * (1 if graph.is_directed() else 2))
    if not (nodes := in_order(graph)):
        raise ScenarioError('the graph is empty. For isolated islands, use the topology "none".')
    number = {node: island for island, node in enumerate(nodes)}
    links: dict[tuple[int, int], dict[str, float]] = {}
    edges, without_latency = EdgeAttributes(source, _ROLES, graph), []
    for a, b, given in graph.edges(data=True):
        place = given.get(PLACE, f"the edge from {a} to {b}")
        settings, ends = edges.numbers(place, given), (number[a], number[b])
        for link in [ends, ends[::-1]] if not graph.is_directed() or two_way(given) else [ends]:
            if links.setdefault(link, settings) != settings:
                raise ScenarioError(f"{place} is given twice, with other values. Remove one.")
        without_latency += [place] * (a != b and "latency" not in settings)
    edges.check()
    has_some = any("latency" in own for own in links.values())
    if has_some and without_latency and not current().has_usual_latency:
        source.doubt(
            f"there is no latency for {counted(len(without_latency), 'edge')}, so messages there "
            f"take no time (first: {without_latency[0]}). Fill it in, or set hardware.latency."
        )
    unread = Attributes(source, (), "node")
    for node in nodes:
        unread.of(graph.nodes[node])
    unread.warn_of_unused(
        "A topology says only who sends to whom; machines go in hardware.network."
    )
    size = f"{counted(len(nodes), 'island')} and {counted(len(links), 'one-way link')}"
    source.report("; ".join([size, *edges.described()]))
    labels = (graph.nodes[node].get("label") for node in nodes)
    return {
        "name": "graph",
        "nodes": [
            str(n if label is None else label) for n, label in zip(nodes, labels, strict=True)
        ],
        "links": [[*ends, own] if own else [*ends] for ends, own in sorted(links.items())],
    }
