"""What all figures share. They use no pyplot state, so they need no screen."""

import math
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, NullFormatter

from asyncde.inputs.atomic import atomically
from asyncde.report.summary import shortened

INK, FAINT, GRID = "#14304f", "#8fa8bf", "#eeeeee"
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999933"
_NO_GLYPH = "Glyph .* missing"  # The tables show such labels.


def literal(text: object, most: int = 48) -> str:
    """Text that matplotlib neither reads as mathematics nor hides from a legend."""
    shown = shortened(text, most)
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")


def distinct_names(names: Sequence[str]) -> list[str]:
    """Longer than usual if two would otherwise look the same, and numbered if they still do."""
    for most in (48, 72):
        if len(set(shown := [literal(name, most) for name in names])) == len(shown):
            return shown
    return [f"{literal(name)} #{number}" for number, name in enumerate(names, 1)]


def width_of(texts: Iterable[str], size: float = 9) -> float:
    """That of the widest, in inches, with some room for the rounding to pixels."""
    font, measure = FontProperties(size=size), text_to_path.get_text_width_height_descent
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _NO_GLYPH)
        return 1.05 * max((measure(text, font, False)[0] for text in texts), default=0) / 72


def add_caption(figure: Figure, text: str) -> float:
    """Make the figure taller, for a text at its foot. Returns the inches added."""
    width, height = figure.get_size_inches()
    text = literal(text, 2000)
    for letters in range(int(16 * width), 0, -5):
        if width_of(lines := textwrap.wrap(text, letters), 8.5) < width - 0.3:
            break
    added = 0.15 * len(lines) + 0.2
    figure.set_figheight(height + added)
    place = 0.15 / width, 0.1 / (height + added)
    figure.text(*place, "\n".join(lines), va="bottom", fontsize=8.5, color=INK)
    return added


def panels(
    count: int, width: float = 3.4, height: float = 2.6, **options: Any
) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3 if count < 16 else 4)
    rows, scale = math.ceil(count / columns), {1: 1.7, 2: 1.3}.get(columns, 1.0)
    figure = Figure(
        figsize=(width * scale * columns + 0.6, height * scale * rows + 0.6), layout="constrained"
    )
    figure.set_layout_engine("constrained", h_pad=0.08, w_pad=0.06)
    every = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in every:
        axes.spines[["top", "right"]].set_visible(False)
    for spare in every[count:]:
        spare.remove()
    return figure, every[:count]


def spans_decades(values: Any) -> bool:
    """Whether these finite values call for a logarithmic scale. Some may be 0."""
    positive = values[values > 0]
    return bool(len(positive) and values.min() >= -1e-8 and positive.max() >= 30 * positive.min())


def scale_for(axes: Axes, values: Any, axis: str = "y") -> None:
    """A logarithmic axis where the values span decades, even if some are exactly 0."""
    values = values[np.isfinite(values)]
    if not spans_decades(values):
        return
    positive = values[values > 0]
    set_scale, ruler = getattr(axes, f"set_{axis}scale"), getattr(axes, f"{axis}axis")
    if len(positive) == len(values):
        set_scale("log")
        ruler.set_minor_formatter(NullFormatter())
        if positive.max() < 100 * positive.min():  # It may hold only one power of ten.
            ruler.set_major_locator(LogLocator(subs=(1, 3)))
            ruler.set_major_formatter("{x:g}")
            return
    else:
        least = 10 ** np.floor(np.log10(max(positive.min(), positive.max() * 1e-290)))
        decades = np.log10(positive.max() / least)
        set_scale("symlog", linthresh=least, linscale=max(decades / 8, 0.5))
        getattr(axes, f"set_{axis}lim")(-0.2 * least, 3 * positive.max())
    ruler.get_major_locator().set_params(numticks=7 if axis == "y" else 5)


def drawable(values: Any) -> Any:
    return np.where(np.abs(values) < 1e300, values, np.nan)


def render(figure: Figure, target: Any, **options: Any) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _NO_GLYPH)
        figure.savefig(target, **options)


def save_figure(figure: Figure, file: Path) -> Path:
    with atomically(file) as draft:
        render(figure, draft, dpi=150)
    return file
