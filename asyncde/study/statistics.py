"""The statistics of algorithm comparisons, on scipy. Lower values are better throughout."""

import itertools
import math
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
import scipy  # It imports scipy.stats on first use, which a run's report is spared.
from numpy.typing import ArrayLike

from asyncde.compiled.kernels import Vector
from asyncde.inputs.errors import ScenarioError
from asyncde.study.friedman import p_value

ALPHA, LEVEL = 0.05, 0.95
_RESAMPLES = 9999
_MOST_SPLITS = 20_000  # Enough for eight runs against eight.
Test = Literal["signed-rank", "rank-sum"]


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    effect: float
    low: float
    high: float

    @property
    def is_clear(self) -> bool:
        return self.low > 0 or self.high < 0


class SignedRanks(NamedTuple):
    r_plus: float  # The ranks of the pairs in which the first sample is better.
    r_minus: float
    p: float


class Friedman(NamedTuple):
    ranks: Vector
    statistic: float
    p: float


def signed_rank(
    a: ArrayLike, b: ArrayLike, zeros: Literal["drop", "pratt", "split"] = "drop"
) -> SignedRanks:
    """Apply Wilcoxon's two-sided signed-rank test to paired samples.

    Args:
        a: The first sample. Lower values are better.
        b: The second sample, in the same order.
        zeros: Equal pairs are dropped; or ranked and then dropped (Pratt 1959); or their ranks are
            split between the sides, less one pair if their number is odd (Demšar 2006).

    Returns:
        The sums of the ranks in favour of `a` and of `b`, as `r_plus` and `r_minus`, and `p`.

    Examples:
        >>> asyncde.stats.signed_rank([1, 2, 3, 4, 5, 6], [2, 4, 6, 8, 10, 12])
        SignedRanks(r_plus=21.0, r_minus=0.0, p=0.03125)
    """
    first, second = np.asarray(a, float), np.asarray(b, float)
    differences = np.subtract(second, first, out=np.zeros_like(first), where=first != second)
    tied = np.flatnonzero(differences == 0)
    dropped = {"drop": len(tied), "pratt": 0, "split": len(tied) % 2}[zeros]
    differences = np.delete(differences, tied[:dropped])
    ranks = scipy.stats.rankdata(np.abs(differences))
    half = ranks[differences == 0].sum() / 2 if zeros == "split" else 0.0
    plus, minus = ranks[differences > 0].sum() + half, ranks[differences < 0].sum() + half
    if not differences.any():
        return SignedRanks(float(plus), float(minus), 1.0)
    method = {"drop": "wilcox", "pratt": "pratt", "split": "zsplit"}[zeros]
    p = scipy.stats.wilcoxon(np.sign(differences) * ranks, zero_method=method).pvalue
    return SignedRanks(float(plus), float(minus), float(p))


def rank_sum(a: ArrayLike, b: ArrayLike) -> float:
    """Return the two-sided p-value of Wilcoxon's rank-sum test, for samples that are not paired.

    Args:
        a: The first sample.
        b: The second sample.

    Examples:
        >>> round(asyncde.stats.rank_sum([1, 2, 3], [4, 5, 6]), 3)
        0.1
    """
    ranks, count = scipy.stats.rankdata(np.append(a, b)), np.size(a)
    if (distinct := len(np.unique(ranks))) == 1:
        return 1.0
    if 1 < distinct < len(ranks) and math.comb(len(ranks), count) <= _MOST_SPLITS:
        # With ties scipy approximates, and gives 0.047 for three against three, where p is 0.1.
        sums = np.fromiter(map(sum, itertools.combinations(ranks.tolist(), count)), float)
        observed = ranks[:count].sum()
        return min(2 * float(min(np.mean(sums <= observed), np.mean(sums >= observed))), 1.0)
    return float(scipy.stats.mannwhitneyu(a, b).pvalue)


def check_test(test: str) -> None:
    if test not in ("signed-rank", "rank-sum"):
        raise ScenarioError('choose "signed-rank" or "rank-sum".', "test", test)


def smallest_p(a: ArrayLike, b: ArrayLike, test: Test = "signed-rank") -> float:
    """The p-value if these same values, with their ties, had all favoured one side."""
    if test == "signed-rank":
        return signed_rank(np.minimum(a, b), np.maximum(a, b)).p
    pooled = np.sort(np.append(a, b))
    return min(rank_sum(pooled[:count], pooled[count:]) for count in {np.size(a), np.size(b)})


@cache
def runs_needed(comparisons: int = 1, test: Test = "signed-rank") -> int:
    """Return the fewest runs with which a variant that wins every run is significant at 0.05.

    A difference that is less clear needs more.

    Args:
        comparisons: The number of tests for which Holm's correction is made.
        test: Wilcoxon's test for paired runs, or for independent runs.

    Examples:
        >>> asyncde.stats.runs_needed(1), asyncde.stats.runs_needed(13)
        (6, 10)
    """
    check_test(test)
    if not 1 <= comparisons <= 10**9:
        raise ScenarioError("it should be from 1 to 1,000,000,000.", "comparisons", comparisons)
    runs = 2
    while smallest_p(np.arange(runs), runs + 2 * np.arange(runs), test) * comparisons >= ALPHA:
        runs += 1
    return runs


def holm(p_values: ArrayLike) -> Vector:
    """Correct p-values for the number of tests that were made (Holm 1979).

    Args:
        p_values: The p-values of all the tests.

    Examples:
        >>> asyncde.stats.holm([0.01, 0.04]).tolist()
        [0.02, 0.04]
    """
    p = np.asarray(p_values, float)
    order, adjusted = np.argsort(p, kind="stable"), np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return adjusted.clip(max=1.0)


def friedman(values: ArrayLike) -> Friedman:
    """Return the mean `ranks` of several variants, and the `statistic` and `p` of Friedman's test.

    The test is corrected for ties. p is exact for a small table, comes from seeded shuffles for
    one of up to 1,000 values, and from the chi-squared distribution beyond that.

    Args:
        values: A row for each task, and a column for each variant. Lower values are better.

    Examples:
        >>> asyncde.stats.friedman([[1, 2, 3], [10, 30, 20]]).ranks.tolist()
        [1.0, 2.5, 2.5]
    """
    ranks = scipy.stats.rankdata(values, axis=1)
    rows, columns = ranks.shape
    spread = np.sum((ranks - (columns + 1) / 2) ** 2)
    between = np.sum((ranks.sum(axis=0) - rows * (columns + 1) / 2) ** 2)
    statistic = float((columns - 1) * between / spread) if spread else 0.0
    return Friedman(ranks.mean(axis=0), statistic, p_value(ranks, statistic))


def superiority(a: ArrayLike, b: ArrayLike) -> Estimate:
    """Return Vargha and Delaney's A: the chance that a run of `a` beats one of `b`.

    Ties count half. The 95% interval is DeLong's, which takes the samples as independent. If they
    are wholly apart or all equal it would have no width, so a binomial bound is used instead.

    Args:
        a: The first sample. Lower values are better.
        b: The second sample.

    Examples:
        >>> asyncde.stats.superiority([1, 3], [2, 4]).effect
        0.75
    """

    def share_above(x: Vector, others: Vector) -> Vector:
        below, not_above = (np.searchsorted(others, x, side) for side in ("left", "right"))
        return np.asarray(1 - (below + not_above) / (2 * len(others)))

    first, second = np.sort(np.asarray(a, float)), np.sort(np.asarray(b, float))
    wins, losses = share_above(first, second), share_above(second, first)
    chance = float(wins.mean())
    if min(len(first), len(second)) < 2:
        return Estimate(chance, 0.0, 1.0)
    variance = wins.var(ddof=1) / len(first) + losses.var(ddof=1) / len(second)
    if np.ptp(wins) == np.ptp(losses) == 0:
        sure = ((1 - LEVEL) / 2) ** (1 / min(len(first), len(second)))
        return Estimate(chance, chance * sure, 1 - (1 - chance) * sure)
    margin = float(scipy.stats.norm.ppf((1 + LEVEL) / 2)) * math.sqrt(variance)
    return Estimate(chance, max(chance - margin, 0.0), min(chance + margin, 1.0))


def bootstrap_mean(values: ArrayLike) -> Estimate:
    """Return a sample's mean as `effect`, and its 95% interval as `low` and `high`.

    It is a percentile bootstrap interval, widened as Hesterberg (2015) advises for small samples.
    That cannot reach beyond the sample, so where Student's interval reaches further, that counts.

    Args:
        values: The sample.

    Examples:
        >>> mean, low, high = asyncde.stats.bootstrap_mean([1, 2, 3, 6])
        >>> low < mean == 3 < high
        True
    """
    sample = np.asarray(values, float)
    count, mean = len(sample), float(sample.mean())
    if count < 2:
        return Estimate(mean, -math.inf, math.inf)
    if np.ptp(sample) == 0:
        return Estimate(*[float(sample[0])] * 3)
    reach = math.sqrt(count / (count - 1)) * scipy.stats.t.ppf((1 + LEVEL) / 2, count - 1)
    low, high = scipy.stats.bootstrap(
        (sample,),
        np.mean,
        n_resamples=_RESAMPLES if count < 5000 else 999,
        batch=max(2_000_000 // count, 1),
        confidence_level=min(2 * scipy.stats.norm.cdf(reach) - 1, 1 - 1e-12),
        method="percentile",
        rng=0,
    ).confidence_interval
    margin = reach * float(sample.std()) / math.sqrt(count)
    return Estimate(mean, float(min(low, mean - margin)), float(max(high, mean + margin)))


def expected_cost(spent: ArrayLike, succeeded: ArrayLike) -> float:
    """Return the expected cost of reaching a target, if a run that fails is started again.

    That is the cost of all runs, divided by the number of successes.

    Args:
        spent: The cost of each run.
        succeeded: Whether each run reached the target.

    Examples:
        >>> asyncde.stats.expected_cost([100, 200, 500], [True, True, False])
        400.0
    """
    successes = np.count_nonzero(succeeded)
    return float(np.sum(spent) / successes) if successes else math.inf
