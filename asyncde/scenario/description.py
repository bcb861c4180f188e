"""A scenario's choices and its hardware, in a few words."""

from collections.abc import Iterator
from typing import Any

from asyncde.inputs.code import name_of
from asyncde.inputs.units import readable
from asyncde.scenario.plan import Plan


def describe(choice: Any) -> str:
    """A catalogue's choice in brief, such as "periodic (every 20)"."""
    if isinstance(choice, list):
        kinds = dict.fromkeys(map(describe, choice))
        return " / ".join(kinds) if len(kinds) <= 3 else "mixed"
    if choice["name"] == "custom":
        own = {key: value for key, value in choice.items() if key != "function"}
        return _with_details(own | {"name": name_of(choice["function"])}, is_ours=False)
    return _with_details(choice, is_ours=True)


def _with_details(choice: Any, is_ours: bool) -> str:
    hidden = ("name", "nodes", "links") if is_ours else ("name",)
    details = [
        describe(value) if key == "of" and is_ours else f"{key} {value}"
        for key, value in choice.items()
        if key not in hidden and value is not None
        if (key, value) != ("cooldown", 0)
    ]
    return str(choice["name"]) + (f" ({', '.join(details)})" if details else "")


def unevenness(plan: Plan) -> dict[str, list[str]]:
    """For each cause, the ways in which this plan's hardware has it."""
    table, machine = plan.settings.hardware, plan.hardware.machine
    found = {
        "speeds": _speeds(plan),
        "communication": _communication(plan),
        "cores": [],
        "faults": _faults(plan),
    }
    if machine and (most := max(counts := [len(own) for own in machine.cores])) > 1:
        found["cores"].append(f"{'up to ' * (min(counts) < most)}{most} cores an island")
    if machine and any(host.is_shared for host in machine.hosts):
        found["cores"].append("shared cores")
    return {cause: [] if cause in table.evened else ways for cause, ways in found.items()}


def _speeds(plan: Plan) -> list[str]:
    table, machine, ways = plan.settings.hardware, plan.hardware.machine, []
    speeds = [c.speed for own in machine.cores for c in own] if machine else plan.hardware.speeds
    if min(speeds) < max(speeds):
        hosts = [group.speed for group in table.hosts or ()]
        drawn = [speed for speed in (table.speed, *hosts) if isinstance(speed, dict)]
        span = f"speeds from {min(speeds):.3g} to {max(speeds):.3g}"
        ways.append(f"{drawn[0]['name']} speeds" if drawn else span)
    if table.jitter:
        ways.append(f"jitter {table.jitter:g}")
    if isinstance(table.evaluation, dict) and table.evaluation["name"] != "constant":
        ways.append(f"{table.evaluation['name']} evaluation times".replace("samples", "measured"))
    return ways + ["slowdowns"] * bool(table.slowdowns) + ["a trace"] * bool(table.trace)


def _communication(plan: Plan) -> list[str]:
    table, ways = plan.settings.hardware, []
    if isinstance(table.latency, dict):
        ways.append(f"{table.latency['name']} latency".replace("samples", "measured"))
    elif table.latency:
        ways.append(f"{readable(table.latency)} of latency")
    edges = table.network.links if table.network else ()
    others = {
        "delays on the links": any(
            own.get("latency") or own.get("bandwidth")
            for own in plan.hardware.links.special.values()
        ),
        "a network": any(edge.latency or edge.bandwidth for edge in edges),
        "limited bandwidth": table.bandwidth,
        "overhead": table.overhead,
    }
    return ways + [way for way, is_there in others.items() if is_there]


def _faults(plan: Plan) -> list[str]:
    if not (faults := plan.settings.hardware.faults):
        return []
    ways = {
        f"{100 * faults.loss:.3g}% message loss": faults.loss,
        "duplicated messages": faults.duplication,
        "reordered messages": faults.reordering and faults.reordering.p,
        "outages": faults.outages,
        "crashes": faults.crashes,
        "late starts": any(faults.join) if isinstance(faults.join, list) else faults.join,
    }
    return [way for way, is_there in ways.items() if is_there]


def dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """By dotted keys. The name of a choice stands under the choice's key, as in a file."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix[:-1] if key == "name" and prefix.count(".") > 1 else prefix + key, value
