"""The figures of an explanation."""

from collections.abc import Iterable
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from asyncde.explanation.effects import Effects
from asyncde.explanation.explanation import Explanation
from asyncde.report.figures import COLOURS, FAINT, INK, panels


def plot_effects(explanation: Explanation) -> Figure:
    """Plot the effects of the trigger, the hardware and its causes, with their 95% intervals.

    They are on the error at equal time and at equal evaluations, and on the time if that differs.

    Args:
        explanation: What `explain` returned.

    Examples:
        >>> figure = asyncde.plots.plot_effects(explanation)
    """
    causes = list(explanation.unevenness) if len(explanation.unevenness) > 1 else []
    names = ["algorithmic", "hardware", *causes, "interaction"]
    budgets = {
        "equal time": explanation.at_equal_time,
        "equal evaluations": explanation.at_equal_evaluations,
    }
    at_end = [budget for budget, effects in budgets.items() if effects == explanation.effects]
    title = "at the end" + f" ({' and '.join(at_end)})" * bool(at_end)
    sides: dict[str, Any] = {title: explanation.effects | explanation.causes}
    sides |= {f"at {budget}": budgets[budget] for budget in budgets if budget not in at_end}
    shared = _reach(sides.values())
    if any(any(estimate or ()) for estimate in explanation.time.values()):
        sides["time taken"] = explanation.time | explanation.time_causes
    figure, every = panels(len(sides), height=0.7 + 0.27 * len(names), sharey=True)
    for axes, (title, effects) in zip(every, sides.items(), strict=True):
        for row, name in enumerate(names):
            if estimate := effects.get(name):
                colour = COLOURS[1] if estimate.is_clear else INK
                axes.plot([estimate.low, estimate.high], [row, row], color=colour)
                axes.plot(estimate.effect, row, "." if name in causes else "o", color=colour)
            elif name in effects:
                axes.text(0, row, " no trigger to swap", va="center", color=FAINT)
        is_time = title == "time taken"
        scale, reach = ("log10 time", _reach([effects])) if is_time else (explanation.scale, shared)
        axes.axvline(0, color=FAINT, linewidth=0.8, zorder=0)
        axes.set(xlim=(-reach, reach), ylim=(len(names) - 0.4, -0.6))
        axes.set_xlabel(f"← better    {scale}    worse →")
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_yticks(range(len(names)), [f"of which {n}" if n in causes else n for n in names])
        axes.xaxis.set_major_locator(MaxNLocator(5, symmetric=True))
    return figure


def _reach(sides: Iterable[Effects]) -> float:
    return 1.15 * max(abs(v) for side in sides for e in side.values() for v in e or (0,)) or 1


def plot_arms(explanation: Explanation) -> Figure:
    """Plot the error of every run that `explain` made. A line joins the runs of one seed.

    Args:
        explanation: What `explain` returned.

    Examples:
        >>> figure = asyncde.plots.plot_arms(explanation)
    """
    outcomes = explanation.outcomes[:200]
    figure, (axes,) = panels(1, width=4.8, height=1.8)
    axes.plot(outcomes.to_numpy().T, ".-", color=FAINT, linewidth=0.5, alpha=0.6)
    axes.plot(explanation.outcomes.mean().to_numpy(), "D", color=COLOURS[1], label="mean")
    axes.set_xticks(range(outcomes.shape[1]), outcomes.columns)
    axes.set_ylabel(explanation.scale)
    axes.legend(frameon=False)
    return figure
