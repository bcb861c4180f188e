"""Every example in the README and the manual runs and prints what it shows, and links hold."""

import re
from pathlib import Path

import pytest
from helpers import ROOT, sweep
from manual import PICTURE, has_examples, with_real_outputs

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNABLE = [*filter(has_examples, PAGES)]
# The README and the tutorial have shorter examples of the same.
LONG = "compare-topologies", "explain", "number-of-runs", "read-explain", "real", "studies"
QUICK = [page for page in RUNNABLE if page.stem not in LONG]


@pytest.mark.parametrize("page", sweep(RUNNABLE, always=QUICK), ids=lambda page: page.name)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # One worker, where an example names no number.
    shown = page.read_text("utf-8")
    assert with_real_outputs(page) == shown, f"`python tests/manual.py {page}` updates the page."
    assert all(Path(made).exists() for _, made in PICTURE.findall(shown))


def test_links_lead_to_files():
    """`make docs` also checks the anchors, and the links to the pages that it generates."""
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|reference/)([^)# ]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
