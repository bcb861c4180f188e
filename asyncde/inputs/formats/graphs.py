"""Graph files: GraphML, GEXF, GML and JSON, and the choice of a reader for a file."""

import io
import json
import re
from collections.abc import Callable, Sequence
from typing import Any
from xml.parsers import expat

from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.formats.cells import node_label
from asyncde.inputs.formats.edge_lists import read_table
from asyncde.inputs.formats.headings import Role
from asyncde.inputs.formats.source import Source
from asyncde.inputs.libraries import networkx as nx
from asyncde.inputs.text import check_nesting, too_deep

DEEPEST = 100
_TABLES = ".csv", ".tsv", ".txt", ".dat", ".edgelist", ".edges", ".adjlist"
_XML = ".graphml", ".gexf", ".xml"
GRAPH_SUFFIXES = (*_XML, ".gml", ".json", *_TABLES)
_JSON_TOKENS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[][{}]')
_GML_TOKENS = re.compile(r'"[^"]*+"?|#.*|[][]')
_GML_MENDS = re.compile(
    r'"[^"]*+"?|#.*'
    r"|(?P<graph>\bgraph\s*+\[)|(?P<multigraph>\bmultigraph\s++[01]\b)"
    r"|(?<![\w.])(?P<digits>\d++)(?P<exponent>[eE][-+]?\d++)|\bCreator[ \t]++(?P<creator>\w.*)"
)


def read_graph(source: Source, roles: Sequence[Role], most_edges: int) -> "nx.Graph | str":
    """The file's graph; or its text, if it is a SimGrid platform."""
    suffix = source.path.suffix.lower()
    if suffix not in GRAPH_SUFFIXES:
        raise ScenarioError(f"a graph file's name ends in one of {', '.join(GRAPH_SUFFIXES)}.")
    text = source.text()
    if suffix in _TABLES:
        return read_table(source, text, roles, most_edges)
    if not (text := text.strip()):
        raise ScenarioError(f"{source.name} is empty. Check how it was saved.")
    kind = suffix[1:]
    if suffix in _XML:
        kind = _xml_root(text, source.name, "GraphML" if suffix == ".graphml" else "XML")
    else:
        check_nesting(text, _GML_TOKENS if kind == "gml" else _JSON_TOKENS, DEEPEST, source.name)
    if kind == "platform":
        return text
    parsers: dict[str, tuple[str, Callable[[str], nx.Graph]]] = {
        "gml": ("GML", _parse_gml),
        "json": ("node-link JSON", _parse_json),
        "gexf": ("GEXF", _parse_gexf),
    }
    name, parse = parsers.get(kind, ("GraphML", nx.parse_graphml))
    try:
        return parse(text)
    except Exception as error:  # networkx lets its parsers' own errors through.
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ScenarioError(f"{source.name} is not valid {name}: {str(cause)[:300]}.") from None


def _xml_root(text: str, file_name: str, kind: str) -> str:
    """Also checks the whole, before any tree is built of it."""
    if "<!ENTITY" in text:
        raise ScenarioError(f"{file_name} defines XML entities, which we do not expand.")
    root: list[str] = []
    opened: list[str] = []

    def start(tag: str, attributes: object) -> None:
        opened.append(tag)
        root[:] = opened[:1]
        if len(opened) > DEEPEST:
            raise too_deep(file_name, DEEPEST)

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: opened.pop()
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise ScenarioError(f"{file_name} is not valid {kind}: {error}.") from None
    return root[0] if root[0] in ("platform", "gexf") else "graphml"


def _parse_gexf(text: str) -> "nx.Graph":
    # networkx knows a version by its exact namespace. Nodes and edges are alike in all.
    text = re.sub(r"\A<\?xml.*?\?>", "", text)  # It is decoded already.
    text = re.sub(r"""\sxmlns=(["']).*?\1""", "", text, count=1)
    text = text.replace("<gexf", '<gexf xmlns="http://www.gexf.net/1.2draft"', 1)
    return nx.read_gexf(io.StringIO(text))


def _parse_gml(text: str) -> "nx.Graph":
    def mended(match: re.Match[str]) -> str:
        if match["graph"]:  # The Topology Zoo's files have parallel edges without saying so.
            return "graph [ multigraph 1 "
        if match["digits"]:  # networkx would read 5e-05 as 5, and an attribute e of -5.
            return f"{match['digits']}.0{match['exponent']}"
        if match["creator"]:  # Gephi leaves out the quotes.
            return ""
        return "" if match["multigraph"] else match[0]

    text = _GML_MENDS.sub(mended, text)
    graph = nx.parse_gml(text, label=None)
    if not graph.is_directed() and any(d == 1 for *_, d in graph.edges(data="directed")):
        # Gephi gives each edge its own direction.
        graph = nx.parse_gml(text.replace("multigraph 1", "multigraph 1 directed 1"), label=None)
        for *_, own in graph.edges(data=True):
            own.setdefault("directed", 0)
    return graph


def _lower_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    structural = "directed", "nodes", "edges", "links", "id", "source", "target"
    table = {key.lower() if key.lower() in structural else key: value for key, value in pairs}
    if len(table) < len(pairs):
        raise ValueError("an object has the same key twice")
    return table


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    """Gephi keeps an item's values under "attributes", and Cytoscape under "data"."""
    for key in ("attributes", "data"):
        if isinstance(item.get(key), dict):
            item = item[key] | {k: v for k, v in item.items() if k != key}
    return item


def _parse_json(text: str) -> "nx.Graph":
    data = json.loads(text, object_pairs_hook=_lower_keys)
    if not isinstance(data, dict):
        raise ValueError('it should be an object with "nodes" and "edges"')
    data = data | data.get("elements", {}) | {"graph": dict(data.get("graph") or {})}
    if "adjacency" in data:
        return nx.adjacency_graph(data)
    nodes = [_flat(node) for node in data["nodes"]]
    nodes = [
        node | {"id": node["key"]} if "id" not in node and "key" in node else node for node in nodes
    ]
    edges = [_flat(edge) for edge in data["links" if "links" in data else "edges"]]
    ids = [node.get("id", k) for k, node in enumerate(nodes)]
    ends = [edge[end] for edge in edges for end in ("source", "target")]
    are_places = all(type(end) is int and 0 <= end < len(ids) for end in ends)
    if are_places and {*ends} - {*map(_key, ids)}:
        # networkx 1 and D3 give the nodes' places in their list.
        edges = [e | {"source": ids[e["source"]], "target": ids[e["target"]]} for e in edges]
    directed = data.get("directed", data.get("options", {}).get("type") in ("directed", "mixed"))
    whole = {"directed": directed, "multigraph": True, "nodes": nodes, "edges": edges}
    graph = nx.node_link_graph(data | whole, edges="edges")
    if len(graph) != len(nodes):
        unknown = [end for end in ends if end not in ids]
        raise ValueError(
            f"an edge ends at {unknown[0]!r}, which is no node's id"
            if unknown
            else "each node needs an id of its own"
        )
    return graph


def _key(node_id: Any) -> Any:
    return str(node_id) if isinstance(node_id, list) else node_id


def in_order(graph: "nx.Graph") -> list[Any]:
    """The nodes: sorted if all are whole numbers, and otherwise in the graph's own order."""
    if all(isinstance(node_label(str(node)), int) for node in graph):
        return sorted(graph, key=lambda node: node_label(str(node)))
    return list(graph)
