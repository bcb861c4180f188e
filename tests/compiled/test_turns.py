"""Processes that share a cache compile each kernel once, and a study says that they do."""

import os
import subprocess
import sys

import pytest

from asyncde.compiled import turns
from asyncde.compiled.internals import dispatch
from asyncde.report.progress import progress

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Only POSIX has these locks.")

COMPILING = """
import sys
from asyncde.hardware.distributions import draw, exponential
print(flush=True)
sys.stdin.readline()
print(draw(exponential(), 1, 1), len(draw.compiled_for_python.dispatcher.stats.cache_misses))
"""
HOLDING = """
import runpy, sys
with runpy.run_path(sys.argv[1])["turn"](sys.argv[2], "kernel"):
    print(flush=True)
    sys.stdin.readline()
"""


def started(program, *arguments, **environment):
    """It has printed a line, and waits for one."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", program, *map(str, arguments)]
    process = subprocess.Popen(command, env=os.environ | environment, **pipes)
    process.stdout.readline()
    return process


def test_of_two_processes_that_start_together_one_compiles(tmp_path):
    both = [started(COMPILING, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)]
    for process in both:
        print(file=process.stdin, flush=True)
    values, misses = zip(*(process.communicate()[0].split() for process in both), strict=True)
    assert (len(set(values)), sorted(misses)) == (1, ["0", "1"])


def test_a_suspended_process_holds_nobody_up_for_good(tmp_path, monkeypatch):
    monkeypatch.setattr(turns, "_LONGEST_WAIT", 0.05)
    with started(HOLDING, turns.__file__, tmp_path), turns.turn(str(tmp_path), "kernel"):
        assert turns.is_taken(str(tmp_path))
    assert not turns.is_taken(str(tmp_path))


def test_progress_says_once_that_another_process_compiles(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(dispatch, "_common_folder", lambda: str(tmp_path))
    with progress("Running") as display:
        display.opened -= 10  # A short job shows nothing.
        display.show(0, None)
        assert "Compiling" not in capsys.readouterr().err
        with started(HOLDING, turns.__file__, tmp_path):
            display.show(0, None)
            display.show(0, None)
    assert capsys.readouterr().err.count("Compiling kernels") == 1
