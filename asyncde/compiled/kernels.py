"""Kernels: functions compiled on first use, for the types that their annotations name.

A kernel allocates nothing, releases the GIL and follows IEEE arithmetic to the letter (no
fastmath, no fused multiply-add), so it gives the same bits on every processor.
"""

import sys
from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from inspect import signature
from types import MethodType
from typing import Annotated, Any, TypeVar, cast, get_origin, get_type_hints

import numpy as np
from numba import from_dtype, typeof, types
from numba.extending import typeof_impl
from numpy.typing import NDArray

from asyncde.compiled.cache import stamp_of
from asyncde.compiled.internals.dispatch import Dispatcher, MachineCode

Function = TypeVar("Function", bound=Callable[..., Any])

Vector = Annotated[NDArray[np.float64], types.float64[::1]]
Matrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Cube = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
Integers = Annotated[NDArray[np.int64], types.int64[::1]]
IntegerMatrix = Annotated[NDArray[np.int64], types.int64[:, ::1]]

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy"}


def rows_of(record: np.dtype[np.void]) -> Any:
    """The compiled type of a table whose rows have the dtype `record`."""
    return from_dtype(record)[::1]


def compiled_type(annotation: Any) -> Any:
    """The numba type that an annotation stands for, or None if it has none."""
    if get_origin(annotation) is Annotated:
        marks = [mark for mark in annotation.__metadata__ if isinstance(mark, types.Type)]
        return marks[0] if marks else compiled_type(annotation.__origin__)
    if isinstance(annotation, type):
        return _SCALARS.get(annotation) or getattr(annotation, "compiled_type", None)
    return None


class Kernel:
    """What `@kernel` and `@inline` make of a function or of a struct's method."""

    def __init__(self, function: Callable[..., Any], *, inlined: bool, exposed: bool) -> None:
        self.function = function
        self.inlined = inlined
        self.exposed = exposed
        self.owner: type | None = None
        update_wrapper(self, function)
        # Taken now, so that a later edit cannot vouch for the code as it was imported.
        self.stamp = stamp_of(function)

    def __set_name__(self, owner: type, name: str) -> None:
        self.owner = self.owner or owner

    def __get__(self, instance: object, owner: type) -> Any:
        return self if instance is None else MethodType(self, instance)

    def __reduce__(self) -> Any:
        if self.stamp:
            return self.function.__qualname__
        return partial(Kernel, inlined=self.inlined, exposed=self.exposed), (self.function,)

    def __call__(self, *arguments: Any) -> Any:
        return self.entry_point(*arguments)

    @cached_property
    def argument_types(self) -> tuple[Any, ...]:
        hints = {"self": self.owner} | get_type_hints(self.function, include_extras=True)
        return tuple(compiled_type(hints.get(name)) for name in signature(self.function).parameters)

    @cached_property
    def address_names(self) -> list[str]:
        """The attributes under which its arguments, if the right structs, have addresses."""
        return [sys.intern(f"as_{kind.name}") for kind in self.argument_types]

    @cached_property
    def dispatcher(self) -> Dispatcher:
        return self._new_dispatcher(for_python=False)

    @cached_property
    def compiled(self) -> MachineCode:
        """For other kernels and for hooks."""
        return self._machine_code(self.dispatcher)

    @cached_property
    def compiled_for_python(self) -> MachineCode:
        """With the code that unpacks Python's arguments, which few kernels ever need."""
        return self._machine_code(self._new_dispatcher(for_python=True))

    def _new_dispatcher(self, for_python: bool) -> Dispatcher:
        options = _OPTIONS | {"forceinline": self.inlined}
        return Dispatcher(self.function, self.argument_types, self.stamp, for_python, options)

    def _machine_code(self, dispatcher: Dispatcher) -> MachineCode:
        if None in self.argument_types:
            raise TypeError(
                f"The kernel {self.function.__qualname__} has an argument of unknown type. "
                "Annotate each one as int, float, bool or a struct such as Population."
            )
        return MachineCode(dispatcher, self.argument_types)

    @cached_property
    def entry_point(self) -> Any:
        """The compiled function itself, which spares the microseconds of numba's dispatch."""
        if not self.exposed:
            raise TypeError(f"{self.function.__qualname__} can be called only from a kernel.")
        return self.compiled_for_python.entry_point


typeof_impl.register(Kernel)(lambda kernel, _: typeof(kernel.dispatcher))


def kernel(function: Function) -> Function:
    """Mark a function or a method for compilation, which happens when it is first used.

    It can be called from Python and from other kernels. It cannot allocate arrays.

    Args:
        function: Each argument must be annotated as `int`, `float`, `bool`, `Vector`, `Matrix`,
            `Integers` or `Population`.

    Examples:
        >>> @asyncde.extend.kernel
        ... def halfway(a: float, b: float) -> float:
        ...     return (a + b) / 2
        >>> halfway(1.0, 2.0)
        1.5
    """
    return cast(Function, Kernel(function, inlined=False, exposed=True))


def inline(function: Function) -> Function:
    """A piece of other kernels. An argument whose annotation has no compiled type is generic."""
    return cast(Function, Kernel(function, inlined=True, exposed=False))


def part(function: Function) -> Function:
    """A kernel that only compiled code calls, through `code_of`."""
    return cast(Function, Kernel(function, inlined=False, exposed=False))


def code_of(function: Callable[..., Any]) -> int:
    return cast(Kernel, function).compiled.address


def direct(function: Function) -> Function:
    """A kernel's entry point, for callers in a hot loop."""
    return cast(Function, cast(Kernel, function).entry_point)
