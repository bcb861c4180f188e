"""An island's cores without the barrier: each works on one trial, apart from the others.

A trial for another host crosses the network, and may be lost there or die with that host. After
the timeout the island gives up on it, and the core drops it if it is still at work. So each attempt
has a number, and an event of an attempt that its core no longer runs does nothing.
"""

from typing import Annotated, Any

import numpy as np

from asyncde.compiled.containers import integer_rows
from asyncde.compiled.hooks import call_python
from asyncde.compiled.kernels import inline, part, rows_of
from asyncde.compiled.streams import stream_key
from asyncde.compiled.structs import Struct
from asyncde.hardware.distributions import Distribution, draw
from asyncde.hardware.events import NORMAL, STARTING, Callback, call_back, later, schedule
from asyncde.hardware.faults import next_downtime
from asyncde.hardware.processors import NEVER, whole_nanoseconds
from asyncde.hardware.router import DELIVERED, Router, carry
from asyncde.inputs.units import SECOND
from asyncde.scenario.plan import Plan
from asyncde.simulator.island_cores import IslandCores, count_work, end_of_work, set_durations
from asyncde.simulator.waiter import Waiter, limit

_NONE = -1
_CORE_BITS = 20  # An attempt's number ends in that of its core, which is below MOST_CORES.
_OF_CORE = integer_rows("host dispatch link_key fault_key trips down_from down_until")
_OF_ATTEMPT = integer_rows("attempt row trip sent start end")  # The last two are of the evaluation.
_CORE = np.dtype([*_OF_CORE.descr, *_OF_ATTEMPT.descr, ("duration", np.float64)])


class Attempts(Struct):
    """Each attempt that is not abandoned ends in `on_back(core)` or in `on_timeout(core)`."""

    rows: Annotated[Any, rows_of(_CORE)]  # For each core. `trips` numbers its draws.
    cores: IslandCores
    waiter: Waiter
    router: Router
    latency: Distribution
    home: int
    bytes: int
    timeout: int
    started: int
    running: int
    dispatched: int
    asked: int  # The core that a kernel asks Python about.
    on_start: Callback
    on_arrival: Callback
    on_evaluated: Callback
    on_return: Callback
    on_expiry: Callback
    on_back: Callback
    on_timeout: Callback

    def __init__(self, plan: Plan, cores: IslandCores, waiter: Waiter, router: Router) -> None:
        machine, steady, own = plan.hardware.machine, plan.steady[waiter.island], cores.cores
        assert machine and steady
        self.cores, self.waiter, self.router, self.timeout = cores, waiter, router, steady.timeout
        self.latency, self.bytes = plan.hardware.links.usual.latency, 8 * plan.problem.dimension
        self.rows = rows = np.zeros(len(own), _CORE)
        rows["host"], rows["attempt"] = [router.numbers[core.host.name] for core in own], _NONE
        self.home = rows["host"][0]
        # On a network the bytes flow by themselves. Without one they hold up the next trial.
        rows["dispatch"] = machine.overhead if machine.network.cables else cores.rows["dispatch"]
        keys = [stream_key(plan.seed, "trials", waiter.island, k) for k in range(len(own))]
        rows["link_key"], rows["fault_key"] = keys, [stream_key(key, "faults") for key in keys]
        self.on_start, self.on_arrival = Callback(_send, self), Callback(_arrive, self)
        self.on_evaluated, self.on_return = Callback(_send_back, self), Callback(_return, self)
        self.on_expiry = Callback(_expire, self)

    def find_downtime(self) -> None:
        host, core = self.cores.cores[self.asked].host, self.rows[self.asked]
        downtime = next_downtime(host.downtimes, self.waiter.events.now)
        core["down_from"], core["down_until"] = downtime.start, downtime.end

    def at_work(self) -> list[int]:
        """The cores, in the order in which they got their trials."""
        numbers = sorted(self.rows["attempt"].tolist())
        return [number % (1 << _CORE_BITS) for number in numbers if number != _NONE]


@inline
def _core_of(attempt: int) -> int:
    return attempt & ((1 << _CORE_BITS) - 1)


@inline
def start(attempts: Attempts, k: int, row: int) -> None:
    """Give the trial in this row to core k."""
    core, events = attempts.rows[k], attempts.waiter.events
    set_durations(attempts.cores, row, 1, k)
    attempts.cores.processor.evaluations += 1
    core.attempt, core.duration = attempts.started << _CORE_BITS | k, attempts.cores.durations[0]
    core.row, core.sent, core.start, core.end = row, events.now, NEVER, NEVER
    attempts.started += 1
    attempts.running += 1
    schedule(events, events.now, STARTING, attempts.on_start, core.attempt)
    if attempts.timeout and core.host != attempts.home:
        schedule(events, events.now + attempts.timeout, NORMAL, attempts.on_expiry, core.attempt)


@inline
def stop(attempts: Attempts, k: int) -> None:
    """End core k's attempt, and count the work that it has done."""
    core, waiter = attempts.rows[k], attempts.waiter
    core.attempt = _NONE
    attempts.running -= 1
    count_work(attempts.cores, k, core.start, min(core.end, waiter.events.now, limit(waiter)))


@part
def _send(attempts: Attempts, attempt: int) -> None:
    core, now, home = attempts.rows[_core_of(attempt)], attempts.waiter.events.now, attempts.home
    if core.host == home:
        _begin(attempts, attempt)
        return
    core.trip = trip = core.trips
    core.trips += 2
    attempts.dispatched = later(max(attempts.dispatched, now), core.dispatch)
    delay = attempts.dispatched - now + _latency(attempts, core.link_key, trip)
    size, key = attempts.bytes, core.fault_key
    carry(attempts.router, home, core.host, size, delay, key, trip, attempts.on_arrival, attempt)


@inline
def _latency(attempts: Attempts, key: int, trip: int) -> int:
    return whole_nanoseconds(draw(attempts.latency, key, trip) * SECOND)


@part
def _arrive(attempts: Attempts, attempt: int) -> None:
    if attempts.router.fate == DELIVERED:
        _begin(attempts, attempt)


@part
def _begin(attempts: Attempts, attempt: int) -> None:
    k, events, crash = _core_of(attempt), attempts.waiter.events, NEVER
    core = attempts.rows[k]
    if core.attempt != attempt:
        return
    core.start = events.now
    end = end_of_work(attempts.cores, k, events.now, core.duration, limit(attempts.waiter))
    if core.host != attempts.home:
        if core.down_until <= events.now:
            attempts.asked = k
            call_python(attempts, "find_downtime")
        crash = core.down_from
    core.end = min(end, crash)
    if end <= crash:
        schedule(events, end, NORMAL, attempts.on_evaluated, attempt)


@part
def _send_back(attempts: Attempts, attempt: int) -> None:
    core, home = attempts.rows[_core_of(attempt)], attempts.home
    if core.host == home:
        _end(attempts, attempt, attempts.on_back)
    elif core.attempt == attempt:
        trip, key = core.trip + 1, core.fault_key
        delay = _latency(attempts, core.link_key, trip)  # The value's few bytes take no bandwidth.
        carry(attempts.router, core.host, home, 0, delay, key, trip, attempts.on_return, attempt)


@part
def _return(attempts: Attempts, attempt: int) -> None:
    if attempts.router.fate == DELIVERED:
        _end(attempts, attempt, attempts.on_back)


@part
def _expire(attempts: Attempts, attempt: int) -> None:
    _end(attempts, attempt, attempts.on_timeout)


@part
def _end(attempts: Attempts, attempt: int, callback: Callback) -> None:
    k, waiter = _core_of(attempt), attempts.waiter
    if attempts.rows[k].attempt == attempt and waiter.events.now <= limit(waiter):
        stop(attempts, k)
        call_back(callback, k)
