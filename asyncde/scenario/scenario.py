"""The Scenario that users hold."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from asyncde.inputs.errors import ScenarioError, within
from asyncde.inputs.values import checked
from asyncde.problems.problem import Problem
from asyncde.scenario.files import find_scenario, plain, read_scenario
from asyncde.scenario.plan import Plan
from asyncde.scenario.problem import REFINING_KEYS, ProblemTable
from asyncde.scenario.settings import Settings, settings_of
from asyncde.scenario.variables import has_names


class Scenario:
    """The description of a run. It is checked when it is made, and never changes.

    Its tables are attributes, with durations in seconds. If it has a `[study]` table, it must be
    able to run without that too. Otherwise, give the file or the mapping to `run_study` directly.

    Args:
        tables: A mapping shaped like the scenario file.
        **more: Tables and keys by name, which take the place of those in `tables`.

    Examples:
        >>> scenario = asyncde.Scenario(
        ...     problem={"name": "sphere", "dimension": 2},
        ...     hardware={"evaluation": "5 ms"},
        ...     stop={"generations": 10},
        ... )
        >>> scenario.hardware.evaluation
        0.005
    """

    __module__ = "asyncde"
    __slots__ = ("_given", "_settings")

    def __init__(self, tables: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        self._given = plain({**(tables or {}), **more}, Path.cwd())
        self._settings = settings_of(self._given)
        Plan(self._settings, self._settings.seed or 0)

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Scenario":
        """Read a scenario from a file.

        Args:
            source: The path of a TOML file, or the name of a shipped scenario.

        Examples:
            >>> asyncde.Scenario.load("quickstart").islands.count
            16
        """
        return cls(given_by(source))

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """Return a copy in which some keys are changed.

        Args:
            changes: Dotted keys and their new values. The value `None` removes a key.

        Examples:
            >>> quickstart = asyncde.Scenario.load("quickstart")
            >>> quickstart.replace({"hardware.latency": "5 ms"}).hardware.latency
            0.005
        """
        return Scenario(changed(self._given, changes))

    def to_dict(self) -> dict[str, Any]:
        """Return the scenario in the shape of its file, with every default filled in.

        Examples:
            >>> asyncde.Scenario.load("quickstart").to_dict()["islands"]
            {'count': 16, 'size': 20}
        """
        return self._settings.as_dict()

    def __getattr__(self, name: str) -> Any:
        if name not in Settings.model_fields:
            raise AttributeError(f"A scenario has no {name!r}.")
        return getattr(self._settings, name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        return f"Scenario({self._given!r})"

    def __reduce__(self) -> Any:
        return unplanned, (self._given,)


Source: TypeAlias = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def given_by(source: Source) -> dict[str, Any]:
    """The keys that the user gave, unchecked."""
    if isinstance(source, Scenario):
        return dict(source._given)
    if isinstance(source, Mapping):
        return dict(plain(source, Path.cwd()))
    if isinstance(source, str | os.PathLike):
        return read_scenario(find_scenario(source))
    raise ScenarioError("a scenario is a Scenario, a mapping or a file's path.", value=source)


def unplanned(given: dict[str, Any], settings: Settings | None = None) -> Scenario:
    """A scenario whose code has not been imported, as opening a stored result must never do."""
    scenario = Scenario.__new__(Scenario)
    scenario._given, scenario._settings = given, settings or settings_of(given, quiet=True)
    return scenario


def settings_in(scenario: Scenario) -> Settings:
    return scenario._settings


def changed(given: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`given` with dotted keys set, in order."""
    result = dict(given)
    for key, value in changes.items():
        path = str(key).split(".")
        in_study = path[:2] in (["study", "vary"], ["study", "only"], ["study", "baseline"])
        if in_study and _is_key(path[2:]):
            path = [*path[:2], ".".join(path[2:]).strip("\"'")]  # These tables' keys have dots.
        if len(path) > 2 and path[0] == "migration" and path[1] not in result.get(path[0], {}):
            # A parameter of a default, such as the default trigger's period.
            default = settings_of(result, quiet=True).as_dict()["migration"].get(path[1])
            result = _assign(result, path[:2], default)
        with within(str(key)):
            result = _assign(
                result, path, plain(value, Path.cwd(), str(key)), path[0] == "migration"
            )
    return result


def _is_key(path: list[str]) -> bool:
    return bool(path) and path[0].strip("\"'") in Settings.model_fields


def _assign(node: Any, path: list[str], value: Any, is_policy: bool = False) -> Any:
    """A name becomes a table when it gets a parameter, and so does a policy's class or function."""
    if not path:
        return value
    if isinstance(node, list):
        return [_assign(item, path, value, is_policy) for item in node]
    is_name = isinstance(node, str) or (is_policy and callable(node))
    table = {"name": node} if is_name else {} if node is None else node
    if not isinstance(table, dict):
        raise ScenarioError(f"{node!r} has no parts. Set the whole value instead.")
    table = table | {path[0]: _assign(table.get(path[0]), path[1:], value, is_policy)}
    return {key: item for key, item in table.items() if item is not None}


def _rebuilt(name: str, dimension: int | None, options: dict[str, Any]) -> Problem:
    return problem(name, dimension, **options)


def problem(name: str, dimension: int | None, **options: Any) -> Problem:
    """Return a built-in problem, to call on one point or on an array with a point in each row.

    It has the attributes `name`, `bounds`, `optimum` and `optimum_x`.

    Args:
        name: A problem's name, as `asyncde list` shows it.
        dimension: The number of variables, or `None` for a problem that has its own.
        **options: Other keys of `[problem]`, such as `shift` or `instance`.

    Examples:
        >>> sphere = asyncde.problem("sphere", 2)
        >>> sphere([3, 4]), sphere.optimum
        (25.0, 0.0)
    """
    with within("problem"):
        table = plain({"name": name, "dimension": dimension, **options}, Path.cwd())
        if has_names(table.get("bounds")):
            raise ScenarioError("named variables belong in a scenario. Give pairs.", "bounds")
        for key in table.keys() & REFINING_KEYS:
            raise ScenarioError("it belongs in a scenario, or in the call of minimize.", key)
        built: Problem = checked(ProblemTable, table).build()
        return replace(built, recipe=(_rebuilt, (name, dimension, options)))
