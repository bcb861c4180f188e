"""`Comparison`, `ecdf` and `nemenyi` analyse a study. The other functions take plain numbers."""

from asyncde.study.comparison import Comparison
from asyncde.study.ecdf import ecdf
from asyncde.study.nemenyi import nemenyi
from asyncde.study.statistics import (
    bootstrap_mean,
    expected_cost,
    friedman,
    holm,
    rank_sum,
    runs_needed,
    signed_rank,
    superiority,
)

__all__ = [
    "Comparison",
    "bootstrap_mean",
    "ecdf",
    "expected_cost",
    "friedman",
    "holm",
    "nemenyi",
    "rank_sum",
    "runs_needed",
    "signed_rank",
    "superiority",
]
