"""The kernel toolkit: random streams, elementary functions, structs and the disk cache."""

import itertools
import os
import pickle
import shutil

import numba
import numpy as np
import pytest
from helpers import ROOT, python
from scipy import stats

from asyncde.compiled import maths
from asyncde.compiled.kernels import Matrix, kernel
from asyncde.compiled.lanes import as_lanes, as_mask, lane_zeros, where
from asyncde.compiled.streams import Stream, cauchy, coins, integer, mix, normal, uniform
from asyncde.compiled.structs import Struct


class Sheet(Struct):
    cells: Matrix


@kernel
def word_at(key: int, index: int) -> int:
    return mix(key, index)


@kernel
def toss(sheet: Sheet, chance: float) -> None:
    cells = as_lanes(sheet.cells)
    for row in range(cells.shape[0]):
        for group in range(cells.shape[1]):
            tossed = coins(mix(7, row), group // 4, chance) >> 8 * (group % 4)
            cells[row, group] = where(as_mask(tossed), 1.0, 0.0)


def test_the_generator_is_splitmix64():
    # The generator's widely published test vector, for the seed 1234567.
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [word_at(1234567, index) % 2**64 for index in range(3)] == published


@pytest.mark.parametrize(
    ("draw", "law"),
    [
        (uniform, stats.uniform()),
        (lambda stream: normal(stream, 1.0, 2.0), stats.norm(1, 2)),
        (lambda stream: cauchy(stream, 1.0, 2.0), stats.cauchy(1, 2)),
    ],
)
def test_draws_follow_their_law(draw, law):
    stream = Stream(5)
    assert stats.kstest([draw(stream) for _ in range(50_000)], law.cdf).pvalue > 0.001


def test_integers_are_uniform():
    stream = Stream(5)
    counts = np.bincount([integer(stream, 7) for _ in range(50_000)])
    assert len(counts) == 7
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("chance", [0.1, 0.5, 0.9])
def test_the_coins_of_one_word_are_fair_and_independent(chance):
    rows, sheet = 200_000, Sheet(cells=lane_zeros(200_000, 64))
    toss(sheet, chance)
    z = (sheet.cells - chance) / np.sqrt(chance * (1 - chance))
    assert np.abs(z.mean(axis=0)).max() * np.sqrt(rows) < 4.5
    pairs = (z.T @ z)[np.triu_indices(64, 1)] / np.sqrt(rows)
    assert stats.kstest(pairs, "norm").pvalue > 0.001
    patterns = (sheet.cells[:, :4] @ 2 ** np.arange(4)).astype(int)
    ones = np.bitwise_count(np.arange(16))
    expected = rows * chance**ones * (1 - chance) ** (4 - ones)
    assert stats.chisquare(np.bincount(patterns, minlength=16), expected).pvalue > 0.001


@pytest.mark.parametrize("chance", [0.0, 1.0])
def test_certain_coins(chance):
    sheet = Sheet(cells=lane_zeros(10_000, 16))
    toss(sheet, chance)
    assert (sheet.cells == chance).all()


RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("ours", "theirs", "x", "tolerance"),
    [
        (maths.exp, np.exp, RNG.uniform(-700, 709, 4096), {"rtol": 5e-16}),
        (
            maths.exp,
            np.exp,
            np.array([-1e9, -np.inf, -745, -720, 0, 1, np.nan, 709.7]),
            {"rtol": 1e-9},
        ),
        (maths.log, np.log, 10 ** RNG.uniform(-300, 300, 4096), {"rtol": 5e-16}),
        (maths.log, np.log, RNG.uniform(0.5, 2, 4096), {"rtol": 7e-16}),
        (maths.sin, np.sin, RNG.uniform(-30, 30, 4096), {"rtol": 0, "atol": 1e-14}),
        (maths.sin, np.sin, 10 ** RNG.uniform(-200, 0, 4096), {"rtol": 7e-16}),
        (maths.cos, np.cos, RNG.uniform(-30, 30, 4096), {"rtol": 0, "atol": 1e-14}),
    ],
)
def test_elementary_functions_match_numpy_in_lanes_and_alone(ours, theirs, x, tolerance):
    @kernel
    def apply(sheet: Sheet) -> None:
        lanes = as_lanes(sheet.cells)
        for j in range(lanes.shape[1]):
            lanes[0, j] = ours(lanes[0, j])
        for j in range(sheet.cells.shape[1]):
            sheet.cells[1, j] = ours(sheet.cells[1, j])

    sheet = Sheet(cells=np.array([x, x]))
    apply(sheet)
    np.testing.assert_array_equal(*sheet.cells)
    np.testing.assert_allclose(sheet.cells[0], theirs(x), **tolerance)


def test_the_wrong_struct_or_array_is_an_error_and_not_a_crash():
    with pytest.raises(AttributeError, match="as_Stream"):
        uniform(Sheet())
    for wrong in (np.zeros(3), np.zeros((2, 2), int), np.zeros((4, 4))[:, ::2]):
        with pytest.raises(TypeError):
            Sheet(cells=wrong)


def test_editing_a_callee_recompiles_its_cached_caller_and_nothing_else_does(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    shutil.copytree(ROOT / "asyncde", tmp_path / "asyncde", ignore=shutil.ignore_patterns("*.nb?"))
    program = (
        "from asyncde.hardware.distributions import draw, exponential\n"
        "misses = draw.compiled_for_python.dispatcher.stats.cache_misses\n"
        "print(draw(exponential(), 1, 1), len(misses))"
    )
    first, second = (python("-c", program, cwd=tmp_path).stdout.split() for _ in range(2))
    assert (first[1], second) == ("1", [first[0], "0"])
    source = tmp_path / "asyncde" / "compiled" / "maths.py"
    source.write_text(
        source.read_text().replace("return k * _LN2_HIGH", "return 1 + k * _LN2_HIGH")
    )
    edited = python("-c", program, cwd=tmp_path).stdout.split()
    assert float(edited[0]) == pytest.approx(float(first[0]) - 1)
    for index in tmp_path.rglob("*.nbi"):  # As if an older version's named a class that is gone.
        index.write_bytes(pickle.dumps(numba.__version__) + b"casyncde\nGone\n.")
    assert python("-c", program, cwd=tmp_path).stdout.split() == [edited[0], "1"]


COUNTING = """
import numba, asyncde
from numba.core import event

own = {{"function": numba.njit(lambda x: {k} * x[0]), "dimension": {k}, "bounds": [0, 1]}}
with event.install_recorder("numba:compile") as compiles:
    for problem in (own, {{"function": sum, "dimension": {k}, "bounds": [0, {k}]}}):
        asyncde.simulate({{
            "problem": problem,
            "islands": {{"count": {k}}},
            "evolution": {{"strategy": "rand/{j}/bin"}},
            "migration": {{"topology": ("ring", "star")[{j} - 1]}},
            "hardware": {{"latency": {k}, "jitter": {j} - 1}},
            "stop": {{"generations": 30}},
        }})
names = {{e.data["dispatcher"].__module__ for _, e in compiles.buffer}}
print(sorted(name for name in names if name.startswith(("asyncde", "__main__"))))
"""


def test_a_new_objective_and_scenario_compile_nothing_of_ours():
    python("-c", COUNTING.format(k=3, j=2))
    assert python("-c", COUNTING.format(k=5, j=1)).stdout == "['__main__']\n"


@pytest.mark.deep
def test_an_install_that_cannot_be_written_to_caches_elsewhere_or_not_at_all(tmp_path):
    package = tmp_path / "asyncde"
    shutil.copytree(ROOT / "asyncde", package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in {file.parent for file in package.rglob("*.py")}:
        (folder / "__pycache__").touch()  # Unlike permissions, a file in its place stops root too.
    program = (
        "from asyncde.compiled.streams import integer_at as f\n"
        "print(f(1, 1, 1), len(f.compiled_for_python.dispatcher.stats.cache_misses))"
    )
    for home, outputs in ((tmp_path, ["0 1", "0 0"]), (package / "__pycache__", ["0 1"])):
        settings = {"XDG_CACHE_HOME": str(home / "cache"), "NUMBA_CACHE_DIR": ""}
        for expected in outputs:
            assert python("-c", program, cwd=tmp_path, **settings).stdout.strip() == expected


def test_min_max_and_int_mean_in_our_kernels_what_they_do_in_python():
    def extremes(a: float, b: float, c: int) -> tuple[float, float, int]:
        return min(a, b, c), max(a, b), int(c * 0.3)

    ours = kernel(extremes)
    ours.stamp = b"so that it is compiled as ours are, and never found in the cache" + os.urandom(8)
    for given in itertools.product([-0.0, 0.0, 2.5, np.nan], [0.0, -1.5, np.nan], [-9, 7]):
        assert repr(ours(*given)[:2]) == repr(tuple(map(float, extremes(*given)[:2])))
        assert ours(*given)[2] == extremes(*given)[2]
