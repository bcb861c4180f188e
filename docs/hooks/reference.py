"""A hook of MkDocs that makes the pages of keys, optimizers and commands from the code."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import typer
from mkdocs.structure.files import File

from asyncde.algorithms.registry import OPTIMIZERS, PRESETS
from asyncde.cli import app
from asyncde.inputs.catalogue import REQUIRED
from asyncde.inputs.toml import toml_value
from asyncde.reference.keys import CATALOGUES, keys_of, summary_of, tables
from asyncde.scenario.evolution import EvolutionTable

HERE = Path(__file__).parent
# Each kind of choice: its heading, and what stands under it.
CHOICES = {
    "topology": ("Topologies", "These are the values of `migration.topology`."),
    "trigger": ("Triggers", "These are the values of `migration.trigger`."),
    "selection": ("Selection policies", "These values of `migration.select` say who is sent."),
    "replacement": ("Replacement policies", "These values of `migration.replace` say who goes."),
    "communication": ("Communication modes", "These are the values of `migration.communication`."),
    "distribution": (
        "Distributions",
        'Write one as a table, such as `{ name = "exponential", mean = "5 ms" }`. For a speed, '
        "its parameters are plain numbers and not durations.",
    ),
}
# Keys that take tables of more than one form.
FORMS = {"_GraphKeys": " as a file", "_NetworkKeys": " as a file", "NetworkTable": " as a table"}


def on_files(files, config):
    pages = {"keys": keys_page(), "optimizers": optimizers_page(), "commands": commands_page()}
    for name, parts in pages.items():
        files.append(File.generated(config, f"reference/{name}.md", content="\n\n".join(parts)))
    return files


def preamble(name: str) -> str:
    return (HERE / f"{name}.md").read_text("utf-8")


def default_of(key) -> str:
    return key.default_in_words or (
        "none" if key.default is None else f"`{toml_value(key.default)}`"
    )


def entry(key, prefix: str = "") -> str:
    default = "required" if key.default is REQUIRED else default_of(key)
    needed = default.startswith("required")
    facts = [f"Type: {key.kind.words}", f"It is {default}" if needed else f"Default: {default}"]
    facts += [f"Unit: {key.unit}"] * bool(key.unit)
    anchor = f"{{ #{prefix}{key.name} }}" * bool(prefix)
    term = f"`{prefix}{key.name}`{anchor}"
    return f"{term}\n:   {key.about}\n\n    {'. '.join(facts)}.\n    {{ .facts }}"


def keys_page() -> Iterator[str]:
    yield preamble("keys")
    for model, path in tables().items():
        form = FORMS.get(model.__name__, "")
        title = f"### `{path}`{form}" if "." in path else f"## `[{path}]`"
        yield f"{title if path else '## The top of the file'} {{ #{model.__name__} }}"
        if model is EvolutionTable:
            yield (
                "These are the keys of classic DE. [Other optimizers](optimizers.md) have their "
                "own keys and defaults. Each key may be a list with a value for each island."
            )
        yield from (
            entry(key, f"{path}." * bool(path and "." not in path)) for key in keys_of(model)
        )
    for catalogue in CATALOGUES:
        heading, introduction = CHOICES[catalogue.kind]
        yield f"## {heading}\n\n{introduction}"
        own = {name: keys_of(thing) for name, thing in catalogue.entries.items()}
        common = [key for key in next(iter(own.values())) if all(key in k for k in own.values())]
        if common:
            yield from ("Each of them takes this parameter:", *map(entry, common))
        for name, thing in catalogue.entries.items():
            yield f"#### `{name}` {{ #{catalogue.kind}-{name} }}\n\n{summary_of(thing)}"
            yield from (entry(key) for key in own[name] if key not in common)


def optimizers_page() -> Iterator[str]:
    yield preamble("optimizers")
    rows = ["| preset | optimizer | summary |", "|---|---|---|"]
    for name, preset in PRESETS.items():
        optimizer = preset.optimizer
        rows.append(f"| `{name}` | [`{optimizer}`](#{optimizer}) | {preset.summary} |")
    yield "\n".join(rows)
    general = {key.name: key for key in keys_of(EvolutionTable)}
    introduced = {}
    for name, optimizer in OPTIMIZERS.entries.items():
        yield f"## `{name}` {{ #{name} }}"
        module = inspect.getmodule(optimizer)
        if (first := introduced.setdefault(module, name)) != name:
            yield f"Its source and our assumptions are given under [`{first}`](#{first})."
        else:
            yield "This is classic DE (Storn & Price 1997)." if name == "de" else module.__doc__
        keys = keys_of(optimizer)
        usual = [k for k in keys if k.name in general and k.about == general[k.name].about]
        links = (f"[`{k.name}`](keys.md#evolution.{k.name}) = {default_of(k)}" for k in usual)
        yield f"It has these keys of classic DE: {', '.join(links)}."
        yield from (entry(key) for key in keys if key not in usual)


def commands_page() -> Iterator[str]:
    yield preamble("commands")
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        written = {p.name: p.metavar or p.name.upper() for p in arguments}
        for option in command.params:
            if option not in arguments:
                value = "" if option.is_flag else f" {option.metavar or 'N'}"
                written[option.name] = option.opts[0] + value
        needed = [written[p.name] for p in command.params if p.required]
        more = ["[OPTIONS]"] * (len(needed) < len(written))
        yield f"## `asyncde {name}`\n\n```text\n{' '.join(['asyncde', name, *needed, *more])}\n```"
        yield re.sub(r"(\[\w+\])", r"`\1`", inspect.cleandoc(command.help))
        for p in command.params:
            default = f" The default is `{p.default}`." * bool(p.default and not p.required)
            yield f"`{written[p.name]}`\n:   {p.help}{default}"
