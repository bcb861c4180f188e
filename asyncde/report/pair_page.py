"""The report of two runs side by side."""

import pandas as pd

from asyncde.report.page import Page
from asyncde.report.pair import Pair, findings, spelt, titles
from asyncde.report.summary import headline, summary_lines


def pair_page(pair: Pair, brief: bool = False) -> Page:
    runs = pair.a, pair.b
    subject = " and ".join(dict.fromkeys(run.problem for run in runs))
    page = Page(f"Two runs on {subject}", list(findings(pair)))
    page.add_player("Side by side", dict(zip(titles(pair), runs, strict=True)))
    if brief:
        return page
    a, b = ({"run": headline(run)} | summary_lines(run) for run in runs)
    rows = [(key, a.get(key), b.get(key)) for key in a | b]
    page.add_table("The two runs", "", pd.DataFrame(rows, columns=["", "A", "B"], dtype=object))
    changes = [(key, spelt(x, 200), spelt(y, 200)) for key, (x, y) in pair.differences.items()]
    note = "Durations are in seconds."
    page.add_table("Keys that differ", note, pd.DataFrame(changes, columns=["key", "A", "B"]))
    return page
