"""The working memory of one generation, which the steps of DE fill in one after another."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from asyncde.compiled.kernels import IntegerMatrix, Integers, Vector, inline
from asyncde.compiled.structs import Struct
from asyncde.evolution.strategies import CURRENT, ROLES, Strategy

_ROLE_COUNT = len(ROLES)


@lru_cache(maxsize=4)
def _targets_only(size: int, trials_each: int) -> IntegerMatrix:
    donors = np.zeros((size * trials_each, _ROLE_COUNT), np.int64)
    donors[:, CURRENT] = np.arange(size).repeat(trials_each)
    return donors


class Offspring(Struct):
    """For each trial: its donors (a row of the population for each role), settings and outcome."""

    donors: IntegerMatrix
    F: Vector
    CR: Vector
    strategy: Integers  # A row of `table`.
    accepted: Integers
    gain: Vector  # By how much the trial beat its parent; 0 if it did not.
    winners: Integers  # Scratch memory for selection.
    table: IntegerMatrix

    def __init__(self, size: int, trials_each: int, strategies: Sequence[Strategy]) -> None:
        trials = size * trials_each
        self.donors = _targets_only(size, trials_each).copy()
        self.F, self.CR, self.gain = np.zeros(trials), np.zeros(trials), np.zeros(trials)
        self.strategy, self.accepted, self.winners = np.zeros((3, trials), np.int64)
        self.table = np.array([strategy.row for strategy in strategies], np.int64)


@inline
def copy_trial(source: Offspring, s: int, target: Offspring, t: int) -> None:
    source_roles, target_roles = source.donors[s], target.donors[t]
    for role in range(_ROLE_COUNT):
        target_roles[role] = source_roles[role]
    target.F[t], target.CR[t], target.strategy[t] = source.F[s], source.CR[s], source.strategy[s]
    target.accepted[t], target.gain[t] = source.accepted[s], source.gain[s]
