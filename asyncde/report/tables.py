"""Tables as CSV, Markdown and LaTeX. In each, a label stays text, whatever it contains."""

import math
import re
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import pandas as pd

from asyncde.report import latex


def brief(value: Any) -> str:
    """A cell for reading: four digits of a number, and text on one line."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return "" if value is None else " ".join(str(value).split())
    if isinstance(value, Integral) or (float(value).is_integer() and abs(float(value)) < 1e7):
        return f"{int(float(value)) if not isinstance(value, Integral) else int(value):,}"
    return "" if math.isnan(value) else f"{value:.4g}"


def is_numeric(frame: pd.DataFrame) -> list[bool]:
    return [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]


def text_rows(frame: pd.DataFrame, escape: Callable[[str], str] = str) -> list[list[str]]:
    """The header, then the rows."""
    rows: list[Any] = [frame.columns, *frame.itertuples(index=False)]
    return [[escape(brief(value)) for value in row] for row in rows]


def to_csv(frame: pd.DataFrame) -> str:
    """Return a table as CSV, in full precision.

    Text that a spreadsheet would run as a formula gets a leading quote.

    Args:
        frame: The table.

    Examples:
        >>> asyncde.exports.to_csv(result.islands[["island", "size"]]).split()[:2]
        ['island,size', '0,10']
    """

    def inert(value: Any) -> Any:
        runs = isinstance(value, str) and re.match(r"\s*[=+\-@].|[\t\r]", value, re.DOTALL)
        return f"'{value}" if runs else value

    columns = zip(frame, is_numeric(frame), strict=True)
    texts = {str(name): frame[name].map(inert) for name, numeric in columns if not numeric}
    return frame.assign(**texts).rename(columns=inert).to_csv(index=False, lineterminator="\n")


def to_markdown(frame: pd.DataFrame) -> str:
    """Return a table as Markdown, with its numbers rounded.

    Args:
        frame: The table.

    Examples:
        >>> print(asyncde.exports.to_markdown(result.islands[["island", "size"]].head(1)).strip())
        | island | size |
        | --: | --: |
        | 0 | 10 |
    """
    header, *rows = text_rows(
        frame, lambda text: re.sub(r"([\\`*\[\]<>|&~$]|\b_|_\b)", r"\\\1", text)
    )
    rule = ["--:" if number else "---" for number in is_numeric(frame)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def to_latex(frame: pd.DataFrame) -> str:
    """Return a table as a LaTeX `tabular`, which needs the package booktabs.

    Args:
        frame: The table.

    Examples:
        >>> latex = asyncde.exports.to_latex(asyncde.stats.Comparison(study).summary())
    """
    rows = text_rows(frame, latex.escape)
    header, *body = (" & ".join(row) + r" \\" for row in rows)
    columns = "".join("r" if number else "l" for number in is_numeric(frame))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


TABLE_FORMATS = {
    "csv": (".csv", to_csv),
    "markdown": (".md", to_markdown),
    "latex": (".tex", to_latex),
}
