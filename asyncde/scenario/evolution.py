"""The [evolution] table: an optimizer, and whichever of its parameters the user sets."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, PlainValidator

from asyncde.algorithms.registry import OPTIMIZERS
from asyncde.evolution.optimizer import STEADY_STATE, Optimizer
from asyncde.inputs.catalogue import checked_parameters, parameters
from asyncde.inputs.code import is_code, name_of, resolve
from asyncde.inputs.errors import ScenarioError, suggest, within
from asyncde.inputs.values import each, for_island
from asyncde.scenario.updating import STEADY_KEYS, Steady, steady_of


def _optimizer(value: object) -> object:
    if not is_code(value):
        OPTIMIZERS.find(value)
    return value


def _class_of(optimizer: Any) -> type[Optimizer]:
    with within("optimizer", optimizer):
        found = resolve(optimizer) if is_code(optimizer) else OPTIMIZERS.find(optimizer)
        if not (isinstance(found, type) and issubclass(found, Optimizer)):
            raise ScenarioError("it should be a subclass of asyncde.extend.Optimizer, such as DE.")
    return found


class IslandEvolution(NamedTuple):
    kind: type[Optimizer]
    parameters: Mapping[str, Any]
    steady: Steady | None


class EvolutionTable(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, extra="allow")

    optimizer: Annotated[Any, PlainValidator(lambda value: each(_optimizer, value))]
    constraint_handling: Literal["feasibility", "epsilon"] | None = None

    @property
    def is_steady(self) -> bool:
        """Whether the table asks for steady-state updating on any island."""
        updating = (self.model_extra or {}).get("updating")
        return STEADY_STATE in (updating if isinstance(updating, list) else [updating])

    def per_island(self, count: int) -> list[IslandEvolution]:
        """Each island's class and parameters. A key applies to the optimizers that have it."""
        given = dict(self.model_extra or {})
        distinct = count if any(isinstance(value, list) for _, value in self) else 1
        names = [for_island(self.optimizer, island) for island in range(distinct)]
        classes = {name: _class_of(name) for name in dict.fromkeys(names)}
        known = dict.fromkeys(key for kind in classes.values() for key in parameters(kind))
        known |= dict.fromkeys(STEADY_KEYS)
        for key in given:
            if key not in known and not (key == "updating" and self.is_steady):
                raise ScenarioError(
                    f"no such key for {' or '.join(map(name_of, classes))}. "
                    f"{suggest(key, [*type(self).model_fields, *known])}",
                    key,
                )
        settings = []
        for island, name in enumerate(names):
            kind = classes[name]
            values = {key: for_island(value, island) for key, value in given.items()}
            steady = steady_of(kind, name_of(name), values)
            own = {key: value for key, value in values.items() if key in parameters(kind)}
            settings.append(
                IslandEvolution(kind, checked_parameters(kind, name_of(name), own), steady)
            )
        return [*settings] * (count // distinct)

    def with_defaults(self) -> dict[str, Any]:
        single = isinstance(self.optimizer, str) and self.optimizer in OPTIMIZERS.entries
        known = parameters(_class_of(self.optimizer)) if single else {}
        defaults = {key: default for key, (_, default) in known.items()}
        return {"optimizer": self.optimizer} | defaults | dict(self)
