"""asyncio on the SimPy clock, and simulations inside someone else's event loop."""

import asyncio
import contextvars
import signal
import sqlite3
import time
from contextlib import closing

import pytest
from helpers import SMALL, Spy, assert_same, own, run, scenario, sphere

import asyncde
from asyncde.extend import DE
from asyncde.island.event_loop import Stalled
from asyncde.simulator.loop import SimulatedLoop


async def nap(seconds):
    await asyncio.sleep(seconds)
    return asyncio.get_running_loop().time()


async def wake_order():
    order = []

    async def note(name, seconds):
        await asyncio.sleep(seconds)
        order.append(name)

    async with asyncio.TaskGroup() as group:
        for name, seconds in [("c", 0.2), ("a", 0), ("b", 0.1)]:
            group.create_task(note(name, seconds))
    return order


async def failing_group():
    async def fail():
        raise KeyError

    try:
        async with asyncio.TaskGroup() as group:
            sleeper = group.create_task(nap(3600))
            group.create_task(fail())
    except* KeyError:
        pass
    return sleeper.cancelled()


async def timed_out():
    try:
        await asyncio.wait_for(nap(3600), 0.01)
    except TimeoutError:
        return "timed out"


async def through_a_queue():
    queue = asyncio.Queue(maxsize=1)

    async def take():
        return [await queue.get() for _ in range(3)]

    taker = asyncio.create_task(take())
    for item in "xyz":
        await queue.put(item)
    return await taker


@pytest.mark.asyncio
@pytest.mark.parametrize("program", [wake_order, failing_group, timed_out, through_a_queue])
async def test_a_program_behaves_as_on_the_standard_loop(program):
    expected = await program()
    assert expected
    assert await asyncio.to_thread(SimulatedLoop().run, program()) == expected


def test_sleeping_moves_the_clock_exactly():
    async def main():
        return await asyncio.gather(nap(86_400), nap(1e-9), nap(0.1))

    assert SimulatedLoop().run(main()) == [86_400, 1e-9, 0.1]


def test_waiting_for_nothing_is_an_error_and_not_a_hang():
    with pytest.raises(Stalled):
        SimulatedLoop().run(nap(float("inf")))


def test_a_nan_delay_is_refused():
    with pytest.raises(ValueError, match="NaN"):
        SimulatedLoop().run(nap(float("nan")))


def test_no_task_outlives_the_run():
    async def main():
        return asyncio.create_task(nap(5))

    assert SimulatedLoop().run(main()).cancelled()


class NotesItsTask(DE):
    tasks = set()

    def learn(self, population):
        self.tasks.add(asyncio.current_task())


@pytest.mark.parametrize("hardware", [{}, {"cores": 2}], ids=["known times", "event-driven"])
@pytest.mark.parametrize("policy", ["trigger", "select", "replace", "optimizer"])
def test_a_users_policy_runs_in_its_islands_task(policy, hardware):
    tasks = NotesItsTask.tasks
    tasks.clear()

    def noted(answer):
        tasks.add(asyncio.current_task())
        return answer

    changes = {
        "trigger": {
            "migration__trigger": {"name": "any", "of": ["improvement", lambda _: noted(True)]}
        },
        "select": {"migration__select": lambda island, migrants: noted([0])},
        "replace": {"migration__replace": lambda island, x, f: noted([0] * len(f))},
        "optimizer": {"evolution__optimizer": NotesItsTask},
    }[policy]
    often = {"name": "periodic", "every": 2}
    common = {"migration__trigger": often, "migration__communication": "non-blocking"}
    given = scenario(hardware=hardware, **common | changes)
    result = asyncde.simulate(given)
    assert len(tasks) == 4
    assert None not in tasks
    assert_same(result, asyncde.simulate(given, stepwise=True))


def test_an_objective_leaves_the_callers_context_alone():
    variable = contextvars.ContextVar("variable", default="the caller's")
    run(problem=own(lambda x: variable.set("its own") and 0.0))
    assert variable.get() == "the caller's"


def test_islands_are_tasks():
    tasks = set()
    run(migration__trigger=lambda island: bool(tasks.add(asyncio.current_task())))
    assert len(tasks) == 4


@pytest.mark.asyncio
async def test_concurrent_runs_equal_the_plain_ones():
    results = await asyncio.gather(*(asyncde.simulate_async(scenario(seed=s)) for s in range(3)))
    for seed, result in enumerate(results):
        assert_same(result, run(seed=seed))  # `simulate` under a running loop, as in Jupyter.


@pytest.mark.asyncio
async def test_mistakes_and_exceptions_reach_the_awaiter():
    with pytest.raises(asyncde.ScenarioError):
        await asyncde.simulate_async(scenario(SMALL, islands__size=2))
    with pytest.raises(ZeroDivisionError):
        await asyncde.simulate_async(scenario(problem=own(lambda x: 1 / 0)))


@pytest.mark.asyncio
async def test_the_callers_loop_stays_free_and_cancelling_stops_the_evaluations():
    spy = Spy(lambda x: time.sleep(0.001) or sphere(x))
    endless = scenario(problem=own(spy), stop={"generations": 10**7})
    task = asyncio.create_task(asyncde.simulate_async(endless))
    while len(spy.calls) < 5 and not task.done():
        await asyncio.sleep(0.01)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    calls = len(spy.calls)
    await asyncio.sleep(0.05)
    assert len(spy.calls) == calls


@pytest.mark.asyncio
async def test_under_a_running_loop_the_objective_has_the_callers_thread_and_no_loop():
    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    with closing(sqlite3.connect(":memory:")) as database:  # It refuses any other thread.

        def looked_up(x):
            return asyncio.run(asyncio.sleep(0, database.execute("select 7").fetchone()))

        assert run(problem=own(looked_up), stop__generations=1).best_f == 7
    assert await asyncio.create_task(asyncio.sleep(0.001, "woken")) == "woken"
    assert (asyncio.get_running_loop(), asyncio.current_task()) == (loop, task)


def test_the_first_ctrl_c_interrupts_a_run_inside_asyncio_run():
    async def cell():
        handler = signal.getsignal(signal.SIGINT)
        with pytest.raises(asyncde.Interrupted):
            run(problem=own(lambda x: signal.raise_signal(signal.SIGINT) or 0.0))
        return signal.getsignal(signal.SIGINT) is handler

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert asyncio.run(cell())
    finally:
        signal.signal(signal.SIGINT, before)
