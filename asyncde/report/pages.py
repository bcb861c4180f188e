"""The reports of a run, a study and an explanation. A brief one is for a notebook's cell."""

import pandas as pd

from asyncde.advice.advice import Advice
from asyncde.explanation.explanation import Explanation
from asyncde.inputs.errors import ScenarioError
from asyncde.report import study_plots
from asyncde.report.advice_page import advice_page
from asyncde.report.critical_difference import plot_critical_difference
from asyncde.report.ecdf_plot import plot_ecdf
from asyncde.report.explanation_page import explanation_page
from asyncde.report.figures import COLOURS
from asyncde.report.findings import FEWEST_RANKED, findings, is_ranked
from asyncde.report.page import Page
from asyncde.report.pair import Pair
from asyncde.report.pair_page import pair_page
from asyncde.report.run_page import run_page
from asyncde.results.result import Result
from asyncde.study.comparison import MOST_CURVES, Comparison, is_cec
from asyncde.study.in_force import IN_FORCE, as_text
from asyncde.study.nemenyi import nemenyi
from asyncde.study.store import CORE_TIME, NEWER_COLUMNS
from asyncde.study.study import COLUMNS, Study

# How a page heads the columns of a study's tables. Exported tables keep the short names.
_HEADINGS = {
    "std": "standard deviation",
    "+": "better (+)",
    "−": "worse (−)",
    "≈": "not told apart (≈)",
    "runs_needed": "runs needed",
    "A": "chance to win (A)",
    "A_low": "A from",
    "A_high": "A to",
    "p_holm": "corrected p",
    "mark": "result",
    "rank": "mean rank",
    "beats": "variants beaten",
    "critical_difference": "critical difference",
    "time": "time (s)",
    CORE_TIME: "share of core time used",
    "success": "share of runs that reached it",
    "expected_evaluations": "expected evaluations",
    "expected_time": "expected time (s)",
    "speedup": "speed-up",
}
_TERMS = (
    "A task is a problem that the study runs on. A variant is one of the settings that it "
    "compares, and a baseline is the variant that another is tested against. Two runs on the same "
    "task and seed are a pair. The number A is the chance that a run of a variant beats a run of "
    "its baseline, so 0.5 means no difference."
)


def study_tables(errors: Comparison) -> dict[str, tuple[str, str, pd.DataFrame]]:
    """By file name: a heading, a note and the table."""
    runs, target = errors.runs, errors.to_target()
    varied, unknown = runs["time"].nunique() > 1, bool(runs["optimum"].isna().any())
    no_optimum = " Where the optimum is unknown, the objective's value stands for the error."
    lacking = int((runs[CORE_TIME].isna() & (runs["time"] > 0)).sum())
    times = (
        "expected time to the target divided by the variant's. It is blank if either never reached "
        "the target, or if their targets differ"
        if len(target)
        else "mean length of a run divided by the variant's, whatever error each reached"
    )
    return {
        "summary": (
            f"Final {errors.quantity()}",
            "Lower is better."
            + " On CEC functions, errors up to 1e-8 count as 0." * bool(is_cec(runs).any())
            + no_optimum * (unknown and errors.quantity() != "objective value"),
            errors.summary(),
        ),
        "tally": (
            "Against the baseline",
            "This counts the tasks on which a variant is significantly better than its baseline, "
            "significantly worse, or neither. With fewer runs than are needed, even a variant that "
            "wins every pair may not count as better.",
            errors.mark_counts(),
        ),
        "tests": (
            "Tests",
            "Each row is Wilcoxon's signed-rank test on the pairs of runs. Holm's method corrects "
            "p for the number of rows. If the corrected p is below 0.05, the variant is better (+) "
            "or worse (−); otherwise the two are not told apart (≈). The 95% interval of A is not "
            "corrected and can be too narrow with few runs, so go by the result.",
            errors.tests(),
        ),
        "ranks": (
            "Friedman ranks",
            "Lower is better.",
            errors.ranks() if errors.baselines else pd.DataFrame(),
        ),
        "nemenyi": _nemenyi_table(errors),
        "resources": (
            "What a run used",
            "These are means over the runs. Only messages with migrants count, and the time is "
            "simulated. A share of core time of 1 means that every core of every island was "
            "evaluating from the start to the end."
            + f" It is unknown, and blank, where an earlier release stored a run ({lacking:,} in "
            "all). Run the study in a new folder to measure it." * bool(lacking),
            errors.resources(),
        ),
        "target": (
            "Reaching the target",
            "To get an expected cost, add up what all runs spent until they reached the target or "
            "stopped, and divide by the number that reached it. It is infinite (inf) if none did."
            + no_optimum
            * unknown,
            target,
        ),
        "time": (
            "Simulated time",
            "This is how long a run took, in seconds.",
            Comparison(errors.study, "time").summary() if varied else pd.DataFrame(),
        ),
        "speedup": (
            "Speed-up",
            f"The speed-up is the baseline's {times}. The efficiency is the speed-up divided by "
            "how many times as many islands (not cores) the variant has.",
            errors.speedup() if varied else pd.DataFrame(),
        ),
    }


def _nemenyi_table(errors: Comparison) -> tuple[str, str, pd.DataFrame]:
    note = (
        "One variant beats another, at the level 0.05, if its mean rank is lower by more than the "
        "critical difference. So a variant that beats two others beats the last two in this table."
    )
    if not is_ranked(errors):
        return "Nemenyi's test", note, pd.DataFrame()
    table = nemenyi(errors)
    difference = table.attrs["critical_difference"]
    return "Nemenyi's test", note, table.assign(critical_difference=difference)


def study_page(study: Study, brief: bool = False) -> Page:
    errors = Comparison(study)
    page = Page(f"The study “{study.folder.resolve().name}”", findings(errors))
    if errors.samples and brief:
        page.add_table(f"Final {errors.quantity()}", "", _readable(errors.summary()))
    elif errors.samples:
        if len(errors.variants) > 1:
            page.add_note("The terms on this page", _TERMS)
        _add_figures(page, errors)
        tables = study_tables(errors)
        del tables["ranks"]
        if tables["target"][2].empty and (errors.runs["stop_reason"] == "time").any():
            del tables["speedup"]  # It would be a ratio of time limits.
        for heading, note, table in tables.values():
            page.add_table(heading, note, _readable(table))
        _add_measures(page, study)
    failed = study.runs.dropna(subset="failure")
    page.add_table(
        "Failed runs", "", failed[[*study.axes, "seed", "failure"]].reset_index(names="row")
    )
    if not brief:
        note = (
            "To repeat the study, give this text to the command asyncde study. A finished study's "
            f"folder has it as {IN_FORCE}. It names your files and Python objects, but does not "
            "contain them."
            if "in_force" in study.description
            else "An earlier release stored this study without its [study] table. Run the study "
            "again in its folder to add that; the stored runs are reused."
        )
        page.add_text("The settings of the study", as_text(study), note)
    return page


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    if "task" in table and (table["task"] == "all").all():  # There is only one.
        table = table.drop(columns="task")
    return table.rename(columns=_HEADINGS)


def _add_measures(page: Page, study: Study) -> None:
    own = [name for name in study.runs if name not in {*study.axes, *COLUMNS, *NEWER_COLUMNS}]
    runs = study.runs[study.runs["failure"].isna()]
    if own and len(runs):
        groups = runs.groupby(study.axes or (lambda _: 0), sort=False)[own]
        means = groups.mean().where(groups.count().eq(groups.size(), axis=0))
        note = "The means of what study.measure returned. A mean is blank if a run had no value."
        page.add_table("Measures", note, means.reset_index(drop=not study.axes))


def _shown(most: int, count: int, which: str) -> str:
    return f" Only {most} of {count:,} {which}." * (count > most)


def _add_figures(page: Page, errors: Comparison) -> None:
    study, variants = errors.study, len(errors.variants)
    spread = "variants are shown, among them the first and the last by mean rank"
    tasks = _shown(
        study_plots.MOST_TASKS, len(errors.tasks), "tasks are shown, starting from the first"
    )
    note = (
        "A line is the median of a variant's runs, and its band holds the middle half of them. A "
        "run that has ended keeps its last value."
        + _shown(
            MOST_CURVES,
            max(map(len, errors.samples.values())),
            "runs are used, starting from the first",
        )
        + _shown(len(COLOURS), variants, spread)
        + tasks
    )
    page.add_figure("Convergence by evaluations", note, study_plots.plot_convergence(errors))
    by_time = study_plots.plot_convergence(errors, "time")
    page.add_figure("Convergence by simulated time", note, by_time)
    _add_run_times(page, errors)
    note = (
        "A box holds the middle half of the runs, and its orange line is the median. The whiskers "
        "reach the best and the worst run that has a finite value."
    )
    note += _shown(study_plots.MOST_ROWS, variants, spread) + tasks
    page.add_figure("Distributions", note, study_plots.plot_distributions(errors))
    if len(study.variant_axes) > 1:
        if len(errors.tasks) == 1 or is_ranked(errors):  # Over several tasks it shows ranks.
            _add_heatmap(page, errors, study.variant_axes)
    elif len(study.axes) == 2 and len(errors.tasks) <= 8:
        _add_heatmap(page, errors, study.axes)
    if is_ranked(errors):
        each = "task by their mean result" if len(errors.tasks) > 1 else "seed"
        note = (
            f"The variants are ranked on each {each}, with 1 for the best, and the ranks are "
            f"averaged. Friedman's test of whether they differ gives p = "
            f"{errors.ranks().attrs['p']:.2g}."
        )
        note += _shown(study_plots.MOST_ROWS, len(errors.ranks()), "variants are shown, best first")
        page.add_figure("Ranks", note, study_plots.plot_ranks(errors))
        note = (
            "This compares the mean ranks of every two variants (Demšar 2006). Variants that a bar "
            "joins need not be equally good. Ranks ignore how large a difference is, so the tests "
            "on each task may find a difference that this diagram misses."
        )
        page.add_figure("Critical difference", note, plot_critical_difference(errors))
    elif variants > 1:
        page.add_note(
            "Critical difference",
            f"There is too little to rank. The diagram needs {FEWEST_RANKED} tasks and two "
            f"variants with runs on all of them, or a single task, three variants and "
            f"{FEWEST_RANKED} runs of each.",
        )


def _add_run_times(page: Page, errors: Comparison) -> None:
    try:
        by_evaluations, by_time = plot_ecdf(errors), plot_ecdf(errors, "time")
    except ScenarioError as nothing_to_draw:
        page.add_note("Targets reached", str(nothing_to_draw))
        return
    note = (
        "Each run is given a series of ever smaller errors as targets, as in the benchmarking "
        "platform COCO. A curve shows what share of the targets a variant's runs have reached. "
        "Higher is better, and every task counts equally."
    )
    page.add_figure("Targets reached, by evaluations", note, by_evaluations)
    page.add_figure("Targets reached, by simulated time", note, by_time)


def _add_heatmap(page: Page, errors: Comparison, axes: list[str]) -> None:
    note = "Lighter is better. The colours do not say whether a difference is significant."
    if set(axes) & set(errors.study.task_axes):
        note += " Compare within a task only."
    elif len(errors.tasks) > 1:
        note += f" The ranks are averaged over {len(errors.tasks)} tasks."
    rows, columns = (len(errors.runs[part].drop_duplicates()) for part in (axes[:-1], axes[-1:]))
    note += _shown(study_plots.MOST_ROWS, rows, "rows are shown, starting from the first")
    note += _shown(study_plots.MOST_COLUMNS, columns, "columns are shown, starting from the first")
    page.add_figure("Heat map", note, study_plots.plot_heatmap(errors))


def page_of(thing: Result | Study | Explanation | Advice | Pair, brief: bool = False) -> Page:
    if isinstance(thing, Pair):
        return pair_page(thing, brief)
    if isinstance(thing, Advice):
        return advice_page(thing, brief)
    if isinstance(thing, Result):
        return run_page(thing, brief)
    return study_page(thing, brief) if isinstance(thing, Study) else explanation_page(thing, brief)
