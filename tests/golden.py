"""Seeded runs whose digests are pinned in fixtures/golden.json. Run this file to print them.

A released digest changes only to correct a wrong result.
"""

import json
import sys

from helpers import run, scenario
from random_scenarios import CLOCK_TRIGGER, TRIGGERS

from asyncde.algorithms.registry import PRESETS
from asyncde.evolution.strategies import MUTATIONS
from asyncde.problems.classic import CLASSIC
from asyncde.problems.yao import YAO

BASE = scenario(
    problem={"name": "rastrigin", "dimension": 11, "shift": True},
    migration__migrants=2,
    hardware={
        "speed": {"name": "lognormal", "sigma": 0.5},
        "jitter": 0.2,
        "latency": {"name": "exponential", "mean": "20 ms"},
        "bandwidth": "1 Mbit/s",
    },
)
VARIED = {
    "problem__name": CLASSIC,
    "evolution__strategy": [f"{m}/{c}" for m in MUTATIONS for c in ("bin", "exp")],
    "evolution__repair": ["resample", "clip", "reflect", "reflect-random"],
    "evolution__updating": ["in-place"],
    "migration__topology": ["complete", "random", "scale-free"],
    "migration__select": ["random", "better-than-mean"],
    "migration__replace": ["worst-if-better", "random", "guests"],
    "migration__communication": ["blocking", "bounded"],
}
CASES = {f"{key}={value}": {key: value} for key, values in VARIED.items() for value in values}
CASES |= {f"trigger={n}": {"migration__trigger": t} for n, t in TRIGGERS.items() if n != "custom"}
CASES["trigger=timed"] = {"migration__trigger": CLOCK_TRIGGER}
CASES |= {
    f"stop={rule}": {"stop": {rule: limit}}
    for rule, limit in {"evaluations": 1234, "time": 0.4321, "target": 50}.items()
}
CASES |= {
    f"{name}, {mode}": {
        "algorithm": name,
        "islands": None,
        "migration": {"communication": mode},
        "stop": {"generations": 110},
    }
    for name, preset in PRESETS.items()
    for mode in ["blocking", "non-blocking"][: preset.count]
}
CASES |= {
    name: {"problem": {"name": name, "dimension": 10, **more}}
    for names, more in (
        (YAO, {"shift": True}),
        ([f"cec2014/f{k}" for k in (9, 12, 22, 23, 26, 30)], {}),
        (["cec2015/f13", "cec2015/f15"], {"instance": 1}),
    )
    for name in names
}
SOMETIMES = {"gap": {"name": "exponential", "mean": "0.2 s"}, "duration": "30 ms"}
FAULTS = {"loss": 0.1, "duplication": 0.1, "reordering": {"p": 0.2, "delay": "40 ms"}}
FAULTS |= {"outages": SOMETIMES, "crashes": [SOMETIMES, SOMETIMES | {"restart": "afresh"}]}
CASES |= {
    "shared cores": {"hardware__hosts": 3, "hardware__cores": [1, 2, 1, 1]},
    "slowdowns": {"hardware__slowdowns": SOMETIMES | {"factor": 0.3}},
    "cloud": {"hardware__platform": "cloud", "algorithm": "mpade"},
    "faults": {"hardware__platform": "cluster", "hardware__faults": FAULTS},
}
STEADY = {"evolution__updating": "steady-state", "hardware__cores": 6}
CASES |= {
    f"steady-state {name}": STEADY | {"algorithm": name} for name in ("jde", "sade", "lshade")
}
CASES["steady-state, faults"] = STEADY | CASES["faults"] | {"evolution__timeout": "0.2 s"}
CASES["replicated volunteers"] = {
    "algorithm": "replicated",
    "islands": {"count": 32},
    "migration": None,
    "hardware": {"platform": "volunteer"},
    "stop": {"time": "0.5 s"},
}
CASES["donors in flight"] = STEADY | {"evolution__donors_in_flight": True}
LIMITED = {"problem__constraints": {"coefficients": [1] * 11, "equals": 3, "tolerance": 0.5}}
CASES["constraints"] = LIMITED
CASES["epsilon level"] = LIMITED | {"evolution__constraint_handling": "epsilon"}
CASES["integers"] = {"problem__integrality": [True] * 5 + [False] * 6}


def digests_of(case):
    result = run(BASE, **CASES[case])
    return f"{result.search_digest[:20]} {result.timeline_digest[:20]}"


if __name__ == "__main__":
    print(json.dumps({case: digests_of(case) for case in sys.argv[1:] or CASES}, indent=1))
