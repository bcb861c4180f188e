"""Demšar's critical-difference diagram, and what may be concluded from it."""

import math
from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from asyncde.inputs.wording import counted
from asyncde.report.figures import COLOURS, INK, add_caption, distinct_names, width_of
from asyncde.report.findings import FEWEST_RANKED
from asyncde.report.study_plots import MOST_ROWS
from asyncde.study.comparison import ALPHA, Comparison, Data, comparison_of
from asyncde.study.nemenyi import nemenyi

_AXIS, _LEADER, _ROW, _BAR, _ABOVE = 4.6, 0.5, 0.21, 0.09, 0.85  # In inches.


def plot_critical_difference(data: Data) -> Figure:
    """Plot the variants' mean ranks, with bars that join those which cannot be told apart.

    Args:
        data: A study, or a `Comparison` of any column of one.

    Examples:
        >>> figure = asyncde.plots.plot_critical_difference(study)
    """
    comparison = comparison_of(data)
    table = nemenyi(comparison)
    shown, difference = table[:MOST_ROWS], table.attrs["critical_difference"]
    ranks = dict(zip(shown["variant"], shown["rank"], strict=True))
    last = len(table) if len(shown) == len(table) else max(math.ceil(shown["rank"].max()), 2)
    groups = [[ranks[name] for name in group if name in ranks] for group in table.attrs["groups"]]
    # Of the groups that run on beyond the last variant shown, the first holds the others.
    groups = [*{group[-1]: group for group in reversed(groups) if len(group) > 1}.values()][::-1]
    names, half = distinct_names(list(ranks)), math.ceil(len(ranks) / 2)

    # Across, the unit is a rank. Downwards it is an inch, with the axis of ranks at 0.
    inch = max(last - 1, difference) / _AXIS
    left, right = (width_of(side) + _LEADER + 0.2 for side in (names[:half], names[half:]))
    first_row = _BAR * len(groups) + 0.35
    depth = first_row + _ROW * (half - 0.3)
    figure = Figure(figsize=(left + _AXIS + right, _ABOVE + depth))
    below = add_caption(figure, " ".join(_caption(comparison, table))) / figure.get_figheight()
    axes = figure.add_axes((0, below, 1, 1 - below))
    axes.set(xlim=(1 - left * inch, 1 + (_AXIS + right) * inch), ylim=(depth, -_ABOVE))
    axes.set_axis_off()
    _draw_scales(axes, last, difference)
    for k, (name, rank) in enumerate(zip(names, ranks.values(), strict=True)):
        side, end, row = (-1, 1, k) if k < half else (1, last, len(ranks) - 1 - k)
        x, y = end + side * _LEADER * inch, first_row + _ROW * row
        axes.plot([rank, rank, x], [0, y, y], color=INK, linewidth=0.7)
        outward, inward = ("right", "left")[::-side]
        axes.text(x + side * 0.06 * inch, y, name, ha=outward, va="center", fontsize=9)
        axes.text(x, y - 0.01, f"{rank:.2f}", ha=inward, va="bottom", fontsize=7.5, color=INK)
    for k, group in enumerate(groups):
        ends, y = [group[0] - 0.03 * inch, group[-1] + 0.03 * inch], 0.14 + _BAR * k
        axes.plot(ends, [y, y], color=COLOURS[1], linewidth=3, solid_capstyle="butt", gid="group")
    return figure


def _draw_scales(axes: Axes, last: int, difference: float) -> None:
    every = next(step for step in (1, 2, 5, 10, last // 5) if last / step <= 13)
    axes.plot([1, last], [0, 0], color=INK, linewidth=1)
    for rank in range(1, last + 1):
        is_named = rank == 1 or rank % every == 0
        if is_named or last <= MOST_ROWS:
            axes.plot([rank, rank], [0, -0.08 if is_named else -0.04], color=INK, linewidth=0.8)
        if is_named:
            axes.text(rank, -0.11, str(rank), ha="center", va="bottom", fontsize=9)
    axes.plot([1, 1 + difference], [-0.48, -0.48], "|-", color=INK, linewidth=1)
    axes.text(1, -0.57, f"critical difference {difference:.2f}", va="bottom", fontsize=9)


def _caption(comparison: Comparison, table: pd.DataFrame) -> Iterator[str]:
    count, p, blocks = len(table), table.attrs["p"], table.attrs["blocks"]
    unit = "task" if len(comparison.tasks) > 1 else "paired run"
    over = counted(blocks, unit) + " of one task" * (unit != "task")
    yield f"Mean ranks over {over}; 1 is best. A bar joins variants that are not told apart."
    apart, pairs = table["beats"].sum(), counted(math.comb(count, 2), "pair")
    if not p < ALPHA:
        yield f"Friedman's test does not pass (p = {p:.2g}), so one bar joins them all."
    else:
        yield (
            f"The ranks differ (Friedman's p = {p:.2g}), {'and' if apart else 'but'} Nemenyi's "
            f"test at {ALPHA} tells {apart:,} of {pairs} apart."
        )
    if table.attrs["critical_difference"] > count - 1:
        yield f"There are too few {unit}s: no two ranks could be the critical difference apart."
    elif blocks < FEWEST_RANKED:
        yield f"With so few {unit}s, the critical difference is only a rough approximation."
    if left_out := len(comparison.variants) - count:
        yield f"Left out, lacking a task: {counted(left_out, 'variant')}."
    if count > MOST_ROWS:
        yield f"Only the best {MOST_ROWS} of {count:,} variants are shown."
