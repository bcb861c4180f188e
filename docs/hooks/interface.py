"""A hook of MkDocs that makes a page for each public module, which mkdocstrings fills in."""

import inspect
import re
import tomllib
from collections.abc import Iterator
from dataclasses import is_dataclass
from pathlib import Path

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

import asyncde

HERE = Path(__file__).parent
PUBLIC_NAMES = HERE.parent.parent / "tests/fixtures/public-names.txt"
MEMBERS = tomllib.loads((HERE / "members.toml").read_text("utf-8"))


def on_files(files, config):
    for module, names in public_names().items():
        content = "\n\n".join(module_page(module, names))
        files.append(File.generated(config, f"reference/{module}.md", content=content))
    return files


def on_page_content(html, page, **_):
    """A docstring names a page by its file, which here becomes a link."""
    if not page.file.src_uri.startswith("reference/"):
        return html
    return re.sub(r"docs/([\w-]+)\.md", lambda found: link_to(found[1]), html)


def link_to(name: str) -> str:
    heading = (HERE.parent / f"{name}.md").read_text("utf-8").partition("\n")[0]
    return f'<a href="../{name}.html">{heading.lstrip("# ").replace("`", "")}</a>'


def public_names() -> dict[str, dict[str, list[str]]]:
    """For each module, its public names, each with its public members."""
    modules: dict[str, dict[str, list[str]]] = {}
    for dotted in sorted(set(re.findall(r"(?m)^[a-zA-Z][\w.]*", PUBLIC_NAMES.read_text()))):
        parts = dotted.split(".")
        is_module = inspect.ismodule(getattr(asyncde, parts[0]))
        module, name, *member = parts if is_module else ["asyncde", *parts]
        members = modules.setdefault(module, {}).setdefault(name, [])
        members += member
    return modules


def module_page(module: str, names: dict[str, list[str]]) -> Iterator[str]:
    is_top = module == "asyncde"
    path, found = (
        ("asyncde", asyncde) if is_top else (f"asyncde.{module}", getattr(asyncde, module))
    )
    yield f"# `{path}`\n\n{inspect.getdoc(found)}"
    yield (HERE / "python.md").read_text("utf-8")
    written = MEMBERS if is_top else MEMBERS.get(module, {})
    for name in sorted(names, key=lambda name: (name[0].isupper(), name)):
        if isinstance(own := written.get(name, {}), str):
            yield f"## {name}\n\n{own}"
            continue
        thing = getattr(found, name)
        members = [member for member in names[name] if member not in own]
        members = [member for member in members if has_own_docstring(thing, member, written)]
        # Users get such objects and never make them.
        options = {"members": members or False, "merge_init_into_class": not is_dataclass(thing)}
        yield f"::: {path}.{name}\n    options: {options}"
        if own:
            yield f"### Other attributes {{ #{path}.{name}-attributes }}"
            yield from (f"`{member}`\n:   {about}" for member, about in own.items())


def has_own_docstring(kind: type, member: str, written: dict) -> bool:
    """It is false for a member that a base class describes, and an error if nothing does."""
    for base in kind.__mro__:
        if member in written.get(base.__name__, {}):
            return False
        thing = vars(base).get(member)
        if hasattr(thing, "__get__") and thing.__doc__ not in (None, type(thing).__doc__):
            return base is kind
    raise PluginError(f"{kind.__name__}.{member} needs a docstring, or a line in members.toml.")
