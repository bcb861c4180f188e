"""The program of a worker, on whatever runtime."""

from asyncde.inputs.console import flush_output
from asyncde.inputs.errors import warned_already
from asyncde.problems.raised import pack_error
from asyncde.real import messages as m
from asyncde.real.assignment import Assignment
from asyncde.real.halt import Halt, Halted
from asyncde.real.island_worker import IslandWorker
from asyncde.real.trial_worker import TrialWorker
from asyncde.scenario.plan import Plan
from asyncde.workers.channel import SUPERVISOR, Channel


def serve(
    assignment: Assignment, rank: int, channel: Channel, halt: Halt, plan: Plan | None = None
) -> None:
    """Whatever happens, the supervisor gets to hear of it."""
    kind, prepared = IslandWorker if assignment.islands_of(rank) else TrialWorker, None
    try:
        with warned_already():
            worker = kind(assignment, rank, channel, halt.watch, plan)
            channel.send(SUPERVISOR, m.Ready(worker.prepare()))
        prepared = worker
        worker.wait_for_start(channel)
        worker.run()
    except BaseException as error:
        if not (isinstance(error, Halted) or halt.watch.cancelled):
            channel.send(SUPERVISOR, m.Failed(rank, pack_error(error)))
        elif halt.signals:
            channel.send(SUPERVISOR, m.Signalled(rank, halt.signals[0]))
    flush_output()
    channel.send(SUPERVISOR, m.Done(rank, prepared.report() if prepared else None))
