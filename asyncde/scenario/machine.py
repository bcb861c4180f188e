"""Building the machine that a [hardware] table describes, for one seed."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from asyncde.compiled.streams import stream_key
from asyncde.hardware.cores import Core
from asyncde.hardware.distributions import distribution, draw
from asyncde.hardware.faults import Downtimes, MessageFaults
from asyncde.hardware.hosts import Host, place
from asyncde.hardware.intervals import Intervals
from asyncde.hardware.machine import Machine
from asyncde.hardware.network import Cable, Hop, Network, Outage
from asyncde.hardware.processors import NEVER, ticks
from asyncde.hardware.speed_profile import Slowdown, SpeedProfile, Trace
from asyncde.inputs.errors import ScenarioError, suggest, within
from asyncde.inputs.libraries import networkx as nx
from asyncde.inputs.values import for_island
from asyncde.scenario.faults import FaultsTable
from asyncde.scenario.hardware import MOST_CORES, HardwareTable


def build_machine(table: HardwareTable, count: int, dimension: int, seed: int) -> Machine:
    needs = [for_island(table.cores or 1, island) for island in range(count)]
    if sum(needs) > MOST_CORES:
        raise ScenarioError(f"the limit is {MOST_CORES:,} in all. Use fewer.", "cores")
    network = _network(table)
    hosts = _hosts(table, network, sum(needs), seed)
    placed = _placement(table, hosts, needs)
    for own in placed:
        for host in own:
            host.demand += 1
    used = [host for host in hosts.values() if host.demand]
    _check_connected(network, used)
    _set_speed_profiles(table, hosts, seed)
    faults = table.faults or FaultsTable()
    with within("faults"):
        _add_outages(faults, network, hosts, seed)
        downtimes = _downtimes(faults, hosts, [own[0] for own in placed], seed)
    late = faults.reordering
    held_up = (late.p, distribution(late.delay)) if late else (0.0, None)
    speeds = iter(table.core_speeds(needs, seed))
    cores = [
        [_core(table, network, own[0], host, next(speeds), dimension) for host in own]
        for own in placed
    ]
    message_faults = MessageFaults(faults.loss, faults.duplication, *held_up)
    overhead, cost = ticks(table.overhead or 0), table.cost_function()
    return Machine(used, cores, downtimes, network, message_faults, overhead, cost)


def all_hosts(table: HardwareTable, cores: int, seed: int) -> list[Host]:
    """In the order in which they are filled, used or not. The islands ask for `cores` in all."""
    return [*_hosts(table, _network(table), cores, seed).values()]


def _known(names: Iterable[str], known: Collection[str], key: str, kind: str = "host") -> list[str]:
    for name in (names := list(names)):
        if name not in known:
            advice = (
                suggest(name, known) if len(known) < 30 else f"The first is {next(iter(known))}."
            )
            raise ScenarioError(f"there is no such {kind}. {advice}", key, name)
    return names


def _network(table: HardwareTable) -> Network:
    """Of parallel edges the quickest counts. An edge's own direction beats another's way back."""
    if table.network is None:
        return Network((), ())
    ends = [end for edge in table.network.links for end in (edge.source, edge.target)]
    nodes = [*(node.name for node in table.network.nodes), *ends]
    if routes := table.network.routes:
        cables = [
            Cable(k, e.source, e.target, ticks(e.latency), e.bandwidth or table.bandwidth, e.shares)
            for k, e in enumerate(table.network.links)
        ]
        hops = [Hop(r.source, r.target, [cables[k] for k in r.links], r.cost) for r in routes]
        return Network(nodes, cables, hops)
    edges = sorted(table.network.links, key=lambda e: (-e.latency, e.bandwidth or math.inf))
    ways = {(e.target, e.source): e for e in edges if not e.one_way}
    ways |= {(e.source, e.target): e for e in edges}
    cables = [
        Cable(number, *ends, ticks(edge.latency), edge.bandwidth or table.bandwidth)
        for number, (ends, edge) in enumerate(sorted(ways.items(), key=lambda way: way[0]))
    ]
    return Network(nodes, cables)


def _hosts(table: HardwareTable, network: Network, cores: int, seed: int) -> dict[str, Host]:
    """Those of the table; or the network's nodes that have cores, or all; or one for each core."""
    hosts: list[Host] = []
    if table.hosts:
        for group in table.hosts:
            for k in range(group.count):
                name = group.name if group.count == 1 else group.name and f"{group.name}-{k}"
                speed = draw(distribution(group.speed), stream_key(seed, "host"), len(hosts))
                hosts.append(Host(name or str(len(hosts)), group.cores, speed))
        for name, times in Counter(host.name for host in hosts).most_common(1):
            if times > 1:
                raise ScenarioError("two hosts have this name. Change one.", "hosts", name)
        if table.network:
            _known((host.name for host in hosts), network.graph, "hosts", "node in the network")
    elif table.network:
        nodes = table.network.nodes
        speeds = {node.name: node.speed or 1.0 for node in nodes}
        hosts = [Host(n.name, n.cores, speeds[n.name]) for n in nodes if n.cores]
        hosts = hosts or [Host(name, speed=speeds.get(name, 1.0)) for name in network.graph]
    return {host.name: host for host in hosts or (Host(str(k), 1) for k in range(cores))}


def _placement(table: HardwareTable, hosts: dict[str, Host], needs: list[int]) -> list[list[Host]]:
    if isinstance(table.placement, list):
        names = _known(table.placement, hosts, "placement")
        placed = [[hosts[name]] * need for name, need in zip(names, needs, strict=True)]
        limits = [own[0].cores for own in placed]
    else:
        placed, limits = [], [sum(host.cores for host in hosts.values())] * len(needs)
    for island, (need, limit) in enumerate(zip(needs, limits, strict=True)):
        if need > limit:
            raise ScenarioError(
                f"island {island} can have only {limit}. Use fewer, or larger hosts.", "cores", need
            )
    return placed or place([*hosts.values()], needs, table.placement == "packed")


def _check_connected(network: Network, hosts: Sequence[Host]) -> None:
    """All reach all if the first reaches each, and each the first."""
    if not network.cables:
        return

    first = hosts[0].name
    for reached, way in ((nx.descendants, "from"), (nx.ancestors, "to")):
        near = reached(network.graph, first)
        for host in hosts[1:]:
            if host.name not in near:
                raise ScenarioError(
                    f"the host {host.name!r} is unreachable: it has no route {way} {first!r}. "
                    "Add an edge, or place no island there.",
                    "network",
                )


def _core(
    table: HardwareTable, network: Network, home: Host, host: Host, speed: float, dimension: int
) -> Core:
    """A trial for another host pays the mean latency, and has the narrowest cable to itself."""
    if host is home:
        return Core(host, speed * host.speed)
    there, back = (network.usual_route(a.name, b.name) for a, b in ((home, host), (host, home)))
    assert there and back
    widths = [c.bandwidth for c in there.cables] if network.cables else [table.bandwidth]
    width = min(filter(None, widths), default=math.inf)
    latency = ticks(distribution(table.latency).mean)
    dispatch = ticks((table.overhead or 0) + 8 * dimension / width)
    return Core(host, speed * host.speed, dispatch, latency + there.latency, latency + back.latency)


def _set_speed_profiles(table: HardwareTable, hosts: dict[str, Host], seed: int) -> None:
    parts: dict[str, list[Slowdown | Trace]] = {}
    for k, entry in enumerate(table.slowdowns or ()):
        for name in _known(entry.hosts or hosts, hosts, f"slowdowns[{k}].hosts"):
            intervals = entry.intervals(stream_key(seed, "slowdown", k, name))
            parts.setdefault(name, []).append(Slowdown(intervals, entry.factor))
    if table.trace:
        period = ticks(table.trace.repeat) if table.trace.repeat else NEVER
        traces = {
            name: Trace([ticks(time) for time, _ in steps], [speed for _, speed in steps], period)
            for name, steps in table.trace.by_host().items()
        }
        try:
            _known(filter(None, traces), hosts, "trace")
        except ScenarioError as mistake:
            mistake.problem += (
                " If it heads the file's speeds, name it with `column` beside `file`."
            )
            raise
        for name in hosts:
            if trace := traces.get(name, traces.get(None)):
                parts.setdefault(name, []).append(trace)
    for name, own in parts.items():
        hosts[name].profile = SpeedProfile(own)


def _add_outages(faults: FaultsTable, network: Network, hosts: dict[str, Host], seed: int) -> None:
    for k, entry in enumerate(faults.outages):
        key = f"outages[{k}]"
        if entry.partition:
            group = frozenset(_known(entry.partition, hosts, f"{key}.partition"))
            network.add(Outage(entry.intervals(stream_key(seed, "partition", k)), group=group))
            continue
        links = [(min(c.source, c.target), max(c.source, c.target)) for c in network.cables]
        if entry.link:
            a, b = sorted(_known(entry.link, network.graph or hosts, f"{key}.link"))
            if a == b or (links and (a, b) not in links):
                raise ScenarioError("no edge joins these two. Name one's ends.", key, entry.link)
            links = [(a, b)]
        elif not links:
            raise ScenarioError("without a network, name a link or a partition.", key)
        for link in dict.fromkeys(links):
            intervals = entry.intervals(stream_key(seed, "outage", k, *link))
            network.add(Outage(intervals, frozenset(link)))


def _downtimes(
    faults: FaultsTable, hosts: dict[str, Host], homes: list[Host], seed: int
) -> list[list[Downtimes]]:
    downtimes: list[list[Downtimes]] = [[] for _ in homes]
    if isinstance(faults.join, list) and len(faults.join) != len(homes):
        raise ScenarioError(f"it should list {len(homes)} times, one for each island.", "join")
    for island, own in enumerate(downtimes if faults.join else ()):
        delay = distribution(for_island(faults.join, island))
        if time := draw(delay, stream_key(seed, "join"), island):
            own.append(Downtimes(Intervals([0], None, distribution(time), 0), "late"))
    for k, entry in enumerate(faults.crashes):
        if entry.hosts:  # A host's islands crash together.
            struck = set(_known(entry.hosts, hosts, f"crashes[{k}].hosts"))
            streams = {
                i: f"host {home.name}" for i, home in enumerate(homes) if home.name in struck
            }
        else:
            streams = {island: str(island) for island in entry.islands or range(len(homes))}
        for island, stream in streams.items():
            if island >= len(homes):
                raise ScenarioError(
                    f"there is no such island. Name 0 to {len(homes) - 1}.",
                    f"crashes[{k}].islands",
                    island,
                )
            intervals = entry.intervals(stream_key(seed, "crash", k, stream))
            downtimes[island].append(Downtimes(intervals, "crash", entry.restart == "afresh"))
        others = () if entry.islands else hosts.keys() - {home.name for home in homes}
        for name in entry.hosts or others:
            intervals = entry.intervals(stream_key(seed, "crash", k, f"host {name}"))
            hosts[name].downtimes.append(Downtimes(intervals))
    return downtimes
