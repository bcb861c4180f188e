"""The experiment's arms, and running them.

One factor is the scenario's trigger against a periodic one that fires as often. The other is the
hardware: as given, uniform, and with each subset of its causes of unevenness.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import pandas as pd

from asyncde.evolution.optimizer import STEADY_STATE, Optimizer
from asyncde.inputs.catalogue import parameters
from asyncde.inputs.errors import ScenarioError, StudyFailure
from asyncde.inputs.values import as_list
from asyncde.scenario.description import unevenness
from asyncde.scenario.hardware import CAUSES
from asyncde.scenario.plan import Plan
from asyncde.scenario.settings import Settings
from asyncde.scenario.unused.hardware import trial_routes
from asyncde.scenario.unused.migration import Exchange
from asyncde.study.measures import EXPLAINED
from asyncde.study.study import Study

AS_GIVEN, PERIODIC, UNIFORM, NEITHER, BLOCKING = (
    "as given",
    "periodic trigger",
    "uniform hardware",
    "periodic and uniform",
    "blocking",
)
MAIN_ARMS = AS_GIVEN, PERIODIC, UNIFORM, NEITHER, BLOCKING
WITH_BARRIER, WITHOUT_BARRIER = "with the barrier", "without the barrier"
_NEVER = 10**15
_SEEDS_LOOKED_AT = 10  # Speeds that are drawn may be equal on one seed, but hardly on all.
Causes = tuple[str, ...]


@dataclass(frozen=True)
class Design:
    settings: Settings
    present: dict[str, list[str]]  # The causes that the hardware has, and in which ways.
    has_trigger: bool
    has_messages: bool
    barrier_arm: dict[str, dict[str, Any]]  # The other way of updating, if there are several cores,
    why_no_barrier_arm: str  # unless it cannot run.

    @classmethod
    def of(cls, settings: Settings) -> "Design":
        first = settings.seed or 0
        plan = Plan(settings, first)
        ways = unevenness(plan)
        for seed in range(first + 1, first + _SEEDS_LOOKED_AT):
            ways["speeds"] = ways["speeds"] or unevenness(Plan(settings, seed))["speeds"]
        exchange = Exchange(plan)
        has_messages = exchange.has_traffic
        if not (has_messages or trial_routes(plan.hardware.machine)):
            ways["communication"] = []
        is_fixed = settings.migration.topology["name"] == "farthest" and _is_periodic(settings)
        present = {cause: own for cause, own in ways.items() if own}
        has_links = plan.migration.topology.links > 0
        return cls(settings, present, has_links and not is_fixed, has_messages, *_barrier_arm(plan))

    @property
    def is_periodic(self) -> bool:
        return _is_periodic(self.settings)

    @property
    def swaps_trigger(self) -> bool:
        return self.has_trigger and not self.is_periodic

    @property
    def subsets(self) -> list[Causes]:
        sizes = range(len(self.present) + 1)
        return [subset for size in sizes for subset in combinations(self.present, size)]

    def arms_with(self, causes: Causes) -> tuple[str, str]:
        """The arms that have just these causes: with the own trigger, and with the periodic."""
        if len(causes) == len(self.present):
            own, periodic = AS_GIVEN, PERIODIC
        elif not causes:
            own, periodic = UNIFORM, NEITHER
        else:
            own = f"only {' and '.join(causes)}"
            periodic = f"periodic, {own}"
        return own, periodic if self.swaps_trigger else own


def _barrier_arm(plan: Plan) -> tuple[dict[str, dict[str, Any]], str]:
    if max(plan.hardware.cores) == 1:
        return {}, ""
    if any(plan.steady):
        if any(kind.propose is Optimizer.propose for kind in plan.optimizer_classes):
            return {}, "the optimizer has no propose for whole batches."
        has_key = any("updating" in parameters(kind) for kind in plan.optimizer_classes)
        return {WITH_BARRIER: {"evolution.updating": "deferred" if has_key else None}}, ""
    evolution = plan.settings.evolution.model_copy(update={"updating": STEADY_STATE})
    try:
        Plan(plan.settings.model_copy(update={"evolution": evolution}), plan.seed)
    except ScenarioError as mistake:
        needs_timeout = mistake.key == "evolution.timeout"
        cause = mistake.problem.partition(". ")[0]
        return {}, f"{cause}." + " Set evolution.timeout to measure it." * needs_timeout
    return {WITHOUT_BARRIER: {"evolution.updating": STEADY_STATE}}, ""


def _is_periodic(settings: Settings) -> bool:
    return all(one["name"] == "periodic" for one in as_list(settings.migration.trigger))


def run_arms(
    design: Design, given: Mapping[str, Any], runs: int, compute: Callable[[Any], Study]
) -> Study:
    """`compute` runs a study, and reuses the runs of its earlier calls."""

    def run() -> Study:
        table = {"runs": runs, "variants": arms, "measure": EXPLAINED}
        files = {"files": given.get("study", {}).get("files", [])}
        study = compute({**given, "record": {}, "study": table | files})  # It needs the messages.
        for cause in study.runs["failure"].dropna():
            raise StudyFailure(f"A run failed, so the pairs are incomplete:\n{cause}")
        return study

    arms: dict[str, dict[str, Any]] = {AS_GIVEN: {}, UNIFORM: {"hardware.uniform": True}}
    twins = {AS_GIVEN: PERIODIC, UNIFORM: NEITHER}
    for causes in design.subsets[1:-1]:
        own, periodic = design.arms_with(causes)
        arms[own] = {"hardware.uniform": [cause for cause in CAUSES if cause not in causes]}
        twins[own] = periodic
    settings = design.settings
    faults = settings.hardware.faults
    if settings.migration.timeout or not (faults and faults.loses_messages):  # Or it deadlocks.
        arms[BLOCKING] = {"migration.communication": "blocking"}
    arms |= design.barrier_arm
    study = run()
    if not design.swaps_trigger:
        return study
    for own, periodic in twins.items():  # The rate may depend on the hardware.
        every = _matching_period(study.runs[study.runs["variant"] == own])
        arms[periodic] = arms[own] | {"migration.trigger": {"name": "periodic", "every": every}}
    return run()


def _matching_period(runs: pd.DataFrame) -> float:
    """A trigger that is clockwork from the start has its own, though a run ends inside a period."""
    gaps = set(runs["gap"]) | set(runs["first_send"])
    if len(gaps) == 1 and (runs["irregularity"] == 0).all():
        return int(gaps.pop())
    rate = runs["migration_rate"].mean()
    return round(1 / rate, 3) if rate > 1e-11 else _NEVER
