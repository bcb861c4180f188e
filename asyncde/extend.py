"""What it takes to write an optimizer of your own; docs/extending.md shows how."""

from asyncde.compiled.kernels import Integers, Matrix, Vector, kernel
from asyncde.compiled.streams import cauchy, integer, normal, uniform
from asyncde.evolution.board import NOBODY, fetch, share
from asyncde.evolution.named_donors import donor
from asyncde.evolution.optimizer import DE, Optimizer
from asyncde.evolution.population import Population
from asyncde.evolution.strategies import ROLES

__all__ = [
    "DE",
    "NOBODY",
    "ROLES",
    "Integers",
    "Matrix",
    "Optimizer",
    "Population",
    "Vector",
    "cauchy",
    "donor",
    "fetch",
    "integer",
    "kernel",
    "normal",
    "share",
    "uniform",
]
