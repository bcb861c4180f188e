"""What a study's report says."""

import sqlite3
from contextlib import closing

from helpers import own, sphere
from pytest import approx
from studies import studied

from asyncde.plots import plot_convergence
from asyncde.report.findings import findings
from asyncde.report.page import MOST_CHARACTERS, Page
from asyncde.report.pages import study_tables
from asyncde.stats import Comparison, superiority

TASKS = {"problem.name": ["sphere", "ackley"]}
LONGER = {"usual": {}, "long": {"stop.generations": 90}}


def said(study):
    return " ".join(findings(Comparison(study)))


def test_too_few_runs_are_not_reported_as_no_difference(tmp_path):
    text = said(studied(tmp_path, study={"runs": 5, "vary": TASKS, "variants": LONGER}))
    assert "out of reach in all 2 tests. It takes at least 7 runs" in text
    assert not any(word in text for word in ("significant", "better", "Friedman"))


def test_a_finding_names_its_task_its_size_and_unequal_budgets(tmp_path):
    study = studied(tmp_path, study={"runs": 6, "variants": LONGER})
    usual, long = study.runs.groupby("variant", sort=False).error.median()
    text = said(study)
    assert f"“long” is better than “usual” on rastrigin (median error {long:.4g} against " in text
    assert f"against {usual:.4g}, A = " in text
    assert "Evaluations differ greatly on rastrigin: 3,640 for “long” against 1,240" in text
    assert "core time" not in text


def test_a_master_that_idles_its_cores_is_pointed_out(tmp_path):
    one = {"islands": {"count": 1, "size": 20}, "migration": None}
    study = studied(tmp_path, **one, study={"runs": 1, "vary": {"hardware.cores": [1, 16]}})
    assert study.runs.core_time_used.tolist() == approx([1, 0.625])
    assert "62% for “cores 16” against 100% for “cores 1”" in said(study)


def test_a_curve_ends_at_the_tables_median_with_an_even_number_of_runs(tmp_path):
    study = studied(tmp_path, study={"runs": 4})
    ((_, quartiles),) = Comparison(study).bands("time").values()
    assert quartiles[1, -1] == approx(study.runs.error.median())


def test_without_an_optimum_there_is_no_error(tmp_path):
    study = studied(tmp_path, problem=own(sphere), study={"runs": 2})
    assert "median objective value" in said(study)
    assert study_tables(Comparison(study))["summary"][0] == "Final objective value"


def test_there_is_no_speed_up_to_a_target_that_one_side_never_reached(tmp_path):
    study = studied(tmp_path, study={"runs": 2, "variants": LONGER})
    usual, long = study.runs.groupby("variant", sort=False).error.min()
    assert long < usual
    assert Comparison(study).speedup((usual + long) / 2).speedup.isna().tolist() == [True]
    assert Comparison(study).speedup(1000).speedup.tolist() == [1]


def test_samples_that_are_wholly_apart_leave_a_doubt_that_shrinks_with_their_size():
    assert superiority(range(5), range(10, 15)) == approx((1, 0.4782, 1), abs=1e-4)  # Clopper's.
    assert superiority(range(10, 20), range(10)) == approx((0, 0, 0.3085), abs=1e-4)
    assert superiority([0] * 10, [0] * 10) == approx((0.5, 0.3458, 0.6542), abs=1e-4)


def test_a_text_that_is_cut_says_so():
    (page := Page("", [])).add_text("", "x" * (MOST_CHARACTERS + 1))
    assert "the first 200,000 of 200,001 characters" in page.html()


def test_runs_that_were_stored_without_core_time_are_reused_and_shown_as_unknown(tmp_path):
    studied(tmp_path, study={"runs": 2})
    with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as database, database:
        database.execute("UPDATE runs SET json = json_remove(json, '$.core_time_used')")
    study = studied(tmp_path, study={"runs": 3})
    assert study.runs.core_time_used.isna().tolist() == [True, True, False]
    _, note, table = study_tables(Comparison(study))["resources"]
    assert "unknown" in note and table.core_time_used.isna().all()


def test_a_figure_shows_as_many_variants_as_its_note_says_although_few_are_ranked(tmp_path):
    partly = {"study.only.problem.name": ["sphere"]}
    variants = {f"F {k}": {"evolution.F": k / 20} | (partly if k > 3 else {}) for k in range(1, 11)}
    study = studied(tmp_path, study={"runs": 2, "vary": TASKS, "variants": variants})
    assert len(plot_convergence(study).legends[0].get_texts()) == 8
