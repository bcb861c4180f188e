"""A whole scenario, with its preset's defaults filled in. Making one runs no user's code."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, PlainValidator, PrivateAttr

from asyncde.algorithms.registry import PRESETS
from asyncde.inputs.errors import ScenarioError, suggest, within
from asyncde.inputs.readings import collecting, current
from asyncde.inputs.units import PositiveDuration
from asyncde.inputs.values import Count, Natural, Seed, Table, at_most, checked, per_island
from asyncde.migration.topologies import island_count
from asyncde.problems.problem import Problem
from asyncde.scenario.evolution import EvolutionTable
from asyncde.scenario.files import with_platform
from asyncde.scenario.hardware import HardwareTable
from asyncde.scenario.migration import MigrationTable, Size, check_topology
from asyncde.scenario.problem import ProblemTable

MOST_ISLANDS = 1_000_000
GENERATIONS_FOR_A_TARGET = 100_000
IslandCount = Annotated[Count, at_most(MOST_ISLANDS)]


class IslandsTable(Table):
    count: IslandCount
    size: Annotated[int | list[int], per_island(Size)]


class StopTable(Table):
    generations: Natural | None = None
    evaluations: Count | None = None
    time: PositiveDuration | None = None
    target: float | None = None


def _rows(least: int) -> PlainValidator:
    def check(value: object) -> object:
        if isinstance(value, str) and value != "all":
            raise ScenarioError('it should be a number of rows, or "all".')
        return value if value == "all" else checked(Annotated[Natural, Field(ge=least)], value)

    return PlainValidator(check)


class RecordTable(Table):
    history: Annotated[int | Literal["all"] | None, _rows(4)] = None
    messages: Annotated[int | Literal["all"], _rows(0)] = 1_000_000
    points: bool | None = None
    ancestry: bool | None = None


class Settings(Table):
    seed: Seed | None = None
    algorithm: str = "de"
    problem: ProblemTable
    islands: IslandsTable
    evolution: EvolutionTable
    migration: MigrationTable
    hardware: HardwareTable
    stop: StopTable
    record: RecordTable
    _files: tuple[str, ...] = PrivateAttr(())

    @property
    def files(self) -> tuple[str, ...]:
        """What was read from each file, in a line. It is no part of the scenario's identity."""
        return self._files

    @classmethod
    def advice(cls, unknown_key: object) -> str:
        for name, table in _TABLES.items():
            if unknown_key in table.model_fields:
                return f"It belongs in the table [{name}]."
        return super().advice(unknown_key)

    def as_dict(self) -> dict[str, Any]:
        """Shaped like the file, with every default spelt out."""
        whole: dict[str, Any] = _without_none(self)
        return whole | {"evolution": _without_none(self.evolution.with_defaults())}


_TABLES: dict[str, type[BaseModel]] = {
    name: field.annotation
    for name, field in Settings.model_fields.items()
    if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel)
}


def _without_none(value: Any) -> Any:
    if isinstance(value, BaseModel | dict):
        return {key: _without_none(item) for key, item in dict(value).items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list) else value


def settings_of(given: Mapping[str, Any], quiet: bool = False) -> Settings:
    """`quiet` is for a scenario whose author has had its warnings already."""
    with collecting(quiet) as readings:
        settings = _checked_settings(given)
    settings._files = tuple(dict.fromkeys(readings.lines))
    return settings


def _checked_settings(given: Mapping[str, Any]) -> Settings:
    given = {key: value for key, value in given.items() if key != "study"}
    Settings.check_keys(given)
    tables = {name: given.get(name, {}) for name in _TABLES}
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise ScenarioError(f"it should be a table, [{name}], with keys under it.", name, table)
        for key in table.keys() & {"seed", "algorithm"}:
            raise ScenarioError("it belongs at the top, above the first table.", f"{name}.{key}")
    tables["hardware"] = with_platform(tables["hardware"])
    current().has_usual_latency = bool(tables["hardware"].keys() & {"latency", "network"})
    tables |= _with_count_of_graph(tables)
    tables |= _with_preset(given.get("algorithm", "de"), tables)
    if tables["stop"].keys() == {"target"}:  # It might never be reached.
        tables["stop"] = tables["stop"] | {"generations": GENERATIONS_FOR_A_TARGET}
    settings: Settings = checked(Settings, dict(given) | tables)
    if not tables["stop"]:
        raise ScenarioError(
            "the run would never end. Add generations, evaluations, time or target.", "stop"
        )
    _check_lists(settings)
    return settings


def _with_count_of_graph(tables: dict[str, Any]) -> dict[str, Any]:
    islands, migration = tables["islands"], tables["migration"]
    if "count" in islands or "topology" not in migration:
        return {}
    given = migration["topology"]
    with within("migration.topology", ... if isinstance(given, dict) else given):
        topology = check_topology(given)
    if (count := island_count(topology)) is None:
        return {}
    listed = {key: value for key, value in topology.items() if value is not None}
    return {"islands": islands | {"count": count}, "migration": migration | {"topology": listed}}


def _with_preset(name: object, tables: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(name, str) or name not in PRESETS:
        raise ScenarioError(f"no such algorithm. {suggest(name, PRESETS)}", "algorithm", name)
    preset = PRESETS[name]
    with within("problem"):
        problem = checked(ProblemTable, tables["problem"])
        dimension = problem.variables
    count = checked(IslandCount, tables["islands"].get("count", preset.count), "islands.count")
    with within("stop"):
        budget = checked(StopTable, tables["stop"]).evaluations if preset.size_by_budget else None
    defaults = preset.tables(count, dimension, budget)
    if tables["evolution"].get("optimizer", preset.optimizer) != preset.optimizer:
        defaults["evolution"] = {}  # They were meant for the preset's own optimizer.
    merged = {table: values | tables[table] for table, values in defaults.items()}
    if problem.stated_dimension != dimension and not isinstance(problem.function, Problem):
        merged["problem"] = tables["problem"] | {"dimension": dimension}  # It is stored with them.
    return merged | {"migration": preset.complete(merged["migration"])}


def _check_lists(settings: Settings) -> None:
    count, cores = settings.islands.count, settings.hardware.cores or 1
    all_cores = sum(cores) if isinstance(cores, list) else cores * count
    for table in ("islands", "evolution", "migration", "hardware"):
        for key, value in getattr(settings, table):
            if not isinstance(value, list) or key in ("links", "hosts", "slowdowns", "uniform"):
                continue
            if len(value) != count and not (key == "speed" and len(value) == all_cores):
                raise ScenarioError(
                    f"it lists {len(value)} values, but islands.count is {count}. "
                    "Give one for each island, or a single value for all.",
                    f"{table}.{key}",
                )
