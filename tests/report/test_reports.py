"""Pages, plots and exports: right values, and labels that stay text."""

import csv
import json
import math
import shutil
import subprocess
from html.parser import HTMLParser

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import invoke, needs, own, run, scenario

import asyncde
from asyncde import exports, plots
from asyncde.experiments import computed
from asyncde.report.pages import page_of

NASTY = ["<script>alert(1)</script>", "=1+1", "a|b $\\oops$ _x_ 50% & #", "../../up 'q'"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    variants = {name: {"evolution.F": 0.3 + k / 10} for k, name in enumerate(NASTY)}
    table = {
        "runs": 3,
        "target": 5.0,
        "variants": variants,
        "vary": {"problem.name": ["sphere", "yao/f8"]},
    }
    return asyncde.run_study(scenario(study=table), tmp_path_factory.mktemp("study"), workers=0)


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


def test_a_report_is_self_contained_and_shows_labels_as_text(study):
    page = Parsed((study.folder / "report.html").read_text("utf-8"))
    assert "script" not in page.tags
    assert set(NASTY) < set(page.texts)
    assert len(page.sources) == 6
    assert all(source.startswith("data:image/png") for source in page.sources)
    assert page.tags.index("li") < page.tags.index("img") < page.tags.index("table")


def test_things_show_themselves_in_a_notebook(study):
    assert "table" in Parsed(study._repr_html_()).tags
    shown = Parsed(run(migration__topology=nx.cycle_graph(NASTY))._repr_html_()).tags
    assert "img" in shown
    assert not {"html", "style", "script"} & set(shown)


def test_plots_show_the_studys_numbers(study):
    medians = study.runs.query("problem == 'sphere'").groupby("variant", sort=False).error.median()
    for against in ("evaluations", "time"):
        lines = plots.plot_convergence(study, against).axes[0].lines
        assert [line.get_ydata()[-1] for line in lines] == medians.tolist()
    np.testing.assert_array_equal(
        plots.plot_heatmap(study).axes[0].images[0].get_array()[:, 0], medians
    )


def test_long_labels_stay_inside_their_figures_and_leave_room_for_the_data(tmp_path):
    long = {f"{'a long name ' * 3}{k}": {"evolution.F": k / 10} for k in range(1, 5)}
    vary = {"migration.communication": ["blocking", "non-blocking"], "factor": long}
    given = scenario(stop__generations=2, study={"runs": 2, "vary": vary})
    study = computed(given, tmp_path, quiet=True, workers=0)
    for name in ("convergence", "distributions", "heatmap", "ranks"):
        (figure := getattr(plots, f"plot_{name}")(study)).draw_without_rendering()
        assert figure.bbox_inches.padded(0.01).count_contains(figure.get_tightbbox().corners()) == 4
        width, height = figure.axes[0].bbox.size / figure.dpi
        assert width > 2.5 and height > (3 if name == "convergence" else 1.2), name


@pytest.mark.parametrize(
    "changes",
    [
        {"study__runs": 1, "stop__generations": 0},
        {"problem": own(lambda x: math.nan)},
        {"problem": own(lambda x: 1 / 0)},
        {"problem": own(lambda x: x[0]), "study__vary__evolution__F": [0.1, 0.2]},
        {
            "problem": own(lambda x: 0.0, optimum=0),
            "study__vary__evolution__F": [0.1, 0.2],
            "study__target": -1.0,
        },
    ],
)
def test_an_unusual_study_still_gets_its_report(tmp_path, changes):
    asyncde.run_study(scenario(scenario(study__runs=2), **changes), tmp_path, workers=0)
    assert "li" in Parsed((tmp_path / "report.html").read_text("utf-8")).tags


def test_a_runs_report_draws_its_topology():
    page = page_of(run(migration__topology=nx.cycle_graph(NASTY)))
    assert [section["heading"] for section in page.sections if "image" in section][1:] == [
        "Diversity",
        "Topology",
    ]


def test_tables_keep_labels_as_text_and_numbers_whole():
    frame = pd.DataFrame({"=name": NASTY, "value": [1 / 3, -2.0, 1e-300, math.nan]})
    rows = list(csv.reader(exports.to_csv(frame).splitlines()))
    assert [row[0] for row in rows] == ["'=name", NASTY[0], "'=1+1", *NASTY[2:]]
    assert [float(row[1]) for row in rows[1:4]] == [1 / 3, -2.0, 1e-300]

    from markdown_it import MarkdownIt

    rendered = Parsed(MarkdownIt("commonmark").enable("table").render(exports.to_markdown(frame)))
    assert set(NASTY) < set(rendered.texts)
    assert (
        r"a\textbar{}b \$\textbackslash{}oops\$ \_x\_ 50\% \& \# & 1e-300 \\"
        in exports.to_latex(frame)
    )


def test_pdflatex_compiles_any_label(tmp_path):
    spelt = {
        "σ-Δ ≈ 2 × 3 ± 1": r"$\sigma$-$\Delta$ $\approx$ 2 $\times$ 3 $\pm$ 1",
        "[Cantú–Paz] --x²": r"{[}Cant\'{u}\textendash{}Paz] -{}-x\textsuperscript{2}",
    }
    for label, expected in spelt.items():
        assert f"\n{expected} " in exports.to_latex(pd.DataFrame({"label": [label]}))
    codes = [*range(0x500), *range(0x1E00, 0x2400), 0x4E2D, 0xFB01, 0x1D70E, 0x1F600]
    rows = ["".join(map(chr, codes[k : k + 16])) for k in range(0, len(codes), 16)]
    table = exports.to_latex(pd.DataFrame({"*label": [*spelt, *NASTY, *rows]}))
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{table}\end{{document}}",
        "ascii",
    )
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    start = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(start, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-600:]


def test_ioh_functions_are_tasks_but_for_their_dimension(study, tmp_path):
    exports.export(study, "ioh", tmp_path)  # An earlier export must not linger.
    vary = {"problem.bounds": [[-1, 1], [-9, 9]], "problem.dimension": [2, 3]}
    variants = {"../σ": {}, "../τ": {"evolution.F": 0.3}}
    drawn = scenario(stop__generations=1, study={"runs": 1, "vary": vary, "variants": variants})
    other = asyncde.run_study(drawn, tmp_path / "study", workers=0, quiet=True)
    (folder,) = exports.export(other, "ioh", tmp_path)
    (manager := needs("iohinspector").DataManager()).add_folder(str(folder))
    found = manager.overview["algorithm_name", "function_id", "function_name", "dimension"].rows()
    expected = [(v, k, f"rastrigin #{k}", d) for v in variants for k in (1, 2) for d in (2, 3)]
    assert sorted(found) == expected


def test_iohinspector_loads_the_export_with_the_right_values(study, tmp_path):
    (folder,) = exports.export(study, "ioh", tmp_path)
    manager = needs("iohinspector").DataManager()
    manager.add_folder(str(folder))
    loaded = manager.load(monotonic=False, include_meta_data=True)
    assert len(manager.overview) == len(study.runs)
    for row in study.runs.itertuples():
        points = loaded.filter(
            algorithm_name=row.variant, function_name=row.problem, instance=row.run + 1
        )
        assert points["evaluations"][[0, -1]].to_list() == [1, row.evaluations]
        assert points["raw_y"][[0, -1]].to_list() == [row.first_f - row.optimum, row.error]
        assert points["best_y"][0] == row.error


def test_a_trace_has_nested_slices_and_an_arrow_for_each_message(tmp_path):
    result = run(
        migration__communication="blocking", hardware={"speed": [1, 2, 3, 4], "latency": "1 ms"}
    )
    (file,) = exports.export(result, "perfetto", tmp_path)
    events = pd.DataFrame(json.loads(file.read_text(), parse_constant=pytest.fail)["traceEvents"])
    slices = events[events.ph == "X"].sort_values(["tid", "ts"])
    for _, track in slices.groupby("tid"):
        assert ((track.ts + track.dur).to_numpy()[:-1] <= track.ts.to_numpy()[1:] + 1e-6).all()
    np.testing.assert_allclose(
        slices[slices.name == "busy"].groupby("tid").dur.sum() / 1e6, result.islands.busy
    )
    starts, ends = (events[events.ph == phase].set_index("id") for phase in "sf")
    assert len(starts) == result.messages.delivered.sum()
    np.testing.assert_allclose(ends.ts - starts.ts, 1000)
    for index, arrow in events[events.ph.isin(["s", "f"])].iterrows():
        assert (slices.index[(slices.tid == arrow.tid) & (slices.ts == arrow.ts)] < index).any()


def test_the_commands_export_and_rerun(study, tmp_path):
    written = invoke("export", study.folder, "latex", "--out", tmp_path).stdout.split("\n")
    assert str(tmp_path / "summary.tex") in written
    assert study.runs.search_digest[5][:16] in invoke("rerun", study.folder, 5).stdout
    assert invoke("export", tmp_path, "csv").returncode == 2
