"""A self-contained HTML page: findings first, then figures and tables."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from asyncde.inputs.atomic import write_text
from asyncde.report.figures import render
from asyncde.report.player.embed import embedded
from asyncde.report.tables import is_numeric, text_rows
from asyncde.results.result import Result
from asyncde.version import __version__

MOST_ROWS, MOST_CHARACTERS = 1000, 200_000
_OPEN_ROWS = 40  # A longer table starts folded.
_SHORT, _SENTENCE = 24, 45  # Characters: the most in a cell that stays on one line, and in a name.
_LEGIBLE = 0.72  # The least share of its size at which a figure can be read.
_PHONE = 470  # A figure that is legible at this many pixels still fits a phone tolerably.
_HERE = Path(__file__).parent


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(_HERE)
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    templates.globals.update(version=__version__, style=(_HERE / "page.css").read_text("utf-8"))
    return templates


def _rounded(value: Any) -> Any:
    """To a whole number if it is large. Four digits would put 2.35e+04 next to 31,856."""
    return round(value, 0) if isinstance(value, float) and abs(value) >= 1000 else value


def _laid_out(frame: pd.DataFrame) -> dict[str, Any]:
    header, *rows = text_rows(frame.map(_rounded))
    lengths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    kinds = [
        "number" if numeric else "short" if length <= _SHORT else "long"
        for numeric, length in zip(is_numeric(frame), lengths, strict=True)
    ]
    return {
        "header": header,
        "rows": rows,
        "kinds": kinds,
        "has_sentences": "number" not in kinds and max(lengths) > _SENTENCE,
        "open": len(rows) <= _OPEN_ROWS,
    }


@dataclass
class Page:
    title: str
    findings: list[str]
    sections: list[dict[str, Any]] = field(default_factory=list)

    def add_figure(self, heading: str, note: str, figure: Figure) -> None:
        render(figure, picture := io.BytesIO(), format="png", dpi=130)
        image = base64.b64encode(picture.getvalue()).decode()
        width = round(figure.get_figwidth() * 96)
        legible = round(_LEGIBLE * width) if _LEGIBLE * width > _PHONE else 0
        self.sections.append(
            {"heading": heading, "note": note, "image": image, "width": width, "legible": legible}
        )

    def add_player(self, heading: str, runs: Mapping[str, Result]) -> None:
        """Of one or two runs, by their titles. A page has room for one player."""
        self.sections.append({"heading": heading, "note": "", "player": embedded(runs)})

    def add_note(self, heading: str, note: str) -> None:
        self.sections.append({"heading": heading, "note": note})

    def add_list(self, heading: str, items: Sequence[str]) -> None:
        self.sections.append({"heading": heading, "note": "", "list": items})

    def add_table(self, heading: str, note: str, frame: pd.DataFrame) -> None:
        if len(frame) > MOST_ROWS:
            note += f" These are the first {MOST_ROWS:,} of {len(frame):,} rows."
        if len(frame):
            table = _laid_out(frame[:MOST_ROWS])
            self.sections.append({"heading": heading, "note": note, "table": table})

    def add_text(self, heading: str, text: str, note: str = "") -> None:
        if len(text) > MOST_CHARACTERS:
            note += f" These are the first {MOST_CHARACTERS:,} of {len(text):,} characters."
        self.sections.append({"heading": heading, "note": note, "text": text[:MOST_CHARACTERS]})

    def html(self, whole: bool = True) -> str:
        """Without `whole`, a fragment for a notebook."""
        player = next((part["player"] for part in self.sections if "player" in part), None)
        document, cell = map(_templates().get_template, ("page.html", "cell.html"))
        if whole:
            return document.render(page=self, player=player)
        frame = player and document.render(page=self, player=player, only_player=True)
        return cell.render(page=self, frame=frame)

    def write(self, file: Path) -> Path:
        return write_text(file, self.html())
