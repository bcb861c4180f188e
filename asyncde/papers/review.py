"""A paper's experiment, and its review: verdicts, our numbers beside theirs, and figures."""

import os
import textwrap
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from asyncde.inputs.errors import ScenarioError, StudyFailure, suggest
from asyncde.inputs.text import shipped
from asyncde.papers import adlede, asdivamp, cooperative, ksde, mpade
from asyncde.papers.paper import tidy
from asyncde.papers.verdicts import NOT_REPRODUCED, REPRODUCED, UNDECIDED, RankSum, Verdicts
from asyncde.problems.cec.suites import DATA_VARIABLE
from asyncde.report.findings import caveats
from asyncde.report.page import Page
from asyncde.report.pages import study_tables
from asyncde.scenario.scenario import changed, given_by
from asyncde.study.comparison import Comparison
from asyncde.study.study import Study

PAPERS = {
    "mpade": mpade.PAPER,
    "adlede": adlede.PAPER,
    "asdivamp": asdivamp.PAPER,
    "ksde": ksde.PAPER,
    "cooperative": cooperative.PAPER,
}
VERDICTS = (
    "Where the evidence says “x against y”, these are two medians, and the claim is that x is the "
    "better one. The rules for the verdicts are at the end of this page."
)
RULES = (
    "A comparison is reproduced if the rank-sum test finds the claimed difference. It is not "
    "reproduced if the test finds the opposite, and otherwise it is undecided.",
    "A claim to be no worse is reproduced if the test does not find it worse in 10 runs or more.",
    "A claim with several parts gets the worst of their verdicts, unless it says how many of them "
    "must hold.",
    "A claim about a whole suite gets the paper's own test, on the mean of each function. That is "
    "Friedman's test, or Wilcoxon's signed-rank test, in which R+ is the sum of the ranks in "
    "favour of the claim and R− the sum of those against it.",
    "A table is reproduced if three quarters of our means agree with it, in as many runs as the "
    "paper made. The control must also fail that check. The control is the wrong algorithm that "
    "comes nearest to the table.",
    "A claim stays undecided if it rests on our guess at a rival's settings, or if none of its "
    "runs converged.",
)
CELLS = (
    "Our mean agrees with the paper's if it lies in the range shown. The range allows 3 standard "
    "errors, from the paper's standard deviation, and the paper's rounding. If the paper gives no "
    "deviation, the range runs from its fewest to its most generations, or else it allows a factor "
    "of 2. For a printed mean up to 1e-8, it allows a factor of 100 or a tenth of the exponent, "
    "whichever is more. On CEC functions, a printed 0 stands for 1e-8."
)
TESTS = (
    "Each row is Wilcoxon's two-sided rank-sum test on two samples. The first median belongs to "
    "the side that the claim favours, and the result says whether that side is lower or higher. A "
    "test passes if p is below the level. That is 0.05, divided by the number of comparisons if "
    "any one of them would prove the claim. A study's own report pairs the seeds and corrects for "
    "all its tests at once, so it may find fewer differences."
)
BEYOND = "These questions are ours, not the authors'. They are not counted among the claims."
_ANSWERS = {REPRODUCED: "yes", NOT_REPRODUCED: "no", UNDECIDED: "unclear"}


def experiment(
    paper: str, quick: bool, changes: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The study to run, and what a reader must know about it."""
    if paper not in PAPERS:
        raise ScenarioError(f"no such paper. {suggest(paper, PAPERS)}", "paper", paper)
    given = given_by(shipped("sims")[f"papers/{paper}"])
    given = changed(changed(given, PAPERS[paper].quick if quick else {}), changes)
    provisional = "This is a quick subset of the paper's protocol, so its verdicts are provisional."
    notes = [provisional] if quick else []
    if departures := [f"{k} = {value}" for k, value in changes.items() if k != "problem.data"]:
        notes.append(f"It departs from the paper's protocol: {'; '.join(departures)}.")
    problem = given.get("problem", {})
    has_data = os.environ.get(DATA_VARIABLE) or "data" in problem or "instance" in problem
    if paper == "asdivamp" and not has_data:
        given = changed(given, {"problem.instance": 1})
        notes.append(
            "Without the official CEC 2015 data, this runs on a generated instance, and makes no "
            f"comparison with the paper's table. Give the data in {DATA_VARIABLE}, or with "
            "--set problem.data=PATH."
        )
    return given, notes or ["This is the paper's full protocol."]


def _tests(findings: Verdicts) -> pd.DataFrame:
    rows = [(claim, *test) for claim, found in findings.items() for test in found.tests]
    return pd.DataFrame(rows, columns=["claim", *RankSum._fields])


def _cells(findings: Verdicts) -> pd.DataFrame:
    tables = {claim: found.cells for claim, found in findings.items() if found.cells is not None}
    return pd.concat(tables, names=["claim"]).reset_index("claim") if tables else pd.DataFrame()


class Review:
    """`verdicts` has the columns claim, verdict and evidence; `numbers` sets ours beside theirs.

    `beyond` answers questions that the authors did not ask.
    """

    def __init__(self, name: str, study: Study, notes: list[str]) -> None:
        self.name, self.paper, self.study = name, PAPERS[name], study
        self.notes = [*notes, *caveats(study), *self.paper.warnings]
        runs = tidy(study)
        if runs.empty:
            raise StudyFailure(f"No run finished. {' '.join(caveats(study))}")
        claims = self.paper.judge(runs) | self.paper.judge_course(study)
        ours = self.paper.beyond(study)
        self.verdicts = pd.DataFrame(
            [(claim, found.outcome, found.evidence) for claim, found in claims.items()],
            columns=["claim", "verdict", "evidence"],
        )
        self.beyond = pd.DataFrame(
            [(asked, _ANSWERS[found.outcome], found.evidence) for asked, found in ours.items()],
            columns=["is it so?", "answer", "evidence"],
        )
        self.numbers = self.paper.beside(runs)
        self._findings = claims | ours

    def summary(self) -> str:
        counts = Counter(self.verdicts["verdict"])
        sizes = sorted({cell["runs"] for cell in self.study.cells}, reverse=True)
        runs = " or ".join(map(str, sizes))
        return (
            f"Of {len(self.verdicts)} claims we reproduced {counts[REPRODUCED]} and did not "
            f"reproduce {counts[NOT_REPRODUCED]}, with {counts[UNDECIDED]} undecided. "
            f"That took {len(self.study.runs):,} runs, {runs} of each case."
        )

    tally = summary  # Released programs know it by this name.

    def as_text(self) -> str:
        lines = [self.paper.citation, *self.notes, self.summary()]
        indented = textwrap.TextWrapper(100, initial_indent=" " * 16, subsequent_indent=" " * 16)
        for claim, verdict, evidence in self.verdicts.itertuples(index=False):
            lines += [f"{verdict:<16}{claim}", indented.fill(evidence)]
        return "\n".join(lines)

    def page(self) -> Page:
        findings = [self.paper.citation, self.summary(), *self.notes, self.paper.assumptions]
        page = Page(f"Reproducing {self.name}", findings)
        page.add_table("Verdicts", VERDICTS, self.verdicts)
        page.add_table("Beyond the paper", BEYOND, self.beyond)
        note = "These are means over the runs, unless a heading says otherwise."
        numbers = self.numbers.rename(columns={"f": "function", "D": "dimension"})
        page.add_table("Our numbers", note, numbers)
        for heading, figure in self.paper.figures(self.study):
            page.add_figure(heading, "", figure)
        page.add_table("The printed table, cell by cell", CELLS, _cells(self._findings))
        page.add_table("The tests behind the evidence", TESTS, _tests(self._findings))
        page.add_table(*study_tables(Comparison(self.study))["summary"])
        page.add_list("How the claims are judged", RULES)
        return page
