"""The tables of a run that traced descent, and the takeover curve that follows from them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asyncde.inputs.units import SECOND
from asyncde.results.snapshot import Snapshot

_Table = dict[str, NDArray[Any]]


def ancestry_tables(snapshots: Sequence[Snapshot], best: Snapshot) -> dict[str, _Table]:
    """An island whose worker died has no rows."""
    traced = {island: s.descent for island, s in enumerate(snapshots) if s.descent}
    count, dimension = len(snapshots), len(best.best_x)

    def joined(part: str, column: str) -> NDArray[np.int64]:
        columns = (getattr(descent, part)[column] for descent in traced.values())
        return np.concatenate([np.zeros(0, np.int64), *columns])

    def islands(part: str) -> NDArray[np.int64]:
        rows = np.array([len(getattr(descent, part)) for descent in traced.values()], np.int64)
        return np.array([*traced], np.int64).repeat(rows)

    make_up: _Table = {
        "island": islands("census"),
        "generation": joined("census", "generation"),
        "time": joined("census", "time") / SECOND,
        "members": joined("census", "members"),
        "origin": joined("census", "origin"),
    }
    make_up["share"] = joined("census", "coordinates") / (make_up["members"] * dimension)
    links: _Table = {"source": joined("links", "source"), "target": islands("links")}
    links |= {name: joined("links", name) for name in ("migrants", "accepted", "improved")}
    links["rate"] = links["improved"] / links["migrants"]

    generations = np.array([s.statistics["generations"] for s in snapshots])
    last = make_up["generation"] == generations[make_up["island"]]
    final = np.bincount(make_up["origin"][last], joined("census", "coordinates")[last], count)
    in_best = np.full(count, np.nan)
    if best.descent and not np.isnan(best.best_f):
        in_best = np.bincount(best.descent.best, minlength=count) / dimension
    return {
        "ancestry": _sorted(make_up, "island", "generation", "origin"),
        "origins": {
            "origin": np.arange(count),
            "best_share": in_best,
            "final_share": final / (final.sum() or np.nan),
        },
        "links": _sorted(links, "source", "target"),
    }


def _sorted(table: _Table, *keys: str) -> _Table:
    order = np.lexsort([table[key] for key in reversed(keys)])
    return {name: column[order] for name, column in table.items()}


def leading_origin(tables: Mapping[str, _Table]) -> int:
    """The island with the largest share in the best point. Ties go to the lower number."""
    return int(np.nan_to_num(tables["origins"]["best_share"]).argmax())


def takeover_curve(make_up: _Table, origin: int, dimension: int) -> _Table:
    """At each time of a count: the origin's share in all members, and the islands that have any.

    An island stands as it was last counted, and before its first count as it was drawn.
    """
    island, generation = make_up["island"], make_up["generation"]
    starts = (np.diff(island, prepend=-1) != 0) | (np.diff(generation, prepend=-1) != 0)
    # Whole numbers of coordinates, so that a complete takeover is exactly 1.
    whole = make_up["members"] * dimension
    its = np.rint(make_up["share"] * whole) * (make_up["origin"] == origin)
    its, whole = np.bincount(starts.cumsum() - 1, its), whole[starts]
    island, time = island[starts], make_up["time"][starts]
    is_first, order = np.diff(island, prepend=-1) != 0, np.argsort(time, kind="stable")
    is_last = np.diff(time[order], append=np.inf) > 0

    def total(values: NDArray[Any]) -> NDArray[Any]:
        changes = np.where(is_first, 0, np.diff(values, prepend=0))
        return np.asarray(values[is_first].sum() + changes[order].cumsum()[is_last])

    return {
        "time": time[order][is_last],
        "share": total(its) / total(whole),
        "islands": total((its > 0).astype(int)),
    }
