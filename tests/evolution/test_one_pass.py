"""Mutation and crossover in one pass give the trials of the separate steps."""

import pytest
from helpers import assert_same, run

from asyncde.evolution.mutation import write_mutants
from asyncde.extend import DE


class InSteps(DE):
    def mutate(self, population):
        write_mutants(self.offspring, population)


@pytest.mark.parametrize("dimension", [2, 32, 71])
@pytest.mark.parametrize("rate", [0.0, 0.6, 1.0])
@pytest.mark.parametrize("strategy", ["rand/1/bin", "rand/2/bin", "current-to-pbest/1/bin"])
def test_one_pass_changes_nothing(strategy, rate, dimension):
    evolution = {"strategy": strategy, "CR": rate, "F": 0.9, "repair": "resample"}
    usual, in_steps = (
        run(problem__dimension=dimension, evolution=evolution | own)
        for own in ({}, {"optimizer": InSteps})
    )
    assert_same(usual, in_steps)
