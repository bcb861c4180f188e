"""From an objective over a box to the problem with its variables and its constraints."""

from collections.abc import Sequence
from dataclasses import replace

from asyncde.problems.constraints import Constrained, Constraint
from asyncde.problems.decoded import Decoded
from asyncde.problems.problem import Objective, Problem
from asyncde.problems.variables import Variables


def refined(plain: Problem, variables: Variables, constraints: Sequence[Constraint]) -> Problem:
    """Its box and its objective are in the search's coordinates."""
    is_decoded = bool(variables.names) or variables.need_decoding
    if not (constraints or is_decoded):
        return plain

    def make_objective() -> Objective:
        objective = plain.make_objective()
        objective = Constrained(objective, constraints) if constraints else objective
        return Decoded(objective, variables) if is_decoded else objective

    lower, upper = variables.box
    return replace(
        plain,
        lower=lower,
        upper=upper,
        make_objective=make_objective,
        optimum_x=None,
        own_variables=variables,
        constraints=constraints,
    )
