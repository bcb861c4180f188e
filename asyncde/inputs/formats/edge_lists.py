"""Graphs in tables: edge lists of spreadsheets, pandas, Gephi and networkx, and adjacency lists."""

import ast
import re
from collections.abc import Hashable, Iterable, Sequence
from itertools import islice
from typing import Any

from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.formats.attributes import FROM_NETWORKX, FROM_TABLE, PLACE, SOURCE, TARGET
from asyncde.inputs.formats.cells import is_value, node_label
from asyncde.inputs.formats.headings import Role
from asyncde.inputs.formats.matrices import read_matrix
from asyncde.inputs.formats.sheets import Lines, Sheet
from asyncde.inputs.formats.source import Source
from asyncde.inputs.libraries import networkx as nx

_FILLED = re.compile(r"^[^\S\n]*+[^#\n].*", re.MULTILINE)
_BRACES = re.compile(r"\s*(\(.*?\)|[^{]+?)([ ,;\t|])\s*(\(.*?\)|[^{]+?)\2\s*(\{.*\})\s*")
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.\w+\(([^()]*)\)")
_LONGEST_LINE = 2000


def read_table(source: Source, text: str, roles: Sequence[Role], most_edges: int) -> "nx.Graph":
    """A directed graph, whose edges have the other cells of their rows for attributes."""
    lines = Lines(source, text, most_edges)
    first = _FILLED.search(text)
    if first and len(first[0]) < _LONGEST_LINE and _BRACES.fullmatch(first[0]):
        graph = _graph(_with_braces(source, text), from_networkx=True)
    elif source.path.suffix.lower() == ".adjlist" or re.match(r"#.*\n# GMT ", text):
        graph = _adjacency_list(lines)
    elif sheet := lines.under_header([SOURCE, TARGET]):
        graph = _edge_list(sheet, roles)
    elif _is_ragged(lines):
        graph = _adjacency_list(lines)
    elif sheet := _from_unnamed_frame(lines):
        graph = _edge_list(sheet, roles)
    elif (matrix := read_matrix(lines, most_edges)) is not None:
        graph = matrix
    else:
        graph = _edge_list(_without_known_header(lines), roles)
    graph.graph[FROM_TABLE] = True
    return graph


def _graph(edges: Iterable[tuple[str, str, dict[Any, Any]]], from_networkx: bool) -> "nx.Graph":
    graph = nx.MultiDiGraph()
    graph.graph[FROM_NETWORKX] = from_networkx
    spellings: dict[str, Hashable] = {}
    for *names, own in edges:
        ends = [node_label(str(name)) for name in names]
        for label in ends:
            if (other := spellings.setdefault(str(label).casefold(), label)) != label:
                raise ScenarioError(
                    f"{own[PLACE]}: {label!r} and {other!r} differ only in letter case. "
                    "Spell one node alike, and name two nodes apart."
                )
        graph.edges[*ends, graph.add_edge(*ends)].update(own)
    return graph


def _with_braces(source: Source, text: str) -> Iterable[tuple[str, str, dict[Any, Any]]]:
    """What networkx.write_edgelist writes. Only literals are read, so nothing in it can run."""
    for number, line in enumerate(text.split("\n"), 1):
        if not _FILLED.match(line):
            continue
        place = f"{source.name}, line {number}"
        match = _BRACES.fullmatch(line) if len(line) < _LONGEST_LINE else None
        try:
            own = match and ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", match[4]))
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            own = None
        if not (match and isinstance(own, dict)) or (match[2] in match[3] and match[3][0] != "("):
            raise ScenarioError(
                f"{place} is not two nodes and plain values in braces, as in 0 1 "
                "{'latency': 0.02}. If names have spaces, give write_edgelist another delimiter."
            )
        yield match[1], match[3], own | {PLACE: place}


def _adjacency_list(lines: Lines) -> "nx.Graph":
    """What networkx.write_adjlist writes: on each line a node, and those that it links to."""
    rows = list(lines.split(lines.likeliest_separator()))
    graph = nx.empty_graph([node_label(row.cells[0]) for row in rows], nx.MultiDiGraph)
    graph.graph[FROM_NETWORKX] = True
    for row in rows:
        first, *rest = map(node_label, row.cells)
        place = f"{lines.source.name}, line {row.line}"
        if any(cell.startswith("{") for cell in row.cells):
            raise ScenarioError(f"{place} has braces. Save the graph with write_edgelist instead.")
        graph.add_edges_from((first, other, {PLACE: place}) for other in rest)
    lines.source.remarks.append("an adjacency list")
    return graph


def _is_ragged(lines: Lines) -> bool:
    """Whether it has lines of whole numbers, some too short for an edge."""
    rows = [row.cells for row in lines.heads[" "]]
    is_whole = all(cell.isdigit() for cells in rows for cell in cells)
    lengths = {len(cells) for cells in rows}
    return is_whole and 1 in lengths and max(lengths) > 2 and len({c[0] for c in rows}) == len(rows)


def _from_unnamed_frame(lines: Lines) -> Sheet | None:
    """pandas heads a list of pairs as it does a matrix of two nodes."""
    head = lines.heads[","]
    if len(head) < 4 or head[0].cells != ["", "0", "1"]:
        return None
    sheet = lines.sheet(",", head[0], head[0].line + 1)
    sheet.headings = ["", SOURCE.name, TARGET.name]
    return sheet


def _without_known_header(lines: Lines) -> Sheet:
    """The first row is an edge if it is like the others: numbers, or names that come again."""
    source, separator = lines.source, lines.likeliest_separator()
    first, *rest = [row.cells for row in islice(lines.split(separator), 1000)] or [[]]
    below = {cell for cells in rest for cell in cells[:2]}
    are_nodes = all(map(is_value, first[:2])) or not below.isdisjoint(first[:2]) or not rest
    has_width = len(first) in (2, 3) or (len(first) > 3 and source.columns)
    if has_width and are_nodes and all(map(is_value, filter(None, first[2:]))):
        sheet = lines.sheet(separator, None, 0)
        sheet.headings[:2] = SOURCE.name, TARGET.name
        if len(first) == 3:
            sheet.headings[2] = source.main.name
        source.remarks.append("no header")
        weights = {node_label(cell) for cell in sheet.cells(2)}
        if len(first) == 3 and not (source.units or source.columns):
            if weights == {1}:  # What an edge without a weight gets.
                sheet.headings[2] = "weight"
            else:
                source.doubt(
                    "it has no header, so its third column, the weight, was read as the latency "
                    'in seconds. Beside `file`, write unit = "s" if so, or another unit.'
                )
        if source.columns.get(source.main.name, "").lower() == "weight":
            sheet.headings[2:] = ["weight"] * (len(first) == 3)
        return sheet
    raise ScenarioError(
        f"{source.name} has no header that we know, and is no square matrix. Start it with the "
        "line 'source,target' and any further headings, or name its own beside `file`, as in "
        'column = { source = "...", target = "..." }.'
    )


def _edge_list(sheet: Sheet, roles: Sequence[Role]) -> "nx.Graph":
    source, headings = sheet.source, sheet.headings
    first, second = (source.find(role, headings) for role in (SOURCE, TARGET))
    if not (first and second):
        raise source.unclear(TARGET if first else SOURCE, headings, range(len(headings)))
    rest = sheet.others([first.index, second.index])
    fits = {role.name: source.fitting(role, headings) for role in roles}
    for name in source.columns.keys() & fits.keys():  # Attributes have no numbers.
        source.columns[name] = sheet.names(fits[name])[0] if fits[name] else source.columns[name]
    measured = {k for own in fits.values() for k in own}
    rest = sorted({*rest, *measured})
    sheet.check_spelling({*rest} - measured, [r for r in roles[:2] if not fits[r.name]])
    sheet.settle_decimal_marks(measured)
    names = sheet.names(rest)
    for k, name in zip(rest, names, strict=True):
        if k in measured and names.count(name) > 1:
            raise ScenarioError(f"{source.name}: two columns are headed {name!r}. Rename one.")
    edges = (
        (
            sheet.filled(row, first),
            sheet.filled(row, second),
            {PLACE: sheet.place(row)} | dict(zip(names, map(row.cell, rest), strict=True)),
        )
        for row in sheet.rows
    )
    return _graph(edges, from_networkx=sheet.separator == " " or not headings[0])
