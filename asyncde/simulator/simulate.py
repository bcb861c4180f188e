"""`simulate` and `simulate_async`."""

import asyncio
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, closing
from dataclasses import replace

from asyncde.compiled.watch import Watch
from asyncde.inputs.collector import frozen, no_collection
from asyncde.inputs.surroundings import like_a_script
from asyncde.problems.problem import Objective
from asyncde.results.result import Result
from asyncde.results.unfinished import Interrupted, attach, explain_failure, unfinished
from asyncde.scenario.plan import Plan
from asyncde.scenario.scenario import Scenario, Source, given_by, settings_in, unplanned
from asyncde.scenario.settings import settings_of
from asyncde.scenario.unused import unused_keys, warn_of
from asyncde.simulator.event_driven import EventDrivenSimulation
from asyncde.simulator.known_times import KnownTimesSimulation, Observer
from asyncde.simulator.simulation import Simulation
from asyncde.workers.guard import guard

_MANY_ISLANDS = 2000


class Run:
    """One run of a scenario. `report` gets the share that is done, ten times a second.

    On plain hardware, `observe` sees the islands whenever one has ended a generation. Unless
    `warns` is false, as for the runs of a study, keys without effect get a warning.
    """

    def __init__(
        self,
        source: Source,
        stepwise: bool = False,
        report: Callable[[float], None] | None = None,
        seed: int | None = None,
        observe: Observer | None = None,
        make_objective: Callable[[], Objective] | None = None,
        warns: bool = True,
    ) -> None:
        given = given_by(source)
        self.checked_keys = given if warns else {}
        settings = settings_in(source) if isinstance(source, Scenario) else settings_of(given)
        seed = settings.seed if seed is None else seed
        self.seed = secrets.randbelow(2**32) if seed is None else seed
        self.settings = settings.model_copy(update={"seed": self.seed})
        self.scenario = unplanned(given | {"seed": self.seed}, self.settings)
        self.stepwise, self.report, self.observe = stepwise, report, observe
        self.make_objective = make_objective  # If the caller's workers evaluate the problem.
        self.watch = Watch()
        self.simulation: Simulation | None = None

    @like_a_script()
    def result(self) -> Result:
        """Run in this thread."""
        plan = Plan(self.settings, self.seed)
        with closing(guard(plan)), ExitStack() as until_the_end:
            if self.make_objective:  # The guard's process is then never started.
                plan.problem = replace(plan.problem, make_objective=self.make_objective)
            return self._result(plan, until_the_end)

    def _result(self, plan: Plan, until_the_end: ExitStack) -> Result:
        warn_of(unused := unused_keys(self.checked_keys, plan))
        with no_collection():
            self.simulation = simulation = (
                EventDrivenSimulation(plan, self.watch, self.stepwise)
                if plan.hardware.event_driven
                else KnownTimesSimulation(plan, self.watch, self.stepwise, self.observe)
            )
            if plan.count >= _MANY_ISLANDS:
                until_the_end.enter_context(frozen())
        if report := self.report:
            expected = sum(map(plan.expected_evaluations, range(plan.count)))
            watch, clock, deadline = self.watch, simulation.islands[0].clock, plan.limits.deadline
            watch.report = lambda: report(max(watch.evaluations / expected, clock.now / deadline))
        try:
            simulation.run()
        except KeyboardInterrupt as error:
            raise Interrupted(unfinished(simulation.result(self.scenario), error)) from None
        except BaseException as error:
            explain_failure(simulation.islands, error)
            attach(unfinished(simulation.result(self.scenario), error), error)
            raise
        result = simulation.result(self.scenario)
        fired = bool(result.tables["islands"]["fired"].any())
        warn_of(unused_keys(self.checked_keys, plan, result.time, fired), already=unused)
        return result

    def in_thread(self) -> "Future[Result]":
        future: Future[Result] = Future()
        future.set_running_or_notify_cancel()

        def run() -> None:
            try:
                future.set_result(self.result())
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=run, name="asyncde", daemon=True).start()
        return future


def simulate(scenario: Source, *, stepwise: bool = False) -> Result:
    """Simulate one run of a scenario.

    Args:
        scenario: A `Scenario`, a mapping shaped like the file, a path, or a shipped name.
        stepwise: Whether to simulate every step singly. The result is the same, but slower.

    Raises:
        ScenarioError: The scenario has a mistake. Nothing has been evaluated yet.
        Interrupted: Ctrl-C ended the run. Its `result` has the best point so far.

    Examples:
        >>> result = asyncde.simulate({
        ...     "seed": 1,
        ...     "problem": {"name": "rastrigin", "dimension": 5},
        ...     "islands": {"count": 4, "size": 10},
        ...     "stop": {"generations": 50},
        ... })
        >>> result.evaluations, result.stop_reason
        (2040, 'generations')
    """
    return Run(scenario, stepwise).result()


async def simulate_async(scenario: Source, *, stepwise: bool = False) -> Result:
    """Do what `simulate` does, without blocking the event loop. Cancelling it stops the run.

    Args:
        scenario: A `Scenario`, a mapping shaped like the file, a path, or a shipped name.
        stepwise: Whether to simulate every step singly. The result is the same, but slower.

    Examples:
        >>> import asyncio
        >>> asyncio.run(asyncde.simulate_async("quickstart")).evaluations
        160320
    """
    run = Run(scenario, stepwise)
    future, ended = run.in_thread(), asyncio.Event()
    loop = asyncio.get_running_loop()
    future.add_done_callback(lambda _: loop.is_closed() or loop.call_soon_threadsafe(ended.set))
    try:
        await ended.wait()
    except asyncio.CancelledError:
        run.watch.cancelled = True
        await ended.wait()  # So that no evaluation outlives the task.
        raise
    return future.result()
