"""The reports of a run, a study and an explanation. A brief one is for a notebook's cell."""

import json

import pandas as pd

from asyncde.advice.advice import Advice
from asyncde.explanation.explanation import Explanation
from asyncde.inputs.errors import ScenarioError
from asyncde.report import run_plots, study_plots
from asyncde.report.advice_page import advice_page
from asyncde.report.critical_difference import plot_critical_difference
from asyncde.report.ecdf_plot import plot_ecdf
from asyncde.report.explanation_page import explanation_page
from asyncde.report.figures import COLOURS
from asyncde.report.findings import FEWEST_RANKED, findings, is_ranked
from asyncde.report.page import Page
from asyncde.report.pair import Pair
from asyncde.report.pair_page import pair_page
from asyncde.report.summary import headline, summary_lines
from asyncde.report.takeover_plot import plot_takeover
from asyncde.results.result import Result
from asyncde.scenario.files import storable
from asyncde.study.comparison import MOST_CURVES, Comparison, is_cec
from asyncde.study.in_force import IN_FORCE, as_text
from asyncde.study.nemenyi import nemenyi
from asyncde.study.store import CORE_TIME
from asyncde.study.study import Study


def run_page(result: Result, brief: bool = False) -> Page:
    lines = [f"{key.capitalize()}: {text}" for key, text in summary_lines(result).items()]
    page = Page(headline(result), lines)
    page.add_player("The run in motion", {"": result})
    note = "A line runs from a message's sender to its arrival."
    page.add_figure("Convergence and timeline", note, run_plots.plot_run(result))
    if brief:
        return page
    note = "Each island's mean distance to its centroid, over the diagonal of the box."
    page.add_figure("Diversity", note, run_plots.plot_diversity(result))
    if len(result.tables["messages"]["sent"]):
        note = "Arrows are as thick as their traffic."
        page.add_figure("Topology", note, run_plots.plot_topology(result))
    if "ancestry" in result.tables:
        note = "From which island's first members the later members descend."
        page.add_figure("Takeover", note, plot_takeover(result))
        note = (
            "The migrants that came by each link, and how many led to an island's new best value."
        )
        page.add_table("Links", note, result.links)
    page.add_table("Islands", "Times are in seconds.", result.islands)
    page.add_table(
        "Incidents",
        "Crashes, slowdowns, outages, timeouts, and trials handed out again.",
        result.incidents,
    )
    if len(result.network):
        busiest = result.network.sort_values("bytes", ascending=False, kind="stable")
        page.add_table("Network", "Each direction of each edge, the busiest first.", busiest)
    settings = storable(result.scenario.to_dict())
    page.add_text("Scenario", json.dumps(settings, indent=2, ensure_ascii=False))
    return page


def study_tables(errors: Comparison) -> dict[str, tuple[str, str, pd.DataFrame]]:
    """By file name: a heading, a note and the table."""
    runs, target = errors.runs, errors.to_target()
    varied, unknown = runs["time"].nunique() > 1, bool(runs["optimum"].isna().any())
    no_optimum = " Where the optimum is unknown, the objective's value stands for the error."
    lacking = int((runs[CORE_TIME].isna() & (runs["time"] > 0)).sum())
    times = (
        "expected time to the target over the variant's. It is blank if either never reached the "
        "target, or if their targets differ"
        if len(target)
        else "mean length of a run over the variant's, whatever error each reached"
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
            "On how many tasks a variant is significantly better (+), worse (−) or neither (≈), "
            "and on how many the test had too few runs to pass. With fewer than runs_needed, not "
            "even a variant that wins every pair is sure to pass.",
            errors.mark_counts(),
        ),
        "tests": (
            "Tests",
            "Wilcoxon's signed-rank test on paired seeds, with Holm's correction over the whole "
            "table, at 0.05. A is the chance that a run of the variant beats any one run of the "
            "baseline. Its 95% interval has no such correction and can be too narrow with few "
            "runs, so go by the mark.",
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
            "Means. Messages are those with migrants, and time is in simulated seconds. The share "
            "of core time used is the time in which cores evaluate, over the run's time on all "
            "the cores that its islands have."
            + f" It is unknown, and blank, where an earlier release stored a run ({lacking:,} in "
            "all). Run the study in a new folder to measure it." * bool(lacking),
            errors.resources(),
        ),
        "target": (
            "Reaching the target",
            "The expected cost is all that was spent, in evaluations or seconds, per success. It "
            "is inf if no run reached the target." + no_optimum * unknown,
            target,
        ),
        "time": (
            "Simulated time",
            "In seconds.",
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
    note = "How many variants each one beats, at 0.05. They are always the last in this table."
    if not is_ranked(errors):
        return "Nemenyi's test", note, pd.DataFrame()
    table = nemenyi(errors)
    difference = table.attrs["critical_difference"]
    return "Nemenyi's test", note, table.assign(critical_difference=difference)


def study_page(study: Study, brief: bool = False) -> Page:
    errors = Comparison(study)
    page = Page(f"Study {study.folder.resolve().name}", findings(errors))
    if errors.samples and brief:
        page.add_table(f"Final {errors.quantity()}", "", errors.summary())
    elif errors.samples:
        _add_figures(page, errors)
        tables = study_tables(errors)
        del tables["ranks"]
        if tables["target"][2].empty and (errors.runs["stop_reason"] == "time").any():
            del tables["speedup"]  # It would be a ratio of time limits.
        for table in tables.values():
            page.add_table(*table)
    failed = study.runs.dropna(subset="failure")
    page.add_table(
        "Failed runs", "", failed[[*study.axes, "seed", "failure"]].reset_index(names="row")
    )
    if not brief:
        note = (
            f"Run this with `asyncde study` to repeat the study; a finished study's folder has it "
            f"as {IN_FORCE}. It names your files and Python objects, but does not hold them."
            if "in_force" in study.description
            else "An earlier release stored this study without its [study] table. Run the study "
            "again in its folder to add that; the stored runs are reused."
        )
        page.add_text("The study as it was in force", as_text(study), note)
    return page


def _shown(most: int, count: int, which: str) -> str:
    return f" Only {most} of {count:,} {which}." * (count > most)


def _add_figures(page: Page, errors: Comparison) -> None:
    study, variants = errors.study, len(errors.variants)
    spread = "variants are shown, among them the first and the last by mean rank"
    tasks = _shown(study_plots.MOST_TASKS, len(errors.tasks), "tasks are shown, the first")
    note = (
        "The median over the runs, in a band between the quartiles. A run that has ended keeps its "
        "last value."
        + _shown(MOST_CURVES, max(map(len, errors.samples.values())), "runs count, the first")
        + _shown(len(COLOURS), variants, spread)
        + tasks
    )
    page.add_figure("Convergence by evaluations", note, study_plots.plot_convergence(errors))
    by_time = study_plots.plot_convergence(errors, "time")
    page.add_figure("Convergence by simulated time", note, by_time)
    _add_run_times(page, errors)
    note = "Whiskers reach the best and the worst run that has a finite value."
    note += _shown(study_plots.MOST_ROWS, variants, spread) + tasks
    page.add_figure("Distributions", note, study_plots.plot_distributions(errors))
    if len(study.variant_axes) > 1:
        if len(errors.tasks) == 1 or is_ranked(errors):  # Over several tasks it shows ranks.
            _add_heatmap(page, errors, study.variant_axes)
    elif len(study.axes) == 2 and len(errors.tasks) <= 8:
        _add_heatmap(page, errors, study.axes)
    if is_ranked(errors):
        over = f"means of {len(errors.tasks)} tasks" if len(errors.tasks) > 1 else "paired runs"
        note = f"Friedman ranks over the {over} (p = {errors.ranks().attrs['p']:.2g})."
        note += _shown(study_plots.MOST_ROWS, len(errors.ranks()), "variants are shown, the best")
        page.add_figure("Ranks", note, study_plots.plot_ranks(errors))
        note = (
            "The same ranks, with every pair of variants compared (Demšar 2006). A bar does not "
            "show that its variants are equal: ranks ignore the size of a difference, so the tests "
            "task by task may find one that this does not."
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
        page.add_note("Run times", str(nothing_to_draw))
        return
    note = (
        "The empirical distribution of the run times to errors that are evenly spaced on a "
        "logarithmic scale, as in COCO. Higher is better, and every task weighs the same."
    )
    page.add_figure("Run times by evaluations", note, by_evaluations)
    page.add_figure("Run times by simulated time", note, by_time)


def _add_heatmap(page: Page, errors: Comparison, axes: list[str]) -> None:
    note = "Lighter is better. It shows no test."
    if set(axes) & set(errors.study.task_axes):
        note += " Compare within a task only."
    elif len(errors.tasks) > 1:
        note += f" The ranks are over the means of {len(errors.tasks)} tasks."
    rows, columns = (len(errors.runs[part].drop_duplicates()) for part in (axes[:-1], axes[-1:]))
    note += _shown(study_plots.MOST_ROWS, rows, "rows are shown, the first")
    note += _shown(study_plots.MOST_COLUMNS, columns, "columns are shown, the first")
    page.add_figure("Heat map", note, study_plots.plot_heatmap(errors))


def page_of(thing: Result | Study | Explanation | Advice | Pair, brief: bool = False) -> Page:
    if isinstance(thing, Pair):
        return pair_page(thing, brief)
    if isinstance(thing, Advice):
        return advice_page(thing, brief)
    if isinstance(thing, Result):
        return run_page(thing, brief)
    return study_page(thing, brief) if isinstance(thing, Study) else explanation_page(thing, brief)
