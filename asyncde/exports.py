"""Results for other tools: tables, IOHprofiler files, a Perfetto trace, an HTML report."""

import os
from pathlib import Path

from asyncde.explanation.explanation import Explanation
from asyncde.inputs.atomic import check_free, check_writable, write_text
from asyncde.inputs.errors import ScenarioError, suggest
from asyncde.report.ioh import write_ioh
from asyncde.report.pages import page_of, study_tables
from asyncde.report.perfetto import write_perfetto
from asyncde.report.tables import TABLE_FORMATS, to_csv, to_latex, to_markdown
from asyncde.results.result import Result
from asyncde.study.comparison import Comparison
from asyncde.study.ecdf import ecdf
from asyncde.study.study import Study

__all__ = ["export", "to_csv", "to_latex", "to_markdown"]


def export(
    thing: Result | Study | Explanation, format: str, folder: str | os.PathLike[str]
) -> list[Path]:
    """Write a result, a study or an explanation in another format, and return the files' paths.

    Args:
        thing: What to export.
        format: `"html"` for the report, or `"csv"`, `"markdown"` or `"latex"` for the tables.
            A study also has `"ioh"`, and a result has `"perfetto"`.
        folder: Where to write.

    Examples:
        >>> [file.name for file in asyncde.exports.export(result, "latex", "out/tables")]
        ['islands.tex']
    """
    check_writable(folder := Path(folder), "out")
    check_free(folder)
    if format == "html":
        return [page_of(thing).write(folder / "report.html")]
    if format == "ioh" and isinstance(thing, Study):
        return [write_ioh(thing, folder / "ioh")]
    if format == "perfetto" and isinstance(thing, Result):
        return [write_perfetto(thing, folder / "trace.json")]
    if format not in TABLE_FORMATS:
        own = ["ioh"] if isinstance(thing, Study) else ["perfetto"] * isinstance(thing, Result)
        advice = suggest(format, ["html", *TABLE_FORMATS, *own])
        raise ScenarioError(
            f"no such format for this {type(thing).__name__.lower()}. {advice}", "format", format
        )
    if isinstance(thing, Study):
        errors = Comparison(thing)
        tables = {name: table for name, (*_, table) in study_tables(errors).items()}
        if format == "csv":
            tables |= {"runs": thing.runs, "curves": thing.curves()}
            tables |= {"ecdf-evaluations": ecdf(errors), "ecdf-time": ecdf(errors, "time")}
    elif isinstance(thing, Result):
        tables = {
            name: getattr(thing, name)
            for name in (thing.tables if format == "csv" else ["islands"])
        }
    else:
        tables = {"outcomes": thing.outcomes.reset_index()}
    suffix, render = TABLE_FORMATS[format]
    return [
        write_text(folder / f"{name}{suffix}", render(t)) for name, t in tables.items() if len(t)
    ]
