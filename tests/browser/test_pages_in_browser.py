"""Every kind of report opens without complaint, and fits a laptop and a phone."""

import pytest
from helpers import run, scenario
from player_pages import apart, report

import asyncde

HERE = {"workers": 0, "quiet": True}
LONG = "W" * 90 + "<img src=x onerror=alert(1)>"
STUDY = {"runs": 2, "variants": {"usual": {}, LONG: {"evolution.F": 0.3}}}
TINY = {"study.runs": 2, "stop.generations": 2}
REPORTS = {
    "run": lambda out: report(run(record__ancestry=True), out),
    "compare": lambda out: asyncde.compare(run(), run(algorithm="jade"), out=out),
    "study": lambda out: asyncde.run_study(scenario(study=STUDY), out, **HERE),
    "explain": lambda out: asyncde.explain(scenario(hardware__jitter=0.3), 2, out=out, **HERE),
    "advise": lambda out: asyncde.advise(scenario(), time="2 s", out=out, **HERE),
    "reproduce": lambda out: asyncde.reproduce("adlede", out, True, TINY, **HERE),
}
_LEAST_SCALE = """images => Math.min(
    1, ...images.map((image) => image.clientWidth / image.getAttribute("width")))"""


@pytest.mark.parametrize("kind", REPORTS)
def test_a_report_fits_the_screen_and_its_figures_stay_legible(visit, tmp_path, kind):
    apart(REPORTS[kind], tmp_path)
    for width in (1280, 390):
        page = visit(tmp_path / "report.html", width)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("img").evaluate_all(_LEAST_SCALE) > 0.55
    for box in page.get_by_label("Show it whole").all():
        box.check()
    assert all(image.bounding_box()["width"] <= width for image in page.locator("img").all())
