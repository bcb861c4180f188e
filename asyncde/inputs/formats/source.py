"""A file that is being read, with the keys `column` and `unit` that settle what it leaves open."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from asyncde.inputs.errors import ScenarioError, suggest
from asyncde.inputs.formats.cells import is_bare, parsed
from asyncde.inputs.formats.headings import Role, heading, unit_named
from asyncde.inputs.libraries import is_graph
from asyncde.inputs.readings import current, doubt
from asyncde.inputs.text import WINDOWS, read_bytes, text_and_encoding
from asyncde.inputs.units import LENGTH_UNITS, RATE_UNITS, TIME_UNITS, readable
from asyncde.inputs.values import Name, Table, checked
from asyncde.inputs.wording import quoted, span

_LONGEST_USUAL_LATENCY = 1  # Seconds. A message goes round the world in a fifth of that.


def _one_or_by_role(value: object) -> object:
    return checked(dict[str, Name] if isinstance(value, dict) else Name, value)


_Setting = Annotated[str | dict[str, str] | None, PlainValidator(_one_or_by_role)]


class FileKeys(Table):
    file: str | None = None
    column: _Setting = None
    unit: _Setting = None


class GraphKeys(FileKeys):
    graph: Any = None

    @model_validator(mode="after")
    def _is_a_file_or_a_graph(self) -> Self:
        if self.file is not None and self.graph is not None:
            raise ScenarioError("it has both a file and a graph. Remove one.")
        if self.file is None and not is_graph(self.graph):
            raise ScenarioError("it should be a networkx graph.", "graph", self.graph)
        return self


def file_table(value: Any) -> Any:
    """A file's name as a table. `--set` of a key beside a plain name leaves that under "name"."""
    if isinstance(value, str):
        return {"file": value}
    if isinstance(value, dict) and "name" in value:
        return {"file": value["name"]} | {k: v for k, v in value.items() if k != "name"}
    return value


def split_keys(table: Mapping[str, Any]) -> tuple[FileKeys, dict[str, Any]]:
    """The keys that concern the file, and the others."""
    rest = {key: value for key, value in table.items() if key not in FileKeys.model_fields}
    return checked(FileKeys, {key: table[key] for key in table if key not in rest}), rest


@dataclass(frozen=True, slots=True)
class Column:
    """A column or an attribute, with the role that it plays and the unit of its bare numbers."""

    role: Role
    index: int
    heading: str
    unit: str

    def __str__(self) -> str:
        return repr(self.heading) if self.heading else f"column {self.index + 1}"

    def with_unit(self, value: Any) -> Any:
        if not (self.unit and is_bare(value)):
            return value
        if self.unit not in self.role.units:
            example = next(u for u in ("ms", "Mbit/s", "km", "%") if u in self.role.units)
            raise ScenarioError(
                f"the unit of {self} is not clear from {self.unit!r}. Beside `file`, give it as in "
                f'unit = "{example}".'
            )
        return f"{value} {self.unit}"

    def number(self, place: str, value: object, parse: Callable[[Any], float]) -> float:
        return parsed(place, self.role.name, self.with_unit(value), parse)


class Source:
    """A plain `column` is for the first of the `roles`, and a plain `unit` for the first it fits.

    Without a file it stands for a networkx graph.
    """

    def __init__(self, keys: FileKeys, roles: Sequence[Role]) -> None:
        self.path = Path(keys.file or "")
        self.name = self.path.name if keys.file else "the graph"
        self.remarks: list[str] = []
        by_name = {role.name: role for role in roles}
        self.units = _units(keys.unit, by_name)
        self.main = roles[0]
        if isinstance(keys.unit, str) and self.main.units is TIME_UNITS:  # As in "weight", "km".
            self.main = by_name[next(iter(self.units))]
        named = {self.main.name: keys.column} if isinstance(keys.column, str) else keys.column
        self.columns = named or {}
        for name in self.columns.keys() - by_name.keys():
            raise ScenarioError(f"no such key. {suggest(name, by_name)}", f"column.{name}")

    def text(self) -> str:
        text, encoding = text_and_encoding(read_bytes(self.path), self.name)
        if encoding == WINDOWS:
            self.remarks.append(f"read as {WINDOWS}")
        return text

    def doubt(self, text: str) -> None:
        doubt(f"{self.name}: {text if self.path.name else text.replace('`file`', '`graph`')}")

    def report(self, text: str) -> None:
        """The file's line in a run's summary."""
        if self.path.name:
            current().lines.append(f"{self.name}: {'; '.join([text, *self.remarks])}")

    def named(self, role: Role, headings: Sequence[str]) -> int | None:
        """The column that `column` gives for this role, by its heading or by its number from 1."""
        if (wanted := self.columns.get(role.name)) is None:
            return None
        forms: tuple[Callable[[str], object], ...] = str, str.casefold, lambda h: heading(h).name
        for form in forms:
            fits = [k for k, text in enumerate(headings) if text and form(text) == form(wanted)]
            if len(fits) == 1:
                return fits[0]
        numbers = [str(k + 1) for k in range(len(headings))]
        return numbers.index(wanted) if wanted in numbers else None

    def fitting(self, role: Role, headings: Sequence[str], but: Collection[int] = ()) -> list[int]:
        """The columns that fit the role best."""
        if role.name in self.columns:
            return [] if (k := self.named(role, headings)) is None else [k]
        taken = {*but, *(self.named(Role(name, ()), headings) for name in self.columns)}
        ranks = {k: role.rank(text) for k, text in enumerate(headings) if k not in taken}
        best = min((rank for rank in ranks.values() if rank is not None), default=-1)
        return [k for k, rank in ranks.items() if rank == best]

    def find(self, role: Role, headings: Sequence[str], but: Collection[int] = ()) -> Column | None:
        if len(fits := self.fitting(role, headings, but)) > 1:
            raise self.unclear(role, headings, fits)
        return self.column(role, headings, fits[0]) if fits else None

    def column(self, role: Role, headings: Sequence[str], index: int) -> Column:
        text, given = headings[index], self.units.get(role.name)
        own = role.unit_in(text)
        if given and own in role.units and _size(own) != _size(given):
            raise ScenarioError(
                f"{self.name} gives another unit, in {text!r}. Remove one.", "unit", given
            )
        return Column(role, index, text, given or own)

    def unclear(self, role: Role, headings: Sequence[str], among: Sequence[int]) -> ScenarioError:
        """The error for a role that several columns, or none, are known to play."""
        if not among:
            return ScenarioError(f"{self.name} has no column for the {role.name}. Add one.")
        unique = [k for k in among if headings[k] and headings.count(headings[k]) == 1]
        choices = [headings[k] if k in unique else f"column {k + 1}" for k in among]
        if role.name in self.columns:
            return ScenarioError(
                f"{self.name} has no such column or attribute. Choose {quoted(choices, 'or')}.",
                "column",
                self.columns[role.name],
            )
        example = f'"{headings[among[-1]]}"' if among[-1] in unique else among[-1] + 1
        return ScenarioError(
            f"{self.name} does not make clear what gives the {role.name}: {quoted(choices, 'or')}. "
            f"Beside `file`, name one, as in {self.key_for(role)} = {example}."
        )

    def key_for(self, role: Role) -> str:
        return "column" if role is self.main else f"column.{role.name}"

    def left_out(self, names: Collection[str], kind: str, advice: str) -> None:
        if names:
            subject = (
                f"{kind}s {quoted(names)} are" if len(names) > 1 else f"{kind} {quoted(names)} is"
            )
            self.doubt(f"the {subject} not used. {advice}")

    def check_latencies(self, column: Column, bare: Collection[float]) -> None:
        """`bare` are those that had no unit from anywhere."""
        if bare and max(bare) >= _LONGEST_USUAL_LATENCY:
            self.doubt(
                f"{column} has no unit, so it counts as seconds, which gives latencies of "
                f'{span(bare, readable)}. Give the unit, even if it is "s", as in '
                f'{{ {"file" if self.path.name else "graph"} = ..., unit = "ms" }}.'
            )


def _size(unit: str) -> object:
    return (TIME_UNITS | RATE_UNITS | LENGTH_UNITS).get(unit)


def _units(given: str | dict[str, str] | None, roles: Mapping[str, Role]) -> dict[str, str]:
    units = {}
    for name, text in ({"": given} if isinstance(given, str) else given or {}).items():
        key = f"unit.{name}".rstrip(".")
        if name and name not in roles:
            raise ScenarioError(f"no such key. {suggest(name, roles)}", key)
        among, unit = [roles[name]] if name else list(roles.values()), unit_named(text)
        if not (fits := [role for role in among if unit in role.units]):
            examples = "ns", "us", "ms", "s", "min", "h", "d", "Mbit/s", "MB/s", "km", "%"
            usual = [u for u in examples if any(u in role.units for role in among)]
            raise ScenarioError(f"no such unit here. {suggest('', usual)}", key, text)
        units[fits[0].name] = unit
    return units
