"""Which mean ranks differ: Nemenyi's test after Friedman's (Demšar 2006, JMLR 7:1-30)."""

import math

import numpy as np
import pandas as pd
import scipy  # It imports scipy.stats on first use, which a run's report is spared.

from asyncde.inputs.errors import ScenarioError
from asyncde.study.comparison import ALPHA, Data, comparison_of


def critical_difference(variants: int, blocks: int) -> float:
    """The least gap between two mean ranks that is significant, among so many variants."""
    q = scipy.stats.studentized_range.ppf(1 - ALPHA, variants, np.inf) / math.sqrt(2)
    return float(q * math.sqrt(variants * (variants + 1) / (6 * blocks)))


def nemenyi(data: Data) -> pd.DataFrame:
    """Return the variants' mean ranks, best first, and how many others each one `beats` at 0.05.

    The beaten ones are always the last of the table, and there are none unless Friedman's test
    passes. `attrs` has that test's `p`, the `critical_difference`, the number of `blocks` (tasks,
    or seeds if there is one task), and the `groups` of variants that are not told apart.

    Args:
        data: A study, or a `Comparison` of any column of one.

    Examples:
        >>> round(asyncde.stats.nemenyi(study).attrs["critical_difference"], 2)
        1.66
    """
    comparison = comparison_of(data)
    table = comparison.ranks()
    if len(table) < 2:
        raise ScenarioError(
            f"ranks need two variants with runs on every task, and this study has {len(table)}. "
            "Add variants, or finish its runs."
        )
    ranks, names = table["rank"].to_numpy(), table["variant"].tolist()
    difference = critical_difference(len(table), table.attrs["blocks"])
    ends = np.searchsorted(ranks, ranks + (difference if table.attrs["p"] < ALPHA else np.inf))
    table["beats"] = len(table) - ends
    widest = np.flatnonzero(np.diff(ends, prepend=0))  # The others lie within an earlier group.
    groups = [names[first : ends[first]] for first in widest if ends[first] > first + 1]
    table.attrs |= {"critical_difference": difference, "groups": groups}
    return table
