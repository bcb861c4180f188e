"""The kinds of value that keys take, each in words for the manual and as a JSON Schema.

The schema checks the shape of a file. Rules that join several keys are left to the scenario.
"""

import json
import re
from dataclasses import dataclass, replace
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from asyncde.inputs.units import Bandwidth, Duration, PositiveDuration
from asyncde.inputs.values import Name, OneOrMore

Schema = dict[str, Any]
# pydantic's name for a bound, JSON Schema's, and ours.
_BOUNDS = (
    ("ge", "minimum", "≥"),
    ("gt", "exclusiveMinimum", ">"),
    ("le", "maximum", "≤"),
    ("lt", "exclusiveMaximum", "<"),
)
_NOUNS = re.compile(r"\b(integer|number|name|duration|table|trigger)\b")


@dataclass(frozen=True)
class Kind:
    """`words` may link to a heading of the reference. `tables` are those that `schema` names."""

    words: str
    schema: Schema
    unit: str = ""
    tables: tuple[type[BaseModel], ...] = ()


def reference(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def any_of(*kinds: Kind) -> Kind:
    if len(kinds) == 1:
        return kinds[0]
    return Kind(
        " or ".join(kind.words for kind in kinds),
        {"anyOf": [kind.schema for kind in kinds]},
        next((kind.unit for kind in kinds if kind.unit), ""),
        tuple(table for kind in kinds for table in kind.tables),
    )


def list_of(kind: Kind) -> Kind:
    schema = {"type": "array", "items": kind.schema}
    return replace(kind, words="list of " + _NOUNS.sub(r"\1s", kind.words), schema=schema)


def one_or_more(kind: Kind, words: str = "or a list of them") -> Kind:
    return replace(any_of(kind, list_of(kind)), words=f"{kind.words}, {words}")


def one_of(*values: object) -> Kind:
    return Kind(" or ".join(f"`{json.dumps(value)}`" for value in values), {"enum": list(values)})


def table(model: type[BaseModel]) -> Kind:
    words = "table with `file`" if "file" in model.model_fields else "table"
    return Kind(f"[{words}](#{model.__name__})", reference(model.__name__), tables=(model,))


def _quantity(words: str, unit: str) -> Kind:
    schema = {"type": ["number", "string"], "minimum": 0, "pattern": r"^\s*\+?\.?\d"}
    return Kind(words, schema, unit)


NAMED = {
    "anything": Kind("anything", {}),
    "boolean": Kind("`true` or `false`", {"type": "boolean"}),
    "integer": Kind("integer", {"type": "integer"}),
    "number": Kind("number", {"type": "number"}),
    "text": Kind("text", {"type": "string"}),
    "file": Kind("file name", {"type": "string"}),
    "list": Kind("list", {"type": "array"}),
    "table": Kind("table", {"type": "object"}),
    "name": Kind("name or number", {"type": ["string", "integer"]}),
    "code": Kind("[your code](#your-code)", {"type": "string", "pattern": ":"}),
    "duration": _quantity("[duration](#units)", "seconds"),
    "bandwidth": _quantity("[bandwidth](#units)", "bytes a second"),
    "distribution": Kind("[distribution](#distributions)", reference("distribution")),
    "topology": Kind("[topology](#topologies)", reference("topology")),
    "trigger": Kind("[trigger](#triggers)", reference("trigger")),
    "selection": Kind("[selection policy](#selection-policies)", reference("selection")),
    "replacement": Kind("[replacement policy](#replacement-policies)", reference("replacement")),
    "communication": Kind("[mode](#communication-modes)", reference("communication")),
    "algorithm": Kind("name of a preset", reference("algorithm")),
    "optimizer": Kind("name of an optimizer", reference("optimizer")),
    "problem": Kind("name of a problem", reference("problem")),
    "changes": Kind("table of scenario keys", reference("changes")),
    "variants": Kind("table of tables", reference("variants")),
    "axes": Kind("table of lists", reference("axes")),
    "overrides": Kind("list of tables", reference("overrides")),
}
_PLAIN = {bool: "boolean", int: "integer", float: "number", str: "text", dict: "table"}
_BY_VALIDATOR = [
    (get_args(hint)[1], name)
    for hint, name in (
        (Duration, "duration"),
        (PositiveDuration, "duration"),
        (Bandwidth, "bandwidth"),
        (Name, "name"),
    )
]


def kind_of(hint: Any) -> Kind:
    """From a key's annotation."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _annotated(arguments[0], arguments[1:])
    if origin in (Union, UnionType):
        return any_of(*(kind_of(part) for part in arguments if part is not NoneType))
    if origin is Literal:
        return one_of(*arguments)
    if origin is list:
        return NAMED["list"] if arguments[0] is Any else list_of(kind_of(arguments[0]))
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        return table(hint)
    return NAMED[_PLAIN.get(origin or hint, "anything")]


def _annotated(hint: Any, marks: tuple[Any, ...]) -> Kind:
    for validator, name in _BY_VALIDATOR:
        if validator in marks:
            return NAMED[name]
    if get_args(OneOrMore)[1] in marks:
        return one_or_more(kind_of(get_args(hint)[0]))
    kind = kind_of(hint)
    rules = [rule for mark in marks for rule in getattr(mark, "metadata", [mark])]
    bounds = {b: getattr(rule, b[0]) for rule in rules for b in _BOUNDS if hasattr(rule, b[0])}
    words = ", ".join(f"{sign} {value:.4g}" for (_, _, sign), value in bounds.items())
    schema = kind.schema | {keyword: value for (_, keyword, _), value in bounds.items()}
    return replace(kind, words=f"{kind.words} {words}".rstrip(), schema=schema)
