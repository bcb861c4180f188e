"""Adjacency and latency matrices. The entry in row i and column j is for the way from i to j."""

import re
from itertools import islice
from typing import Any, TypeAlias

from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.formats.attributes import PLACE, TWO_WAY
from asyncde.inputs.formats.cells import NUMBER, is_value, node_label
from asyncde.inputs.formats.headings import heading, unit_named
from asyncde.inputs.formats.sheets import Lines, Row, Sheet
from asyncde.inputs.formats.source import Source
from asyncde.inputs.libraries import networkx as nx
from asyncde.inputs.wording import quoted

LARGEST_MATRIX = 1000
_NO_LINK = re.compile(r"|[-–—x]|\+?0+([.,]0*)?(e[-+]?\d+)?( ?[a-zµ]+)?|inf|nan|n/?a|false", re.I)
_Matrix: TypeAlias = tuple[str, list[str], list[Row]]  # Its corner cell, labels and entries.


def read_matrix(lines: Lines, most_edges: int) -> "nx.Graph | None":
    """None if the table is no matrix."""
    source, separator = lines.source, lines.likeliest_separator()
    if max((len(row.cells) for row in lines.heads[separator]), default=0) > LARGEST_MATRIX + 1:
        raise ScenarioError(
            f"{source.name} is past the limit of {LARGEST_MATRIX:,} nodes for a matrix. "
            "Give an edge list."
        )
    rows, links = [], 0
    for row in islice(lines.split(separator), LARGEST_MATRIX + 30):
        rows.append(row)
        if (links := links + sum(map(_is_link, row.cells))) > most_edges + 2 * LARGEST_MATRIX:
            raise ScenarioError(
                f"{source.name} is past the limit of {most_edges:,} edges. Use fewer."
            )
    lines.drop_total(rows)
    for first in range(min(len(rows), 30)):  # Titles may stand above it.
        table = rows[first:]
        if found := _labelled(source, table) or _headed(table) or _bare(table):
            break
        if all(map(NUMBER.fullmatch, rows[first].cells)):
            return None
    else:
        return None
    corner, labels, rows = found
    sheet = Sheet(source, separator, labels, rows)
    sheet.settle_decimal_marks(range(len(labels)))
    return _graph(sheet, corner)


def _is_link(cell: str) -> bool:
    return not _NO_LINK.fullmatch(cell)


def _is_entry(cell: str) -> bool:
    return is_value(cell) or not _is_link(cell) or cell.lower() == "true"


def _labelled(source: Source, rows: list[Row]) -> _Matrix | None:
    """With the nodes' names above the columns and before the rows."""
    header, body = rows[0].cells, [row for row in rows[1:] if row.cells[0]]
    by_name = {_key(row.cells[0]): row for row in body}
    if len(header) == len(body) and header[0] and max(len(r.cells) for r in body) > len(header):
        header = ["", *header]  # R, and any table between spaces, leave out the corner.
    if len(body) < 2 or len(by_name) < len(body) or is_value(header[0]):
        return None
    columns = [k for k, label in enumerate(header) if k and _key(label) in by_name]
    if len(columns) < max(2, len(body) / 2) or not any(
        is_value(r.cell(k)) or r.cell(k).lower() == "true" for r in body for k in columns
    ):
        return None
    labels = [header[k] for k in columns]
    is_too_wide = any(len(row.cells) > len(header) for row in body)
    if sorted(map(_key, labels)) != sorted(by_name) or is_too_wide:
        odd = by_name.keys() ^ set(map(_key, header[1:]))
        raise ScenarioError(
            f"{source.name} looks like a matrix, but its rows and columns are not named alike"
            f"{f' ({quoted(sorted(odd))})' * bool(odd)}. Give each node one row and one column."
        )
    others = [label for k, label in enumerate(header) if k and k not in columns]
    source.left_out(others, "column", "A matrix needs a row of the same name for each.")
    body = [by_name[_key(label)] for label in labels]
    return header[0], labels, [Row(row.line, [row.cell(k) for k in columns]) for row in body]


def _key(label: str) -> str:
    return str(node_label(label)).casefold()


def _headed(rows: list[Row]) -> _Matrix | None:
    """With the nodes' names above the columns only."""
    nodes, size = [node_label(label) for label in rows[0].cells], len(rows) - 1
    are_names = not any(map(is_value, rows[0].cells)) or (size > 2 and nodes == [*range(size)])
    if are_names and len(set(nodes)) == len(nodes) == size and _bare(rows[1:]):
        return "", rows[0].cells, rows[1:]
    return None


def _bare(rows: list[Row]) -> _Matrix | None:
    """A square of numbers that begin with two whole ones may as well be an edge list."""
    size, cells = len(rows), [cell for row in rows for cell in row.cells]
    if size < 2 or len(rows[0].cells) != size or any(len(row.cells) > size for row in rows):
        return None
    if sum(not _is_entry(cell) for cell in cells) > (size > 3):  # One bad cell gets its own error.
        return None
    are_nodes = all(isinstance(node_label(row.cell(k)), int) for row in rows for k in (0, 1))
    is_hollow = not any(_is_link(row.cell(k)) for k, row in enumerate(rows))
    is_binary = all(node_label(cell) in (0, 1) for cell in cells)
    if size == 2 and (are_nodes or not is_hollow):
        return None
    is_symmetric = all(
        a.cell(j) == b.cell(i) for i, a in enumerate(rows) for j, b in enumerate(rows)
    )
    if are_nodes and not (is_hollow or is_binary or (size > 3 and is_symmetric)):
        return None
    return "", [str(k) for k in range(size)], rows


def _graph(sheet: Sheet, corner: str) -> "nx.Graph":
    source, nodes = sheet.source, [node_label(label) for label in sheet.headings]
    entries = {
        (i, j): cell
        for i, row in enumerate(sheet.rows)
        for j, cell in enumerate(row.cells)
        if _is_link(cell)
    }
    if [entries.pop((k, k)) for k in range(len(nodes)) if (k, k) in entries]:
        source.remarks.append("the diagonal left out")
    is_adjacency = not source.units and all(
        node_label(cell) == 1 or cell.lower() == "true" for cell in entries.values()
    )
    found = heading(corner)
    is_named = found.is_round_trip or source.main.rank(corner) is not None
    key = corner if is_named else source.main.name
    if key != corner and unit_named(found.unit):
        key = f"{key} ({found.unit})"
    notes: dict[Any, Any] = {TWO_WAY: False}
    if len({i < j for i, j in entries}) == 1:  # With zeros in the other half, it is an edge list.
        notes = {} if any(sheet.rows[j].cell(i) for i, j in entries) else {TWO_WAY: True}
    graph = nx.empty_graph(nodes, nx.MultiDiGraph)
    for (i, j), cell in entries.items():
        place = f"{sheet.place(sheet.rows[i])}, column {sheet.headings[j]!r}"
        own = notes | {PLACE: place} | ({} if is_adjacency else {key: cell})
        graph.add_edges_from([(nodes[i], nodes[j], own)])
    source.remarks.append("an adjacency matrix" if is_adjacency else "a matrix")
    return graph
