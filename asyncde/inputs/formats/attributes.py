"""The attributes of a graph's edges and nodes: those that are understood, and those left over."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np

from asyncde.inputs.formats.cells import duration, is_bare, is_value, node_label
from asyncde.inputs.formats.headings import ROUND_TRIPS, Role, heading, unit_named, words
from asyncde.inputs.formats.source import Column, Source
from asyncde.inputs.libraries import networkx as nx
from asyncde.inputs.units import (
    LENGTH_UNITS,
    RATE_UNITS,
    TIME_UNITS,
    bytes_per_second,
    kilometres,
    readable,
    readable_rate,
)
from asyncde.inputs.wording import span

# What our readers note on an edge or a graph, under keys that no file can hold.
_Note = Enum("_Note", "PLACE TWO_WAY FROM_TABLE FROM_NETWORKX")
PLACE, TWO_WAY, FROM_TABLE, FROM_NETWORKX = _Note

SOURCE = Role("source", (words("source from src"), words("node1 host1 origin sender u")))
TARGET = Role("target", (words("target to dst destination"), words("node2 host2 dest receiver v")))
LATENCY = Role("latency", (words("latency delay"), ROUND_TRIPS | words("lat")), TIME_UNITS)
BANDWIDTH = Role("bandwidth", (words("bandwidth"), words("bw")), RATE_UNITS)
LENGTH = Role("length", (words("length distance dist"),), LENGTH_UNITS)
LINK_SPEED = Role("LinkSpeedRaw", (words("linkspeedraw"),))  # Bits a second, in the Topology Zoo.

_WEIGHT = words("weight")
_DELAYS = LATENCY.names[0] | ROUND_TRIPS
_MEASURE_WORDS = _DELAYS | words(
    "time duration seconds lag jitter bandwidth bw capacity throughput rate speed flops power "
    "length distance latitude longitude host hostname machine server cores core cpu cpus loss"
)
_COSMETIC = words("id key networkxkey edgeid label edgelabel timeset interval color colour r g b")
_ZOO_SPEEDS = words("linkspeed linkspeedunits linklabel linknote")  # LinkSpeedRaw says the same.
_SLOWEST_USUAL = 100_000  # Bytes a second.


def two_way(attributes: Mapping[Any, Any]) -> bool | None:
    """What an edge says of its own direction, as in Gephi's column Type."""
    for key, value in attributes.items():
        if (answer := _two_way(key, value)) is not None:
            return answer
    return None


def _two_way(key: object, value: object) -> bool | None:
    if key is TWO_WAY:
        return bool(value)
    name = key.lower() if isinstance(key, str) else ""
    if name in ("type", "direction"):
        return {"undirected": True, "mutual": True, "directed": False}.get(str(value).lower())
    text = str(value).lower() if name in ("directed", "undirected") else ""
    if text in ("0", "1", "true", "false"):
        return (text in ("1", "true")) == (name == "undirected")
    return None


class Attributes:
    """Reads those of one `kind` of item, and remembers which it passed over."""

    def __init__(self, source: Source, roles: Sequence[Role], kind: str) -> None:
        self.source, self.roles, self.kind = source, roles, kind
        self.used: dict[str, None] = {}
        self.passed: dict[str, Any] = {}  # With a value that shows what each holds.
        self._columns: dict[tuple[str, ...], list[Column]] = {}

    def of(self, given: Mapping[Any, Any]) -> dict[str, tuple[Column, Any]]:
        """By role. Items may differ in the attributes that they have."""
        own = {}
        for key, value in given.items():
            value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
            is_blank = value is None or (isinstance(value, str) and not value)
            if not (is_blank or isinstance(key, _Note)) and _two_way(key, value) is None:
                own[str(key)] = value
        if (keys := tuple(own)) not in self._columns:
            found = (self.source.find(role, keys) for role in self.roles)
            self._columns[keys] = [column for column in found if column]
            self.used |= {column.heading: None for column in self._columns[keys]}
        columns = {c.role.name: (c, own.pop(c.heading, None)) for c in self._columns[keys]}
        for key, value in own.items():
            if node_label(str(self.passed.get(key, 1))[:40]) == 1:
                self.passed[key] = value
        return columns

    def worth_a_warning(self) -> list[str]:
        """Those passed over that could be a time, a rate or a host."""
        return [key for key, value in self.passed.items() if _may_be_a_measure(key, value)]

    def check_named(self) -> None:
        keys = [*(self.used | self.passed)]
        for role in self.roles:
            if role.name in self.source.columns and not self.source.fitting(role, keys):
                raise self.source.unclear(role, keys, range(len(keys)))

    def warn_of_unused(self, advice: str) -> None:
        self.check_named()
        self.source.left_out(self.worth_a_warning(), f"{self.kind} attribute", advice)


def _may_be_a_measure(key: str, value: object) -> bool:
    found = heading(key)
    quantity = isinstance(value, str) and re.fullmatch(r"[\d.,]+ ?(\D+)", value[:40])
    has_unit = (found.words and unit_named(found.unit)) or (quantity and unit_named(quantity[1]))
    return bool(has_unit) or not _MEASURE_WORDS.isdisjoint(found.words)


class EdgeAttributes(Attributes):
    """Gives an edge's latency and length in seconds and km, and its bandwidth in bytes a second."""

    def __init__(self, source: Source, roles: Sequence[Role], graph: "nx.Graph") -> None:
        # A `unit` shows what a weight is, if nothing else could have that unit.
        weighed = source.main.name if source.main.name in source.units else None
        roles = [replace(r, names=(*r.names, _WEIGHT)) if r.name == weighed else r for r in roles]
        super().__init__(source, roles, "edge")
        self.graph = graph
        self.values: dict[Column, list[float]] = defaultdict(list)
        self.bare: dict[Column, list[float]] = defaultdict(list)

    def numbers(self, place: str, given: Mapping[Any, Any]) -> dict[str, float]:
        numbers: dict[str, float] = {}
        given = self.graph.graph.get("edge_default", {}) | given
        for name, (column, value) in self.of(given).items():
            if name == LATENCY.name:
                number = column.number(place, value, duration)
                number /= 2 if heading(column.heading).is_round_trip else 1
            elif name == LENGTH.name and LATENCY.name not in numbers:
                number = column.number(place, value, kilometres)
            elif name != LENGTH.name and BANDWIDTH.name not in numbers:
                number = column.number(place, value, bytes_per_second)
                name, number = BANDWIDTH.name, number / 8 if column.role is LINK_SPEED else number
            else:
                continue
            numbers[name] = number
            column = Column(column.role, 0, column.heading, column.unit)
            self.values[column].append(number)
            if not column.unit and is_bare(value):
                self.bare[column].append(number)
        return numbers

    def worth_a_warning(self) -> list[str]:
        """Any number on an edge could be a time, and in a table each column counts."""
        in_table, keys = self.graph.graph.get(FROM_TABLE), []
        settled = _DELAYS if LATENCY.name in self.source.columns else frozenset()
        has_raw_speed = any(column.role is LINK_SPEED for column in self.values)
        ignored = _COSMETIC | _ZOO_SPEEDS if has_raw_speed else _COSMETIC
        for key, value in self.passed.items():
            found = heading(key)
            is_default_weight = found.name in ("weight", "value") and node_label(str(value)) == 1
            if found.name in ignored or is_default_weight or settled & {*found.words}:
                continue
            if (
                in_table
                or _may_be_a_measure(key, value)
                or is_bare(value)
                or is_value(str(value)[:80])
            ):
                keys.append(key)
        return keys

    def check(self) -> None:
        source, read = self.source, {column.role.name for column in self.values}
        self.check_named()
        delays = [key for key in self.passed if not _DELAYS.isdisjoint(heading(key).words)]
        if len(delays) > 1 and not read & {LATENCY.name, LENGTH.name}:
            raise source.unclear(LATENCY, delays, range(len(delays)))
        if unused := self.worth_a_warning():
            numeric = [key for key in unused if is_value(str(self.passed[key]))]
            advice = "Remove what you do not need."
            if numeric:
                advice = (
                    f'If one gives the latency, write column = "{numeric[0]}" and its `unit` '
                    "beside `file`; for the bandwidth, write column.bandwidth."
                )
            kind = "column" if self.graph.graph.get(FROM_TABLE) else "edge attribute"
            source.left_out(unused, kind, advice)
        for name in source.units.keys() - read:
            source.doubt(f"`unit` has no effect, since no {name} was read. Name it with `column`.")
        for column, bare in self.bare.items():
            if column.role.name == LATENCY.name:
                source.check_latencies(column, bare)
            elif column.role.name == BANDWIDTH.name and max(bare) < _SLOWEST_USUAL:
                source.doubt(
                    f"{column} has no unit, so its {span(bare)} count as bytes a second. Write "
                    'unit.bandwidth = "Mbit/s" beside `file`, or "B/s" if so.'
                )
        whole = Attributes(source, (), "graph")
        whole.of({k: v for k, v in self.graph.graph.items() if not isinstance(v, dict | list)})
        whole.warn_of_unused("Give such values for each edge, or in [hardware].")

    def described(self) -> list[str]:
        """Each attribute that was read, with its range."""
        parts = []
        for column, values in self.values.items():
            if column.role.name == LATENCY.name:
                halved = ", round trips halved" * heading(column.heading).is_round_trip
                parts.append(f"latency {span(values, readable)} from {column}{halved}")
            elif column.role.name == LENGTH.name:
                parts.append(f"length {span(values)} km from {column}")
            else:
                parts.append(f"bandwidth {span(values, readable_rate)} from {column}")
        return parts
