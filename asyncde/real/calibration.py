"""Fitting a [hardware] table to a short real run. Each worker becomes a host with one core."""

import math
from collections.abc import Sequence
from typing import Any

from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.toml import toml_pair, toml_value
from asyncde.inputs.units import SECOND, PositiveDuration
from asyncde.inputs.values import checked
from asyncde.real.execute import RealRun
from asyncde.real.usage import Usage
from asyncde.scenario.scenario import Source, changed, given_by


def calibrate(
    scenario: Source,
    on: str = "processes",
    *,
    workers: int | None = None,
    time: float | str = "10 s",
) -> dict[str, Any]:
    """Run a scenario briefly on real processors, and return a `[hardware]` table that fits them.

    Args:
        scenario: A `Scenario`, a mapping shaped like the file, a path, or a shipped name.
        on: `"processes"` on this computer, or `"mpi"`, for which every rank makes this call.
        workers: The number of processes, as for `execute`.
        time: The longest that it runs, in seconds or as text with a unit.

    Examples:
        >>> hardware = asyncde.calibrate("quickstart", workers=2, time="1 s")
        >>> here = asyncde.Scenario.load("quickstart").replace({"hardware": hardware})
    """
    limit = checked(PositiveDuration, time, "time")
    run = RealRun(changed(given_by(scenario), {"stop.time": limit}), on, workers, probe=True)
    run.result()
    usages = [report.usage for _, report in sorted(run.supervisor.reports.items()) if report]
    usages = run.world.bcast(usages) if run.world else usages
    if not run.supervisor.assignment.is_coordinated:
        return fit(usages)
    *workers_used, coordinator = usages
    overhead = (coordinator.lifetime - coordinator.asleep) / sum(u.chunks for u in workers_used)
    cores = len(workers_used) // run.plan.count
    return fit(workers_used, True) | {"overhead": _rounded(overhead / SECOND), "cores": cores}


def fit(usages: Sequence[Usage], share_trials: bool = False) -> dict[str, Any]:
    """Workers that `share_trials` count as equally fast, unless they differ by more than chance."""
    if min(usage.chunks for usage in usages) < 2:
        raise ScenarioError("a worker made fewer than two evaluations. Allow more.", "time")
    # All that a worker did but sleep and send counts, so the engine's own work is in it.
    works = [(u.lifetime - u.asleep - u.sending) / SECOND for u in usages]
    times = [work / usage.evaluations for work, usage in zip(works, usages, strict=True)]
    spread = sum((u.chunks - 1) * _relative_variance(u) for u in usages)
    spread /= sum(usage.chunks - 1 for usage in usages)
    pooled = sum(works) / sum(usage.evaluations for usage in usages)
    errors = ((t / pooled - 1) ** 2 * u.evaluations for t, u in zip(times, usages, strict=True))
    if are_alike := share_trials and max(errors) < 3**2 * spread:
        times = [pooled] * len(times)
    evaluation = len(times) / sum(1 / time for time in times)  # So that the mean speed is 1.
    messages = sum(usage.messages for usage in usages)
    table: dict[str, Any] = {
        "evaluation": _rounded(evaluation),
        "jitter": _rounded(math.sqrt(math.log1p(spread))),
        "hosts": [{"cores": 1, "speed": _rounded(evaluation / time)} for time in times],
        "latency": _rounded(usages[0].latency),
        "overhead": _rounded(sum(usage.sending for usage in usages) / max(messages, 1) / SECOND),
    }
    if are_alike:
        del table["hosts"]
    return table | ({"bandwidth": _rounded(usages[0].bandwidth)} if usages[0].bandwidth else {})


def _relative_variance(usage: Usage) -> float:
    """Of one evaluation's time. A chunk of n has n times its mean, and n times its variance."""
    mean = usage.evaluating / usage.evaluations
    return max(usage.squares - mean * usage.evaluating, 0) / (usage.chunks - 1) / mean**2


def _rounded(number: float) -> float:
    return float(f"{number:.4g}")


def as_toml(table: dict[str, Any]) -> str:
    hosts = "".join(f"    {toml_value(host)},\n" for host in table.get("hosts", ()))
    lines = (f"hosts = [\n{hosts}]" if k == "hosts" else toml_pair(k, v) for k, v in table.items())
    title = "# Measured by `asyncde calibrate`, in seconds and bytes a second."
    return "\n".join([title, "[hardware]", *lines, ""])
