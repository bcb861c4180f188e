"""The supervisor starts the workers together, follows them, and cancels a run if one fails."""

import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asyncde.inputs.errors import Failure
from asyncde.inputs.signals import SIGNALS_SPREAD, interruption
from asyncde.inputs.units import SECOND
from asyncde.migration.message_log import MESSAGE
from asyncde.real import messages as m
from asyncde.real.assignment import Assignment
from asyncde.real.halt import Halt
from asyncde.results.result import Result
from asyncde.results.snapshot import Snapshot
from asyncde.results.tables import build_result
from asyncde.results.unfinished import Interrupted, attach, unfinished
from asyncde.scenario.plan import Plan
from asyncde.scenario.scenario import Scenario
from asyncde.workers.channel import Channel, Group

GRACE = 2.0  # Seconds in which the others may end an evaluation and report.
_LOOK_EVERY = 0.05


class WorkerDied(Failure):
    """A worker process ended without reporting."""

    __module__ = "asyncde"


class Outcome(NamedTuple):
    result: Result | None  # None if the run never began.
    failure: BaseException | None

    def result_or_raise(self, out: Path | None) -> Result:
        if self.failure is None:
            assert self.result
            return self.result
        if self.result is None:
            raise self.failure
        try:
            raise self.failure
        except KeyboardInterrupt:  # As the context, it tells which signal came.
            interrupted = Interrupted(self.result)
            if out:
                interrupted.add_note(f"It is saved in {out}; the same call goes on from there.")
            raise interrupted from None
        except BaseException as error:
            attach(self.result, error)
            raise


class Supervisor:
    def __init__(
        self,
        assignment: Assignment,
        plan: Plan,
        scenario: Scenario,
        on: str,
        report: Callable[[float], None],
        halt: Halt | None = None,
    ) -> None:
        self.assignment, self.plan, self.scenario, self.on = assignment, plan, scenario, on
        self.report, self.halt = report, halt or Halt()
        self.snapshots: dict[int, Snapshot] = {}  # The latest of each island.
        self.reports: dict[int, m.Report | None] = {}
        self.ready, self.started = 0, 0.0
        self.failure: BaseException | None = None

    def supervise(self, channel: Channel, group: Group) -> Outcome:
        try:
            self._follow(channel, group, self._is_cancelled)
        except KeyboardInterrupt as error:  # From a handler of the user's.
            self.failure = error
        if not self._is_cancelled():
            return Outcome(self.result(), None)
        with suppress(KeyboardInterrupt):
            self._cancel(channel, group)
        for number in self.halt.signals[:1]:
            # SIGTERM may have ended a worker or an objective's program before it came here.
            if number != signal.SIGINT:
                self.failure = interruption(number)
        for rank in self._silent():
            self._handle(channel, group.saved_progress(rank))
        if len(self.snapshots) < self.plan.count:
            return Outcome(None, self.failure)
        assert self.failure
        return Outcome(unfinished(self.result(), self.failure), self.failure)

    def _is_cancelled(self) -> bool:
        return self.failure is not None or bool(self.halt.signals)

    def _cancel(self, channel: Channel, group: Group) -> None:
        """A second Ctrl-C does not wait for the evaluations in hand."""
        start, signals = time.monotonic(), self.halt.signals
        if self.failure is None:
            self.failure = interruption(signals[0])
        self.tell_all(channel, m.Cancel())
        self._follow(
            channel,
            group,
            lambda: time.monotonic() > start + GRACE or signals.count(signal.SIGINT) > 1,
        )
        for rank in self._silent():
            group.interrupt(rank)
        end = time.monotonic() + GRACE / 2
        self._follow(channel, group, lambda: time.monotonic() > end)
        while not signals and time.monotonic() < start + SIGNALS_SPREAD:
            time.sleep(_LOOK_EVERY)

    def _silent(self) -> list[int]:
        return [rank for rank in range(self.assignment.workers) if rank not in self.reports]

    def _follow(self, channel: Channel, group: Group, enough: Callable[[], bool]) -> None:
        looked = time.monotonic()
        while len(self.reports) < self.assignment.workers and not enough():
            if message := channel.receive(_LOOK_EVERY):
                self._handle(channel, message)
            if time.monotonic() > looked + _LOOK_EVERY:
                looked = time.monotonic()
                self._show_progress()
                for rank, how in group.deaths().items():
                    self._follow_up_death(channel, rank, how, group.saved_progress(rank))

    def _follow_up_death(
        self, channel: Channel, rank: int, how: str, saved_progress: object
    ) -> None:
        end = time.monotonic() + GRACE  # Its last messages may still be on their way.
        while (
            rank not in self.reports
            and time.monotonic() < end
            and (message := channel.receive(0.2))
        ):
            self._handle(channel, message)
        if rank not in self.reports:
            self._handle(channel, saved_progress)
            self.reports[rank] = None
            self._note_death(rank, how)

    def _note_death(self, rank: int, how: str) -> None:
        islands = ", ".join(map(str, self.assignment.islands_of(rank)[:10]))
        if self.failure is None:
            self.failure = WorkerDied(
                f"Worker {rank} {how}." + f" Its islands: {islands}." * bool(islands)
            )

    def _handle(self, channel: Channel, message: object) -> None:
        match message:
            case m.Progress(snapshots):
                for island, snapshot in snapshots.items():  # One that was saved may be the older.
                    known = snapshot, self.snapshots[island]
                    self.snapshots[island] = max(known, key=lambda s: s.statistics["evaluations"])
            case m.Ready(snapshots):
                self.snapshots |= snapshots
                self.ready += 1
                if self.ready == self.assignment.workers and self.failure is None:
                    channel.send(0, m.Probe()) if self.assignment.probe else self._start(channel)
            case m.Probed():
                self._start(channel)
            case m.Done(rank, report):
                self.add_report(rank, report)
            case m.Failed(rank, packed) if self.failure is None:
                self.failure = packed.unpacked()
                self.failure.add_note(f"Worker {rank} raised it here:\n{packed.frames}")
            case m.Signalled(_, number) if self.on == "mpi":  # Each rank is the user's program.
                self.halt.signals[:] = self.halt.signals or [number]
            case m.Signalled(rank, number):
                self._note_death(rank, f"was ended by signal {number} ({signal.strsignal(number)})")

    def add_report(self, rank: int, report: m.Report | None) -> None:
        self.reports[rank] = report
        self.snapshots |= report.snapshots if report else {}

    def _start(self, channel: Channel) -> None:
        self.started = time.monotonic() - self.assignment.resumed_at / SECOND
        self.tell_all(channel, m.Start())

    def tell_all(self, channel: Channel, message: object) -> None:
        for rank in range(self.assignment.workers):
            channel.send(rank, message)

    def _show_progress(self) -> None:
        if self.started and self.failure is None:
            plan, rows = self.plan, [s.statistics for s in self.snapshots.values()]
            self.report(
                max(
                    sum(row["generations"] + 1 for row in rows)
                    / plan.count
                    / (plan.limits.generations + 1),
                    sum(row["evaluations"] for row in rows) / sum(plan.limits.budgets),
                    (time.monotonic() - self.started) * SECOND / plan.limits.deadline,
                )
            )

    def result(self) -> Result:
        reports = [report for report in self.reports.values() if report]
        snapshots = [self.snapshots[island] for island in range(self.plan.count)]
        message_log = np.concatenate(
            [np.zeros(0, MESSAGE), *(report.message_log for report in reports)]
        )
        incidents = [incident for report in reports for incident in report.incidents]
        result = build_result(self.plan, self.scenario, snapshots, message_log, incidents)
        islands = result.tables["islands"]
        rates = islands["evaluations"] / np.maximum(islands["busy"], 1 / SECOND)
        islands["speed"] = rates / (rates.mean() or 1)
        islands["host"] = np.array([str(self.assignment.rank_of(i)) for i in islands["island"]])
        if self.assignment.is_coordinated:
            islands["cores"] = np.full(self.plan.count, self.assignment.workers - 1)
            islands["own_cores"] = islands["cores"] / self.plan.count
        return replace(result, on=self.on)
