"""`Explanation`, and making one."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from asyncde.explanation import wording
from asyncde.explanation.arms import Design, run_arms
from asyncde.explanation.findings import Findings, findings_of
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.surroundings import same_directory_afterwards
from asyncde.inputs.values import Count, checked
from asyncde.results.result import Displayed
from asyncde.scenario.settings import settings_of
from asyncde.study.study import Study

_WIDTH = 100


@dataclass(frozen=True)
class Explanation(Findings, Displayed):
    """What `explain` found. Printing it gives the answer, and then the details."""

    __module__ = "asyncde"

    @property
    def answer(self) -> str:
        """The two or three sentences with which the explanation opens."""
        return " ".join(wording.answer(self))

    def __str__(self) -> str:
        details = [
            textwrap.fill(text, _WIDTH, initial_indent="- ", subsequent_indent="  ")
            for text in wording.details(self)
        ]
        work = self.arms.loc[self.outcomes.columns, "evaluations"]
        arms = "; ".join(f"{arm} {count:,.0f}" for arm, count in work.items())
        footing = textwrap.fill(f"{wording.heading(self)}. Evaluations a run: {arms}.", _WIDTH)
        parts = textwrap.fill(self.answer, _WIDTH), "\n".join(details), footing
        return "\n\n".join(filter(None, parts))


def attribute(given: Mapping[str, Any], runs: int, compute: Callable[[Any], Study]) -> Explanation:
    """`compute` runs a study, and reuses the runs of its earlier calls."""
    if checked(Count, runs, "runs") < 2:
        raise ScenarioError("an interval needs at least 2. Use about 30.", "runs", runs)
    with same_directory_afterwards():  # Importing the objective may change it.
        design = Design.of(settings_of(given, quiet=True))
    return Explanation(**vars(findings_of(run_arms(design, given, runs, compute), design)))
