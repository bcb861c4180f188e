"""The figure of a run that traced descent."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from asyncde.inputs.units import unit_for
from asyncde.report.figures import COLOURS, INK
from asyncde.report.summary import clock_of
from asyncde.results.ancestry import leading_origin, takeover_curve
from asyncde.results.result import Result

_MOST_ORIGINS, _MOMENTS, _OTHERS = 6, 800, "#d9d9d9"


def plot_takeover(result: Result) -> Figure:
    """Draw how the descendants of each island spread during a run.

    The upper panel divides all members by their island of origin. The origin with the largest share
    in the best point lies at the bottom, so its edge is the takeover curve. The lower panel shows
    that origin's share on each island.

    Args:
        result: A run with `record.ancestry = true`.

    Returns:
        A matplotlib figure.

    Raises:
        ScenarioError: The run did not trace descent.

    Example:
        ```python
        import asyncde

        scenario = asyncde.Scenario.load("quickstart").replace({"record.ancestry": True})
        asyncde.plots.plot_takeover(asyncde.simulate(scenario)).savefig("takeover.png")
        ```
    """
    origins, leader = result.origins, leading_origin(result.tables)
    others = origins.sort_values("final_share", ascending=False, kind="stable").origin
    shown = [leader, *others[others != leader][: _MOST_ORIGINS - 1]]
    unit, seconds = unit_for(result.time)
    moments = np.linspace(0, result.time, _MOMENTS)
    figure = Figure(figsize=(9, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    if len(result.tables["ancestry"]["island"]):
        _draw_shares(above, result, shown, moments, seconds)
    above.set(ylim=(0, 1), ylabel="share of all members")
    above.yaxis.set_major_formatter(PercentFormatter(1))
    share = origins.best_share[leader]
    title = "No best point was traced"
    if share > 0:
        title = f"{share:.0%} of the best point descends from island {leader}"
    above.set_title(title, loc="left")

    extent = 0, result.time / seconds or 1, len(origins) - 0.5, -0.5
    shares = _on_each_island(result, leader, moments)
    image = below.imshow(shares, "Blues", aspect="auto", extent=extent, vmin=0, vmax=1)
    image.set_interpolation("nearest" if len(origins) <= 200 else "auto")
    label = f"share from island {leader}"
    figure.colorbar(
        image, below.inset_axes((1.02, 0, 0.025, 1)), label=label, format=PercentFormatter(1)
    )
    below.yaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
    below.set(xlabel=f"{clock_of(result)} time ({unit})", ylabel="island")
    return figure


def _draw_shares(
    axes: Axes, result: Result, shown: list[int], moments: Any, seconds: float
) -> None:
    curves = [takeover_curve(result.tables["ancestry"], o, len(result.best_x)) for o in shown]
    shares = [curve["share"][_latest(curve["time"], moments)] for curve in curves]
    labels, colours = [f"island {origin}" for origin in shown], [*COLOURS[: len(shown)]]
    if rest := len(result.origins) - len(shown):
        shares.append(1 - np.sum(shares, axis=0))
        labels.append(f"the other {rest:,}")
        colours.append(_OTHERS)
    axes.stackplot(moments / seconds, shares, labels=labels, colors=colours, step="post", lw=0)
    axes.step(moments / seconds, shares[0], where="post", color=INK, linewidth=1)
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "reverse": True}
    axes.legend(title="descends from", frameon=False, **place)


def _latest(times: Any, moments: Any) -> Any:
    """For each moment, the index of the last of `times` up to it, or else of the first."""
    return np.maximum(np.searchsorted(times, moments, "right") - 1, 0)


def _on_each_island(result: Result, origin: int, moments: Any) -> Any:
    rows = result.ancestry
    its = (rows.share * (rows.origin == origin)).groupby([rows.island, rows.generation])
    counts = rows.groupby(["island", "generation"]).time.first().to_frame().assign(share=its.sum())
    shares: Any = np.full((len(result.origins), len(moments)), np.nan)
    for island, own in counts.groupby(level="island"):
        shares[island] = own.share.to_numpy()[_latest(own.time.to_numpy(), moments)]
    return shares
