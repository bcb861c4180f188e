"""The six laws, checked on one scenario and on variants of it that meet each law's premise."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from asyncde.laws.accounts import check_accounts
from asyncde.laws.comparing import (
    Parting,
    assert_same,
    digests,
    parting_of_rows,
    parting_of_runs,
    until_first_contact,
    until_first_send,
)
from asyncde.laws.outside import global_generators, racing_clock
from asyncde.results.result import Result
from asyncde.scenario.scenario import changed
from asyncde.simulator.simulate import Run

HOLDS = "holds"
LAWS = {
    1: "a seed replays",
    2: "blocking hides the hardware",
    3: "uniform hardware hides non-blocking communication",
    4: "shortcuts change nothing",
    5: "nothing is early and nothing vanishes",
    6: "streams are independent",
}
_EVERYTHING = {"history": "all", "messages": "all"}
_OWN_GENERATOR = "Draw only from island.rng, or in an optimizer from population.random."
_OWN_STATE = (
    "Look for state that islands or runs share, such as a global variable or an attribute of a "
    "class, and keep it in the instance instead."
)


class Broken(Exception):
    """A law does not hold."""


class Checks:
    """Each method returns HOLDS or why its law does not apply, or raises `Broken`."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = {"seed": 1, **given, "record": _EVERYTHING}
        self.reads_time, self.has_board, self.drew_from = False, False, ""
        self.first = self._run({}, warns=True)
        self.has_timer = _has_timer(self.first.scenario.migration.trigger)
        # Without faults, and without a budget that the hardware or the migrants could use up.
        stop = {"generations": int(self.first.islands.generations.max())}
        self.ideal = {"hardware": {}, "stop": stop, "migration.timeout": None}
        self.blocking = self.ideal | {"migration.communication": "blocking"}

    def all(self) -> dict[int, str]:
        """A break of the first law would show in the others too, so it comes first."""
        checks = [self.replay, self.blocking_hides, self.uniform_hides, self.shortcuts]
        checks += [self.accounts, self.streams]
        return {law: check() for law, check in zip(LAWS, checks, strict=True)}

    def replay(self) -> str:
        with racing_clock() as clock:
            again = self._run({})
        advice = f"{_OWN_STATE} An unseeded generator or the date would have this effect too."
        if clock.first_reader:
            advice = (
                f"The wall clock is read in {clock.first_reader}, and for the second run it was "
                "made to race. Use island.generation, or island.time for simulated time."
            )
        self._check_same(1, "Two runs of the same seed", self.first, again, advice)
        brief = self._run({"record": {"history": 4, "messages": 0}})
        if digests(brief) != digests(self.first):
            rows = brief.history[["island", "generation"]]
            parting = parting_of_rows(self.first.history.merge(rows), brief.history)
            self._fail(1, "Two runs that record more and less", parting, advice)
        return HOLDS

    def blocking_hides(self) -> str:
        if self.has_timer:
            return "does not apply, because the trigger's period is a time"
        a, b = self._on_opposite_hardware(self.blocking, "7 ms")
        if self.reads_time:
            return "does not apply, because a policy reads island.time"
        self._check_same_search(2, "Two blocking runs on different hardware", a, b)
        return HOLDS

    def uniform_hides(self) -> str:
        a, b = (
            self._run(self.ideal | {"migration.communication": mode})
            for mode in ("non-blocking", "blocking")
        )
        if (a.history.groupby("generation").time.nunique() > 1).any():
            return "does not apply, because the islands' generations are not equally long"
        self._check_same_search(3, "A non-blocking and a blocking run on uniform hardware", a, b)
        return HOLDS

    def shortcuts(self) -> str:
        stepwise = self._run({}, stepwise=True)
        advice = f"The islands take turns in another order. {_OWN_STATE}"
        self._check_same(
            4, "A run with stepwise=True and one without", stepwise, self.first, advice
        )
        return HOLDS

    def accounts(self) -> str:
        try:
            check_accounts(self.first)
        except AssertionError as fault:
            raise Broken(f"{self._broken(5)}: {fault}.") from None
        return HOLDS

    def streams(self) -> str:
        a = self._run(self.blocking)
        b = self._run(self.blocking | {"migration.trigger": {"name": "probabilistic", "p": 0.1}})
        early = until_first_send(a, b) if self.has_board else until_first_contact(a, b)
        if parting := parting_of_rows(early[0], early[1]):
            self._fail(6, "Before any migrant came, two runs with different triggers", parting)
        # Blocking leaves the islands little choice of order. Here it is wholly reversed.
        apart = self.ideal | {"migration.communication": "non-blocking"}
        a, b = self._on_opposite_hardware(apart, "100 d")
        if not (self.has_timer or self.reads_time):
            self._check_same_search(6, "Two runs in which no message arrives in time", a, b)
        return HOLDS

    def _on_opposite_hardware(self, changes: dict[str, Any], latency: str) -> list[Result]:
        """Stepwise, so that the islands take turns in the order of their clocks."""
        speeds = np.linspace(1, 3, len(self.first.islands)).tolist()
        tables = ({"speed": own, "latency": latency} for own in (speeds, speeds[::-1]))
        return [self._run(changes | {"hardware": table}, stepwise=True) for table in tables]

    def _run(
        self, changes: Mapping[str, Any], stepwise: bool = False, warns: bool = False
    ) -> Result:
        run, before = Run(changed(self.given, changes), stepwise, warns=warns), global_generators()
        result = run.result()
        used = [name for name, state in global_generators().items() if state != before[name]]
        self.drew_from = self.drew_from or " and ".join(used)
        assert run.simulation
        self.has_board = bool(run.simulation.plan.post_shapes)
        self.reads_time |= any(i.migration.status.time_was_read for i in run.simulation.islands)
        return result

    def _check_same(self, law: int, runs: str, a: Result, b: Result, advice: str) -> None:
        try:
            assert_same(a, b)
        except AssertionError as difference:
            detail = " ".join(str(difference).split())[:300]
        else:
            return
        self._fail(law, runs, parting_of_runs(a, b, with_times=True) or f"({detail})", advice)

    def _check_same_search(self, law: int, runs: str, a: Result, b: Result) -> None:
        if (
            parting := parting_of_runs(a, b, with_times=False)
        ) or a.search_digest != b.search_digest:
            self._fail(law, runs, parting)

    def _fail(
        self, law: int, runs: str, parting: Parting | str | None, advice: str = _OWN_STATE
    ) -> NoReturn:
        if self.drew_from:
            advice = f"The global generator of {self.drew_from} was used. {_OWN_GENERATOR}"
        lines = f"{self._broken(law)}. {runs} differ.", parting, advice
        raise Broken("\n".join(str(line) for line in lines if line))

    def _broken(self, law: int) -> str:
        return f"Law {law} ({LAWS[law]}) is broken with seed {self.first.seed}"


def _has_timer(trigger: Any) -> bool:
    if isinstance(trigger, list):
        return any(map(_has_timer, trigger))
    if trigger["name"] in ("any", "all"):
        return _has_timer(trigger["of"])
    return trigger["name"] == "periodic" and isinstance(trigger["every"], str)
