"""Processor time per evaluation, beside the peers, measured in turns. Linux only.

It prints the table of docs/performance.md. Name some rows to measure only those.
"""

import argparse
import compileall
import json
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import workloads as w
from workloads import ours, preset, scenario

import asyncde
from asyncde.scenario.scenario import changed

ROUNDS = 5
SUITE_BUDGET = 60_000  # Evaluations of each function.
ONE_ISLAND = {"islands": {"count": 1}}


def spent():
    """Nanoseconds of processor time, in all threads and in the child processes that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time_ns() + 1e9 * (children.ru_utime + children.ru_stime)


def measured(job):
    start = spent()
    evaluations = job()
    return np.array([spent() - start, evaluations])


def cost(job):
    """For each evaluation."""
    nanoseconds, evaluations = measured(job)
    return nanoseconds / evaluations


def in_turns(*jobs, rounds=ROUNDS):
    """Each job's median cost. The first job is run once before, to warm our caches."""
    jobs[0]()
    return np.median([[cost(job) for job in jobs] for _ in range(rounds)], axis=0)


def row(work, we, against, they, ratio=None):
    ratio = ratio or f"{they / we:.1f}× faster"
    print(f"| {work} | {we:,.0f} ns | {against} | {they:,.0f} ns | {ratio} |", flush=True)


def beside(work, job, against, reference):
    """A row for two runs of our own."""
    reference()
    we, they = in_turns(job, reference)
    row(work, we, against, they, f"{we / they:.2f}× the time")


def population():
    jobs = ours(scenario(1, 100, 3000)), w.pygmo_alone(3000), w.scipy_alone(300)
    we, pygmo, scipy = in_turns(*jobs)
    row("one population of 100, Rosenbrock", we, "pygmo", pygmo)
    row("", we, "scipy, vectorised", scipy)


def cec():
    def one(k):
        job = ours(scenario(1, 100, 1000, problem=f"cec2014/f{k}"))
        return in_turns(job, w.pygmo_alone(300, k), w.minion_alone(100, k), rounds=3)

    costs = np.array([one(k) for k in range(1, 31)])
    we, pygmo, minion = np.exp(np.log(costs).mean(axis=0))
    row("one population of 100, CEC 2014, geometric mean", we, "pygmo", pygmo)
    row("", we, "minionpy", minion)
    worst = np.argmin(costs[:, 1] / costs[:, 0])
    row(f"our least gain there, f{worst + 1}", costs[worst, 0], "pygmo", costs[worst, 1])


def islands(work, *setting):
    we, pygmo = in_turns(ours(scenario(*setting)), w.pygmo_islands(*setting))
    row(work, we, "pygmo", pygmo)


def sixteen():
    islands("16 islands of 20, 4 migrants every 20 generations", 16, 20, 1000, 20, 4)


def frequent():
    islands("16 islands of 8, 1 migrant every generation", 16, 8, 1000, 1, 1)


def triggers():
    base = scenario(16, 20, 2000)
    for work, trigger in {
        "a stagnation trigger": {"name": "stagnation", "patience": 3},
        "a diversity trigger": {"name": "diversity", "cooldown": 19},
    }.items():
        given = changed(base, {"migration.trigger": trigger})
        islands = asyncde.simulate(given).tables["islands"]
        every = round(islands["generations"].sum() / islands["fired"].sum())
        plain = ours(scenario(16, 20, 2000, every))
        beside(f"16 islands of 20, {work}", ours(given), f"a period of {every}", plain)
    beside("16 islands of 20, a target", ours(base, {"stop.target": 0}), "no target", ours(base))


def ancestry():
    base = scenario(16, 20, 2000)
    traced = ours(base, {"record.ancestry": True})
    beside("16 islands of 20, with ancestry", traced, "without", ours(base))


def platforms():
    base = changed(scenario(16, 20, 2000), {"migration.communication": "non-blocking"})
    for name in ("cluster", "cloud", "volunteer"):
        job = ours(base | {"hardware": {"platform": name}})
        beside(f"16 islands of 20 on `{name}`", job, "plain hardware", ours(base))


def steady():
    serial = preset("lshade", "cec2014/f9")
    cluster = serial | {"hardware": {"platform": "cluster", "cores": 32}}
    job = ours(cluster, {"evolution.updating": "steady-state"})
    beside("steady-state L-SHADE on the 32 cores of `cluster`, f9", job, "serial", ours(serial))


def replicated():
    serial = preset("lshade", "cec2014/f9")
    cloud = {"hardware": {"platform": "cloud", "cores": 8}, "islands": {"count": 4}}
    job, alone = (ours(preset("replicated", "cec2014/f9", **t)) for t in (cloud, ONE_ISLAND))
    beside("`replicated`, 4 islands on the 32 cores of `cloud`, f9", job, "one core", alone)
    beside("", job, "serial L-SHADE", ours(serial))


def lshade():
    work = "lshade", 2014, SUITE_BUDGET
    jobs = w.ours_on_suite(*work), w.minion_on_suite(*work, size=18 * w.DIMENSION)
    we, minion = in_turns(*jobs, rounds=1)
    row("L-SHADE, all of CEC 2014", we, "minionpy", minion)


def winners():
    for name in ("jSO", "L-SRTDE", "RDEx", "ARRDE"):
        work = name.lower().replace("-", ""), 2017, SUITE_BUDGET
        we, minion = in_turns(w.ours_on_suite(*work), w.minion_on_suite(*work), rounds=1)
        row(f"{name}, all of CEC 2017", we, "minionpy", minion)


def boards():
    for name, work, sizes in (
        ("asdivamp", "AsDivAMP", [8] * 16),
        ("mpade", "MPADE", [6] * 5 + [7] * 10),
    ):
        given = preset(name, "cec2014/f9", hardware=w.UNEVEN)
        simple = scenario(len(sizes), sizes, None, 1, 1, "cec2014/f9") | {"stop": given["stop"]}
        we, plain = in_turns(ours(given), ours(simple, {"migration.communication": "blocking"}))
        row(f"{work}, blocking, f9", we, "our plain DE", plain, f"{we / plain:.2f}× the time")


def python():
    own = {"problem": {"function": w.plain, "dimension": w.DIMENSION, "bounds": [-5, 10]}}
    jobs = (
        ours(scenario(1, 100, 1000), own),
        w.scipy_alone(300, w.plain, False),
        w.plain_alone(10**5),
    )
    we, scipy, bare = in_turns(*jobs)
    share = f"{(we - bare) / (scipy - bare):.2f} of it"
    row("overhead around a plain Python objective", we - bare, "scipy", scipy - bare, share)


def real():
    def further(job_of, generations):
        """The cost of an evaluation, without that of starting the workers."""
        nanoseconds, evaluations = measured(job_of(generations)) - measured(job_of(1))
        return nanoseconds / evaluations

    jobs = (w.ours_on_workers, 3000), (w.ours_one_by_one, 200), (w.scipy_on_workers, 500)
    w.ours_on_workers(1)(), w.ours_one_by_one(1)()
    we, singly, scipy = np.median([[further(*job) for job in jobs] for _ in range(3)], axis=0)
    row("a real run on 2 workers, all processes", we, "scipy, `workers=2`", scipy)
    ratio = f"{singly / scipy:.1f}× the time"
    row("the same in steady state, trial by trial", singly, "scipy, `workers=2`", scipy, ratio)


def apart(given):
    """The cost and the peak megabytes of one warm run in a process of its own."""
    program = (
        "import asyncde, json, sys, time; given = json.loads(sys.argv[1]);"
        "asyncde.simulate(given | {'islands': {'count': 3}, 'stop': {'generations': 21}});"
        "start = time.process_time_ns(); count = asyncde.simulate(given).evaluations;"
        "print((time.process_time_ns() - start) / count);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    printed = subprocess.check_output(
        [sys.executable, "-Wignore", "-c", program, json.dumps(given)]
    ).split()
    return float(printed[0]), float(printed[1]) / 1024


def versus(work, large, against, small, per=1, rounds=3):
    runs = [[apart(large), apart(small)] for _ in range(rounds)]
    (we, peak), (they, less) = np.median(runs, axis=0)
    ratio = f"{we / they / per:.2f}× the time{' a variable' * (per > 1)}"
    row(work, we, against, they, f"{ratio}; {peak:,.0f} MB against {less:,.0f}")


def many():
    large, small = scenario(10_000, 20, 100), scenario(100, 20, 10_000)
    versus("10,000 islands of 20, 100 generations", large, "100 islands, 10,000", small)


def memory():
    large, small = (scenario(count, 20, 60) for count in (100_000, 100))
    versus("100,000 islands of 20", large, "100 islands", small, rounds=1)
    narrow = {"problem.dimension": 10}
    large, small = (changed(scenario(count, 8, 60), narrow) for count in (100_000, 100))
    versus("100,000 islands of 8, D = 10", large, "100 islands", small, rounds=1)


def long():
    large, small = (scenario(16, 20, generations) for generations in (100_000, 10_000))
    versus("16 islands, 100,000 generations", large, "10,000", small, rounds=1)


def wide():
    large, small = (
        scenario(1, 100, 3000) | {"problem": {"name": "sphere", "dimension": d}}
        for d in (1000, 100)
    )
    versus("sphere, D = 1,000", large, "D = 100", small, per=10)


def start():
    def seconds(cache):
        before = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "asyncde", "run", "quickstart"],
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            capture_output=True,
            check=True,
        )
        return time.perf_counter() - before

    compileall.compile_dir(Path(asyncde.__file__).parent, quiet=1)  # As installing does.
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (seconds(cache) for _ in range(1 + ROUNDS))
    print(f"| `asyncde run quickstart`, the first time | {cold:.1f} s | | | |")
    print(f"| the same after that | {np.median(warm):.2f} s | | | |")


def machine():
    info = Path("/proc/cpuinfo").read_text()
    name = info.split("model name")[1].split(":")[1].splitlines()[0].strip()
    peers = ", ".join(f"{peer} {version(peer)}" for peer in ("pygmo", "scipy", "minionpy"))
    simd = "AVX-512" if "avx512f" in info else "AVX2" if "avx2" in info else "no AVX2"
    return f"{os.cpu_count()} cores of {name} ({simd}), Python {platform.python_version()}, {peers}"


ROWS = {
    measure.__name__: measure
    for group in (
        (population, cec, sixteen, frequent, triggers, ancestry, platforms, steady, replicated),
        (lshade, winners, boards, python, real, many, memory, long, wide, start),
    )
    for measure in group
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=list(ROWS), help=", ".join(ROWS))
    chosen = parser.parse_args().rows
    if unknown := [name for name in chosen if name not in ROWS]:
        parser.error(f"there is no row {unknown[0]!r}. Choose from {', '.join(ROWS)}.")
    warnings.filterwarnings("ignore", ".* no effect: there is only one island")
    print(f"{machine()}\n\n| work | asyncde | against | which takes | so |\n|---|--:|---|--:|---|")
    for name in chosen:
        ROWS[name]()
