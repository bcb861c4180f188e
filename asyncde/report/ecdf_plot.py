"""The distribution of run times as COCO draws it: a panel for each dimension, names at the side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.wording import counted, span
from asyncde.report.figures import COLOURS, GRID, add_caption, distinct_names, width_of
from asyncde.report.study_plots import MOST_ROWS, spread
from asyncde.study.comparison import Data, chosen, comparison_of
from asyncde.study.ecdf import COSTS, Against, ecdf

_MOST_PANELS = 8
_DASHES = "solid", (0, (5, 1.5)), (0, (1, 1)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 2.5))
_WIDTH, _LEADER, _ROW = 6.0, 1.0, 0.18  # In inches: a panel, the lines to the names, and a name.
_LEFT, _ABOVE, _BELOW = 0.75, 0.35, 0.6  # A panel's margins.
_LABELS = {"evaluations": "evaluations per variable", "time": "simulated time (s)"}
_HOW_TO_READ = (
    "A cross marks where the runs that missed a target typically ended (their median). A "
    "target counts as reached at the next recorded generation, so a curve may rise a little late."
)


def plot_ecdf(
    data: Data,
    against: Against = "evaluations",
    targets: Sequence[float] | None = None,
    restarts: bool = False,
    tasks: Sequence[str] | None = None,
    variants: Sequence[str] | None = None,
) -> Figure:
    """Plot the share of targets that each variant has reached at each cost, as COCO does.

    Args:
        data: A study, or a `Comparison` of one.
        against: The cost: evaluations for each variable, or simulated time.
        targets: The errors to reach. By default there are 51, from 1e2 to 1e-8.
        restarts: Whether a run that missed a target is followed by others, drawn at random.
        tasks: The names of the tasks to include.
        variants: The names of the variants to draw, as in `Comparison.variants`.

    Examples:
        >>> figure = asyncde.plots.plot_ecdf(study, targets=[10, 1, 0.1])
    """
    comparison = comparison_of(data)
    wanted = None if variants is None else chosen("variants", variants, comparison.variants)
    table = ecdf(comparison, against, targets, restarts, tasks)
    notes, have = list(table.attrs["notes"]), set(table["variant"])
    if wanted is None:
        wanted = [v for v in comparison.variants if v in have]
        if len(wanted) > MOST_ROWS:
            wanted = [v for v in spread(comparison, MOST_ROWS) if v in have] or wanted[:MOST_ROWS]
            notes.append(f"Only {len(wanted)} of {len(have):,} variants are shown.")
    panels = [rows for _, rows in table[table["variant"].isin(wanted)].groupby("dimension")]
    if not panels:
        raise ScenarioError(" ".join(["There are no run times to draw.", *notes]))
    if len(panels) > _MOST_PANELS:
        notes.append(f"Only the lowest {_MOST_PANELS} of {len(panels)} dimensions are shown.")
        del panels[_MOST_PANELS:]

    names = dict(zip(wanted, distinct_names(wanted), strict=True))
    heights = [max(3.3, _ROW * rows["variant"].nunique()) for rows in panels]
    width = _LEFT + _WIDTH + _LEADER + width_of(names.values()) + 0.2
    figure = Figure(figsize=(width, sum(heights) + len(panels) * (_ABOVE + _BELOW)))
    method = ["Restarts of the runs that missed a target are simulated."] * restarts
    add_caption(figure, " ".join([*method, _HOW_TO_READ, *notes]))
    top, goals = figure.get_figheight(), table.attrs["targets"]
    errors = f"{counted(len(goals), 'target')}, at errors of {span(goals, '{:.3g}'.format)}"
    for rows, height in zip(panels, heights, strict=True):
        box = np.array([_LEFT, top - _ABOVE - height, _WIDTH, height])
        axes = figure.add_axes(tuple(box / np.tile(figure.get_size_inches(), 2)))
        top -= _ABOVE + height + _BELOW
        _draw(axes, rows, COSTS[against], names)
        dimension, count = rows[["dimension", "tasks"]].iloc[0]
        title = f"dimension {dimension}, {counted(count, 'task')}, {errors}"
        axes.set_title(title, loc="left", fontsize=10)
        axes.set(xlabel=_LABELS[against], ylabel="share of targets reached")
    return figure


def _draw(axes: Axes, rows: pd.DataFrame, column: str, names: dict[str, str]) -> None:
    positive = rows[column][rows[column] > 0]  # A logarithmic axis has no place for 0.
    low, high = (positive.min(), positive.max()) if len(positive) else (1.0, 1.0)
    left = low / 1.5
    right = max(high * (high / left) ** 0.04, 30 * left)  # So that a power of ten is labelled.
    axes.set(xscale="log", xlim=(left, right), ylim=(-0.02, 1.02))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(color=GRID)
    axes.spines[["top", "right"]].set_visible(False)
    ends = []
    for variant, own in rows.groupby("variant", sort=False):
        turn, colour = divmod(list(names).index(str(variant)), len(COLOURS))
        style: dict[str, Any] = {"color": COLOURS[colour], "ls": _DASHES[turn % len(_DASHES)]}
        costs = np.concatenate([[left], np.maximum(own[column], left), [right]])
        solved = np.concatenate([[0.0], own["solved"], own["solved"].iloc[-1:]])
        name = names[str(variant)]
        axes.plot(costs, solved, drawstyle="steps-post", linewidth=1.3, label=name, **style)
        if not np.isnan(budget := np.maximum(own["budget"].iloc[0], left)):
            share = solved[np.searchsorted(costs, budget, "right") - 1]
            axes.plot(budget, share, "x", color=style["color"], ms=10, mew=1.8, zorder=3)
        area = np.diff(np.log(costs)) @ solved[:-1]  # Of two that end alike, the faster is above.
        ends.append((round(solved[-1], 12), area, name, style))
    _name_ends(axes, sorted(ends, key=lambda end: end[:2]))


def _name_ends(axes: Axes, ends: list[tuple[float, float, str, dict[str, Any]]]) -> None:
    """Each name as near to its curve's end as the others allow, with a line that leads to it."""
    height = axes.get_position().height * axes.figure.bbox.height / axes.figure.dpi
    room = np.arange(len(ends)) * _ROW / height
    wanted = np.array([end[0] for end in ends]) - room
    pushed = np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]
    places = np.clip(pushed / 2, 0, 1 - room[-1]) + room
    x, beside = 1 + _LEADER / _WIDTH * np.array([0, 0.65, 0.95, 1]), axes.get_yaxis_transform()
    for (share, _, name, style), y in zip(ends, places, strict=True):
        axes.plot(x[:3], [share, y, y], transform=beside, clip_on=False, linewidth=1.1, **style)
        axes.text(x[3], y, name, transform=beside, va="center", fontsize=9)
