"""A user's trigger, selection or replacement, with the parameters that the scenario gives it."""

import copy
import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

from asyncde.inputs.code import misfit, name_of, resolve
from asyncde.inputs.errors import ScenarioError, suggest, warn
from asyncde.inputs.values import checked

_CHECKED = {key: kind for kind in (int, float, bool, str) for key in (kind, kind.__name__)}
_BY_NAME = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY


def own_copy(table: Mapping[str, Any], *arguments: str) -> Any:
    """The policy for one island and one run, so that no state leaks to another.

    Besides `function`, `table` has its parameters. A class gets them when it is made, and anything
    else with each call, after the `arguments`.
    """
    given = dict(table)
    policy = resolve(code := given.pop("function"))
    is_class = isinstance(policy, type)
    if given or is_class:
        skipped = 0 if is_class else len(arguments)
        given = _checked(policy, name_of(code), copy.deepcopy(given), skipped)
    try:
        policy = policy(**given) if is_class else copy.deepcopy(policy)
        policy = partial(policy, **given) if given and not is_class else policy
        cause = misfit(policy, len(arguments))
    except TypeError as error:
        cause = str(error)
    except ValueError as error:
        if not given:
            raise
        raise ScenarioError(f"{name_of(code)} refuses {given}: {error}") from error
    if cause is not None:
        raise ScenarioError(
            f"it cannot be copied for each island and called as f({', '.join(arguments)}): {cause}."
        )
    return policy


def warn_if_taken(code: Any, key: str) -> None:
    """`key` is the engine's, so a parameter of that name keeps its default."""
    if key in _named(_parameters(resolve(code))):
        warn(
            f"The scenario's {key} is applied by asyncde, and does not reach the parameter {key} "
            f"of {name_of(code)}. Rename that parameter to set it."
        )


def _parameters(policy: Any) -> list[inspect.Parameter]:
    try:
        return [*inspect.signature(policy).parameters.values()]
    except ValueError:  # A built-in that does not tell its signature.
        return []


def _named(parameters: list[inspect.Parameter]) -> dict[str, inspect.Parameter]:
    return {parameter.name: parameter for parameter in parameters if parameter.kind in _BY_NAME}


def _checked(policy: Any, name: str, given: dict[str, Any], skipped: int) -> dict[str, Any]:
    """A parameter that is annotated as a number, a truth value or text must get one."""
    parameters = _parameters(policy)
    known = _named(parameters[skipped:])
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    for key, value in given.items():
        if key not in known and not takes_any:
            raise ScenarioError(f"{name} has no such parameter. {suggest(key, known)}", key)
        hint = known[key].annotation if key in known else None
        if isinstance(hint, type | str) and hint in _CHECKED:
            given[key] = checked(_CHECKED[hint], value, key)
    for key, parameter in known.items():
        if parameter.default is parameter.empty and key not in given:
            raise ScenarioError(f"{name} needs this parameter. Add it.", key)
    return given
