"""The [migration] table."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from asyncde.inputs.catalogue import Catalogue, Choice
from asyncde.inputs.errors import ScenarioError, suggest
from asyncde.inputs.formats.graphs import GRAPH_SUFFIXES
from asyncde.inputs.formats.source import GraphKeys, file_table
from asyncde.inputs.libraries import is_graph
from asyncde.inputs.text import is_file, shipped
from asyncde.inputs.units import PositiveDuration
from asyncde.inputs.values import Count, Table, at_most, checked, each, per_island
from asyncde.migration.communication import COMMUNICATION
from asyncde.migration.emigration import SELECTIONS
from asyncde.migration.graphs import read_topology
from asyncde.migration.immigration import REPLACEMENTS
from asyncde.migration.topologies import TOPOLOGIES
from asyncde.migration.triggers import TRIGGERS

LARGEST_ISLAND = 1_000_000
Size = Annotated[Count, at_most(LARGEST_ISLAND)]


class _GraphKeys(GraphKeys):
    both_ways: bool | None = None


def check_topology(value: Any) -> Choice:
    if is_graph(value):
        value = {"graph": value}
    name = value.get("name") if isinstance(value, dict) else value
    if isinstance(name, str) and name not in TOPOLOGIES.entries:
        value = file_table(value)
    if not (isinstance(value, dict) and value.keys() & {"file", "graph"}):
        return TOPOLOGIES.check(value)
    if isinstance(value.get("file"), str):
        value = value | {"file": str(_find_graph(value["file"]))}
    keys = checked(_GraphKeys, value)
    return read_topology(keys, keys.both_ways)


def _find_graph(name: str) -> Path:
    if is_file(Path(name)):
        return Path(name)
    graphs = shipped("topologies")
    graphs |= {file.name: file for file in graphs.values()}
    if name not in graphs and not name.lower().endswith(GRAPH_SUFFIXES):
        raise ScenarioError(f"no such topology. {suggest(name, [*TOPOLOGIES.entries, *graphs])}")
    return graphs.get(name, Path(name))


def _policy(catalogue: Catalogue[Any]) -> PlainValidator:
    return PlainValidator(lambda value: each(catalogue.check, value))


def _default(name: str) -> Any:
    return Field(default=name, validate_default=True)


class MigrationTable(Table):
    topology: Annotated[Choice, PlainValidator(check_topology)] = _default("ring")
    trigger: Annotated[Choice | list[Choice], _policy(TRIGGERS)] = _default("periodic")
    migrants: Annotated[int | list[int] | None, per_island(Size)] = None
    select: Annotated[Choice | list[Choice], _policy(SELECTIONS)] = _default("best")
    replace: Annotated[Choice | list[Choice], _policy(REPLACEMENTS)] = _default("worst")
    quota: Annotated[int | list[int] | None, per_island(Size)] = None
    communication: Annotated[Choice, PlainValidator(COMMUNICATION.check)]
    timeout: PositiveDuration | None = None
