"""A stored study: its rows, its curves, and each run again in full."""

import json
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from asyncde.compiled.kernels import Matrix
from asyncde.inputs.errors import ScenarioError
from asyncde.results.result import Displayed, Result
from asyncde.scenario.scenario import changed
from asyncde.simulator.simulate import Run
from asyncde.study.store import NEWER_COLUMNS, check_version, no_study, open_store

DESCRIPTION = "study.json"
_TEXT = pd.Index([""]).dtype  # Not "str", with which pandas 2 turns a missing value into "nan".
COLUMNS: dict[str, Any] = {
    "run": "int64",
    "seed": "int64",
    "problem": _TEXT,
    "best_f": "float64",
    "error": "float64",
    "first_f": "float64",
    "optimum": "float64",
    "evaluations": "int64",
    "time": "float64",
    "stop_reason": _TEXT,
    "search_digest": _TEXT,
    "timeline_digest": _TEXT,
    "generations": "int64",
    "waiting": "float64",
    "messages": "int64",
    "failure": _TEXT,
}


class Study(Displayed):
    """A stored study, as far as it has been run. Opening it runs none of its code.

    Args:
        folder: The folder that `run_study` or `asyncde study` wrote.

    Examples:
        >>> asyncde.Study("out/study").runs[["evolution.CR", "seed", "error"]].shape
        (32, 3)
    """

    __module__ = "asyncde"

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        try:
            self.description = json.loads((self.folder / DESCRIPTION).read_text())
            version = int(self.description["version"])
        except (OSError, ValueError, LookupError, TypeError):
            raise no_study(folder) from None
        check_version("the study", version)
        self.seed: int = self.description["seed"]
        self.cells: list[dict[str, Any]] = self.description["cells"]
        axes: dict[str, bool] = self.description["axes"]
        self.axes = list(axes)
        self.task_axes = [name for name, sets_the_task in axes.items() if sets_the_task]
        self.variant_axes = [name for name in axes if name not in self.task_axes]

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r})"

    def _seeds(self, cell: Mapping[str, Any], most: int | None = None) -> range:
        return range(self.seed, self.seed + min(cell["runs"], most or cell["runs"]))

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each finished or failed run."""
        with open_store(self.folder) as store:
            rows = [
                row | cell["labels"] | {"run": seed - self.seed, "seed": seed}
                for cell in self.cells
                for seed, row in store.rows(cell["scenario"], self._seeds(cell))
            ]
        names = dict.fromkeys([*self.axes, *COLUMNS, *(name for row in rows for name in row)])
        last = dict.fromkeys((name for name in NEWER_COLUMNS if name not in self.axes), "float64")
        frame = pd.DataFrame(rows, columns=[*(name for name in names if name not in last), *last])
        for name, kind in (COLUMNS | last).items():
            if name not in self.axes:  # A failed run has no counts, so they may need NaN.
                floats = kind == "int64" and frame[name].isna().any()
                frame[name] = frame[name].astype("float64" if floats else kind)  # type: ignore[arg-type]
        return frame

    def each_curve(self, most: int | None = None) -> Iterator[tuple[dict[str, Any], int, Matrix]]:
        """Yield each run's settings, its number, and its curve, without holding them all at once.

        A curve has three rows: the evaluations, the time, and the best value so far.

        Args:
            most: The most runs to yield of each combination of settings.

        Examples:
            >>> [(settings, run) for settings, run, curve in study.each_curve(most=1)][0]
            ({'evolution.F': 0.5, 'evolution.CR': 0.1}, 0)
        """
        with open_store(self.folder) as store:
            for cell in self.cells:
                for seed, curve in store.curves(cell["scenario"], self._seeds(cell, most)):
                    yield cell["labels"], seed - self.seed, curve

    def curves(self) -> pd.DataFrame:
        """Return every run's best value so far, at up to 100 points, as one table.

        Examples:
            >>> list(study.curves().columns)
            ['evolution.F', 'evolution.CR', 'run', 'evaluations', 'time', 'best_f']
        """
        found = list(self.each_curve())
        keys = pd.DataFrame(
            [labels | {"run": run} for labels, run, _ in found], columns=[*self.axes, "run"]
        )
        frame = keys.loc[keys.index.repeat([curve.shape[1] for *_, curve in found])]
        points = np.hstack([np.empty((3, 0)), *(curve for *_, curve in found)])
        columns = dict(zip(("evaluations", "time", "best_f"), points, strict=True))
        return frame.reset_index(drop=True).assign(**columns)

    def rerun(self, row: int, changes: Mapping[str, Any] | None = None) -> Result:
        """Repeat one run, and return its whole result with every generation and message.

        Args:
            row: The run's position in `runs`, from 0.
            changes: Dotted keys with the scenario's Python objects, which a folder cannot hold.

        Examples:
            >>> study.rerun(5).search_digest == study.runs.search_digest[5]
            True
        """
        if not 0 <= row < len(self.runs):
            raise ScenarioError(f"the study has the rows 0 to {len(self.runs) - 1}.", "row", row)
        stored = self.runs.iloc[row]
        cell = next(c for c in self.cells if all(stored[k] == v for k, v in c["labels"].items()))
        with open_store(self.folder) as store:
            given, _ = store.scenario(cell["scenario"])
        detail = {"seed": int(stored["seed"]), "record.history": "all", "record.messages": "all"}
        result = Run(changed(given, detail | dict(changes or {})), warns=False).result()
        if stored["stop_reason"] != "failed" and result.search_digest != stored["search_digest"]:
            raise ScenarioError(
                f"row {row} came out differently this time. Its objective or its data has changed "
                "since, or it is not repeatable. Run the study again."
            )
        return result
