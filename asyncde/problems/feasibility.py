"""The feasibility rules (Deb 2000), as one number for each point.

A feasible point beats an infeasible one. Two feasible points compare by the objective, and two
infeasible ones by their violation. So an infeasible point's *value* is its violation times a huge
power of two, which loses no digit. Everything that compares values then follows the rules without
knowing of them: selection, migration, triggers and the best point.
"""

import numpy as np
from numpy.typing import ArrayLike

from asyncde.compiled.kernels import Vector

_SCALE = 2.0**400  # Sums of the squares of scaled violations are still finite.
_LEAST, _MOST = 2.0**-100, 2.0**100  # Violations beyond these count as these.
# About 2e84. A population's mean lies above it if any member is infeasible.
INFEASIBLE = 2.0**280


def infeasible_value(violation: ArrayLike) -> Vector:
    return np.asarray(np.minimum(np.maximum(violation, _LEAST), _MOST) * _SCALE)


def objective_in(values: ArrayLike) -> Vector:
    """Infinity for an infeasible point."""
    return np.where(np.greater_equal(values, INFEASIBLE), np.inf, values)


def violation_in(values: ArrayLike) -> Vector:
    """0 for a feasible point, and infinity for one without a value."""
    violations = np.where(np.less(values, INFEASIBLE), 0.0, values) / _SCALE
    return np.where(violations < _MOST, violations, np.inf)
