"""The JSON Schema of a scenario or study file, in draft 7, which editors support best."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from asyncde.algorithms.registry import OPTIMIZERS, PRESETS
from asyncde.hardware.distributions import DISTRIBUTIONS
from asyncde.inputs.catalogue import REQUIRED, Catalogue
from asyncde.inputs.formats.source import FileKeys
from asyncde.migration.communication import COMMUNICATION
from asyncde.migration.topologies import TOPOLOGIES
from asyncde.problems.named import PROBLEMS
from asyncde.reference.keys import CATALOGUES, Key, keys_of, summary_of, tables
from asyncde.reference.kinds import NAMED, Schema, one_or_more, reference
from asyncde.scenario.evolution import EvolutionTable
from asyncde.scenario.faults import TraceTable
from asyncde.scenario.settings import Settings


def json_schema() -> Schema:
    definitions = {model.__name__: _table(keys_of(model)) for model in tables()}
    definitions |= {catalogue.kind: _choice(catalogue) for catalogue in CATALOGUES}
    definitions |= _study_parts() | {
        "algorithm": {"anyOf": [_named(name, preset.summary) for name, preset in PRESETS.items()]},
        "optimizer": {"enum": list(OPTIMIZERS.entries)},
        "problem": {"enum": list(PROBLEMS)},
        EvolutionTable.__name__: _evolution(),
        TraceTable.__name__: _table([*keys_of(TraceTable), *keys_of(FileKeys)]),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "An asyncde scenario or study",
        **definitions.pop(Settings.__name__),
        "definitions": definitions,
    }


def _described(key: Key) -> Schema:
    text = key.about + f" Unit: {key.unit}." * bool(key.unit)
    text += f" Default: {key.default_in_words}." * bool(key.default_in_words)
    default = {} if key.default is None or key.default is REQUIRED else {"default": key.default}
    # Draft 7 ignores whatever stands beside a $ref.
    shape = {"allOf": [key.kind.schema]} if "$ref" in key.kind.schema else key.kind.schema
    return {"description": text} | default | shape


def _table(keys: Iterable[Key], **more: Schema) -> Schema:
    keys = list(keys)
    return {
        "type": "object",
        "properties": more | {key.name: _described(key) for key in keys},
        "required": [*more, *(key.name for key in keys if key.default is REQUIRED)],
        "additionalProperties": False,
    }


def _named(name: str, about: str) -> Schema:
    return {"const": name, "description": about}


def _choice(catalogue: Catalogue[Any]) -> Schema:
    """A name, or a table with the name and its parameters."""
    forms = []
    for name, entry in catalogue.entries.items():
        keys, named = keys_of(entry), _named(name, summary_of(entry))
        forms.append(_table(keys, name=named))
        if catalogue is not DISTRIBUTIONS and all(key.default is not REQUIRED for key in keys):
            forms.append(named)
    if catalogue is DISTRIBUTIONS:
        forms.append(_table(keys_of(FileKeys), name={"const": "samples"}) | {"required": ["file"]})
    elif catalogue not in (TOPOLOGIES, COMMUNICATION):  # A user's policy, with any parameters.
        code = NAMED["code"].schema
        forms += [code, {"type": "object", "properties": {"name": code}, "required": ["name"]}]
    return {"anyOf": forms}


def _evolution_keys() -> Iterator[Key]:
    """Those of all optimizers. Where several have a key of one name, the first describes it."""
    general = {key.name: key for key in keys_of(EvolutionTable)}
    holders: dict[str, dict[str, Key]] = {}
    for name, optimizer in OPTIMIZERS.entries.items():
        for key in keys_of(optimizer):
            holders.setdefault(key.name, {})[name] = key
    yield from general.values()
    for name, by_optimizer in holders.items():
        if name not in general:
            key = next(iter(by_optimizer.values()))
            yield replace(key, about=f"For {', '.join(by_optimizer)}. {key.about}")


def _evolution() -> Schema:
    """Defaults depend on the optimizer, and a user's own optimizer may have any keys."""
    keys = [replace(key, kind=one_or_more(key.kind), default=None) for key in _evolution_keys()]
    ours = one_or_more(NAMED["optimizer"]).schema
    return {
        "type": "object",
        "properties": _table(keys)["properties"],
        "if": {"properties": {"optimizer": ours}},
        "then": {"propertyNames": {"enum": [key.name for key in keys]}},
    }


def _study_parts() -> dict[str, Schema]:
    """A study changes parts of values too, so only the names of tables and keys are checked."""
    names: Schema = {}
    for top in keys_of(Settings):
        names[top.name] = {"description": top.about}
        for model in top.kind.tables:
            is_open = model is EvolutionTable
            keys = list(_evolution_keys()) if is_open else keys_of(model)
            inner = {key.name: {"description": key.about} for key in keys}
            names[top.name] |= {"properties": inner, "additionalProperties": is_open}
            names |= {f"{top.name}.{name}": about for name, about in inner.items()}
    parts = "|".join(re.escape(name) for name in names if "." in name)
    changes: Schema = {
        "type": "object",
        "properties": names,
        "patternProperties": {rf"^(evolution|{parts})\.": {}},
        "additionalProperties": False,
    }
    where = {"type": "object", "description": "The values of the axes to which the keys apply."}
    override = changes | {"properties": names | {"where": where}, "required": ["where"]}
    return {
        "changes": changes,
        "variants": {"type": "object", "additionalProperties": reference("changes")},
        "axes": changes | {"additionalProperties": reference("variants")},
        "overrides": {"type": "array", "items": override},
    }
