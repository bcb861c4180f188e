"""Runs the examples of a page, in order, as a reader would.

Blocks of `python` share their names, and each line of `sh` is a command of asyncde. A `toml` block
is a whole scenario, which is run. Other languages, such as `console` and `py`, are only shown. A
block's title changes that:

    title="Output"      what the block before it printed
    title="mine.toml"   a file, which is written; or compared, if a command has made it already
    title="In words"    a part of a scenario, which the schema must accept

`python tests/manual.py docs/tutorial.md` brings a page's outputs up to date, and also each picture
whose title names the file that an example writes.
"""

import io
import re
import shlex
import shutil
import sys
import tempfile
import tomllib
import warnings
from contextlib import chdir, redirect_stdout
from pathlib import Path

from helpers import invoke
from jsonschema import Draft7Validator

import asyncde
from asyncde.experiments import computed
from asyncde.reference.schema import json_schema
from asyncde.scenario.scenario import given_by

BLOCK = re.compile(r'^```(\w+)(?: title="([^"]*)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
PICTURE = re.compile(r'!\[[^]]*\]\((\S+) "([^"]+)"\)')


def has_examples(page):
    return any(b[1] in ("python", "toml", "sh") for b in BLOCK.finditer(page.read_text("utf-8")))


def check_scenario(file, folder):
    """Each of its keys must have an effect, and each run must improve on its start."""
    given = given_by(file)
    with warnings.catch_warnings():
        warnings.simplefilter("error", asyncde.ScenarioWarning)
        if "study" in given:
            runs = computed(given, folder, quiet=True, workers=0).runs
            assert (runs.best_f < runs.first_f).all(), runs.failure
        else:
            result = asyncde.simulate(file)
            assert result.best_f < result.history.query("generation == 0").best_f.min()


def run_block(language, text, names):
    """Returns what it prints."""
    printed = io.StringIO()
    if language == "python":
        with redirect_stdout(printed):
            exec(compile(text, "example", "exec"), names)
    elif language == "toml":
        Path("example.toml").write_text(text, "utf-8")
        check_scenario("example.toml", Path("example-study").absolute())
    elif language == "sh":
        for line in text.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            done = invoke(*arguments)
            assert (program, done.returncode) == ("asyncde", 0), done.stderr
            printed.write(done.stdout)
    return printed.getvalue()


def with_real_outputs(page):
    """The page's text as it should be. The examples run in the working directory."""
    names, printed = {"__name__": "__main__"}, ""

    def visit(block):
        nonlocal printed
        language, title, text = block.groups()
        if title is None:
            printed = run_block(language, text, names)
        elif title == "Output":
            text = printed.strip("\n") + "\n"
        elif " " in title:
            Draft7Validator(json_schema()).validate(tomllib.loads(text))
        elif Path(title).exists():
            text = Path(title).read_text("utf-8")
        else:
            Path(title).write_text(text, "utf-8")
        return block.string[block.start() : block.start(3)] + text + "```"

    return BLOCK.sub(visit, page.read_text("utf-8"))


if __name__ == "__main__":
    for page in [Path(name).absolute() for name in sys.argv[1:]]:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            page.write_text(text := with_real_outputs(page), "utf-8")
            for picture, made in PICTURE.findall(text):
                shutil.copyfile(made, page.parent / picture)
