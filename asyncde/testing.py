"""Checks for your own test suite. The manual's page "Testing your own work" explains them."""

import re

from asyncde.inputs.errors import ScenarioError
from asyncde.laws.checks import Broken, Checks
from asyncde.results.result import Result
from asyncde.scenario.scenario import Source, given_by
from asyncde.simulator.simulate import simulate

__all__ = ["assert_digest", "check_laws"]


def check_laws(scenario: Source) -> dict[int, str]:
    """Check that a scenario with your own trigger, policy or optimizer keeps the six laws.

    It simulates the scenario and variants of it 12 times in all, and compares the runs. That
    exposes a global random generator, state that islands share, and a read of the wall clock.

    Args:
        scenario: A `Scenario`, a mapping shaped like the file, a path or a shipped name. A small
            one is best, as long as it gives your code something to do. Without a seed it gets 1.

    Returns:
        For each law's number, `"holds"` or the reason why the law does not apply.

    Raises:
        AssertionError: A law is broken. The message names the first generation and island at which
            two runs part, and the likely cause.

    Example:
        ```python
        import asyncde.testing


        def now_and_then(island):
            return island.rng.random() < 0.2


        scenario = {
            "problem": {"name": "rastrigin", "dimension": 5},
            "islands": {"count": 4, "size": 10},
            "migration": {"trigger": now_and_then},
            "stop": {"generations": 30},
        }
        assert asyncde.testing.check_laws(scenario)[1] == "holds"
        ```
    """
    __tracebackhide__ = True
    try:
        return Checks(given_by(scenario)).all()
    except Broken as broken:  # Its frames would only bury the message.
        raise AssertionError(str(broken)) from None


def assert_digest(run: Source | Result, search: str, timeline: str | None = None) -> None:
    """Check that a seeded run still gives the result that it gave before.

    To learn a digest, pass `""` for it once, and copy it from the error.

    Args:
        run: A scenario with a seed, in any form that `simulate` takes, or a finished `Result`.
        search: The expected `search_digest`, or at least its first 8 characters. It stands for the
            final members of every island.
        timeline: Likewise the expected `timeline_digest`, which stands for all the times. By
            default it is not compared.

    Raises:
        AssertionError: A digest differs. The message gives the new one.
        ScenarioError: The scenario has no seed, or an expected digest is not one.

    Example:
        ```python
        import asyncde.testing

        asyncde.testing.assert_digest("quickstart", "d620cd4aa892be08")
        ```
    """
    __tracebackhide__ = True
    expected = {"search": search} | ({} if timeline is None else {"timeline": timeline})
    for kind, digest in expected.items():
        if not (isinstance(digest, str) and re.fullmatch("([0-9a-f]{8,64})?", digest)):
            raise ScenarioError(
                'a digest is 8 to 64 of the characters 0-9 and a-f. Pass "" to be told it.',
                kind,
                digest,
            )
    if not isinstance(run, Result):
        if "seed" not in (given := given_by(run)):
            raise ScenarioError("without one, each run has another digest. Add seed = 1.", "seed")
        run = simulate(given)
    faults = []
    for kind, digest in expected.items():
        found = getattr(run, f"{kind}_digest")
        if not (digest and found.startswith(digest)):
            shown = f'The {kind} digest is "{found[: max(len(digest), 16)]}"'
            faults.append(f'{shown}, and not "{digest}".' if digest else f"{shown}.")
    if faults:
        raise AssertionError(
            f"{' '.join(faults)} The best value is {run.best_f} after {run.evaluations:,} "
            f"evaluations with seed {run.seed}. If that is right, copy the digest to your test."
        )
