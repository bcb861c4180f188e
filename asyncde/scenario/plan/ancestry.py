"""Whose descent `record.ancestry` can trace."""

from collections.abc import Iterable

from asyncde.evolution.optimizer import DE, Optimizer
from asyncde.inputs.errors import ScenarioError

# The methods that make a trial's point. Of ours we know what they do.
_BREEDING = "mutate", "cross", "propose", "propose_trial"


def check_traceable(kinds: Iterable[type[Optimizer]]) -> None:
    for kind in kinds:
        methods = [name for name in _BREEDING if hasattr(kind, name)]
        own = [m for m in methods if not getattr(kind, m).__module__.startswith("asyncde.")]
        if own or not issubclass(kind, DE):
            raise ScenarioError(
                f"{kind.__name__} makes its trials in its own {(own or ['propose'])[0]}(), so "
                "their parents are unknown. Remove this key, or subclass DE and give the mutation "
                "as a formula in evolution.strategy.",
                "record.ancestry",
            )
