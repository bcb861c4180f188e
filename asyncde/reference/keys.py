"""Every key of a scenario or a study, with its kind of value, default, unit and description.

The names, types and defaults are read from the tables and catalogues that check a scenario. The
sentences are in `descriptions/`, apart from the source, because an edit to a module that kernels
import would compile them all again. There each section is named after the class or function that
declares the keys, and a subclass inherits its bases' sections. An entry is the description
itself, or a table of these:

    about    the description
    unit     unless it follows from the type, as for a duration
    default  in words, if the code's own default does not say it
    takes    if a validator hides the type: names from `kinds.NAMED`, classes of tables and
             "quoted" values, joined by `|`, after an optional `list of`, `one or more` or `each`
"""

import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import BaseModel

from asyncde.evolution.optimizer import DE
from asyncde.hardware.distributions import DISTRIBUTIONS
from asyncde.inputs.catalogue import REQUIRED, Catalogue, parameters
from asyncde.inputs.values import Table
from asyncde.migration.communication import COMMUNICATION
from asyncde.migration.emigration import SELECTIONS
from asyncde.migration.immigration import REPLACEMENTS
from asyncde.migration.topologies import TOPOLOGIES
from asyncde.migration.triggers import TRIGGERS
from asyncde.reference import kinds
from asyncde.reference.kinds import Kind
from asyncde.scenario.evolution import EvolutionTable
from asyncde.scenario.hardware import HardwareTable
from asyncde.scenario.settings import Settings
from asyncde.scenario.updating import STEADY_KEYS
from asyncde.study.definition import StudyTable

CATALOGUES: tuple[Catalogue[Any], ...] = (
    TOPOLOGIES,
    TRIGGERS,
    SELECTIONS,
    REPLACEMENTS,
    COMMUNICATION,
    DISTRIBUTIONS,
)
# Keys that are taken out of a table before its own are checked.
_TAKEN_OUT: dict[Any, dict[str, tuple[Any, Any]]] = {
    Settings: {"study": (StudyTable, None)},
    HardwareTable: {"platform": (str, None)},
    EvolutionTable: parameters(DE) | dict.fromkeys(STEADY_KEYS, (Any, None)),
}
_LISTS: dict[str, Callable[[Kind], Kind]] = {
    "list of ": kinds.list_of,
    "one or more ": kinds.one_or_more,
    "each ": lambda kind: kinds.one_or_more(kind, "or a list with one for each island"),
}


@dataclass(frozen=True)
class Key:
    name: str
    kind: Kind
    default: Any  # REQUIRED, or None if it has no value of its own.
    default_in_words: str
    unit: str
    about: str


@cache
def descriptions() -> dict[str, dict[str, Any]]:
    files = sorted(Path(__file__).with_name("descriptions").glob("*.toml"))
    return {k: v for file in files for k, v in tomllib.loads(file.read_text("utf-8")).items()}


def sections_of(owner: Any) -> list[str]:
    """Those that may describe its keys, the nearest first."""
    lineage = (
        [EvolutionTable, DE] if owner is EvolutionTable else getattr(owner, "__mro__", [owner])
    )
    return [kind.__name__ for kind in lineage]


def keys_of(owner: Any) -> list[Key]:
    """Of a table, or of a catalogue's entry."""
    if isinstance(owner, type) and issubclass(owner, BaseModel):
        hints = get_type_hints(owner, include_extras=True)
        declared = {
            name: (hints[name], REQUIRED if field.is_required() else field.default)
            for name, field in owner.model_fields.items()
        }
    else:
        declared = parameters(owner)
    declared = declared | _TAKEN_OUT.get(owner, {})
    return [_key(owner, name, *rest) for name, rest in declared.items()]


def _key(owner: Any, name: str, hint: Any, default: Any) -> Key:
    entry: dict[str, str] = {}
    for section in reversed(sections_of(owner)):
        own = descriptions().get(section, {}).get(name, {})
        entry |= {"about": own} if isinstance(own, str) else own
    kind = _parsed(entry["takes"]) if "takes" in entry else kinds.kind_of(hint)
    in_words, about = entry.get("default", ""), " ".join(entry.get("about", "").split())
    default = None if in_words or default in ([], {}) else default
    return Key(name, kind, default, in_words, entry.get("unit", kind.unit), about)


def _parsed(takes: str) -> Kind:
    for start, wrap in _LISTS.items():
        if takes.startswith(start):
            return wrap(_parsed(takes.removeprefix(start)))
    first, _, rest = takes.partition(" | ")
    if rest:
        return kinds.any_of(_parsed(first), _parsed(rest))
    if first.startswith('"'):
        return kinds.one_of(first.strip('"'))
    if first in kinds.NAMED:
        return kinds.NAMED[first]
    return kinds.table({model.__name__: model for model in _subclasses(Table)}[first])


def _subclasses(base: type[Table]) -> Iterator[type[Table]]:
    for kind in base.__subclasses__():
        yield from (kind, *_subclasses(kind))


def tables() -> dict[type[BaseModel], str]:
    """Every table that a file can hold, in the file's order, with the dotted key that holds it."""
    found: dict[type[BaseModel], str] = {}

    def visit(model: type[BaseModel], path: str) -> None:
        found[model] = path
        for key in keys_of(model):
            for inner in key.kind.tables:
                if inner not in found:
                    visit(inner, f"{path}.{key.name}".lstrip("."))

    visit(Settings, "")
    return found


def summary_of(entry: Callable[..., Any]) -> str:
    """What a catalogue's entry does: its docstring, on one line."""
    return " ".join((entry.__doc__ or "").split())
