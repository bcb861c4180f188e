"""Figures of a study."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from asyncde.inputs.errors import ScenarioError
from asyncde.report.figures import (
    COLOURS,
    FAINT,
    GRID,
    INK,
    distinct_names,
    drawable,
    literal,
    panels,
    scale_for,
    width_of,
)
from asyncde.study.comparison import CEC_ZERO, Comparison, Data, comparison_of, is_cec

MOST_TASKS, MOST_ROWS, MOST_COLUMNS = 32, 40, 20


def spread(comparison: Comparison, most: int) -> list[str]:
    """All variants, or `most` of them from the first rank to the last."""
    if len(comparison.variants) <= most:
        return comparison.variants
    ranked = comparison.ranks()["variant"].tolist() or comparison.variants
    spread = (ranked[round(k)] for k in np.linspace(0, len(ranked) - 1, most))
    return list(dict.fromkeys([*spread, *comparison.variants]))[:most]  # Some may have no rank.


def plot_convergence(
    data: Data,
    against: Literal["evaluations", "time"] = "evaluations",
    tasks: Sequence[str] | None = None,
    variants: Sequence[str] | None = None,
) -> Figure:
    """Plot each variant's median error as the runs go on, in a band between the quartiles.

    Args:
        data: A study, or a `Comparison` of one.
        against: What the horizontal axis shows.
        tasks: The names of the tasks to draw, each in a panel.
        variants: The names of the variants to draw, as in `Comparison.variants`.

    Examples:
        >>> figure = asyncde.plots.plot_convergence(study, against="time")
    """
    comparison = comparison_of(data)
    tasks = tasks or comparison.tasks[:MOST_TASKS]
    variants = variants or spread(comparison, len(COLOURS))
    bands, (figure, every) = comparison.bands(against), panels(len(tasks))
    colours = {variant: COLOURS[k % len(COLOURS)] for k, variant in enumerate(variants)}
    floor = CEC_ZERO if is_cec(comparison.runs).all() else -np.inf
    for axes, task in zip(every, tasks, strict=True):
        seen = [np.empty(0)]
        for variant in (variant for variant in variants if (task, variant) in bands):
            grid, quartiles = bands[task, variant]
            low, median, high = quartiles = drawable(np.maximum(quartiles, floor))
            axes.plot(grid, median, color=colours[variant], linewidth=1.3)
            axes.fill_between(grid, low, high, color=colours[variant], alpha=0.15, linewidth=0)
            seen.append(quartiles.ravel())
        scale_for(axes, np.concatenate(seen))
        axes.set_title(literal(task) if task != "all" else "", loc="left", fontsize=10)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        if against == "evaluations":
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.grid(axis="y", color=GRID)
    figure.supxlabel(
        "evaluations" if against == "evaluations" else "simulated time (s)", fontsize=11
    )
    figure.supylabel(comparison.quantity(), fontsize=11)
    lines = [Line2D([], [], color=colour) for colour in colours.values()]
    names = distinct_names(variants)
    _add_legend(figure, lines, names)
    return figure


def _add_legend(figure: Figure, lines: list[Line2D], names: list[str]) -> None:
    """Above the panels, in as many columns as fit. The figure grows to make room for it."""
    column = width_of(names) + 0.6
    figure.set_figwidth(max(figure.get_figwidth(), column + 0.2))
    rows = math.ceil(len(names) / max(1, min(4, int(figure.get_figwidth() / column))))
    figure.set_figheight(figure.get_figheight() + 0.2 * (rows - 1))
    style: dict[str, Any] = {"frameon": False, "fontsize": 9, "columnspacing": 1.2}
    columns = math.ceil(len(names) / rows)
    figure.legend(lines, names, loc="outside upper center", ncols=columns, **style)


def plot_distributions(
    data: Data, tasks: Sequence[str] | None = None, variants: Sequence[str] | None = None
) -> Figure:
    """Draw box plots of the final errors. The whiskers reach the best and the worst run.

    Args:
        data: A study, or a `Comparison` of any column of one.
        tasks: The names of the tasks to draw, each in a panel.
        variants: The names of the variants to draw, as in `Comparison.variants`.

    Examples:
        >>> figure = asyncde.plots.plot_distributions(study)
    """
    comparison = comparison_of(data)
    tasks = tasks or comparison.tasks[:MOST_TASKS]
    variants = variants or spread(comparison, MOST_ROWS)
    figure, every = panels(len(tasks), height=0.5 + 0.17 * max(len(variants), 4), sharey=True)
    names = distinct_names(variants)
    figure.set_figwidth(figure.get_figwidth() + max(width_of(names) - 2, 0))
    for axes, task in zip(every, tasks, strict=True):
        samples = [np.asarray(comparison.samples.get((task, variant), [])) for variant in variants]
        samples = [sample[np.abs(sample) < 1e300] for sample in samples]
        scale_for(axes, np.concatenate(samples), "x")
        axes.boxplot(
            samples,
            orientation="horizontal",
            whis=(0, 100),
            widths=0.6,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": "#cfe0f0", "edgecolor": INK, "linewidth": 0.7},
            medianprops={"color": COLOURS[1], "linewidth": 1.5},
            whiskerprops={"color": INK, "linewidth": 0.7},
            capprops={"color": INK, "linewidth": 0.7},
        )
        axes.set_yticks(range(1, len(variants) + 1), names, fontsize=9)
        axes.set_ylim(len(variants) + 0.6, 0.4)
        axes.tick_params("x", which="both", labelsize=8)
        axes.set_title(literal(task) if task != "all" else "", loc="left", fontsize=10)
        axes.grid(axis="x", color=GRID)
    label_x = every[0].set_xlabel if len(every) == 1 else figure.supxlabel
    label_x(f"final {comparison.quantity()}", fontsize=11)
    return figure


def plot_ranks(data: Data) -> Figure:
    """Plot each variant's mean rank in Friedman's test. The best possible rank is 1.

    Args:
        data: A study, or a `Comparison` of any column of one.

    Examples:
        >>> figure = asyncde.plots.plot_ranks(study)
    """
    ranks = comparison_of(data).ranks()[:MOST_ROWS]
    names = distinct_names(ranks["variant"].tolist())
    size = max(6.4, 3.5 + width_of(names)), 0.9 + 0.24 * len(ranks)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    bars = axes.barh(range(len(ranks)), ranks["rank"], color=FAINT, height=0.65)
    axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=9)
    axes.set_yticks(range(len(ranks)), names, fontsize=9)
    axes.margins(x=0.12)  # Room for the numbers.
    axes.set_ylim(len(ranks) - 0.4, -0.6)
    axes.set_xlabel("mean rank (lower is better)")
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def plot_heatmap(data: Data) -> Figure:
    """Draw a heat map with the last varied key in its columns, and the others in its rows.

    A cell shows the median error, or the mean rank if it covers several tasks.

    Args:
        data: A study, or a `Comparison` of any column of one.

    Examples:
        >>> figure = asyncde.plots.plot_heatmap(study)
    """
    comparison = comparison_of(data)
    study, runs = comparison.study, comparison.runs
    keys = study.variant_axes if len(study.variant_axes) > 1 else study.axes
    if len(keys) < 2:
        raise ScenarioError("a heat map needs a study that varies at least two keys.")
    value, name = runs["_value"], f"median {comparison.quantity()}"
    if len(comparison.tasks) > 1 and keys is study.variant_axes:
        ranks = comparison.ranks().set_index("variant")["rank"]
        value, name = runs["_variant"].map(ranks), "mean rank"
    cells = runs[keys].to_dict("records")
    rows = [comparison.label(cell, keys[:-1]) for cell in cells]
    columns = [comparison.label(cell, keys[-1:]) for cell in cells]
    medians = value.groupby([np.array(rows), np.array(columns)]).median().unstack()
    table = medians.loc[
        list(dict.fromkeys(rows))[:MOST_ROWS], list(dict.fromkeys(columns))[:MOST_COLUMNS]
    ]
    values = drawable(table.to_numpy(float))
    known = values[np.isfinite(values)]
    decades = name != "mean rank" and len(known) and known.max() > 30 * known.min() > 0

    figure, axes = _heatmap_frame(table.index.tolist(), table.columns.tolist(), keys)
    norm = LogNorm() if decades else Normalize()
    image = axes.imshow(values, cmap="viridis_r", norm=norm, aspect="auto")
    for (i, j), number in np.ndenumerate(values):
        if np.isfinite(number):
            colour = "white" if np.asarray(image.norm(number)) > 0.5 else "black"
            axes.text(j, i, f"{number:.3g}", ha="center", va="center", color=colour, fontsize=9)
    figure.colorbar(image, label=name)
    return figure


def _heatmap_frame(rows: list[str], columns: list[str], keys: list[str]) -> tuple[Figure, Axes]:
    """Labelled axes, in a figure that has room for the labels."""
    rows, columns, cell = distinct_names(rows), distinct_names(columns), 0.85
    wrapped = [textwrap.fill(name, 12, break_long_words=False) for name in columns]
    lines = [name.splitlines() or [""] for name in wrapped]
    fits = max(map(len, lines)) <= 3 and max(map(width_of, lines)) < cell + 0.1
    below = 0.15 * max(map(len, lines)) if fits else 0.2 + 0.6 * width_of(columns)
    left = max(width_of(rows), 0 if fits else 0.85 * width_of(columns[:1]) - cell / 2)
    title = f"rows: {literal(', '.join(keys[:-1]), 72)}\ncolumns: {literal(keys[-1])}"
    across = max(cell * len(columns), width_of(title.splitlines(), 10) - 0.8, 2)
    size = left + across + 1.5, below + max(0.38 * len(rows), 1.7) + 0.8
    axes = (figure := Figure(figsize=size, layout="constrained")).subplots()
    slant: dict[str, Any] = {} if fits else {"rotation": 35, "ha": "right"}
    axes.set_xticks(range(len(columns)), wrapped if fits else columns, fontsize=9, **slant)
    axes.set_yticks(range(len(rows)), rows, fontsize=9)
    axes.set_title(title, loc="left", fontsize=10)
    return figure, axes
