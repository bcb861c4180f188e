"""ADLEDE, OSS and EIS: generations to reach 0.01 on the sphere, at D = 30 and 300."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from asyncde.papers.agreement import matches_table, with_enough_runs
from asyncde.papers.paper import Paper, sample, table, tidy
from asyncde.papers.verdicts import NOT_RUN, UNDECIDED, Finding, Verdicts, all_of, lower
from asyncde.report.figures import COLOURS, panels
from asyncde.study.study import Study

VARIANTS = "ADLEDE", "OSS", "EIS"
DIMENSIONS = 30, 300


def _needed(runs: pd.DataFrame) -> pd.DataFrame:
    needed = runs["generations"].where(runs["stop_reason"] == "target")
    return runs.assign(needed=needed.fillna(np.inf))


def _fewer(runs: pd.DataFrame, a: str, b: str, dimension: int) -> Finding:
    first, second = (sample(runs, "needed", variant=v, D=dimension) for v in (a, b))
    if len(first) and len(second) and np.isinf([*first, *second]).all():
        return Finding(UNDECIDED, "no run of either converges")
    finding = lower(first, second)
    return replace(finding, evidence=finding.evidence.replace("inf", "never"))


def _cheapest(runs: pd.DataFrame, dimension: int) -> Finding:
    if not np.isfinite(sample(runs, "needed", D=dimension)).all():
        return Finding(UNDECIDED, "not all runs converge")
    own, *others = (sample(runs, "evaluations", variant=v, D=dimension) for v in VARIANTS)
    return all_of(
        {name: lower(own, other) for name, other in zip(VARIANTS[1:], others, strict=True)}
    )


def _table(runs: pd.DataFrame) -> Finding:
    """Our mean must lie between the paper's fewest and most generations."""
    cell = "{0[0]} (D = {0[1]})".format
    printed = table("adlede_sphere").set_index(["algorithm", "dimension"])
    cells = printed[["mean_generation", "min_generation", "max_generation"]]
    cells = cells.set_axis(["paper", "from", "to"], axis=1).set_axis(printed.index.map(cell))
    converged = runs.assign(needed=runs["needed"].replace(np.inf, np.nan))
    ours = converged.groupby(["variant", "D"], sort=False)["needed"].mean()
    wrong = ours.reindex([("OSS" if v == "ADLEDE" else "ADLEDE", d) for v, d in ours.index])
    ours, wrong = (side.set_axis([*map(cell, ours.index)]) for side in (ours, wrong))
    found = matches_table(ours, cells, {"with islands and one population swapped": wrong})
    return with_enough_runs(found, int(runs.groupby(["variant", "D"]).size().min()), 20)


def _comparisons(runs: pd.DataFrame) -> Verdicts:
    cases = [(variant, d) for d in DIMENSIONS for variant in VARIANTS[1:]]
    return {
        "OSS and EIS need fewer generations than ADLEDE": all_of(
            {f"{v} at D = {d}": _fewer(runs, v, "ADLEDE", d) for v, d in cases}
        ),
        "EIS needs fewer generations than OSS": all_of(
            {f"D = {d}": _fewer(runs, "EIS", "OSS", d) for d in DIMENSIONS}
        ),
        "Where all converge (D = 30), ADLEDE is cheapest, in evaluations": _cheapest(runs, 30),
    }


def judge(runs: pd.DataFrame) -> Verdicts:
    own = _needed(runs[runs["setting"] == "printed"])
    agreement = _table(own) if len(own) else NOT_RUN
    return {"The table's mean generations": agreement} | _comparisons(own)


def leads(curves: pd.DataFrame) -> Finding:
    """Compares the errors at a tenth and at nine tenths of the shortest run."""
    runs = [
        [run for _, run in curves[curves["variant"] == v].groupby("run")] for v in ("OSS", "EIS")
    ]
    if not all(runs):
        return NOT_RUN
    shortest = min(run["evaluations"].max() for side in runs for run in side)

    def at(share: float, side: list[pd.DataFrame]) -> np.ndarray:
        return np.exp(
            [np.interp(share * shortest, r["evaluations"], np.log(r["best_f"])) for r in side]
        )

    oss, eis = runs
    return all_of(
        {"early": lower(at(0.1, oss), at(0.1, eis)), "late": lower(at(0.9, eis), at(0.9, oss))}
    )


def judge_course(study: Study, setting: str = "printed") -> Verdicts:
    curves = study.curves()
    own = (curves["problem.dimension"] == 30) & (curves["evolution.setting"] == setting)
    return {"OSS leads early and EIS late (D = 30)": leads(curves[own])}


def beyond(study: Study) -> Verdicts:
    """The fitted setting is ours, so it passes no verdict on the authors."""
    runs = tidy(study)
    found = _comparisons(_needed(runs[runs["setting"] == "fitted"])) | judge_course(study, "fitted")
    return {f"{claim}, with our fitted setting": finding for claim, finding in found.items()}


def beside(runs: pd.DataFrame) -> pd.DataFrame:
    runs = _needed(runs).replace({"needed": {np.inf: np.nan}})
    printed = table("adlede_sphere").set_index(["dimension", "algorithm"])
    printed = printed.rename_axis(["D", "variant"])
    columns = {
        "paper: success": printed["convergence_rate"],
        "paper: generations": printed["mean_generation"],
    }
    for setting, own in runs.groupby("setting", sort=False):
        needed = own.groupby(["D", "variant"])["needed"]
        columns[f"{setting}: success"] = needed.count() / needed.size()
        for name, statistic in (("generations", "mean"), ("fewest", "min"), ("most", "max")):
            columns[f"{setting}: {name}"] = needed.agg(statistic)
    cases = runs[["D", "variant"]].drop_duplicates().sort_values("D", kind="stable")
    return pd.DataFrame(columns).reindex(pd.MultiIndex.from_frame(cases)).reset_index()


def figures(study: Study) -> Iterator[tuple[str, Figure]]:
    runs = tidy(study)
    cases = list(runs[runs["run"] == 0].groupby(["setting", "D"], sort=False))
    figure, every = panels(len(cases))
    for axes, ((setting, dimension), rows) in zip(every, cases, strict=True):
        for colour, row in zip(COLOURS, rows.index, strict=False):
            best = study.rerun(row).history.groupby("generation")["best_f"].min().cummin()
            axes.semilogy(best, color=colour, label=rows["variant"][row])
        axes.set(title=f"{setting} setting, D = {dimension}", xlabel="generation")
        axes.set_ylabel("best value")
    every[0].legend(frameon=False)
    yield "The first run of each variant, by generation", figure


PAPER = Paper(
    citation='R. Huang, J. Tian, J. Wang and J. Kang, "Research on the Multi-population '
    'Differential Evolution Algorithm and the Performance"',
    quick={"study.runs": 10, "study.vary.problem.dimension": [30]},
    assumptions='The paper never gives P_l. "Printed" keeps its MP = 0.01 and assumes P_l = 1. '
    '"Fitted" (MP = 0.1, P_l = 0.6, in place) was tuned to the row D = 30, so it is no evidence of '
    "what the authors ran, and the verdicts do not use it. We also assume clip repair, a ring for "
    "EIS, and that the population size is each island's. A mean of generations is that of the runs "
    "that converge.",
    judge=judge,
    beside=beside,
    figures=figures,
    judge_course=judge_course,
    beyond=beyond,
)
