"""Catalogues: the things that a scenario picks by name, such as topologies and triggers.

An entry is a function, whose keyword-only arguments are its parameters, or a struct, whose
fields with defaults are. So a parameter's type and default stand once, beside its use.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Generic, TypeAlias, TypeVar, get_type_hints

from asyncde.compiled.structs import Struct
from asyncde.inputs.code import is_code
from asyncde.inputs.errors import ScenarioError, suggest, within
from asyncde.inputs.values import checked, map_leaves

T = TypeVar("T")
REQUIRED: Any = inspect.Parameter.empty
Choice: TypeAlias = dict[str, Any]  # "name", and a checked value for every parameter.


def parameters(entry: Callable[..., Any]) -> dict[str, tuple[Any, Any]]:
    """The type and the default of each of an entry's parameters."""
    if isinstance(entry, type) and issubclass(entry, Struct):
        unused = getattr(entry, "unused", ())
        return {
            k: (entry.hints.get(k, Any), v) for k, v in entry.defaults.items() if k not in unused
        }
    function: Any = entry
    return _keyword_arguments(function)


@cache
def _keyword_arguments(entry: Callable[..., Any]) -> dict[str, tuple[Any, Any]]:
    hints = get_type_hints(entry, include_extras=True)
    arguments = inspect.signature(entry).parameters.values()
    return {a.name: (hints[a.name], a.default) for a in arguments if a.kind is a.KEYWORD_ONLY}


def checked_parameters(entry: Callable[..., Any], name: str, given: Mapping[str, Any]) -> Choice:
    known = parameters(entry)
    for key in given:
        if key not in known:
            raise ScenarioError(f"{name} has no such parameter. {suggest(key, known)}", str(key))
    values = {}
    for key, (hint, default) in known.items():
        if key in given:
            values[key] = checked(hint, given[key], key)
        elif default is REQUIRED:
            raise ScenarioError(f"{name} needs this parameter. Add it.", key)
        else:
            values[key] = default
    return values


def _storable(value: object) -> None:
    if not (isinstance(value, int | float | str) or callable(value)):
        raise ScenarioError(
            "a result could not store it. Give numbers, text, true or false, or lists or tables "
            "of those.",
            value=value,
        )


class Catalogue(Generic[T]):
    """`custom`, if given, wraps a user's function or class, which it gets as `function`.

    It also gets the keys that are not its own parameters, which are meant for that code.
    """

    def __init__(
        self,
        kind: str,
        entries: Mapping[str, Callable[..., T]],
        custom: Callable[..., T] | None = None,
    ) -> None:
        self.kind = kind
        self.entries = dict(entries)
        self._all = self.entries | ({"custom": custom} if custom else {})

    def check(self, value: object) -> Choice:
        """From a name, a table with a name and parameters, or a user's code."""
        if "custom" in self._all and is_code(value):
            value = {"name": "custom", "function": value}
        given = dict(value) if isinstance(value, Mapping) else {"name": value}
        if "name" not in given:
            raise ScenarioError(f"name the {self.kind}. {suggest('', self.entries)}", "name")
        name: Any = given.pop("name")
        if "custom" in self._all and is_code(name):
            if "function" in given:
                raise ScenarioError("the name is the function already. Remove it.", "function")
            name, given = "custom", given | {"function": name}
        entry, theirs = self.find(name), {}
        if name == "custom":  # Checking them means importing the code, which is for a plan to do.
            theirs = {key: given.pop(key) for key in [*given] if key not in parameters(entry)}
            for key, item in theirs.items():
                with within(str(key)):
                    map_leaves(_storable, item)
        return {"name": name} | checked_parameters(entry, name, given) | theirs

    def find(self, name: object) -> Callable[..., T]:
        if not isinstance(name, str) or name not in self._all:
            raise ScenarioError(f"no such {self.kind}. {suggest(name, self.entries)}", value=name)
        return self._all[name]

    def build(self, choice: Choice, *arguments: Any) -> T:
        given = dict(choice)
        return self._all[given.pop("name")](*arguments, **given)
