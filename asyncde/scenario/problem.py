"""The [problem] table, and the problem that it describes."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainValidator

from asyncde.compiled.kernels import Vector
from asyncde.inputs.code import CodeOrProblem, name_of, named_by
from asyncde.inputs.errors import ScenarioError, warn, within
from asyncde.inputs.libraries import library_of
from asyncde.inputs.units import PositiveDuration
from asyncde.inputs.values import Count, Natural, Table, at_most, checked, each
from asyncde.problems.classic import Shift
from asyncde.problems.command import Command, checked_command
from asyncde.problems.foreign.adapter import Adapter
from asyncde.problems.foreign.adapters import adapter_of, objective_of, own_constraints
from asyncde.problems.named import PROBLEMS, fixed_dimension, named_problem
from asyncde.problems.problem import Problem
from asyncde.problems.user import Map, user_objective
from asyncde.problems.variables import Variables
from asyncde.scenario.bounds import checked_bounds
from asyncde.scenario.constraints import checked_constraints, constraints_of
from asyncde.scenario.refinement import refined
from asyncde.scenario.start import checked_point, checked_start
from asyncde.scenario.variables import checked_integrality, checked_variables

MOST_VARIABLES = 1_000_000
FAILURE_KEYS = "timeout", "on_failure"
REFINING_KEYS = "constraints", "integrality", "noisy"
_FOR_ANY = "name", "function", "command", "dimension", "bounds", "x0", "start", *REFINING_KEYS


def _shift(value: object) -> object:
    return value if isinstance(value, bool) else each(lambda item: checked(float, item), value)


class ProblemTable(Table):
    name: str | None = None
    function: CodeOrProblem = None
    command: Annotated[list[str], PlainValidator(checked_command)] | None = None
    dimension: Annotated[Count, at_most(MOST_VARIABLES)] | None = None
    bounds: Annotated[Any, PlainValidator(checked_variables)] | None = None
    integrality: Annotated[list[bool], PlainValidator(checked_integrality)] | None = None
    constraints: Annotated[list[Any], PlainValidator(checked_constraints)] | None = None
    noisy: bool | None = None
    shift: Annotated[Shift, PlainValidator(_shift)] | None = None
    data: str | None = None
    instance: Natural | None = None
    vectorized: bool | None = None
    optimum: float | None = None
    x0: Annotated[Any, PlainValidator(checked_point)] | None = None
    start: Annotated[dict[str, Any], PlainValidator(checked_start)] | None = None
    timeout: PositiveDuration | None = None
    on_failure: Literal["stop", "retry", "worst"] | None = None

    @property
    def is_guarded(self) -> bool:
        """Whether the objective has to run in a process of its own."""
        return self.timeout is not None or self.on_failure not in (None, "stop")

    @property
    def named(self) -> Variables | None:
        return Variables.named(self.bounds) if isinstance(self.bounds, dict) else None

    def for_workers(self) -> dict[str, Any]:
        """All that it takes to evaluate points."""
        return {key: value for key, value in self if value is not None and key != "start"}

    @property
    def stated_dimension(self) -> int | None:
        return self.dimension or self._pairs

    @property
    def variables(self) -> int:
        """It imports the user's code only if there is no `stated_dimension`."""
        if self.command is not None:
            if self.name is not None or self.function is not None:
                raise ScenarioError("it is the objective. Remove name and function.", "command")
        elif (self.name is None) == (self.function is None):
            raise ScenarioError('give either name, such as "sphere", or function, and not both.')
        is_named = isinstance(self.function, str) or self.command is not None
        known = None if is_named and self.stated_dimension else self._own_dimension()
        dimension = known or self.stated_dimension
        if dimension is None:
            raise ScenarioError("the number of variables is missing. Add it.", "dimension")
        if self.dimension not in (None, dimension):
            raise ScenarioError(
                f"{self.name or 'the function'} has {known} variables.", "dimension", self.dimension
            )
        if self.named and len(self.bounds or ()) != dimension:
            raise ScenarioError(
                f"it names {self._pairs} variables, but the dimension is {dimension}.", "bounds"
            )
        if self._pairs not in (None, 1, dimension):
            raise ScenarioError(
                f"it has {self._pairs} pairs, but the dimension is {dimension}. "
                "Give a pair for each variable, or one for all.",
                "bounds",
            )
        return dimension

    def build(self, apply: Map | None = None) -> Problem:
        """With `apply`, the objective is called through that map."""
        plain, adapter = self.plain(apply)
        own = own_constraints(adapter) if adapter else []
        variables = self._variables(plain.lower, plain.upper, adapter)
        given = constraints_of(self.constraints or [], variables, bool(self.vectorized))
        if self._is_restricted:  # A built-in problem's own optimum may be ruled out.
            plain = replace(plain, optimum=self.optimum)
        return refined(plain, variables, own + given)

    def plain(self, apply: Map | None = None) -> tuple[Problem, Adapter | None]:
        """The objective alone, as a function of real numbers, and the adapter that gave it."""
        dimension = self.variables
        options = {key: value for key, value in self if value is not None and key not in _FOR_ANY}
        if self._is_restricted:
            options.pop("optimum", None)
        if self.name is not None:
            return self._rebound(named_problem(self.name, dimension, options)), None
        if isinstance(self.function, Problem):
            _refuse_others(options)
            return self._rebound(self.function), None
        adapter = None if self.command else self.adapter()
        is_function = not (self.command or adapter)
        _refuse_others(options, "optimum", *FAILURE_KEYS, *["vectorized"] * is_function)
        if adapter:
            return self._adapted(adapter, apply), adapter
        if self.bounds is None:
            what = "your own function" if is_function else "a command"
            raise ScenarioError(f"{what} needs them, as in [[-5, 5], [0, 1]].", "bounds")
        variables = self._variables(*(box := self._box()))
        with within("function" if is_function else "command", self.command or self.function):
            function = Command(self.command, variables) if self.command else named_by(self.function)
            objective = user_objective(function, variables, bool(self.vectorized), apply)
        name = Path(self.command[0]).name if self.command else name_of(self.function)
        return Problem(name, *box, objective, self.optimum), None

    def _variables(self, lower: Vector, upper: Vector, adapter: Adapter | None = None) -> Variables:
        with within("integrality", self.integrality or ...):
            if self.named and self.integrality:
                raise ScenarioError("the variables have names. Give each its integer = true.")
            if len(self.integrality or ()) not in (0, 1, len(lower)):
                raise ScenarioError(f"give one for each of {len(lower)} variables, or one for all.")
            integers = np.logical_or(
                self.integrality or False, adapter.integrality() if adapter else False
            )
            return self.named or Variables.unnamed(lower, upper, integers)

    def adapter(self) -> Adapter | None:
        """For another library's problem. With bounds, one that can be called is just a function."""
        with within("function", self._shown):
            if not (adapter := self._any_adapter()):
                return None
            name, dimension = adapter.name(), adapter.dimension()
            is_called = callable(adapter.source) and self.bounds is not None
            if (objection := adapter.objection()) and not is_called:
                raise ScenarioError(objection)
            if 0 < dimension != self.variables:
                raise ScenarioError(
                    f"{name} has {dimension} variables, and not {self.variables}. "
                    f"Give bounds for {dimension}, or that dimension."
                )
        has_more = any(adapter.constraint_counts()) and not self.constraints
        has_more |= bool(np.any(adapter.integrality())) and not (self.integrality or self.named)
        if is_called and has_more and not objection:
            objection = "it has constraints or integer variables. Leave out bounds to respect them."
        if objection:
            warn(f"What {name} returns is minimised as it is, although {objection}")
        return None if is_called else adapter

    @property
    def _is_restricted(self) -> bool:
        return bool(self.constraints or self.integrality or self.named)

    @property
    def _pairs(self) -> int | None:
        has_several = isinstance(self.bounds, dict) or isinstance((self.bounds or [0])[0], list)
        return len(self.bounds or ()) if has_several else None

    @property
    def _shown(self) -> Any:
        """pygmo's problems print as a page of text."""
        return name_of(self.function) if library_of(self.function) else self.function

    def _any_adapter(self) -> Adapter | None:
        function = named_by(self.function)
        # A function of the user's may have methods named like pygmo's, which mean something else.
        is_own = self.bounds is not None and callable(function) and library_of(function) == "pygmo"
        return None if is_own else adapter_of(function)

    def _own_dimension(self) -> int | None:
        if self.name is not None:
            # A stored result may name a problem that only a later release has.
            is_unknown = self.stated_dimension and self.name not in PROBLEMS
            return None if is_unknown else fixed_dimension(self.name)
        if isinstance(self.function, Problem):
            return self.function.dimension
        with within("function", self._shown):
            adapter = self._any_adapter()
        return max(adapter.dimension(), 0) or None if adapter else None  # pymoo's default is -1.

    def _adapted(self, adapter: Adapter, apply: Map | None) -> Problem:
        name, objective = adapter.name(), objective_of(adapter, apply)
        if self.bounds is not None:  # Its own optimum may not be the least value in this box.
            return Problem(name, *self._box(), objective, self.optimum)
        try:
            ends = dict(zip(("lower", "upper"), adapter.box(), strict=True))
            box = self.model_copy(update={"bounds": checked_bounds(ends)})._box()
        except ValueError:
            raise ScenarioError(
                f"{name} has no finite bounds of its own. Add them, as in [[-5, 5], [0, 1]].",
                "bounds",
            ) from None
        optimum = adapter.optimum() if self.optimum is None else (self.optimum, None)
        return Problem(name, *box, objective, *optimum)

    def first_point(self, problem: Problem) -> Vector | None:
        """`x0`, in the search's coordinates."""
        with within("x0", self.x0):
            if self.x0 is not None and self.start is not None:
                raise ScenarioError("start is given too. Make it one of the points there.")
            return None if self.x0 is None else problem.variables.coordinates(self.x0)

    def _box(self) -> tuple[Vector, Vector]:
        if named := self.named:
            return named.lower, named.upper
        lower, upper = np.broadcast_to(np.array(self.bounds), (self.variables, 2)).T.copy()
        return lower, upper

    def _rebound(self, problem: Problem) -> Problem:
        """A built-in optimum is known only while it is known to lie in the box."""
        at, own = problem.optimum_x, problem.bounds
        if self.bounds is not None:
            lower, upper = self._box()
            problem = replace(problem, lower=lower, upper=upper)
        if at is None:
            holds = np.array_equal(problem.bounds, own)
        else:
            holds = bool(((problem.lower <= at) & (at <= problem.upper)).all())
        return problem if holds else replace(problem, optimum=None, optimum_x=None)


def _refuse_others(options: dict[str, Any], *allowed: str) -> None:
    for key in options.keys() - allowed:
        raise ScenarioError("it does not apply to this function. Remove it.", key, options[key])
