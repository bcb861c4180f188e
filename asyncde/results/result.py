"""What a run found and where its time went; saving that, and loading it."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asyncde.inputs.atomic import check_free
from asyncde.inputs.errors import ScenarioError
from asyncde.results import result_file
from asyncde.results.ancestry import leading_origin, takeover_curve
from asyncde.results.points import frame_of, point_tables
from asyncde.scenario.files import storable
from asyncde.scenario.scenario import Scenario, unplanned
from asyncde.version import __version__

if TYPE_CHECKING:
    import pandas as pd

Table: TypeAlias = dict[str, NDArray[Any]]

FORMAT, VERSION = "asyncde result", 3
FILE_NAME, JOURNAL = "result.zip", "journal"
_CORES = {"island": int, "core": int, "start": float, "end": float}  # The first release had none.
SCALARS = (
    "best_f",
    "error",
    "evaluations",
    "time",
    "seed",
    "stop_reason",
    "search_digest",
    "timeline_digest",
)


class Displayed:
    """Shows itself in Jupyter. The package supplies `render`, since reports import from here."""

    render: ClassVar[Callable[[Any], str]]

    def _repr_html_(self) -> str:
        return Displayed.render(self)


def _as_frame(table: str) -> "cached_property[pd.DataFrame]":
    return cached_property(lambda result: result._frame(table))


@dataclass(frozen=True, eq=False)
class Result(Displayed):
    """The outcome of a run. Times are in seconds; docs/results.md lists the tables' columns."""

    __module__ = "asyncde"

    best_x: Any = field(repr=False)  # As the objective takes it: an array, or else a dict.
    best_f: float
    error: float | None
    evaluations: int
    time: float
    seed: int
    stop_reason: str
    search_digest: str = field(repr=False)
    timeline_digest: str = field(repr=False)
    problem: str
    optimum: float | None = field(repr=False)
    scenario: Scenario = field(repr=False)
    tables: dict[str, Table] = field(repr=False)
    on: str = field(default="simulation", repr=False)  # Or where it really ran.
    violation: float = field(default=0.0, repr=False)  # Of the constraints, at the best point.
    saved_calls: int = field(default=0, repr=False)

    @property
    def calls(self) -> int:
        """How many evaluations called the objective. The other points were infeasible or known."""
        return self.evaluations - self.saved_calls

    @property
    def feasible(self) -> bool:
        """Whether the best point meets all constraints."""
        return self.violation == 0

    islands = _as_frame("islands")
    history = _as_frame("history")
    waits = _as_frame("waits")
    cores = _as_frame("cores")
    incidents = _as_frame("incidents")
    network = _as_frame("network")
    populations = _as_frame("populations")
    failures = _as_frame("failures")

    @cached_property
    def points(self) -> "pd.DataFrame":
        if "points" not in self.tables:
            raise ScenarioError("this run did not keep them. Set it to true.", "record.points")
        return self._frame("points")

    @cached_property
    def ancestry(self) -> "pd.DataFrame":
        """Each island's make-up over time, by island of origin. It needs `record.ancestry`."""
        return self._traced("ancestry")

    @cached_property
    def origins(self) -> "pd.DataFrame":
        """Each island's share in the best point and in all final members."""
        return self._traced("origins")

    @cached_property
    def links(self) -> "pd.DataFrame":
        """For each link, how many migrants came by it, and how many led to an improvement."""
        return self._traced("links")

    @cached_property
    def takeover(self) -> "pd.DataFrame":
        """How the descendants of the island with the largest share in the best point spread."""
        import pandas as pd

        self._check_traced()
        origin = leading_origin(self.tables)
        return pd.DataFrame(takeover_curve(self.tables["ancestry"], origin, len(self.best_x)))

    def _traced(self, name: str) -> "pd.DataFrame":
        self._check_traced()
        return self._frame(name)

    def _check_traced(self) -> None:
        if "ancestry" not in self.tables:
            raise ScenarioError("this run did not trace it. Set it to true.", "record.ancestry")

    @cached_property
    def messages(self) -> "pd.DataFrame":
        frame, sent = self._frame("messages"), self.tables["islands"]["sent"].sum()
        if len(frame) < sent and self.scenario.record.messages:
            warnings.warn(
                f"Only {len(frame):,} of {sent:,} messages were recorded, each island's first. "
                'Set record.messages = "all" for the rest.',
                stacklevel=3,
            )
        return frame

    def _frame(self, name: str) -> "pd.DataFrame":
        return frame_of(self.tables[name], self.scenario.problem.named)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the result to one file, and return its path. A crash never leaves half a file.

        Args:
            path: The file, or an existing folder, in which the file is called `result.zip`.

        Examples:
            >>> result.save("run.zip").name
            'run.zip'
        """
        if (file := _file_at(path)).name == FILE_NAME:
            check_free(file.parent)
            if self.on == "simulation":
                check_no_real_result(file.parent)
        header = {
            "format": FORMAT,
            "version": VERSION,
            "asyncde": __version__,
            "scalars": {
                name: getattr(self, name)
                for name in (*SCALARS, "problem", "optimum", "on", "violation", "saved_calls")
            },
            "scenario": storable(self.scenario.to_dict()),
            "tables": {name: list(table) for name, table in self.tables.items()},
        }
        arrays = {f"{t}/{c}": a for t, table in self.tables.items() for c, a in table.items()}
        best_x = self.best_x
        if named := self.scenario.problem.named:
            best_x = named.lower + np.nan if np.isnan(self.best_f) else named.numbers(best_x)
        result_file.write(file, header, {"best_x": best_x} | arrays)
        return file


def check_no_real_result(folder: Path) -> None:
    """A result beside a journal is a real run's, and no other run may take its place."""
    if (folder / FILE_NAME).exists() and any((folder / JOURNAL).glob("*.jsonl")):
        raise ScenarioError(
            f"{folder} holds the journal and the result of a real run, and this would replace "
            "that result. Name another folder."
        )


def add_dimension(stored: dict[str, Any], dimension: int) -> None:
    """A problem that was given as an object knew its dimension, which its stored name does not."""
    bounds = stored["problem"].get("bounds", ())
    has_pairs = len(bounds) == dimension and (
        isinstance(bounds, dict) or isinstance(bounds[0], list)
    )
    if not has_pairs and stored["problem"].get("dimension") is None:
        stored["problem"]["dimension"] = dimension


def _file_at(path: str | os.PathLike[str]) -> Path:
    return Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)


def load(path: str | os.PathLike[str]) -> Result:
    """Open a saved result. None of the scenario's code is run.

    Args:
        path: A file that `Result.save` wrote, or a folder that `asyncde run --out` wrote.

    Examples:
        >>> file = result.save("run.zip")
        >>> asyncde.load(file).best_f == result.best_f
        True
    """
    file = _file_at(path)
    with result_file.Source(file) as source:
        try:
            header = (reader := result_file.Reader(source)).header()
            if header["format"] != FORMAT or header["version"] <= VERSION:
                return _read(reader, header)
        except result_file.DAMAGE as error:
            raise ValueError(
                f"{file} is damaged, too large or not an asyncde result ({error}). "
                "Give a file that Result.save or `asyncde run --out` wrote."
            ) from error
    raise ValueError(
        f"{file} has version {header['version']} of the format {header['format']!r}, and asyncde "
        f"{__version__} reads results up to version {VERSION}. Upgrade asyncde."
    )


def _read(reader: result_file.Reader, header: dict[str, Any]) -> Result:
    if header["format"] != FORMAT:
        raise ValueError("its header names another format")
    best_x = reader.point("best_x")
    add_dimension(header["scenario"], len(best_x))
    scenario = unplanned(header["scenario"])
    tables = reader.tables(header["tables"])
    tables.setdefault("cores", {name: np.zeros(0, kind) for name, kind in _CORES.items()})
    tables |= {
        k: v for k, v in point_tables([], len(best_x)).items() if k not in tables
    }  # Version 1.
    if named := scenario.problem.named:
        best_x = named.values(best_x)
    return Result(best_x=best_x, scenario=scenario, tables=tables, **header["scalars"])
