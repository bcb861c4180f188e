"""Scenario files, and the plain data that they and Python mappings are turned into."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from asyncde.inputs.code import IN_FILE, is_object, placeholder
from asyncde.inputs.errors import ScenarioError, suggest, within
from asyncde.inputs.formats.source import file_table
from asyncde.inputs.readings import current
from asyncde.inputs.text import check_nesting, is_file, read_text, shipped, too_deep
from asyncde.inputs.values import map_leaves

_PATH_KEYS = ("topology", "file", "files", "data", "network", "trace", "platform", "start")
# Text in these is a variable's choice, however much it looks like a path or like code.
_VALUE_KEYS, _VALUE_PATHS = {"bounds", "x0", "x"}, ("problem.bounds", "problem.x0")
_DEEPEST = 30
_STRINGS = (
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
)
_BRACKETS = re.compile(rf"{_STRINGS}|#.*|[][{{}}]")
_SPACES = re.compile(rf"{_STRINGS}|#.*|\xa0")
_PART = rf"(?>{_STRINGS}|[\w-]++)"
_KEYS = re.compile(rf"(?P<deep>(?:{_PART}[ \t\xa0]*+\.[ \t\xa0]*+){{{_DEEPEST + 1}}})|{_PART}|#.*")


def find_scenario(name: str | os.PathLike[str]) -> Path:
    """A file, or else the shipped scenario of that name."""
    if is_file(path := Path(name)):
        return path
    sims = shipped("sims")
    key = path.as_posix().removeprefix("sims/").removesuffix(".toml")
    if key in sims and path.name == key.rpartition("/")[2]:
        return sims[key]
    raise ScenarioError(
        f"there is no file {str(name)!r}, and no shipped scenario of that name. "
        + ("Check the path." if path.suffix else suggest(key, sims))
    )


def with_platform(hardware: dict[str, Any]) -> dict[str, Any]:
    """A [hardware] table over that of its platform: a shipped one, or a file. Given keys win."""
    if "platform" not in hardware:
        return hardware
    name, platforms = hardware["platform"], shipped("topologies/platforms")
    with within("hardware.platform", name):
        if not isinstance(name, str) or not (name in platforms or "." in name):
            raise ScenarioError(f"no such platform. {suggest(name, platforms)}")
        file = platforms.get(name, Path(name))
        is_simgrid = file.suffix.lower() == ".xml"
        base = {"network": str(file)} if is_simgrid else read_scenario(file).get("hardware")
        if not isinstance(base, dict) or "platform" in base:
            raise ScenarioError("the file needs a [hardware] table, without a platform of its own.")
    if not is_simgrid:
        current().lines.append(f"{file.name}: a platform that sets {', '.join(base) or 'nothing'}")
    merged = base | {key: value for key, value in hardware.items() if key != "platform"}
    for key, own in hardware.items():  # `column` and `unit` may be for the platform's own file.
        if key in base and isinstance(own, dict) and own and own.keys() <= {"column", "unit"}:
            theirs = file_table(base[key]) if isinstance(base[key], str) else base[key]
            merged[key] = theirs | own if isinstance(theirs, dict) else own
    if all(isinstance(table.get("faults"), dict) for table in (base, hardware)):
        merged["faults"] = base["faults"] | hardware["faults"]
    if "jitter" not in hardware and isinstance(hardware.get("evaluation"), dict):
        merged.pop("jitter", None)  # The distribution brings its own spread.
    return merged


def read_scenario(file: Path) -> dict[str, Any]:
    _check_depth(text := read_text(file), file.name)
    try:  # Web pages and word processors put in no-break spaces.
        tables = tomllib.loads(_SPACES.sub(lambda m: " " if m[0] == "\xa0" else m[0], text))
    except (ValueError, RecursionError) as error:
        raise ScenarioError(
            f'{file.name} is not valid TOML: {error}. Write text in straight quotes ("5 ms"), '
            "numbers with a decimal point (0.5), true and false in lower case, and each key once."
        ) from None
    read: dict[str, Any] = plain(tables, file.absolute().parent)
    return read


def _check_depth(text: str, subject: str) -> None:
    """Before tomllib sees it, whose memory grows as the square of a dotted key's length."""
    check_nesting(text, _BRACKETS, _DEEPEST, subject)
    if any(match["deep"] for match in _KEYS.finditer(text)):
        raise too_deep(subject, _DEEPEST)


def parse_value(text: str) -> Any:
    """A value from the command line: TOML if it is that, and otherwise the text itself."""
    if re.search(r"[\[{\n]", text):
        _check_depth(text, "a value of --set")
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text
    return value


def plain(value: Any, folder: Path, key: str = "", depth: int = 0) -> Any:
    """A copy made of dicts, lists and Python's scalars, with paths taken from `folder`.

    A key whose value is None is left out.
    """
    if depth > _DEEPEST or (depth == 0 and key.count(".") > _DEEPEST):
        raise too_deep("the scenario", _DEEPEST)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    holds_values = key in _VALUE_KEYS or key.startswith(_VALUE_PATHS)
    holds_values |= key == "start" and isinstance(value, list | tuple)
    if isinstance(value, Mapping):
        items = ((k, v) for k, v in value.items() if v is not None)
        return {k: plain(v, folder, "x" if holds_values else str(k), depth + 1) for k, v in items}
    if holds_values and isinstance(value, list | tuple | range | Iterator):
        return [plain(item, folder, "x", depth + 1) for item in value]
    if isinstance(value, list | tuple | range | Iterator):
        rows = list, tuple  # A trace's own rows are no paths.
        return [plain(v, folder, "" if isinstance(v, rows) else key, depth + 1) for v in value]
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, str) and not holds_values:
        return _anchored(value, folder, key.rpartition(".")[2])
    return value


def _anchored(text: str, folder: Path, key: str) -> str:
    if key == "command":  # It runs in another folder.
        return str(folder / text) if text.startswith(("./", "../")) else text
    if code := IN_FILE.fullmatch(text):
        return f"{folder / os.path.expanduser(code['file'])}:{code['name']}"  # noqa: PTH111
    if key not in _PATH_KEYS or (key in ("topology", "platform") and "." not in text):
        return text
    path = folder / os.path.expanduser(text)  # noqa: PTH111 (pathlib's raises for an unknown user)
    ships = key in ("topology", "file") and any(
        file.name == text for file in shipped("topologies").values()
    )
    return text if ships and not is_file(path) else str(path)


def storable(value: Any) -> Any:
    """`value` with a placeholder for each Python object in it."""
    return map_leaves(lambda leaf: placeholder(leaf) if is_object(leaf) else leaf, value)
