"""Hypothesis strategies for whole scenarios."""

import networkx as nx
from hypothesis import strategies as st

from asyncde.evolution.strategies import MUTATIONS
from asyncde.migration.triggers import TRIGGERS as CATALOGUE


def restless(island):
    return island.since_improved >= 2 or island.rng.random() < 0.1


def a_random_few(island, migrants):
    return island.rng.permutation(len(island.fitness))[:migrants]


def a_random_worse_one(island, x, f):
    members = island.rng.integers(len(island.fitness), size=len(f))
    return [m if value < island.fitness[m] else None for m, value in zip(members, f, strict=True)]


TRIGGERS = {
    "periodic": {"name": "periodic", "every": 3},
    "probabilistic": {"name": "probabilistic", "p": 0.3},
    "improvement": {"name": "improvement"},
    "stagnation": {"name": "stagnation", "patience": 2},
    "convergence": {"name": "convergence", "epsilon": 20.0, "cap": 7},
    "sigma-exchange": {"name": "sigma-exchange", "ratio": 0.9},
    "diversity": {"name": "diversity", "below": 0.24, "cooldown": 2},
    "any": {
        "name": "any",
        "of": [{"name": "periodic", "every": 4}, {"name": "periodic", "every": 7}],
    },
    "all": {
        "name": "all",
        "of": [{"name": "periodic", "every": 2}, {"name": "probabilistic", "p": 0.7}],
        "cooldown": 2,
    },
    "custom": restless,
}
# The preset `replicated` brings "paced".
assert {*TRIGGERS, "paced"} >= CATALOGUE.entries.keys(), "every trigger must be held to the laws"
CLOCK_TRIGGER = {"name": "periodic", "every": "35 ms"}

REPLACEMENTS = ["worst", "worst-if-better", "random", "guests", a_random_worse_one, "worst-if-new"]

one_of = st.sampled_from
WAITING = one_of(["blocking", "non-blocking", {"name": "bounded", "staleness": 2}])
DURATIONS = one_of(
    [
        0,
        "1 ms",
        "10 ms",
        "73 ms",
        {"name": "exponential", "mean": "20 ms"},
        {"name": "uniform", "low": 0, "high": "60 ms"},
    ]
)


@st.composite
def problem(draw):
    dimension = draw(one_of([4, 9]))
    limited = {"constraints": {"coefficients": [1] * dimension, "lower": 1, "upper": 4}}
    return {"name": "rastrigin", "dimension": dimension} | draw(
        one_of([{}] * 4 + [limited, limited | {"integrality": [True] + [False] * (dimension - 1)}])
    )


@st.composite
def hardware(draw, count):
    speeds = st.lists(one_of([0.5, 1, 2, 3]), min_size=count, max_size=count)  # They make ties.
    table = {
        "speed": draw(speeds | st.just({"name": "lognormal", "sigma": 0.7})),
        "jitter": draw(one_of([0, 0, 0.5])),
        "latency": draw(DURATIONS),
        "bandwidth": draw(one_of([None, "100 kbit/s"])),
    }
    if count > 1 and draw(st.booleans()):
        table["links"] = [{"source": 0, "target": 1, "latency": draw(DURATIONS)}]
    return table


def cost(x):
    return 0.0005 + 0.0002 * abs(x[0])


def intervals(mean):
    """When, and for how long."""
    begins = one_of([{"at": 0}, {"at": ["20 ms", "55.5 ms"]}, {"gap": 2 * mean}])
    begins |= st.just({"gap": {"name": "exponential", "mean": mean}})
    lasts = one_of(["10 ms", "40 ms", {"name": "exponential", "mean": "30 ms"}])
    return st.builds(lambda when, duration: when | {"duration": duration}, begins, lasts)


@st.composite
def machines(draw, count):
    """Hosts, cores, networks and changing speeds, but nothing that fails."""
    table = draw(hardware(count))
    options = {
        "hosts": one_of([2, {"count": 3, "cores": 2, "speed": {"name": "exponential"}}]),
        "placement": one_of(["round-robin", "packed"]),
        "slowdowns": st.builds(dict, intervals(0.05), factor=one_of([0, 0.3, 2])),
        "trace": st.just({"rows": [[0, 0.5], ["13 ms", 0], ["20 ms", 2]], "repeat": "45 ms"}),
        "overhead": one_of(["0.1 ms", "3 ms"]),
        "cores": st.lists(st.integers(1, 2), min_size=count, max_size=count),
        "evaluation": one_of([cost, {"name": "samples", "values": ["0.5 ms", "1 ms", "4 ms"]}]),
    }
    table |= {key: draw(values) for key, values in options.items() if draw(st.booleans())}
    if isinstance(table.get("evaluation"), dict):
        table["jitter"] = 0
    if draw(st.booleans()):
        graph = draw(one_of([nx.cycle_graph(4), nx.path_graph(3), nx.star_graph(3)])).copy()
        for edge in graph.edges.values():
            edge |= {
                "latency": draw(one_of([0, 0.002])),
                "bandwidth": draw(one_of(["20 kB/s", "1 MB/s"])),
            }
        table["network"] = graph
    return table


@st.composite
def faults(draw, count):
    victims = st.lists(st.integers(0, count - 1), min_size=1, max_size=2)
    comes_back = st.builds(dict, intervals(0.15), restart=one_of(["afresh", "last-state"]))
    crash = comes_back | st.builds(dict, comes_back, islands=victims)
    crash |= st.builds(dict, at=one_of([0, "30 ms", "71 ms"]), islands=victims)
    crash |= st.builds(dict, comes_back, hosts=st.just(0))
    outage = st.builds(dict, intervals(0.1), partition=st.just(0))
    if count > 1:
        outage |= st.builds(dict, intervals(0.1), link=st.just([0, 1]))
    options = {
        "loss": one_of([0.02, 0.3, 1]),
        "duplication": one_of([0.2, 1]),
        "reordering": st.just({"p": 0.3, "delay": {"name": "exponential", "mean": "40 ms"}}),
        "outages": st.lists(outage, min_size=1, max_size=2),
        "crashes": st.lists(crash, min_size=1, max_size=2),
        "join": st.lists(one_of([0, 0, "25 ms", "1 s"]), min_size=count, max_size=count),
    }
    return {key: draw(values) for key, values in options.items() if draw(st.booleans())}


@st.composite
def troubled(draw, family, patient=False):
    """A scenario of that family on a faulty machine. If `patient`, it may lack a timeout."""
    drawn = draw(family)
    count = drawn["islands"]["count"]
    table = draw(machines(count) | hardware(count)) | {"faults": draw(faults(count))}
    lossy = table["faults"].keys() & {"loss", "outages"}
    timeout = draw(one_of(["5 ms", "150 ms", *[None] * (patient or not lossy)]))
    return drawn | {"hardware": table, "migration": drawn["migration"] | {"timeout": timeout}}


def other_recording(drawn):
    return {"history": 4, "messages": 0, "ancestry": not drawn["record"]["ancestry"]}


def budgets(individuals):
    return st.builds(dict, generations=st.integers(0, 30)) | st.builds(
        dict, evaluations=st.integers(1, 30 * individuals)
    )


def stops(individuals):
    return (
        budgets(individuals)
        | st.builds(dict, time=one_of(["100 ms", "240 ms", "333.3 ms"]))
        | st.builds(dict, target=one_of([3.0, 15.0]), generations=st.just(30))
    )


@st.composite
def scenarios(draw, trigger, stop=stops, equal_sizes=False):
    count = draw(one_of([4, 2, 8, 1]))

    def per_island(values):
        return draw(values | st.lists(values, min_size=count, max_size=count))

    strategies = one_of([f"{m}/{crossover}" for m in MUTATIONS for crossover in ("bin", "exp")])
    topologies = ["ring", "bidirectional-ring", "complete", "star", "broadcast", "torus"]
    topologies += ["hypercube", "random", {"name": "random", "direction": "pull"}, "none"]
    others = one_of([trigger, *({"name": "periodic", "every": every} for every in (5, 2.7))])
    return {
        "seed": draw(st.integers(0, 2**32)),
        "problem": draw(problem()),
        "islands": {"count": count, "size": 8 if equal_sizes else per_island(one_of([6, 10]))},
        "evolution": {
            "strategy": per_island(strategies),
            "repair": draw(one_of(["midpoint", "resample", "clip", "reflect", "reflect-random"])),
            "updating": per_island(one_of(["deferred", "in-place"])),
            "constraint_handling": draw(one_of(["feasibility", "epsilon"])),
        },
        "migration": {
            "topology": draw(one_of(topologies)),
            "trigger": draw(st.just(trigger) | st.lists(others, min_size=count, max_size=count)),
            "migrants": per_island(st.integers(1, 3)),
            "select": per_island(one_of(["best", "random", "better-than-mean", a_random_few])),
            "replace": per_island(one_of(REPLACEMENTS)),
            "quota": draw(one_of([None, None, 2])),
            "communication": draw(WAITING),
        },
        "hardware": draw(hardware(count)),
        "stop": draw(stop(8 * count)),
        "record": {"ancestry": draw(st.booleans())},
    }


SIZES = {"mpede": [20, 26], "lshade": [12, 20], "lshade-1.0.1": [12, 20]}
SHRINKING = "lshade", "lshade-1.0.1", "jso", "lsrtde", "rdex", "arrde", "replicated"
SIZES |= dict.fromkeys(SHRINKING, SIZES["lshade"])
# Settings under which a paper's rarer steps happen within a few generations.
BRISK = {
    "mpade": {"MF": 4},
    "sade": {"LP": 3},
    "mpede": {"reward_every": 3},
    "ksde": {"k": 3},
    **{name: {"MP": 0.1} for name in ("adlede", "oss", "eis")},
}


@st.composite
def preset_scenarios(draw, algorithm, stop=stops, equal_sizes=False):
    """A preset, on a few small islands, with its own migration or with another."""
    count, sizes = draw(one_of([4, 2, 5, 1])), one_of(SIZES.get(algorithm, [8, 11]))
    size = draw(sizes if equal_sizes else st.lists(sizes, min_size=count, max_size=count))
    evolution, rule = dict(BRISK.get(algorithm, {})), draw(stop(8 * count))
    if equal_sizes:  # Then generations must take equally long.
        evolution |= {"MP": 0} if "MP" in evolution else {}
        if algorithm in SHRINKING and "evaluations" in rule:
            rule = {"evaluations": rule["evaluations"] * count}
    migration = {"communication": draw(WAITING)}
    if draw(st.booleans()):
        migration["trigger"] = draw(one_of(list(TRIGGERS.values())))
        if algorithm != "replicated":
            migration["replace"] = draw(one_of(["worst", "guests"]))
        if draw(st.booleans()) or algorithm != "asdivamp":
            migration["topology"] = draw(one_of(["ring", "complete", "random"]))
    return {
        "seed": draw(st.integers(0, 2**32)),
        "algorithm": algorithm,
        "problem": draw(problem()),
        "islands": {"count": count, "size": size},
        "evolution": evolution,
        "migration": migration,
        "hardware": draw(hardware(count)),
        "stop": rule,
        "record": {"ancestry": draw(st.booleans())},
    }


STEADY_PRESETS = ["de", "jde", "ide", "de1220", "sade", "jade", "shade", "shade-1.1", "lshade"]
STEADY_PRESETS += ["lshade-1.0.1", "pde", "mpde", "rrbmpde", "scoptde", "ksde", "cooperative"]
STEADY_PRESETS += ["jso", "lsrtde", "rdex", "replicated"]


@st.composite
def steady(draw, **options):
    """Without the barrier, on one core an island."""
    plain = one_of([*TRIGGERS.values()]).flatmap(lambda trigger: scenarios(trigger, **options))
    drawn = draw(plain | one_of(STEADY_PRESETS).flatmap(lambda a: preset_scenarios(a, **options)))
    return drawn | {"evolution": drawn["evolution"] | {"updating": "steady-state"}}


@st.composite
def with_cores(draw, family):
    """Several for most islands, perhaps more than they have members."""
    drawn = draw(family)
    table, count = dict(drawn["hardware"]), drawn["islands"]["count"]
    most = 2 if table.get("hosts") == 2 else 6 if "hosts" in table else 15
    table["cores"] = draw(st.lists(one_of([2, most, 1]), min_size=count, max_size=count))
    table["cores"][0] = most
    keys = {"timeout": draw(one_of(["8 ms", "200 ms"])), "donors_in_flight": draw(st.booleans())}
    keys["donors_in_flight"] &= drawn.get("algorithm") not in ("lsrtde", "rdex", "replicated")
    return drawn | {"hardware": table, "evolution": drawn["evolution"] | keys}
