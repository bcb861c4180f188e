"""MPADE: mean errors on CEC 2014 at D = 30, against six rivals."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from asyncde.papers.agreement import matches_column
from asyncde.papers.paper import Paper, means, sample, side_by_side, table
from asyncde.papers.verdicts import (
    NOT_RUN,
    UNDECIDED,
    Finding,
    Verdicts,
    all_of,
    better_overall,
    controlled,
    holds,
    lower,
    resting_on,
)
from asyncde.report.figures import INK, panels, scale_for
from asyncde.report.study_plots import plot_convergence
from asyncde.study.comparison import CEC_ZERO, Comparison
from asyncde.study.study import Study

GUESSED = "PDE", "MPDE", "RRBMPDE", "SCoPTDE"  # We could not obtain their papers.
RIVALS = "JADE", "SaDE", *GUESSED
ABLATED = "MPADE without migration"
CYCLE = 101  # 100 generations, then the migration.


def _published() -> pd.DataFrame:
    return table("mpade_cec2014_d30").pivot(
        index="function", columns="algorithm", values="mean_error"
    )


def _best_of_five(ours: pd.DataFrame) -> Finding:
    """By the means. A shared first place counts."""
    ours = ours[["MPADE", *GUESSED]].dropna()
    if ours.empty:
        return NOT_RUN
    own, best_rival = ours["MPADE"], ours[list(GUESSED)].min(axis=1)
    best, tied = int((own <= best_rival).sum()), (own == best_rival).sum()
    evidence = f"the lowest mean on {best} of {len(ours)}, {tied} of them shared"
    if len(ours) < 30:
        return Finding(UNDECIDED, f"{evidence}; the paper has 30 cases")
    return holds(best >= 18, evidence)


def judge(runs: pd.DataFrame) -> Verdicts:
    def on(functions: list[int], better: str, worse: str) -> Finding:
        sides = {f: [sample(runs, variant=v, f=f) for v in (better, worse)] for f in functions}
        return all_of({f"f{f}": lower(a, b) for f, (a, b) in sides.items()})

    ours = means(runs, "f").reindex(columns=["MPADE", *RIVALS])
    printed = pd.DataFrame({"mean": _published()["MPADE"], "floor": CEC_ZERO, "runs": 30})
    overall = {rival: better_overall(ours["MPADE"], ours[rival], 30, "split") for rival in RIVALS}
    overall |= {rival: resting_on(f"{rival}'s settings", overall[rival]) for rival in GUESSED}
    return {
        "The table's MPADE column": matches_column(
            runs.assign(cell=runs["f"].map("f{}".format)), "MPADE", printed.rename("f{}".format)
        ),
        "Lower error than JADE on f9, f11, f13 and f16": on([9, 11, 13, 16], "MPADE", "JADE"),
        "JADE is better on the separable f8 and f10": on([8, 10], "JADE", "MPADE"),
        "Lower error than JADE on f1 and the hybrids": on([1, *range(17, 23)], "MPADE", "JADE"),
        "Migration helps on f11": on([11], "MPADE", ABLATED),
        **{f"Significantly better than {rival} overall": overall[rival] for rival in RIVALS},
        "Best of the five multi-population variants on 18 of 30 functions": resting_on(
            "the other four's settings", _best_of_five(ours)
        ),
    }


def jumps(history: pd.DataFrame) -> Finding:
    """Whether the islands' bests get worse, on average, at three quarters of the migrations.

    Once the islands have converged, a change is only rounding, and is not counted either way.
    """
    bests = history.groupby("generation")["current_f"].mean()
    changes = bests.diff()[CYCLE::CYCLE]
    changes = changes[changes.abs() > CEC_ZERO]
    if changes.empty:
        return NOT_RUN
    worse = int((changes > 0).sum())
    evidence = f"worse at {worse} of {len(changes)} such times"
    return holds(worse >= 0.75 * len(changes), evidence)


def _history_on_f11(study: Study, variant: str = "MPADE") -> pd.DataFrame | None:
    runs = study.runs
    rows = runs.index[(runs["variant"] == variant) & (runs["problem"] == "cec2014/f11")]
    return study.rerun(int(rows[0])).history if len(rows) else None


def judge_course(study: Study) -> Verdicts:
    histories = (_history_on_f11(study, variant) for variant in ("MPADE", ABLATED))
    ours, control = (NOT_RUN if history is None else jumps(history) for history in histories)
    claim = "The islands' bests jump at each migration (one run on f11, until it converges)"
    return {claim: controlled(ours, ABLATED, control)}


def beside(runs: pd.DataFrame) -> pd.DataFrame:
    return side_by_side(means(runs, "f"), _published(), ("MPADE", *RIVALS))


def figures(study: Study) -> Iterator[tuple[str, Figure]]:
    errors = Comparison(study)
    tasks = [t for t in errors.tasks if t.rpartition("f")[2] in ("1", "8", "9", "11", "13", "17")]
    yield "Convergence", plot_convergence(errors, tasks=tasks)
    if (history := _history_on_f11(study)) is not None:
        figure, (axes,) = panels(1, height=1.8)
        bests = history.pivot(index="generation", columns="island", values="current_f") - 1100
        axes.plot(bests, color=INK, linewidth=0.5, alpha=0.5)
        scale_for(axes, bests.to_numpy())
        axes.set(xlabel="generation", ylabel="error")
        yield "Each island's best in one run on f11", figure


PAPER = Paper(
    citation='J. Ramos Seguí, "MPADE: An Improved Adaptive Multi-Population Differential Evolution'
    ' Algorithm based on JADE"',
    quick={
        "study.runs": 5,
        "study.vary.problem.name": [f"cec2014/f{k}" for k in (1, 8, 9, 11, 13, 17)],
    },
    assumptions="The paper gives no p, c or repair rule: we take JADE's. CR's deviation is the "
    "0.2 of its equations. SaDE redraws a strategy's CRm after a window without success, as its "
    "authors' code does. Nearly all settings of PDE, MPDE, RRBMPDE and SCoPTDE are ours, so claims "
    "about them stay undecided. Our copy of their table ends at f22.",
    judge=judge,
    beside=beside,
    figures=figures,
    judge_course=judge_course,
)
