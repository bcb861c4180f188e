"""The error for a mistake in a scenario, the warning for a likely one, and help in wording them."""

import difflib
import reprlib
import sys
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 160
_CALLERS = "asyncde", "pydantic", "contextlib"  # Their frames lie between the user's and `warn`.


class ScenarioError(ValueError):
    """A mistake in a scenario. Its text names the key, the cause and the fix."""

    __module__ = "asyncde"

    def __init__(self, problem: str, key: str = "", value: object = ...) -> None:
        super().__init__(problem)
        self.problem = problem
        self.key = key
        self.shown = "" if value is ... else _brief.repr(value)

    def __str__(self) -> str:
        subject = " = ".join(filter(None, (self.key, self.shown)))
        return f"{subject}: {self.problem}" if subject else self.problem

    def place(self, outer: str, value: object = ...) -> None:
        """Say that the mistake lies in the key `outer`, whose value is `value`."""
        if not (self.key or self.shown or value is ...):
            self.shown = _brief.repr(value)
        joint = "." if outer and self.key and not self.key.startswith("[") else ""
        self.key = outer + joint + self.key


class ScenarioWarning(UserWarning):
    """The scenario can run, but part of it is unused or may not mean what its author thinks."""

    __module__ = "asyncde"


def warn(text: str) -> None:
    """Issue a ScenarioWarning, at the line of the user's code that led to it."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _CALLERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, ScenarioWarning, stacklevel=level)


def warned_already() -> AbstractContextManager[None]:
    """For checking a scenario again, as a worker does, whose author has had its warnings."""
    return warnings.catch_warnings(action="ignore", category=ScenarioWarning)


class Failure(RuntimeError):
    """A run or a study could not go on, for a reason that its message gives in full."""


class StudyFailure(Failure):
    """Of a study."""


class within:
    """Attribute the block's mistakes to `key`."""

    def __init__(self, key: str, value: object = ...) -> None:
        self.key, self.value = key, value

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, mistake: object, traceback: object) -> None:
        if isinstance(mistake, ScenarioError):
            mistake.place(self.key, self.value)


def closest(word: object, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    spellings = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(str(word).lower()[:100], spellings, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else None


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the likeliest of the `known` names, or else all of them."""
    names = list(known)
    if match := closest(word, names):
        return f"Did you mean {match!r}?"
    if not names:
        return "Remove it."
    return f"Choose from {', '.join(names)}." if len(names) < 30 else "See `asyncde list`."
