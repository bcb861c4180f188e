"""Whether two runs are the same, and if not, where they part."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from asyncde.inputs.wording import counted
from asyncde.results.result import SCALARS, Result

_KEYS = ["island", "generation"]
# The columns of the history, and the one that `_generations` adds.
_WORDS = {
    "evaluations": "its number of evaluations is",
    "best_f": "its best value so far is",
    "current_f": "its best member's value is",
    "mean_f": "its members' mean value is",
    "diversity": "its diversity is",
    "time": "the time in seconds is",
    "migrants": "it sends",
}


class Parting(NamedTuple):
    generation: int
    island: int
    difference: str

    def __str__(self) -> str:
        return (
            f"They part in generation {self.generation} on island {self.island}: {self.difference}."
        )


def digests(result: Result) -> tuple[str, str]:
    return result.search_digest, result.timeline_digest


def assert_same(a: Result, b: Result) -> None:
    """In every scalar and every table."""
    for name in (*SCALARS, "best_x"):
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name), f"{name} differs")
    for table in a.tables:
        first, second = getattr(a, table), getattr(b, table)
        if not first.equals(second):  # It is quick, but does not say what differs.
            pd.testing.assert_frame_equal(first, second, check_exact=True, obj=table)


def until_first_contact(a: Result, b: Result) -> list[pd.DataFrame]:
    """The searches of two runs, on each island up to its first migrants in either."""
    ends = np.full(len(a.islands), np.inf)
    for messages in (a.messages, b.messages):
        np.fmin.at(ends, messages.target, messages.taken_generation)
    return [
        r.history[r.history.generation <= ends[r.history.island]].drop(columns="time")
        for r in (a, b)
    ]


def until_first_send(a: Result, b: Result) -> list[pd.DataFrame]:
    """The same for islands on the board, over which the first migrants anywhere affect everyone."""
    end = min([*a.messages.generation, *b.messages.generation], default=np.inf)
    return [r.history[r.history.generation <= end].drop(columns="time") for r in (a, b)]


def parting_of_runs(a: Result, b: Result, with_times: bool) -> Parting | None:
    """They must have recorded every generation and every message."""
    first, second = _generations(a), _generations(b)
    if not with_times:
        first, second = first.drop(columns="time"), second.drop(columns="time")
    # Without blocking, a fast island's late generation can be the cause of a slow one's early one.
    by_time = with_times and a.scenario.migration.communication["name"] != "blocking"
    if parting := parting_of_rows(first, second, by_time):
        return parting
    for island, generation in enumerate(a.islands.generations):
        ours, theirs = (r.populations[r.populations.island == island].to_numpy() for r in (a, b))
        if not np.array_equal(ours, theirs):
            return Parting(generation, island, "its final members differ")
    return None


def parting_of_rows(a: pd.DataFrame, b: pd.DataFrame, by_time: bool = False) -> Parting | None:
    """Of two tables with a row for each island and generation."""
    first, second = a.set_index(_KEYS).align(b.set_index(_KEYS))
    differs = (first != second) & (first.notna() | second.notna())
    rows = differs[differs.any(axis=1)].index.to_frame(index=False)
    if rows.empty:
        return None
    if by_time:
        rows["time"] = np.fmin(first.time.to_numpy(), second.time.to_numpy())[differs.any(axis=1)]
    earliest = rows.sort_values(["time"] * by_time + ["generation", "island"]).iloc[0]
    key = int(earliest.island), int(earliest.generation)
    ours, theirs = first.loc[[key]].iloc[0], second.loc[[key]].iloc[0]
    if ours.isna().all() or theirs.isna().all():
        return Parting(key[1], key[0], "only one run has that generation")
    column = str(differs.loc[[key]].iloc[0].idxmax())
    shown = [_shown(column, row[column]) for row in (ours, theirs)]
    return Parting(
        key[1], key[0], f"{_WORDS[column]} {shown[0]} in one, and {shown[1]} in the other"
    )


def _shown(column: str, value: float) -> str:
    if column == "migrants":
        return counted(int(value), "migrant")
    return str(int(value) if column == "evaluations" else value)


def _generations(result: Result) -> pd.DataFrame:
    """The history, and how many migrants an island sent after each generation."""
    sent = result.messages.rename(columns={"source": "island"}).groupby(_KEYS).migrants.max()
    return result.history.join(sent, on=_KEYS).fillna({"migrants": 0})
