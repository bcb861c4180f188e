"""The figures of an explanation."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from asyncde.explanation.effects import Effects
from asyncde.explanation.explanation import Explanation
from asyncde.report.figures import COLOURS, FAINT, INK, panels

_ROWS = {
    "algorithmic": "trigger (algorithmic)",
    "hardware": "hardware",
    "interaction": "interaction",
}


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
    figure, every = panels(len(sides), height=0.8 + 0.27 * len(names), sharey=True)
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
        _label_effects(axes, scale, reach)
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_yticks(range(len(names)), [_ROWS.get(n, f"of which {n}") for n in names])
    return figure


def _label_effects(axes: Axes, scale: str, reach: float) -> None:
    """A difference of logarithms is labelled as the factor that the sentences give."""
    quantity = scale.removeprefix("log10 ")
    what = f"change in the {scale}" if quantity == scale else f"factor on the {quantity}"
    axes.set_xlabel(f"{what}\n← better          worse →")
    axes.xaxis.set_major_locator(MaxNLocator(4, symmetric=True))
    if quantity != scale:
        far = 10 ** min(0.7 * reach, 300)
        far = float(f"{far:.1g}") if far > 5 else 1 + float(f"{far - 1:.1g}")  # A round number.
        axes.set_xticks(np.log10([1 / far, 1, far]), [f"1/{far:.6g}", "1", f"×{far:.6g}"])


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
    figure, (axes,) = panels(1, height=1.8)
    axes.plot(outcomes.to_numpy().T, ".-", color=FAINT, linewidth=0.5, alpha=0.6)
    axes.plot(explanation.outcomes.mean().to_numpy(), "D", color=COLOURS[1], label="mean")
    axes.set_xticks(range(outcomes.shape[1]), [textwrap.fill(arm, 12) for arm in outcomes.columns])
    axes.set_ylabel(f"final {explanation.scale}")
    axes.legend(frameon=False)
    return figure
