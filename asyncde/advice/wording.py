"""The sentences of an advice."""

from collections.abc import Iterator

from asyncde.advice.contrast import LEAST_PAIRS, Contrast
from asyncde.advice.designs import ignores_faults
from asyncde.advice.findings import Findings, failures
from asyncde.advice.scaling import enough_cores
from asyncde.inputs.units import readable
from asyncde.inputs.wording import counted, listed

QUANTITIES = {"error": "error", "time": "time to the target", "value": "final value"}


def heading(found: Findings) -> str:
    question = found.question
    problem, machines = question.plan.problem, question.machines
    return (
        f"{problem.name} at D = {problem.dimension}, on {counted(machines.cores, 'core')} "
        f"in {readable(found.seconds)}"
    )


def answer(found: Findings) -> list[str]:
    """Two or three sentences."""
    if found.winner is None:
        return [
            "Keep your scenario for now: the time limit was too short for even one simulated run.",
            "Raise --time, or ask about a smaller budget.",
        ]
    sentences = _verdict(found, found.winner.name)
    if found.cut:
        sentences.append(
            f"The time limit cut short {listed(found.cut)}, so more time may give other advice."
        )
    return sentences


def _verdict(found: Findings, winner: str) -> list[str]:
    against, problems = found.contrast, found.question.problems
    where = ", on built-in problems that stand in for yours" * problems.are_stand_ins
    if failed := failures(found.ours):
        return [
            "Keep your scenario.",
            f"The best design of the race, {winner}, failed on {len(failed)} of "
            f"{len(found.ours)} fresh seeds{where}.",
        ]
    if found.is_better and (failed := failures(found.theirs)):
        return [
            f"Run {winner}.",
            f"Your scenario failed on {len(failed)} of {len(found.theirs)} fresh seeds{where}, and "
            "this design on none.",
        ]
    if against.estimate is None:
        return [
            f"Keep your scenario for now: there was time for {counted(against.pairs, 'fresh seed')}"
            f", and a verdict needs {LEAST_PAIRS}.",
            f"The design in the lead is {winner}{where}.",
        ]
    seeds, size = f"On {against.pairs} fresh seeds", _size(against, "your scenario's")
    if found.is_better:
        return [f"Run {winner}.", f"{seeds} its {size}{where}."]
    return [
        "Keep your scenario: nothing was clearly better.",
        f"{seeds}, the best other design's {size}{where}.",
    ]


def _size(against: Contrast, other: str) -> str:
    assert against.estimate
    quantity = QUANTITIES[against.measure]
    if against.measure == "value":
        effect, low, high = (f"{value:+.3g}" for value in against.estimate)
        return f"{quantity} differed from {other} by {effect} (95% interval {low} to {high})"
    effect, low, high = map(_number, against.estimate)
    return f"{quantity} was {effect} times {other} (95% interval {low} to {high})"


def _number(ratio: float) -> str:
    if 10 <= ratio < 1e6:
        return f"{float(f'{ratio:.2g}'):,.0f}"
    return f"{ratio:.3g}" if 0.9 < ratio < 1.1 else f"{ratio:.2g}"  # Which side of 1 it is on.


def details(found: Findings) -> list[str]:
    return [
        *_of_the_winner(found),
        *_of_cores(found),
        *_of_the_problem(found),
        *_of_the_budget(found),
        *_of_the_machines(found),
        *_of_the_race(found),
    ]


def _of_the_winner(found: Findings) -> Iterator[str]:
    if not found.winner:
        return
    if (against := found.contrast).estimate:
        subject = "It" if found.is_better else f"The best other design is {found.winner.name}. It"
        yield f"{subject} won {against.won} and lost {against.lost} of the {against.pairs} pairs."
    for who, rows in (("The design", found.ours), ("Your scenario", found.theirs)):
        if causes := failures(rows):
            yield f"{who} failed with this error: {causes[0]}"


def _of_cores(found: Findings) -> Iterator[str]:
    if not found.winner or found.cores == 1:
        return
    every = f"that on all {found.cores:,}"
    if not found.steps:
        yield "No design with fewer cores fits the pinned keys and the hardware, so none was tried."
    elif enough := enough_cores(found.steps):
        yield (
            f"More than {counted(enough.cores, 'core')} did not clearly pay: with "
            f"{enough.cores:,}, the design's {_size(enough.contrast, every)}."
        )
    elif (half := found.steps[0]).contrast.estimate:
        yield (
            f"More cores still pay at {found.cores:,}: with {half.cores:,}, the design's "
            f"{_size(half.contrast, every)}."
        )
    else:
        yield "Too few runs on fewer cores were finished to say where more cores stop paying."


def _of_the_problem(found: Findings) -> Iterator[str]:
    plan, problems = found.question.plan, found.question.problems
    if not problems.are_stand_ins:
        return
    yield (
        f"Your objective was never called. In its place stood {listed(problems.names)} at "
        f"D = {plan.problem.dimension}, so the advice holds as far as yours is like them."
    )
    if plan.settings.stop.target is not None:
        yield "stop.target is about your objective, so it played no part in the race."
    if plan.settings.hardware.cost_function():
        yield "Evaluation times were drawn from hardware.evaluation at random points of your box."


def _of_the_budget(found: Findings) -> Iterator[str]:
    stop = found.question.given["stop"]
    if "time" not in stop:
        most = f", and at most {stop['evaluations']:,} evaluations" if "evaluations" in stop else ""
        yield (
            f"Your scenario has no stop.time, so each design got the {readable(found.seconds)} "
            f"that yours takes in the median{most}."
        )
    elif "generations" in stop:
        yield "The designs have no stop.generations, since their generations differ in length."


def _of_the_machines(found: Findings) -> Iterator[str]:
    question = found.question
    machines, cores = question.machines, counted(question.machines.cores, "core")
    if machines.are_implied:
        yield f"[hardware] lists no hosts, so the machines are the {cores} that your scenario uses."
    elif machines.used < machines.cores:
        yield f"Your scenario uses only {machines.used:,} of the {cores}."
    if machines.tied_by:
        yield (
            f"The hardware is given island by island, in {listed(machines.tied_by)}, so the "
            "islands and their cores stayed as they are."
        )
    if ignores_faults(question.plan):
        yield (
            "Your scenario looks better than it is: with the barrier, the simulation spares trials "
            "on other hosts from hardware.faults. No design was given that advantage."
        )


def _of_the_race(found: Findings) -> Iterator[str]:
    if pins := [*found.question.pins]:
        yield f"Pinned: {listed(pins)}."
    table = found.standings
    if len(table):
        left_out = f" {len(found.refused)} more cannot run here." * bool(found.refused)
        yield f"The race had {counted(table['design'].nunique(), 'design')}.{left_out}"
    if failed := table.loc[table["mean rank"].isna(), "design"].nunique():
        yield f"A failed run put {counted(failed, 'design')} out of the race."
    if "the race" in found.cut and found.finished_races < 2:
        yield "Sizes, updating and migration are first guesses: their race was not finished."
    if found.seconds_needed:
        minutes = int(1.5 * found.seconds_needed / 60) + 1
        yield (
            f"With these workers, --time {minutes}min should be enough for all of it. With the "
            "same --out, the runs made so far are reused."
        )
