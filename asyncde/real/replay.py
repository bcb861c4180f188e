"""`replay`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from asyncde.compiled.watch import Watch
from asyncde.inputs.code import name_of
from asyncde.inputs.errors import ScenarioError, warn
from asyncde.inputs.surroundings import like_a_script
from asyncde.island.event_loop import Stalled
from asyncde.real.assignment import Assignment
from asyncde.real.header import read_header
from asyncde.real.island_worker import IslandWorker
from asyncde.real.journal import file_of, survey
from asyncde.real.recorder import ReplayError
from asyncde.real.supervisor import Supervisor
from asyncde.results.result import JOURNAL, Result
from asyncde.scenario.scenario import Source, given_by, unplanned
from asyncde.scenario.settings import settings_of

_WAYS_ON = (
    "To replay it as far as it goes, add --partial (in Python, partial=True). "
    "The run's own command resumes it from there."
)


@like_a_script()
def replay(
    folder: str | os.PathLike[str],
    scenario: Source | None = None,
    *,
    evaluate: bool = False,
    partial: bool = False,
) -> Result:
    """Repeat a real run in this process, from its journal and as far as that goes.

    Args:
        folder: The `out` folder of the real run.
        scenario: The run's scenario. It is needed only if its files have moved, or if it held
            policies as Python objects.
        evaluate: Whether to call the objective and check the recorded values against it.
        partial: Whether to replay a damaged journal up to the damage, and not refuse it.

    Examples:
        >>> real = asyncde.execute("quickstart", workers=2, out="out/real")
        >>> asyncde.replay("out/real").search_digest == real.search_digest
        True
    """
    place = Path(folder).absolute() / JOURNAL
    if not place.is_dir() or (header := read_header(place)) is None:
        raise ScenarioError(
            f"{folder} holds no journal. Give the folder of `asyncde run --on ... --out DIR`. "
            "A simulation needs none: its seed repeats it."
        )
    stored = header["scenario"]
    given = stored if scenario is None else given_by(scenario) | {"seed": stored["seed"]}
    tables = settings_of(given).as_dict()
    if not evaluate and (name := _name_if_in_files(tables["problem"])):
        tables["problem"] = header["problem"] | {"function": _stand_in(name)}
    if not evaluate and header["is_constrained"]:
        tables["problem"]["constraints"] = _stand_in("constraints")
    try:
        worker, is_cut = _replayed(tables, place, header, evaluate, partial)
    except ScenarioError as mistake:
        if scenario is None and mistake.key:
            mistake.problem += " If the run's files have moved, name its scenario with --scenario."
        raise
    assignment = Assignment(tables, header["workers"])
    supervisor = Supervisor(assignment, worker.plan, unplanned(given), header["on"], lambda _: None)
    supervisor.add_report(0, worker.report())
    result = supervisor.result()
    if not partial and header.get("search_digest", result.search_digest) != result.search_digest:
        raise ReplayError(
            f"The replay ends with the digest {result.search_digest[:16]}, but the run ended with "
            f"{str(header['search_digest'])[:16]}. Its journal has been cut or changed. {_WAYS_ON}"
        )
    if is_cut:
        warn(f"Part of the journal in {place} is missing or damaged. The replay ends there.")
    return result


def _replayed(
    tables: dict[str, Any], place: Path, header: dict[str, Any], evaluate: bool, partial: bool
) -> tuple[IslandWorker, bool]:
    """The worker at the end, and whether recorded evaluations had to be left out."""
    limits: dict[int, int] = {}
    is_stalled = False
    while True:
        found = survey(place, tables["islands"]["count"], limits)
        for island in () if partial else found.damaged:
            file, byte = file_of(place, island), found.lengths[island]
            raise ScenarioError(f"{file} is damaged at byte {byte:,}. {_WAYS_ON}")
        stored = {key: header[key] for key in ("cores", "earlier_stops")}
        worker = IslandWorker(
            Assignment(tables, 1, place, found.lengths, **stored), 0, None, Watch()
        )
        worker.verify = evaluate
        worker.prepare()
        try:
            worker.run()
        except Stalled:  # What is left of each journal waits for a message that none sends.
            is_stalled = True
            if not partial:
                raise ReplayError(f"The islands' files in {place} disagree. {_WAYS_ON}") from None
        except ReplayError as error:
            if not (partial and error.departure):
                raise
            island, limits[island] = error.departure
            continue
        return worker, bool(limits or found.damaged or found.stranded or is_stalled)


def _name_if_in_files(problem: dict[str, Any]) -> str | None:
    """The name of a problem that needs the user's code or data, which may be gone."""
    if isinstance(function := problem.get("function"), str):
        return name_of(function)
    if "command" in problem:
        return Path(problem["command"][0]).name
    name: str = problem.get("name", "")
    return name if "data" in problem or name.startswith("cec2015") else None


def _stand_in(name: str) -> Callable[[Any], float]:
    def never_called(x: Any) -> float:
        raise AssertionError("A replay has all its values.")

    never_called.__name__ = name
    return never_called
