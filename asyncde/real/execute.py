"""`execute`."""

import os
import secrets
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from loky import cpu_count

from asyncde.inputs.atomic import check_writable, sole_writer
from asyncde.inputs.errors import ScenarioError, suggest, warned_already, within
from asyncde.inputs.signals import handled_by, interruption
from asyncde.inputs.surroundings import like_a_script
from asyncde.inputs.values import Count, checked
from asyncde.real.assignment import Assignment
from asyncde.real.data import DataLog
from asyncde.real.halt import Halt
from asyncde.real.header import HEADER, write_header
from asyncde.real.processes import run_on_processes
from asyncde.real.ranks import run_on_ranks
from asyncde.real.resume import open_journal, save_beside_journal
from asyncde.real.supervisor import Outcome, Supervisor
from asyncde.results.result import JOURNAL, Result
from asyncde.scenario.hardware import HardwareTable
from asyncde.scenario.packing import pack
from asyncde.scenario.scenario import Source, given_by, unplanned
from asyncde.scenario.settings import Settings, settings_of
from asyncde.scenario.unused import Reasons, unused_keys, warn_of
from asyncde.scenario.unused.hardware import trials_at_once
from asyncde.workers import mpi
from asyncde.workers.group import check_can_start

BACKENDS = "processes", "mpi"
MOST_WORKERS = 256
Folder = str | os.PathLike[str]


class RealRun:
    """One real run. With MPI every rank makes one, and only rank 0 `leads`."""

    def __init__(
        self,
        source: Source,
        on: str,
        workers: int | None = None,
        out: Folder | None = None,
        report: Callable[[float], None] = lambda share: None,
        probe: bool = False,
    ) -> None:
        if on not in BACKENDS:
            raise ScenarioError(f"there is no such runtime. {suggest(on, BACKENDS)}", "on", on)
        self.source, self.on, self.workers = source, on, workers
        self.report, self.probe = report, probe
        self.start = Path.cwd()  # Importing the objective may change it.
        self.out = None if out is None else Path(out).absolute()
        self.world = mpi.joined_world() if on == "mpi" else None
        self.leads = self.world is None or self.world.rank == 0
        self.header: dict[str, Any] = {}
        self.halt = Halt()
        self.calls_in_process = on == "mpi"  # Other workers import the user's code afresh.

    def result(self) -> Result:
        with like_a_script():
            with ExitStack() as held:
                outcome = self._on_ranks(held) if self.world else self._on_processes(held)
            if self.halt.signals and outcome.failure is None:  # It came as the run was ending.
                outcome = outcome._replace(failure=interruption(self.halt.signals[0]))
            return outcome.result_or_raise(self.out)

    def _on_processes(self, held: ExitStack) -> Outcome:
        assignment = self._assignment()
        check_can_start(assignment.workers)
        pack(assignment)  # If it cannot travel, say so before a journal is made.
        assignment = self._open_journal(assignment, held)
        self.supervisor = self._supervisor(assignment)
        held.enter_context(handled_by(self.halt))
        return self._kept(run_on_processes(self.supervisor, self.start))

    def _on_ranks(self, held: ExitStack) -> Outcome:
        """Each rank has its own copy of the scenario, with rank 0's seed and journal."""
        assert self.world is not None
        held.enter_context(handled_by(self.halt))  # A rank that left now would strand the others.
        if not self.leads:
            held.enter_context(warned_already())
        with mpi.all_or_none():
            own = self._assignment()
            first = self._open_journal(own, held) if self.leads else own
        seed, assignment = self.world.bcast((first.scenario["seed"], replace(first, scenario={})))
        assignment = replace(assignment, scenario=own.scenario | {"seed": seed})
        with mpi.all_or_none():
            self.supervisor = self._supervisor(assignment)
        return run_on_ranks(self.supervisor, self._kept)

    def _assignment(self) -> Assignment:
        self.given = given_by(self.source)
        settings = settings_of(self.given)
        seed = secrets.randbelow(2**32) if settings.seed is None else settings.seed
        workers = self._workers(settings)
        cores = self._cores(workers, settings)
        scenario = settings.as_dict() | {"seed": seed}
        assignment = Assignment(scenario, workers, cores=cores, probe=self.probe)
        self.data = DataLog(assignment)
        with self.data.watching():  # A rank imports the objective here, once and for all.
            self.plan = assignment.plan()
        if not self.probe:
            warn_of(self._unused(assignment, settings.hardware))
        return assignment

    def _workers(self, settings: Settings) -> int:
        """How many processes or ranks there are, with the coordinator if there is one."""
        with within("workers"):
            wanted = None if self.workers is None else checked(Count, self.workers)
        if self.world is not None:
            if wanted:
                raise ScenarioError("mpiexec -n sets their number. Remove it.", "workers", wanted)
            return int(self.world.size)
        islands, cores = settings.islands.count, min(cpu_count(), MOST_WORKERS)
        workers = wanted or (cores if settings.evolution.is_steady else min(cores, islands))
        if workers > MOST_WORKERS:
            raise ScenarioError(
                f"the limit is {MOST_WORKERS}. Use MPI for more.", "workers", wanted
            )
        return int(workers + (workers > islands))

    def _cores(self, workers: int, settings: Settings) -> int:
        """How many trials an island can have out at a time."""
        return workers - 1 if workers > settings.islands.count else 1

    def _unused(self, assignment: Assignment, hardware: HardwareTable) -> Reasons:
        unused = unused_keys(self.given | {"hardware": {}}, self.plan)
        if hardware != HardwareTable():
            unused["[hardware]"] = "no effect on a real run, whose times are measured."
        if "evolution.timeout" in unused:
            unused["evolution.timeout"] = "no effect on a real run, which loses no trial."
        at_once = sum(trials_at_once(self.plan, island) for island in range(self.plan.count))
        if assignment.cores > at_once:
            unused["The number of workers"] = (
                f"no effect beyond {at_once:.0f}: that is how many trials there are at a time. "
                'Raise islands.size, or set evolution.updating = "steady-state".'
            )
        return unused

    def _supervisor(self, assignment: Assignment) -> Supervisor:
        if assignment.journal and not (assignment.journal / HEADER).is_file():
            raise ScenarioError(
                "not every rank can see it. Use a shared disk.", "out", str(self.out)
            )
        with warned_already():
            scenario = unplanned(self.given | {"seed": assignment.scenario["seed"]})
            planned = self.plan.seed, self.plan.hardware.cores[0]
            if planned != (assignment.scenario["seed"], assignment.cores):  # A journal had its own.
                self.plan = assignment.plan()
            return Supervisor(assignment, self.plan, scenario, self.on, self.report, self.halt)

    def _open_journal(self, assignment: Assignment, held: ExitStack) -> Assignment:
        if self.out is not None:
            check_writable(self.out, "out")
            held.enter_context(sole_writer(self.out))
            seed = self.given.get("seed")
            assignment, self.header = open_journal(
                self.out, assignment, self.plan.problem, self.on, seed, self.calls_in_process
            )
            self.data.save(assignment)
        return assignment

    def _kept(self, outcome: Outcome) -> Outcome:
        if self.out and outcome.result:
            if outcome.failure is None:
                ending = {k: getattr(outcome.result, k) for k in ("search_digest", "stop_reason")}
                write_header(self.out / JOURNAL, self.header | ending)
            save_beside_journal(outcome.result, self.out)
        return outcome


def execute(
    scenario: Source,
    on: str = "processes",
    *,
    workers: int | None = None,
    out: Folder | None = None,
) -> Result:
    """Run a scenario on real processors. Its `[hardware]` table is not used.

    Args:
        scenario: A `Scenario`, a mapping shaped like the file, a path, or a shipped name.
        on: `"processes"` on this computer, or `"mpi"`, for which every rank makes this call.
        workers: The number of processes. By default there is one for each core, but no more than
            there are islands unless updating is steady-state. With more workers than islands,
            all of them evaluate the islands' trials.
        out: A folder for the result and a journal of the run. The same call then resumes after an
            interruption or a failure, and a call with a larger budget goes on from the end.

    Examples:
        >>> real = asyncde.execute("quickstart", workers=2, out="out/real")
        >>> real.search_digest == asyncde.simulate("quickstart").search_digest
        True
    """
    return RealRun(scenario, on, workers, out).result()
