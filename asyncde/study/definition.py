"""The [study] table, and the cells that it spans. A cell is one scenario, for many seeds."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any

from asyncde.inputs.code import Code, is_code, name_of
from asyncde.inputs.errors import ScenarioError, suggest, within
from asyncde.inputs.values import Count, Table, at_most, checked
from asyncde.problems.classic import CLASSIC
from asyncde.problems.foreign.adapters import adapter_of
from asyncde.problems.named import PROBLEMS
from asyncde.scenario.files import plain
from asyncde.scenario.scenario import changed
from asyncde.scenario.settings import Settings

MOST_CELLS, MOST_RUNS = 100_000, 10_000_000
Label = str | int | float | bool


class StudyTable(Table):
    runs: Annotated[Count, at_most(MOST_RUNS)] = 30
    vary: dict[str, Any] = {}
    variants: dict[str, dict[str, Any]] = {}
    only: dict[str, list[Label]] = {}
    overrides: list[dict[str, Any]] = []
    baseline: dict[str, Label] = {}
    target: float | None = None
    measure: Code = None
    files: list[str] = []


@dataclass(frozen=True)
class Axis:
    """A column of the study's rows, and for each of its labels the keys that it sets."""

    name: str
    levels: list[tuple[Label, dict[str, Any]]]

    @property
    def sets_the_task(self) -> bool:
        """Whether it changes the problem, so that errors along it cannot be compared."""
        return any(key.partition(".")[0] == "problem" for _, keys in self.levels for key in keys)


@dataclass(frozen=True)
class Cell:
    labels: dict[str, Label]
    given: dict[str, Any]
    table: StudyTable


def study_table(given: Mapping[str, Any]) -> StudyTable:
    table: StudyTable = checked(StudyTable, given.get("study", {}), "study")
    return table


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML turns an unquoted dotted key into nested tables; this turns them back."""
    for key, value in table.items():
        whole = prefix + key
        nests = isinstance(value, dict) and value and (prefix or "." not in key)
        is_choice = nests and prefix and value.keys() & {"name", "file"}
        if nests and not is_choice and whole.partition(".")[0] in (*Settings.model_fields, "study"):
            yield from _dotted(value, whole + ".")
        else:
            yield whole, value


def _labels(values: list[Any]) -> list[Label]:
    """The values themselves if they make one plain column; otherwise text."""
    kinds = {float if type(value) is int else type(value) for value in values}
    if len(kinds) == 1 and kinds <= {str, float, bool}:
        return [name_of(v) if isinstance(v, str) and Path(v).is_absolute() else v for v in values]
    texts = [v if isinstance(v, str) else _text(v) for v in values]
    return [text if texts.count(text) == 1 else f"{text} #{n}" for n, text in enumerate(texts, 1)]


def _text(value: Any) -> str:
    if isinstance(value, dict) and "name" in value:
        details = [f"{key}={_text(item)}" for key, item in value.items() if key != "name"]
        name = name_of(value["name"]) if is_code(value["name"]) else str(value["name"])
        return name + (f"({', '.join(details)})" if details else "")
    if isinstance(value, dict | list | bool):
        return json.dumps(value, default=name_of, ensure_ascii=False)
    if adapter := adapter_of(value):
        return adapter.name()
    return name_of(value) if callable(value) else str(value)


def _suites(names: list[Any]) -> list[Any]:
    """A suite's name, or a pattern such as "cec2014/f2?", stands for its problems."""
    expanded = []
    for name in names:
        found = [p for p in PROBLEMS if fnmatchcase(p, str(name)) or p.startswith(f"{name}/")]
        expanded += list(CLASSIC) if name == "classic" else found or [name]
    return expanded


def _axis(name: str, values: Any) -> Axis:
    is_key = name.partition(".")[0] in Settings.model_fields
    if name == "seed":
        raise ScenarioError("the study sets the seeds, so that runs are paired. Use study.runs.")
    is_tables = isinstance(values, dict) and all(isinstance(v, dict) for v in values.values())
    levels: list[tuple[Label, dict[str, Any]]]
    if not is_key and is_tables:
        levels = [(label, dict(_dotted(keys))) for label, keys in values.items()]
        if any("seed" in keys for _, keys in levels):
            raise ScenarioError("a variant cannot set the seed: runs are paired. Remove it.")
    elif not is_key:
        raise ScenarioError(f"no such key. {suggest(name.split('.')[0], Settings.model_fields)}")
    else:
        if name == "problem.name":
            values = _suites([values] if isinstance(values, str) else values)
        if not isinstance(values, list):
            raise ScenarioError("it should be a list of the values to try.", value=values)
        levels = [(label, {name: v}) for label, v in zip(_labels(values), values, strict=True)]
    if not levels or len({label for label, _ in levels}) < len(levels):
        raise ScenarioError("it needs at least one value, and none twice.", value=values)
    return Axis(name, levels)


def axes_of(table: StudyTable) -> list[Axis]:
    axes = []
    if table.variants:
        with within("study.variants"):
            axes.append(_axis("variant", table.variants))
    for name, values in dict(_dotted(table.vary)).items():
        with within(f"study.vary.{name}"):
            axes.append(_axis(name, values))
    if (cells := math.prod(len(axis.levels) for axis in axes)) > MOST_CELLS:
        raise ScenarioError(
            f"it has {cells:,} combinations, and the limit is {MOST_CELLS:,}. Vary less.", "study"
        )
    _check_labels("baseline", {name: [label] for name, label in table.baseline.items()}, axes)
    return axes


def _check_labels(key: str, wanted: Mapping[str, list[Label]], axes: list[Axis]) -> None:
    known = {axis.name: [label for label, _ in axis.levels] for axis in axes}
    for name, labels in wanted.items():
        if name not in known:
            raise ScenarioError(f"it is not varied. {suggest(name, known)}", f"study.{key}.{name}")
        for label in labels:
            if label not in known[name]:
                advice = suggest(label, map(str, known[name]))
                raise ScenarioError(f"no such value. {advice}", f"study.{key}.{name}", label)


def _overrides(table: StudyTable, labels: Mapping[str, Label], axes: list[Axis]) -> dict[str, Any]:
    """The keys that `study.overrides` sets for the combination with these labels."""
    keys: dict[str, Any] = {}
    for override in table.overrides:
        own, where = dict(override), override.get("where")
        if not where or not isinstance(own.pop("where"), dict):
            example = 'where = { "problem.name" = ["sphere"] }'
            raise ScenarioError(f"each needs a table such as {example}.", "study.overrides", own)
        if "seed" in own:
            raise ScenarioError("runs are paired, so it cannot set the seed.", "study.overrides")
        wanted = {name: v if isinstance(v, list) else [v] for name, v in _dotted(where)}
        _check_labels("overrides.where", wanted, axes)
        if all(labels[name] in values for name, values in wanted.items()):
            keys.update(_dotted(own))
    return keys


def cells_of(given: Mapping[str, Any], axes: list[Axis]) -> list[Cell]:
    cells = []
    for levels in itertools.product(*(axis.levels for axis in axes)):
        labels = {axis.name: label for axis, (label, _) in zip(axes, levels, strict=True)}
        own = dict(given)
        try:
            for _, keys in levels:
                own = changed(own, keys)
            own = changed(own, _overrides(study_table(own), labels, axes))
            table = study_table(own)
        except ScenarioError as mistake:
            raise in_cell(mistake, labels) from None
        own.pop("study", None)
        if all(labels.get(name) in wanted for name, wanted in table.only.items()):
            cells.append(Cell(labels, plain(own, Path.cwd()), table))
    if not cells:
        raise ScenarioError("no combination is left. Name values that are varied.", "study.only")
    if (runs := sum(cell.table.runs for cell in cells)) > MOST_RUNS:
        raise ScenarioError(f"it has {runs:,} runs, and the limit is {MOST_RUNS:,}.", "study")
    return cells


def in_cell(mistake: ScenarioError, labels: Mapping[str, Label]) -> ScenarioError:
    if where := ", ".join(f"{name} = {label}" for name, label in labels.items()):
        mistake.problem += f" (Where {where}.)"
    return mistake
