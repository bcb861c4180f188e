"""Figures of one run."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from asyncde.inputs.units import unit_for
from asyncde.report.figures import FAINT, GRID, INK, drawable, panels, scale_for
from asyncde.report.summary import clock_of, headline, migration_line, quantity_of, sought_in
from asyncde.results.result import Result
from asyncde.results.tables import core_time_used

BUSY, WAITING, UNKNOWN = "#a9cbe8", "#e8833a", "#d9d9d9"
QUEUED, SLOWED, DOWN, TROUBLE = "#f3d9a4", "#4f86b8", "#555555", "#c0262d"
MOST_ISLANDS, MOST_MESSAGES, MOST_LINKS = 64, 1000, 300
MOST_CORES, _EVALUATIONS_A_CORE, _CORE_KEY = 64, 40, 2**32


def plot_run(result: Result) -> Figure:
    """Plot the error against time, above a timeline of each island and of each of its cores.

    Args:
        result: The result of a run.

    Examples:
        >>> figure = asyncde.plots.plot_run(result)
    """
    rows, cores = min(result.scenario.islands.count, MOST_ISLANDS), len(shown_cores(result))
    heights = [3.2, min(0.9 + 0.17 * rows, 7), *[min(0.9 + 0.1 * cores, 6)] * bool(cores)]
    figure = Figure(figsize=(10, sum(heights) + 1 + 0.6 * bool(cores)), layout="constrained")
    figure.set_layout_engine("constrained", h_pad=0.07)
    above, below, *more = figure.subplots(len(heights), height_ratios=heights)
    below.sharex(above)
    draw_convergence(above, result)
    draw_timeline(below, result)
    for axes in more:
        draw_cores(axes, result)
    title = headline(result) + (f"\n{migration_line(result)}" if rows > 1 else "")
    above.set_title(title, loc="left", parse_math=False)
    above.set_xlabel("")
    above.tick_params(labelbottom=False)
    return figure


def _time_axis(axes: Axes, result: Result, end: float | None = None) -> float:
    """Label the x axis, and return the seconds in its unit."""
    unit, seconds = unit_for(end := end or result.time)
    axes.set_xlabel(f"{clock_of(result)} time ({unit})")
    axes.set_xlim(0, end / seconds * 1.005 or 1)
    axes.spines[["top", "right"]].set_visible(False)
    return seconds


def _first_only(islands: int) -> str:
    return f" (first {MOST_ISLANDS} of {islands:,})" * (islands > MOST_ISLANDS)


def draw_convergence(axes: Axes, result: Result) -> None:
    history, seconds = result.tables["history"], _time_axis(axes, result)
    time, value = history["time"] / seconds, history["best_f"] - (result.optimum or 0.0)
    value = drawable(value)
    count = result.scenario.islands.count
    for island in range(min(count, MOST_ISLANDS) if count > 1 else 0):
        own = history["island"] == island
        label = f"each island's best{_first_only(count)}" if island == 0 else None
        axes.step(time[own], value[own], where="post", color=FAINT, linewidth=0.7, label=label)
    order = np.argsort(time, kind="stable")
    best = np.fmin.accumulate(value[order])
    marker = "o" if time.min() == time.max() else None
    axes.step(time[order], best, where="post", color=INK, marker=marker, label="best of all")
    scale_for(axes, value)
    if np.isnan(value).all():
        axes.text(
            0.5, 0.5, f"No {sought_in(result)} was found.", ha="center", transform=axes.transAxes
        )
        axes.set_yticks([])
    axes.set_ylabel(quantity_of(result))
    axes.grid(axis="y", color=GRID)
    if count > 1:
        axes.legend(frameon=False, loc="upper right")


def _bars(axes: Axes, island: Any, start: Any, end: Any, color: str, label: str) -> None:
    if len(island):
        x = np.column_stack((start, end, end, start))
        y = island[:, None] + np.array([-0.36, -0.36, 0.36, 0.36])
        corners: Any = np.stack((x, y), axis=-1)
        axes.add_collection(
            PolyCollection(corners, facecolors=color, linewidths=0, snap=False, label=label)
        )


def draw_timeline(axes: Axes, result: Result) -> None:
    islands, waits = result.tables["islands"], result.tables["waits"]
    seconds, count = _time_axis(axes, result), len(islands["island"])
    shown = np.arange(min(count, MOST_ISLANDS))
    ends = islands["time"][shown] / seconds
    _bars(axes, shown, 0 * ends, ends, BUSY, "busy")
    own = waits["island"] < len(shown)
    waiter, start, end = waits["island"][own], waits["start"][own], waits["end"][own]
    _draw_intervals(axes, result, "slowdown", SLOWED, "speed changed", seconds)
    for cause, color, label in (
        ("messages", WAITING, "waiting"),
        ("core", QUEUED, "waiting for a core"),
    ):
        its = waits["cause"][own] == cause
        _bars(axes, waiter[its], start[its] / seconds, end[its] / seconds, color, label)

    unlisted, start, end = unrecorded_waits(result, len(shown))
    _bars(axes, unlisted, start / seconds, end / seconds, UNKNOWN, "waits not recorded")

    _draw_faults(axes, result, seconds)
    _draw_messages(axes, result, len(shown), seconds)
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.yaxis.set_major_locator(MaxNLocator(16, integer=True, min_n_ticks=1))
    axes.set_ylabel(f"island{_first_only(count)}")
    entries = len(axes.get_legend_handles_labels()[1])
    columns = entries if entries <= 6 else math.ceil(entries / 2)
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    axes.legend(frameon=False, ncols=columns, **place)


def unrecorded_waits(result: Result, shown: int) -> tuple[Any, Any, Any]:
    """Those of the first islands whose waits were not all kept, and from when to when."""
    islands, waits = result.tables["islands"], result.tables["waits"]
    listed = np.bincount(waits["island"], waits["end"] - waits["start"], shown)[:shown]
    unlisted = np.flatnonzero(listed < islands["idle"][:shown] * (1 - 1e-6))
    known_until = np.zeros(len(islands["idle"]))
    np.maximum.at(known_until, waits["island"], waits["end"])
    return unlisted, known_until[unlisted], islands["time"][unlisted]


def shown_cores(result: Result) -> Any:
    """The first few that have evaluated anything. A real run's workers serve all islands."""
    return np.unique(_core_keys(result))[:MOST_CORES]


def _core_keys(result: Result) -> Any:
    spans = result.tables["cores"]
    return spans["core"] + spans["island"] * _CORE_KEY * (result.on == "simulation")


def draw_cores(axes: Axes, result: Result) -> None:
    """The start of the run, as far as single evaluations can be told apart."""
    spans, keys, shown = result.tables["cores"], _core_keys(result), shown_cores(result)
    rows = np.flatnonzero(np.isin(keys, shown))
    rows = rows[np.lexsort((spans["start"][rows], keys[rows]))]
    lane, start, end = np.searchsorted(shown, keys[rows]), spans["start"][rows], spans["end"][rows]
    until = np.sort(start)[min(_EVALUATIONS_A_CORE * len(shown), len(start) - 1)]
    until = until if len(start) > _EVALUATIONS_A_CORE * len(shown) else end.max()
    seconds = _time_axis(axes, result, until)
    for parity, color in enumerate((BUSY, SLOWED)):  # So that two in a row stand apart.
        own = (np.arange(len(rows)) % 2 == parity) & (start < until)
        _bars(axes, lane[own], start[own] / seconds, end[own] / seconds, color, "")
    islands, cores = np.divmod(shown, _CORE_KEY)
    has_several = islands.any()
    ticks = np.flatnonzero(np.diff(islands, prepend=-1)) if has_several else np.arange(len(shown))
    ticks = ticks[:: -(-len(ticks) // 16)]
    axes.set_yticks(ticks, (islands if has_several else cores)[ticks])
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.set_ylabel("cores of island" if has_several else "core")
    title = "Each bar is one evaluation." + " Only the start is shown." * bool(until < end.max())
    title += f" The whole run used {core_time_used(result):.0%} of the core time."
    axes.set_title(title, loc="left", fontsize="medium")


def _draw_intervals(
    axes: Axes, result: Result, kinds: str, color: str, label: str, seconds: float
) -> None:
    incidents = result.tables["incidents"]
    own = np.isin(incidents["kind"], kinds.split()) & (incidents["island"] < MOST_ISLANDS)
    start, end = (incidents[key][own] / seconds for key in ("start", "end"))
    _bars(axes, incidents["island"][own], start, end, color, label)


def _draw_faults(axes: Axes, result: Result, seconds: float) -> None:
    _draw_intervals(axes, result, "crash late", DOWN, "down", seconds)
    incidents = result.tables["incidents"]
    start, end = incidents["start"] / seconds, incidents["end"] / seconds
    for number, row in enumerate(np.flatnonzero(incidents["island"] < 0)[:MOST_LINKS]):
        label = None if number else "outage"
        axes.axvspan(start[row], end[row], color=TROUBLE, alpha=0.1, linewidth=0, label=label)
    if (own := (incidents["kind"] == "timeout") & (incidents["island"] < MOST_ISLANDS)).any():
        axes.scatter(
            end[own], incidents["island"][own], 30, TROUBLE, marker="|", label="timeout", zorder=4
        )


def _draw_messages(axes: Axes, result: Result, islands: int, seconds: float) -> None:
    messages = result.tables["messages"]
    rows = np.flatnonzero(np.maximum(messages["source"], messages["target"]) < islands)
    if len(rows) == 0:
        return
    label, sent = "message", result.tables["islands"]["sent"].sum()
    if len(rows) > MOST_MESSAGES:  # At random: every k-th would keep the same few links.
        rows = np.random.default_rng(0).choice(rows, MOST_MESSAGES, replace=False)
    if len(rows) < sent:
        label = f"message ({len(rows):,} of {sent:,})"
    if len(lost := rows[messages["lost"][rows]]):
        x, y = messages["sent"][lost] / seconds, messages["source"][lost]
        axes.scatter(x, y, 14, TROUBLE, marker="x", linewidths=0.8, label="message lost", zorder=4)
    rows = rows[np.isfinite(messages["arrived"][rows])]
    start = np.column_stack((messages["sent"][rows] / seconds, messages["source"][rows]))
    end = np.column_stack((messages["arrived"][rows] / seconds, messages["target"][rows]))
    segments: Any = np.stack((start, end), axis=1)
    lines = LineCollection(segments, colors=INK, linewidths=0.5, alpha=0.45, label=label)
    axes.add_collection(lines, autolim=False)
    axes.scatter(end[:, 0], end[:, 1], s=3, color=INK, linewidths=0, zorder=3)


def plot_diversity(result: Result) -> Figure:
    """Plot each island's diversity against time.

    Args:
        result: The result of a run.

    Examples:
        >>> figure = asyncde.plots.plot_diversity(result)
    """
    figure, (axes,) = panels(1, height=1.6)
    history, seconds = result.tables["history"], _time_axis(axes, result)
    for island in range(min(result.scenario.islands.count, MOST_ISLANDS)):
        own = history["island"] == island
        time, diversity = history["time"][own] / seconds, history["diversity"][own]
        axes.plot(time, diversity, color=INK, linewidth=0.7, alpha=0.6)
    scale_for(axes, history["diversity"])
    axes.set_ylabel("diversity")
    if first := _first_only(result.scenario.islands.count):
        axes.set_title(f"islands{first}", loc="left", fontsize="medium")
    return figure
