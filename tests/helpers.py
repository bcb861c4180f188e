"""Small scenarios, and ways to look at runs from outside."""

import importlib.util
import io
import os
import subprocess
import sys
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import asyncde
from asyncde import cli
from asyncde.laws import accounts
from asyncde.laws.comparing import assert_same as assert_same
from asyncde.laws.comparing import digests as digests
from asyncde.scenario.scenario import changed

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
CEC = ROOT.parent / "shared" / "cec"  # Other people's data, which the project may not hold.
SMALL = {
    "seed": 1,
    "problem": {"name": "rastrigin", "dimension": 5},
    "islands": {"count": 4, "size": 10},
    "migration": {"trigger": {"name": "periodic", "every": 5}},
    "stop": {"generations": 30},
}


def needs(thing):
    """A file, or a module by name. Without it the test is skipped, but in CI it fails."""
    if thing.exists() if isinstance(thing, Path) else importlib.util.find_spec(thing):
        return thing if isinstance(thing, Path) else importlib.import_module(thing)
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{thing} is not available")


def deep(*values):
    """A case that only `make test-deep` runs."""
    return pytest.param(*values, marks=pytest.mark.deep)


def sweep(cases, always):
    """All the cases for `make test-deep`, and those in `always` for `make test`."""
    assert all(case in cases for case in always)
    return [case if case in always else deep(case) for case in cases]


def scenario(base=SMALL, **changes):
    """`base` with changes, in whose names __ stands for a dot."""
    return changed(base, {key.replace("__", "."): value for key, value in changes.items()})


def run(base=SMALL, **changes):
    return asyncde.simulate(scenario(base, **changes))


def own(function, dimension=3, bounds=(-5, 5), **more):
    return {"function": function, "dimension": dimension, "bounds": bounds, **more}


def sphere(x):
    return float(x @ x)


class Spy:
    """An objective that remembers its calls."""

    def __init__(self, function=sphere):
        self.function, self.calls, self.values = function, [], []

    def __call__(self, x):
        self.calls.append(x.copy())
        self.values.append(self.function(x))
        return self.values[-1]

    @property
    def points(self):
        return np.array(self.calls)


def check_accounts(result, spy):
    """The fifth law, with what only a spy on the objective can tell."""
    accounts.check_accounts(result)
    islands = result.islands
    assert result.evaluations == len(spy.calls)
    if spy.calls:
        assert result.best_f == min(spy.values) == islands.best_f.min()
        assert spy.function(result.best_x) == result.best_f
    hardware = result.scenario.hardware
    if not (hardware.jitter or hardware.is_event_driven):
        unfinished = islands.busy * islands.speed * 1000 - islands.evaluations
        cut = result.stop_reason in ("time", "target")
        assert unfinished.between(-1e-4, 1 if cut else 1e-4).all()


def python(*arguments, cwd=None, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | environment,
        timeout=600,
    )


def command(*arguments, **options):
    """The command line as a process of its own, which takes a second or more to start."""
    return python("-m", "asyncde", *arguments, **options)


def invoke(*arguments, cwd=".", **environment):
    """The command line in this process. What workers or C code print is not collected."""
    with (
        mock.patch.object(sys, "argv", ["asyncde", *map(str, arguments)]),
        mock.patch.dict(os.environ, environment),
        chdir(cwd),
        redirect_stdout(io.StringIO()) as output,
        redirect_stderr(io.StringIO()) as errors,
        warnings.catch_warnings(action="default", category=asyncde.ScenarioWarning),
        pytest.raises(SystemExit) as end,
    ):
        cli.main()
    return subprocess.CompletedProcess(
        arguments, end.value.code, output.getvalue(), errors.getvalue()
    )
