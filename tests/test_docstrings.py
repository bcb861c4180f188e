"""Every public function describes its arguments and has an example, and the examples run."""

import doctest
import inspect
import re
import textwrap
from contextlib import chdir
from operator import attrgetter

import pytest
from helpers import FIXTURES, run, sweep

import asyncde
from asyncde.extend import DE

PINNED = re.findall(r"(?m)^\w[\w.]*", (FIXTURES / "public-names.txt").read_text())
PUBLIC = {name: attrgetter(name)(asyncde) for name in PINNED}
# An optimizer's methods are overridden and not called, so docs/extending.md has their examples.
CALLED = [
    name
    for name, thing in PUBLIC.items()
    if callable(thing)
    and (inspect.isroutine(thing) or hasattr(thing, "__wrapped__"))
    and not re.match(r"extend\.\w+\.", name)
] + ["Scenario", "Search", "Study", "stats.Comparison"]
SLOW = "advise", "calibrate", "execute", "replay", "reproduce"


def run_examples(name, names):
    """Returns the names that they leave."""
    if block := re.search(r"```python\n(.*?) *```", text := PUBLIC[name].__doc__, re.DOTALL):
        exec(textwrap.dedent(block[1]), names := dict(names))
        return names
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    report = []
    failed, tried = doctest.DocTestRunner().run(examples, out=report.append, clear_globs=False)
    assert tried and not failed, "".join(report)
    return examples.globs


def test_every_argument_is_described():
    for name in CALLED:
        text = inspect.getdoc(PUBLIC[name]) or ""
        section = re.search(r"(?m)^Args:\n((?:    .*\n)+)", text)
        described = re.findall(r"(?m)^    \**(\w+):", section[1]) if section else []
        assert described == [p for p in inspect.signature(PUBLIC[name]).parameters if p != "self"]
        assert re.search(r"(?m)^Examples?:", text), name


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("examples")


@pytest.fixture(scope="module")
def names(folder):
    """What the examples take for granted, as the reference says."""
    given = {"asyncde": asyncde}
    with chdir(folder):
        made = {"result": "simulate", "study": "run_study", "explanation": "explain"}
        return given | {name: run_examples(maker, given)[name] for name, maker in made.items()}


def check_in_an_optimizer(name):
    """The examples that name `population` run where an optimizer's method would."""
    ran = []

    class Example(DE):
        def post_shape(self, size):
            return 1, 0

        def publish(self, population):
            if name == "extend.share":
                self.try_out(population)
            else:
                asyncde.extend.share(self.board, population, 0)

        def consult(self, population):
            if name != "extend.share":
                self.try_out(population)

        def try_out(self, population):
            names = {"asyncde": asyncde, "self": self, "population": population}
            ran.append(run_examples(name, names))

    run(evolution__optimizer=Example, stop__generations=1)
    assert ran


GROUPS = ["quick", *SLOW]  # One test for the quick ones, so that one process makes the study.


@pytest.mark.parametrize("group", sweep(GROUPS, always=["quick"]))
def test_the_examples_run(group, names, folder, monkeypatch):
    monkeypatch.chdir(folder)
    done = {"simulate", "run_study", "explain", *SLOW}
    for name in [group] if group in SLOW else [name for name in CALLED if name not in done]:
        if re.search(">>> .*population", PUBLIC[name].__doc__):
            check_in_an_optimizer(name)
        else:
            run_examples(name, names)
