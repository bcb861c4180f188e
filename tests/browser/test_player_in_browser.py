"""The player shows what a result's tables say, and follows the slider, the pointer and the keys."""

import math
import re
from contextlib import nullcontext

import networkx as nx
import numpy as np
import pytest
from helpers import FIXTURES, own, run, scenario, sphere
from matplotlib import colormaps
from player_pages import (
    DOWN,
    LOST,
    MESSAGE,
    UNEVEN,
    WAITING,
    apart,
    blocking,
    picture,
    pixels,
    report,
    seek,
    step_of,
)
from playwright.sync_api import expect

import asyncde

HOSTILE = [
    "</script><script>alert(1)</script>",
    "<img src=x onerror=alert(2)>",
    "\"'><b id=own>&amp; <!--",
    "${alert(3)} {{ 7 * 7 }} \\",
]


@pytest.fixture(scope="module")
def result():
    return blocking()


@pytest.fixture(scope="module")
def file(result, tmp_path_factory):
    return report(result, tmp_path_factory.mktemp("run"))


def test_an_error_and_a_request_would_be_noticed(visit, complaints, tmp_path):
    (file := tmp_path / "bad.html").write_text("<img src=absent.png><script>alert(1); f()</script>")
    visit(file)
    kinds = {complaint.partition(":")[0] for complaint in complaints}
    assert kinds == {"request", "console", "exception", "dialog"}
    complaints.clear()


def test_the_slider_moves_the_readout_the_cursor_and_the_colours(visit, file, result):
    page, maps = visit(file), set()
    plot = page.locator(".plot").bounding_box()
    for wanted in (0.1, 0.45, 1):
        share = seek(page, wanted)
        best = result.history.best_f[result.history.time <= share * result.time].min()
        assert f"Best error: {best:.6g}" in page.inner_text(".status")
        clock = page.inner_text(".clock")
        assert float(clock.removesuffix(" ms")) == pytest.approx(1e3 * share * result.time, abs=0.1)
        cursor = page.locator(".cursor").bounding_box()
        assert cursor["x"] == pytest.approx(plot["x"] + share * plot["width"], abs=2)
        maps.add(picture(page.locator(".map")))
    assert len(maps) == 3


@pytest.mark.parametrize("chart", [".curve", ".timeline"])
def test_dragging_on_a_chart_moves_the_slider(visit, file, chart):
    page = visit(file)
    plot, y = page.locator(".plot").bounding_box(), page.locator(chart).bounding_box()["y"] + 40
    page.mouse.move(plot["x"] + 0.25 * plot["width"], y)
    assert step_of(page) == 1000
    page.mouse.down()
    assert step_of(page) == pytest.approx(250, abs=2)
    page.mouse.move(plot["x"] + 0.75 * plot["width"], y)
    page.mouse.up()
    page.mouse.move(plot["x"], y)
    assert step_of(page) == pytest.approx(750, abs=2)


def test_the_keyboard_alone_does_everything(visit, file, result):
    page = visit(file)
    press = page.keyboard.press
    press("Tab")
    moves = {"Home": 0, "ArrowRight": 1, "Shift+ArrowRight": 21, "ArrowLeft": 20, "End": 1000}
    for _ in ("on the button", "on the slider"):
        for key, step in moves.items():
            press(key)
            assert step_of(page) == step
        press("Space")
        assert page.inner_text(".play") == "Pause"
        expect(page.locator(".slider")).not_to_have_value("0", timeout=120_000)  # It began at 0.
        press("Space")
        assert (page.inner_text(".play"), 0 < step_of(page) < 1000) == ("Play", True)
        press("Tab")
    press("ArrowDown")
    assert page.input_value(".speed") == "3"
    for key in ("Tab", "Tab", "End"):
        press(key)
    by_error = picture(page.locator(".map"))
    press("c")
    assert page.input_value(".colouring") == "diversity"
    assert picture(page.locator(".map")) != by_error
    for key, island in (("ArrowDown", 0), ("ArrowDown", 1), ("ArrowUp", 0), ("ArrowUp", 3)):
        press(key)
        shown = re.findall(r"(?:Island|≈) ([-+.e\d]*\d)", page.inner_text(".selected"))
        last = result.history.query(f"island == {island}").iloc[-1]
        np.testing.assert_allclose(
            [*map(float, shown)], [island, last.best_f, last.diversity], 0.06
        )


def test_playing_stops_at_the_end(visit, file):
    page = visit(file)
    seek(page, 0.99)
    page.click(".play")
    page.get_by_role("button", name="Play").wait_for()
    assert step_of(page) == 1000


def test_a_message_moves_from_its_sender_to_its_receiver(visit, tmp_path):
    result = run(
        islands__count=2,
        migration={"topology": nx.DiGraph([(0, 1)]), "trigger": {"name": "periodic", "every": 20}},
        hardware__latency="80 ms",
    )
    (message,) = result.messages.itertuples()
    page = visit(report(result, tmp_path))
    canvas, dots = page.locator(".map"), []
    for part in (-0.1, 0.05, 0.5, 0.95, 1.1):
        seek(page, (message.sent + part * (message.arrived - message.sent)) / result.time)
        dots.append(pixels(canvas, MESSAGE))
    assert [bool(dot) for dot in dots] == [False, True, True, True, False]
    start, middle, end = (np.mean(dot, axis=0) for dot in dots[1:4])
    np.testing.assert_allclose(middle, (start + end) / 2, atol=3)
    for dot, island in ((start, 0), (end, 1)):
        x, y = dot + 20 * (dot - middle) / np.linalg.norm(dot - middle)
        canvas.hover(position={"x": x, "y": y})
        assert page.inner_text(".selected").startswith(f"Island {island}:")


def test_crashes_and_lost_messages_are_marked(visit, tmp_path):
    result = run(hardware__faults={"crashes": [{"at": "100 ms", "duration": "50 ms"}], "loss": 0.5})
    page = visit(report(result, tmp_path))
    canvas, lost = page.locator(".map"), result.messages.query("lost").sent.min()
    for time, is_down in ((0.09, False), (0.125, True), (0.16, False)):
        seek(page, time / result.time)
        assert (len(pixels(canvas, DOWN)) > 100) == is_down
        assert ("down" in page.inner_text(".status")) == is_down
        assert not pixels(canvas, LOST) or time > lost
    seek(page, lost / result.time + 0.012)
    assert pixels(canvas, LOST)
    assert "migrants lost" in page.inner_text(".legend")


def test_ancestry_starts_as_each_islands_own_colour_and_spreads(visit, tmp_path):
    traced = run(record__ancestry=True, stop__generations=100)
    leader = traced.origins.final_share.idxmax()
    its_colour = [round(255 * part) for part in colormaps["tab10"](leader)[:3]]
    asyncde.compare(traced, run(), out=tmp_path)
    page = visit(tmp_path / "report.html")
    page.select_option(".colouring", "ancestry")
    canvas, untraced = page.locator(".map").all()
    canvas.press("ArrowDown")
    seek(page, 0)
    a, b = page.locator(".selected").all_inner_texts()
    assert (a, "did not record" in b) == ("Island 0: 100% from island 0.", True)
    assert np.ptp(pixels(canvas, its_colour), axis=0).max() <= 30  # One disc.
    assert not pixels(untraced, its_colour)
    seek(page, 1)
    last = traced.ancestry.query("generation == 100")
    assert np.ptp(pixels(canvas, its_colour), axis=0).max() > 30
    for row in last.query("island == 0 and share > 0.25").itertuples():
        assert f"{row.share:.0%} from island {row.origin}" in page.inner_text(".selected")


def test_side_by_side_only_the_blocking_run_waits(visit, result, tmp_path):
    asyncde.compare(result, run(hardware=UNEVEN), out=tmp_path)
    page = visit(tmp_path / "report.html")
    titles = page.locator(".run h3").all_inner_texts()
    assert titles == ["A: communication = blocking", "B: communication = non-blocking"]
    wait = max(result.waits.itertuples(), key=lambda wait: wait.end - wait.start)
    seek(page, (wait.start + wait.end) / 2 / result.time)
    for part in (".map", ".timeline"):
        a, b = page.locator(part).all()
        assert (bool(pixels(a, WAITING)), bool(pixels(b, WAITING))) == (True, False)
        assert a.bounding_box()["y"] == b.bounding_box()["y"]
    a, b = page.locator(".cursor").all()
    assert a.get_attribute("style") == b.get_attribute("style")


@pytest.mark.parametrize("kind", ["run", "compare", "notebook"])
def test_hostile_labels_stay_text(visit, tmp_path, kind):
    result = run(migration__topology=nx.cycle_graph(HOSTILE))
    file = tmp_path / "report.html"
    if kind == "run":
        report(result, tmp_path)
    else:
        pair = asyncde.compare(result, run(), out=tmp_path)
    if kind == "notebook":
        file.write_text(f"<meta charset=utf-8>{pair._repr_html_()}", "utf-8")
    page = visit(file)
    inner = page.frame_locator("iframe") if kind == "notebook" else page
    inner.locator(".player.ready").wait_for()
    for label in HOSTILE:
        inner.locator(".map").first.press("ArrowDown")
        assert f"({label})" in inner.locator(".selected").first.inner_text()
    assert inner.locator("script").count() == 1
    assert inner.locator("#own, [onerror]").count() == page.locator("#own, [onerror]").count() == 0


def test_players_in_a_notebook_fit_their_frames_and_leave_each_other_alone(visit, result, tmp_path):
    cells = result._repr_html_() + asyncde.compare(result, result)._repr_html_()
    (file := tmp_path / "notebook.html").write_text(f"<meta charset=utf-8>{cells}", "utf-8")
    _, first, second = visit(file, 900).frames
    for frame in (first, second):
        frame.wait_for_selector(".player.ready")
        assert frame.evaluate("document.body.scrollHeight <= innerHeight")
    seek(first, 0.5)
    assert (step_of(first), step_of(second)) == (500, 1000)


UNUSUAL = {
    "version 1": lambda: asyncde.load(FIXTURES / "result-v1.zip"),
    "version 2": lambda: asyncde.load(FIXTURES / "result-v2.zip"),
    "real": lambda: apart(asyncde.execute, scenario(), workers=2),
    "one island": lambda: run(islands__count=1, stop__generations=0),
    "never finite": lambda: run(problem=own(lambda x: math.inf)),
    "finite late": lambda: run(problem=own(lambda x: sphere(x) if sphere(x) < 2 else math.inf)),
    "constant": lambda: run(problem=own(lambda x: -3.0)),
    "nothing recorded": lambda: blocking(record={"messages": 0, "history": 4}),
}


@pytest.mark.parametrize("name", UNUSUAL)
def test_an_unusual_run_plays(visit, result, tmp_path, name):
    unusual = UNUSUAL[name]()
    with pytest.warns() if unusual.seed != result.seed else nullcontext():
        asyncde.compare(unusual, result, out=tmp_path / "pair")
    for file in (report(unusual, tmp_path), tmp_path / "pair/report.html"):
        page = visit(file)
        page.locator(".map").first.press("ArrowDown")
        for share in (0, 0.5, 1):
            seek(page, share)
            assert not re.search("NaN|undefined|null|Infinity", page.inner_text(".player"))
        best = unusual.best_f - (unusual.optimum or 0)
        expected = f"{best:.6g}" if math.isfinite(best) else "no finite value yet"
        assert f": {expected}" in page.locator(".status").first.inner_text()


def test_a_constrained_run_has_no_value_until_it_is_feasible(visit, tmp_path):
    result = run(problem=own(sphere, constraints=[lambda x: sphere(x - 3) - 0.5]))
    first = result.history.query("violation == 0").time.min() / result.time
    assert 0.1 < first < 0.9
    page = visit(report(result, tmp_path))
    seek(page, first - 0.01)
    assert "no feasible point yet" in page.inner_text(".status")
    seek(page, 1)
    assert f"Best objective value: {result.best_f:.6g}" in page.inner_text(".status")


def test_a_thousand_islands_stay_under_5_mb_and_the_page_says_what_was_thinned(visit, tmp_path):
    given = scenario(
        islands={"count": 1000, "size": 5},
        migration={"topology": "torus", "trigger": {"name": "periodic", "every": 4}},
        hardware={"speed": {"name": "lognormal", "sigma": 0.2}, "jitter": 0.3, "latency": "2 ms"},
        stop__generations=200,
        record__ancestry=True,
    )
    pair = asyncde.compare(
        scenario(given, migration__communication="blocking"), given, out=tmp_path
    )
    for file in (tmp_path / "report.html", report(pair.a, tmp_path / "a")):
        assert file.stat().st_size < 5e6
        page = visit(file)
        assert "A random 20,000 of 200,000 messages are drawn" in page.inner_text(".thinned")
        seek(page, 0.5)
        canvas = page.locator(".map").first
        assert pixels(canvas, MESSAGE) and pixels(canvas, WAITING)
        canvas.press("ArrowUp")
        assert page.locator(".selected").first.inner_text().startswith("Island 999:")
