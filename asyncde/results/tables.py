"""From the islands' snapshots to a result."""

import hashlib
import math
import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asyncde.inputs.errors import warn
from asyncde.inputs.units import LONGEST, SECOND
from asyncde.island.clock import CAUSES
from asyncde.island.stopping import CRASHED, RUNNING, STOP_REASONS, TARGET
from asyncde.migration.message_log import DUPLICATE, LOST
from asyncde.results.ancestry import ancestry_tables
from asyncde.results.points import best_point, for_the_user, point_tables
from asyncde.results.result import Result, Table
from asyncde.results.snapshot import Snapshot
from asyncde.scenario.plan import Plan
from asyncde.scenario.scenario import Scenario

_TIMES = "busy", "idle", "down", "time", "queued", "sending", "evaluating"


class Incident(NamedTuple):
    kind: str
    island: int  # Or -1.
    where: str
    start: int
    end: int
    factor: float = math.nan


def build_result(
    plan: Plan,
    scenario: Scenario,
    snapshots: Sequence[Snapshot],
    message_log: NDArray[np.void],
    incidents: Sequence[Incident],
) -> Result:
    best = min(snapshots, key=lambda s: (math.isnan(s.best_f), s.best_f))
    problem, end = plan.problem, max(s.clock for s in snapshots)
    if math.isnan(best.best_f) and best.failures:
        warn(f"No evaluation gave a value. The first failed with: {best.failures[0].message}")
    tables = {
        "islands": _islands(plan, snapshots, end),
        "history": _history(snapshots),
        "messages": _messages(message_log, problem.dimension + 1 + plan.migration.labels, end),
        "waits": _waits(snapshots),
        "cores": _cores(snapshots),
        "incidents": _incidents(incidents, end),
        "network": _network(plan),
        **point_tables(snapshots, problem.dimension, bool(plan.settings.record.points)),
        **(ancestry_tables(snapshots, best) if plan.traces else {}),
    }
    for_the_user(tables, problem)
    best_x, best_f, violation = best_point(problem, best.best_x, best.best_f)
    return Result(
        best_x=best_x,
        best_f=best_f,
        violation=violation,
        error=None if problem.optimum is None else best_f - problem.optimum,
        evaluations=sum(s.statistics["evaluations"] for s in snapshots),
        saved_calls=sum(s.statistics["saved_calls"] for s in snapshots),
        time=end / SECOND,
        seed=plan.seed,
        stop_reason=STOP_REASONS[_stop_reason(snapshots)],
        search_digest=_search_digest(snapshots),
        timeline_digest=_timeline_digest(snapshots),
        problem=problem.name,
        optimum=problem.optimum,
        scenario=scenario,
        tables=tables,
    )


def core_time_used(result: Result) -> float:
    """The time in which cores evaluated, over the run's time on all the cores that islands have.

    NaN for a result that was saved without the column `evaluating`.
    """
    islands = result.tables["islands"]
    if "evaluating" not in islands or not result.time:
        return math.nan
    if "own_cores" in islands:
        cores = round(islands["own_cores"].sum())
    else:  # In a real run, a worker is one core.
        cores = len(islands["time"] if result.on == "simulation" else set(islands["host"]))
    return float(islands["evaluating"].sum() / (cores * result.time))


def _stop_reason(snapshots: Sequence[Snapshot]) -> int:
    reasons = {s.stopped for s in snapshots}
    for overriding in (RUNNING, TARGET):
        if overriding in reasons:
            return overriding
    return max(snapshots, key=lambda s: (s.stopped != CRASHED, s.clock, s.stopped)).stopped


def _search_digest(snapshots: Sequence[Snapshot]) -> str:
    digest = hashlib.sha256()
    for s in snapshots:
        digest.update(struct.pack("<qq", len(s.f), s.statistics["evaluations"]))
        digest.update(s.x.astype("<f8", copy=False).tobytes())
        digest.update(s.f.astype("<f8", copy=False).tobytes())
    return digest.hexdigest()


def _timeline_digest(snapshots: Sequence[Snapshot]) -> str:
    """Of the end of every generation, and of when every message and post left and arrived."""
    rows = [(*s.fingerprints[:2], s.clock, s.statistics["idle"]) for s in snapshots]
    posts = enumerate(s.fingerprints[2] for s in snapshots)
    rows += [
        (island, fingerprint, 0, 0) for island, fingerprint in posts if fingerprint is not None
    ]
    return hashlib.sha256(np.array(rows, "<i8").tobytes()).hexdigest()


def _table(columns: Mapping[str, Any]) -> Table:
    return {name: np.ascontiguousarray(values) for name, values in columns.items()}


def _islands(plan: Plan, snapshots: Sequence[Snapshot], end: int) -> Table:
    own = _table(
        {name: [s.statistics[name] for s in snapshots] for name in snapshots[0].statistics}
    )
    del own["saved_calls"]  # Which island meets a point first depends on the order of their turns.
    gone = np.array([s.stopped == CRASHED for s in snapshots])
    own["down"] += gone * (end - own["time"])
    own["time"][gone] = end
    columns: dict[str, Any] = {"island": np.arange(plan.count), "speed": plan.hardware.speeds}
    if labels := plan.settings.migration.topology.get("nodes"):
        columns["label"] = [str(label) for label in labels]
    if machine := plan.hardware.machine:
        columns["host"] = [machine.home(island).name for island in range(plan.count)]
        columns["cores"] = [len(cores) for cores in machine.cores]
        own["own_cores"] = np.array(
            [sum(min(c.host.cores / c.host.demand, 1.0) for c in cores) for cores in machine.cores]
        )
    return _table(columns | own | {name: own[name] / SECOND for name in _TIMES})


def _history(snapshots: Sequence[Snapshot]) -> Table:
    counts = [len(s.history) for s in snapshots]
    rows = np.empty(sum(counts), snapshots[0].history.dtype)
    np.concatenate([s.history.view(np.uint8) for s in snapshots], out=rows.view(np.uint8))
    columns = {"island": np.repeat(np.arange(len(snapshots)), counts)}
    columns |= {name: rows[name] for name in rows.dtype.names or ()}
    return _table(columns | {"time": rows["time"] / SECOND})


def _messages(rows: NDArray[np.void], numbers_each: int, end: int) -> Table:
    order = np.lexsort((rows["target"], rows["source"], rows["sent"]))
    columns = {name: rows[name][order] for name in rows.dtype.names or ()}
    taken, fate, arrived = columns["taken"] >= 0, columns.pop("fate"), columns["arrived"]
    return columns | {
        "sent": columns["sent"] / SECOND,
        "arrived": np.where(arrived <= LONGEST, arrived / SECOND, np.nan),
        "taken": np.where(taken, columns["taken"] / SECOND, np.nan),
        "taken_generation": np.where(taken, columns["taken_generation"], np.nan),
        "bytes": columns["migrants"] * 8 * numbers_each,
        "delivered": arrived <= end,
        "lost": fate & LOST > 0,
        "duplicate": fate & DUPLICATE > 0,
    }


def _triples(each_island: Sequence[bytes]) -> tuple[NDArray[np.int64], ...]:
    """The column of islands, and three others."""
    island = np.repeat(np.arange(len(each_island)), [len(own) // 24 for own in each_island])
    return island, *np.frombuffer(b"".join(each_island), np.int64).reshape(-1, 3).T


def _cores(snapshots: Sequence[Snapshot]) -> Table:
    island, core, start, end = _triples([s.spans for s in snapshots])
    return _table({"island": island, "core": core, "start": start / SECOND, "end": end / SECOND})


def _waits(snapshots: Sequence[Snapshot]) -> Table:
    island, start, end, cause = _triples([s.waits for s in snapshots])
    end = np.minimum(end, np.array([s.clock for s in snapshots])[island])
    kept = start < end
    return _table(
        {
            "island": island[kept],
            "start": start[kept] / SECOND,
            "end": end[kept] / SECOND,
            "cause": np.array(CAUSES)[cause[kept]],
        }
    )


def _columns(rows: Sequence[tuple[Any, ...]], kinds: Mapping[str, type]) -> Table:
    return {
        name: np.array([row[k] for row in rows], kind)
        for k, (name, kind) in enumerate(kinds.items())
    }


def _incidents(incidents: Sequence[Incident], end: int) -> Table:
    rows = sorted(incidents, key=lambda incident: (incident.start, *incident[:3]))
    table = _columns(rows, Incident.__annotations__)
    return table | {"start": table["start"] / SECOND, "end": np.minimum(table["end"], end) / SECOND}


def _network(plan: Plan) -> Table:
    cables = plan.hardware.machine.network.cables if plan.hardware.machine else ()
    rows = [
        (c.source, c.target, c.latency / SECOND, c.bandwidth or math.inf, c.messages, c.bytes)
        for c in cables
    ]
    kinds = {"source": str, "target": str, "latency": float, "bandwidth": float}
    return _columns(rows, kinds | {"messages": int, "bytes": int})
