"""A run in a few lines of text, or as JSON."""

import json
import math
from collections import Counter
from typing import Any

import numpy as np

from asyncde.inputs.units import readable
from asyncde.inputs.values import map_leaves
from asyncde.inputs.wording import counted, span
from asyncde.results.result import SCALARS, Result
from asyncde.results.tables import core_time_used
from asyncde.scenario.description import describe
from asyncde.scenario.scenario import settings_in

_STOPPED_BY = {
    "interrupted": "an interruption (Ctrl-C or a signal)",
    "failed": "a failure",
    "crashed": "every island's crash",
}


def as_json(fields: dict[str, Any]) -> str:
    """Strict JSON, in which a number that is not finite is null."""

    def finite(value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(map_leaves(finite, fields), allow_nan=False)


def run_json(result: Result) -> str:
    fields = {name: getattr(result, name) for name in (*SCALARS, "problem", "on")}
    fields |= {"feasible": result.feasible, "violation": result.violation}
    is_named = isinstance(result.best_x, dict)
    return as_json(fields | {"best_x": result.best_x if is_named else result.best_x.tolist()})


def shortened(text: object, most: int) -> str:
    """On one line, and without its middle if it is longer than `most`."""
    shown = " ".join(str(text).encode(errors="replace").decode().split())
    return shown if len(shown) <= most else f"{shown[: most // 2]}…{shown[-most // 2 :]}"


def quantity_of(result: Result) -> str:
    return "objective value" if result.optimum is None else "error"


def sought_in(result: Result) -> str:
    """What an island lacks while its best value is not finite."""
    return "feasible point" if "violation" in result.tables["history"] else "finite value"


def clock_of(result: Result) -> str:
    return "simulated" if result.on == "simulation" else "measured"


def headline(result: Result) -> str:
    scenario = result.scenario
    algorithm = "steady-state " * scenario.evolution.is_steady + scenario.algorithm
    return (
        f"{algorithm} on {result.problem}, D = {len(result.best_x)}, "
        f"{counted(scenario.islands.count, 'island')}, seed {result.seed}"
    )


def migration_line(result: Result) -> str:
    migration = result.scenario.migration
    parts = [describe(migration.topology), describe(migration.trigger)]
    if migration.topology["name"] == "none":
        parts = ["no migrants"]
    return ", ".join([*parts, describe(migration.communication)])


def time_shares(result: Result) -> str:
    islands = result.tables["islands"]
    whole = result.time * len(islands["island"]) or 1.0
    busy, idle, queued, down = (
        islands[k].sum() / whole for k in ("busy", "idle", "queued", "down")
    )
    return (
        f"{busy:.0%} busy, {idle:.0%} waiting"
        + f" ({queued:.0%} for a core)" * bool(queued)
        + f", {down:.0%} down" * bool(down)
        + f", {max(1 - busy - idle - down, 0):.0%} finished early"
    )


def _copies(result: Result) -> str:
    islands = result.tables["islands"]
    share, island = islands["copy_share"].max(), islands["copy_share"].argmax()
    return (
        f"{islands['copies'].sum():,} accepted migrants were already members; "
        f"copies of one made up {share:.0%} of island {island}"
        + ' (replace = "worst-if-new" refuses copies)'
        * bool(share >= 0.5)
    )


def ancestry_line(result: Result) -> str:
    """It is empty if the run was not traced."""
    if not np.any((shares := result.tables.get("origins", {}).get("best_share", np.zeros(0))) > 0):
        return ""
    origins = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    parts = [f"{shares[origin]:.0%} from island {origin}" for origin in origins[:3]]
    if len(rest := origins[3:]):
        parts.append(f"{shares[rest].sum():.0%} from {counted(len(rest), 'other island')}")
    return f"the best point is {', '.join(parts)}"


def _point(x: Any) -> str:
    if isinstance(x, dict):
        return ", ".join(f"{k} = {f'{v:.5g}' if type(v) is float else v}" for k, v in x.items())
    digits: Any = {"float_kind": "{:.5g}".format}
    return np.array2string(x, max_line_width=200, threshold=6, separator=", ", formatter=digits)


def summary_lines(result: Result) -> dict[str, str]:
    islands, migration = result.tables["islands"], result.scenario.migration
    best = f"{result.best_f:.10g}"
    if math.isnan(result.best_f):
        best = "none: the objective has not returned a number"
    elif not result.feasible:
        best = (
            f"none: no feasible point was found, and the least violation is {result.violation:.6g}"
        )
    elif result.optimum:
        best += f" (error {result.error:.6g})"
    if "violation" in islands and result.feasible:
        best += ", feasible"
    lines = {
        "best value": best,
        "best point": _point(result.best_x),
        "stopped by": _STOPPED_BY.get(result.stop_reason, result.stop_reason),
        "work": f"{result.evaluations:,} evaluations, "
        f"{span(islands['generations'], '{:,}'.format)} generations per island",
        "time": f"{readable(result.time)} {clock_of(result)}",
    }
    if result.saved_calls:
        lines["calls"] = f"{result.calls:,} of the objective; other points were infeasible or known"
    if len(islands["island"]) > 1:
        speeds = span(islands["speed"], "{:.3g}".format)
        summed = " (each summed over its cores)" * bool(np.max(islands.get("cores", 1)) > 1)
        lines["islands"] = f"{time_shares(result)}; speeds {speeds}{summed}"
        lines["migration"] = migration_line(result)
        if migration.topology["name"] != "none":
            lines["messages"] = (
                f"{islands['sent'].sum():,} sent, {islands['received'].sum():,} taken in, "
                f"{islands['accepted'].sum():,} migrants accepted"
            )
        if np.any(islands.get("copies", 0)):
            lines["copies"] = _copies(result)
        if line := ancestry_line(result):
            lines["ancestry"] = line
        if posted := islands["posted_bytes"].sum():
            lines["board"] = f"{posted:,} bytes posted"
    # An island counts as busy while any of its cores is.
    if np.max(islands.get("cores", 1)) > 1 and not math.isnan(used := core_time_used(result)):
        lines["cores"] = f"{used:.0%} of the core time used"
    faults = {
        "crashes": "crashes",
        "lost": "messages lost",
        "duplicates": "duplicates",
        "timeouts": "timeouts",
        "reissued": "trials handed out again",
    }
    totals = {text: np.sum(islands.get(key, 0)) for key, text in faults.items()}
    if counts := [f"{total:,} {text}" for text, total in totals.items() if total]:
        lines["faults"] = ", ".join(counts)
    if kinds := Counter(result.tables["failures"]["kind"].tolist()):
        lines["failures"] = ", ".join(f"{count:,} by {kind}" for kind, count in kinds.items())
        lines["failures"] += f"; the first: {result.tables['failures']['message'][0]}"
    files = settings_in(result.scenario).files
    lines |= {f"file {k}" if files[1:] else "file": text for k, text in enumerate(files, 1)}
    lines["digests"] = f"search {result.search_digest[:16]}, timeline {result.timeline_digest[:16]}"
    return lines


def summary(result: Result) -> str:
    lines = (f"  {key:<11} {text}" for key, text in summary_lines(result).items())
    return "\n".join([headline(result), *lines])
