"""KSDE: mean values on Yao's 13 functions at D = 30, against four rivals."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from asyncde.papers.agreement import matches_column
from asyncde.papers.paper import Paper, means, sample, side_by_side, table
from asyncde.papers.verdicts import (
    NOT_RUN,
    REPRODUCED,
    UNDECIDED,
    Finding,
    Verdicts,
    all_of,
    holds,
    lower,
)
from asyncde.report.study_plots import plot_convergence, plot_ranks
from asyncde.study import statistics
from asyncde.study.comparison import ALPHA, TOO_FEW, Comparison
from asyncde.study.study import Study

RIVALS = "CoDE", "jDE", "JADE", "MPEDE"
ABLATED = "KSDE without scalars"
# Errors up to these are rounding in the usual formulas, which the paper prints at the optimum.
FLOORS = {8: 1e-11, 9: 1.8e-15, 10: 8.9e-16, 11: 1.2e-16, 12: 1.58e-32, 13: 1.36e-32}


def without_rounding(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.assign(value=runs["value"].mask(runs["value"] <= runs["f"].map(FLOORS), 0.0))


def ranks_first(ours: pd.DataFrame, name: str) -> Finding:
    values = ours.reindex(columns=[name, *RIVALS]).dropna()
    if values.empty:
        return NOT_RUN
    ranks, _, p = statistics.friedman(values)
    evidence = ", ".join(f"{n} {rank:.2f}" for n, rank in zip(values, ranks, strict=True))
    evidence += f"; p = {p:.2g}"
    if len(values) < 13:
        return Finding(UNDECIDED, f"{evidence}; the paper has 13 functions")
    return holds(ranks[0] < ranks[1:].min() and p < ALPHA, evidence)


def _best_on(runs: pd.DataFrame, f: int) -> Finding:
    """Against each rival. One that finds the optimum in every run is best, even in a tie."""
    own = sample(runs, variant="KSDE", f=f)
    parts = {name: lower(own, sample(runs, variant=name, f=f)) for name in RIVALS}
    found = all_of(parts)
    if found.outcome == REPRODUCED:
        return replace(found, evidence="beats all four")
    if NOT_RUN in parts.values() or own.any() or TOO_FEW in found.evidence:
        rest = all_of({name: part for name, part in parts.items() if part.outcome != REPRODUCED})
        return replace(found, evidence=rest.evidence)
    tied = ", ".join(name for name, part in parts.items() if part.outcome == UNDECIDED)
    return replace(found, outcome=REPRODUCED, evidence=f"always at the optimum, tied with {tied}")


def _column(runs: pd.DataFrame, name: str) -> Finding:
    printed = table("ksde_yao_d30").query(f"algorithm == '{name}'")
    printed = printed.assign(floor=printed["function"].map(FLOORS).fillna(0.0), runs=25)
    return matches_column(
        runs.assign(value=runs["best_f"], cell=runs["f"].map("f{}".format)),
        name,
        printed.set_index(printed["function"].map("f{}".format)),
    )


def judge(runs: pd.DataFrame) -> Verdicts:
    verdicts = {f"The table's {name} column": _column(runs, name) for name in ("KSDE", *RIVALS)}
    runs = without_rounding(runs)
    ours = means(runs, "f")
    ablated = ranks_first(ours, ABLATED)
    return verdicts | {
        "Best of the five on every function but f6": all_of(
            {f"f{f}": _best_on(runs, f) for f in range(1, 14) if f != 6}
        ),
        "First by Friedman's ranks": ranks_first(ours, "KSDE"),
        "The gain is due to clustering and soft islands": replace(
            ablated, evidence=f"then it should rank first without scalars too: {ablated.evidence}"
        ),
    }


def beside(runs: pd.DataFrame) -> pd.DataFrame:
    ours = means(runs.assign(value=runs["best_f"]), "f")
    theirs = table("ksde_yao_d30").pivot(index="function", columns="algorithm", values="mean")
    return side_by_side(ours, theirs, ("KSDE", *RIVALS))


def figures(study: Study) -> Iterator[tuple[str, Figure]]:
    errors = Comparison(study)
    yield "Convergence", plot_convergence(errors)
    yield "Friedman ranks, including KSDE without its scalar strategy", plot_ranks(errors)


PAPER = Paper(
    citation='X. Tan and S.-Y. Shin, "Differential Evolution with Multi-strategies based Soft '
    'Island Model", 2019',
    quick={"study.runs": 5},
    assumptions="We read the third strategy's a and b as single components, drawn once for each "
    "mutant, and assume k = 10, P = 0.9, the k-means set-up and resample repair. The rivals have "
    "their own papers' population sizes, and MPEDE archives only its first group's parents, as its "
    "authors' code does. On f8 to f13, errors no larger than rounding count as 0: "
    f"{', '.join(f'{floor:g}' for floor in FLOORS.values())}.",
    warnings=(
        "All 13 optima lie on the diagonal, where a point's components are all equal, and KSDE's "
        "scalar strategy is drawn to that line. With the optima moved off it, KSDE goes from first "
        "to last (asyncde study beyond/ksde-shifted), so do not expect this gain elsewhere.",
    ),
    judge=judge,
    beside=beside,
    figures=figures,
)
