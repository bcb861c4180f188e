"""Files of points: a row for each, and a column for each variable."""

from contextlib import suppress
from typing import Any

from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.formats.cells import NUMBER, is_bare, number_text, parsed
from asyncde.inputs.formats.headings import Role
from asyncde.inputs.formats.samples import MOST_ROWS, check_row_count
from asyncde.inputs.formats.sheets import UNSPLIT, Lines
from asyncde.inputs.formats.source import FileKeys, Source
from asyncde.inputs.wording import counted


def read_points(file: str) -> dict[str, list[Any]]:
    """The columns by their headings. A cell is a number, or else text, such as a choice."""
    source = Source(FileKeys(file=file), [Role("point", ())])
    lines = Lines(source, source.text(), MOST_ROWS)
    separator = lines.likeliest_separator()
    sheet = lines.under_any_header(separator)
    head = lines.heads[separator][:1] or lines.heads[UNSPLIT][:1]
    if not any(sheet.headings):
        raise ScenarioError(
            f"{source.name} has no heading for each column above line {head[0].line}. "
            "Name the variables there, or call them x0, x1 and so on, and call the values f."
        )
    if len(named := [*filter(None, sheet.headings)]) > len(set(named)):
        raise ScenarioError(f"{source.name} has two columns with one heading. Remove either.")
    check_row_count(source, len(sheet.rows))
    used = [k for k in range(len(sheet.headings)) if sheet.headings[k] or not sheet.is_index(k)]
    sheet.settle_decimal_marks(used)
    source.report(counted(len(sheet.rows), "point"))
    return {
        name: [_cell(sheet.place(row), name, row.cell(k)) for row in sheet.rows]
        for k, name in zip(used, sheet.names(used), strict=True)
    }


def _cell(place: str, name: str, text: str) -> Any:
    if text.lower().lstrip("+-") in ("inf", "infinity", "nan"):
        return float(text)
    if text.lstrip("+-").isdecimal() and len(text) < 20 and NUMBER.fullmatch(text):
        return int(text)
    if NUMBER.fullmatch(text):
        return parsed(place, name, text, float)
    with suppress(ValueError):  # It may have thousands separators.
        return float(number_text(text)) if is_bare(text) else text
    return text
