"""The figure of a run's islands and the links between them."""

from typing import Any

import networkx as nx
import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from asyncde.inputs.wording import span
from asyncde.report.figures import INK, literal
from asyncde.report.run_plots import MOST_ISLANDS, MOST_LINKS
from asyncde.results.result import Result

_SPEEDS = LinearSegmentedColormap.from_list("speeds", ["#4fa88a", "#fff7a8"])


def graph_layout(graph: Any) -> Any:
    """Linked islands lie near each other. A dense or a disconnected graph is a circle."""
    if 0 < graph.number_of_edges() <= 5 * len(graph) and nx.is_weakly_connected(graph):
        return nx.kamada_kawai_layout(graph.to_undirected())
    return nx.circular_layout(graph)


def plot_topology(result: Result) -> Figure:
    """Draw the links that carried migrants, as thick as their traffic. Darker islands are slower.

    Args:
        result: The result of a run.

    Examples:
        >>> figure = asyncde.plots.plot_topology(result)
    """
    islands, messages = result.tables["islands"], result.tables["messages"]
    shown = min(len(islands["island"]), MOST_ISLANDS)
    ends = np.column_stack((messages["source"], messages["target"]))
    links, traffic = np.unique(
        ends[ends.max(axis=1, initial=0) < shown], axis=0, return_counts=True
    )
    busiest = np.argsort(-traffic, kind="stable")[:MOST_LINKS]
    graph = nx.empty_graph(shown, nx.DiGraph)
    graph.add_edges_from(edges := [tuple(link) for link in links[busiest].tolist()])
    places = graph_layout(graph)

    figure = Figure(figsize=(6.4, 5.2), layout="constrained")
    axes, size = figure.subplots(), min(420, 9000 // shown)
    speeds = islands["speed"][:shown]
    nodes = nx.draw_networkx_nodes(
        graph, places, ax=axes, node_size=size, node_color=speeds, cmap=_SPEEDS
    )
    names = islands.get("label", islands["island"])
    labels = {island: literal(names[island], 10) for island in range(shown)}
    nx.draw_networkx_labels(graph, places, labels, ax=axes, font_size=9 if shown < 33 else 6)
    if edges:
        widths = 0.4 + 2 * traffic[busiest] / traffic.max()
        arcs = {"node_size": size, "connectionstyle": "arc3,rad=0.08", "alpha": 0.7}
        nx.draw_networkx_edges(graph, places, edges, widths.tolist(), INK, ax=axes, **arcs)
    if speeds.min() < speeds.max():
        figure.colorbar(nodes, label="speed of the island", shrink=0.5)
    title = f"{span(traffic, '{:,}'.format)} messages per link" if edges else "no messages"
    if len(edges) < len(links) or shown < len(islands["island"]):
        title += f"\nonly the first {shown} islands and {len(edges)} links are drawn"
    axes.set_title(title, loc="left")
    axes.set_axis_off()
    return figure
