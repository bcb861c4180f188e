"""Structs: objects whose annotated fields are shared, without copying, with kernels.

Numbers live in the struct's own memory. For an array or another struct it holds a pointer, and
keeps the target alive. A kernel receives a struct as one address, so a call from Python costs
the same however much state it carries. A subclass can be passed wherever its base is expected.
Fields of any other type are ordinary attributes that kernels do not see.
"""

import ctypes
import inspect
import sys
from struct import Struct as Packing
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, cast, get_origin

import numpy as np
from numba import types

from asyncde.compiled.internals.codegen import StructType
from asyncde.compiled.kernels import compiled_type

T = TypeVar("T")
_C_TYPES = {
    types.int64: ctypes.c_int64,
    types.float64: ctypes.c_double,
    types.boolean: ctypes.c_bool,
}
_word_at = ctypes.c_size_t.from_address
_DATA = object.__basicsize__  # In numpy's C interface, an array's first field points to its data.


class _Pointer:
    """Mirrors an assignment into the struct's memory. Reading finds the instance's dictionary."""

    def __init__(self, name: str, kind: Any) -> None:
        self.name, self.raw_name, self.kind = name, f"_raw_{name}", kind
        self.address_name = sys.intern(f"as_{kind.name}")

    def __set__(self, struct: "Struct", target: Any) -> None:
        setattr(struct, self.raw_name, getattr(target, self.address_name))
        struct.__dict__[self.name] = target


class _ArrayPointer(_Pointer):
    def __init__(self, name: str, kind: Any) -> None:
        super().__init__(name, kind)
        record = isinstance(kind.dtype, types.Record)
        self.dtype = kind.dtype.dtype if record else np.dtype(kind.dtype.name)
        self.offset, self.write = 0, Packing(f"{1 + kind.ndim}q").pack_into

    def __set__(self, struct: "Struct", array: Any) -> None:
        if array.dtype != self.dtype or array.ndim != self.kind.ndim:
            raise TypeError(f"{self.name} needs {self.kind.ndim} dimensions of {self.dtype}.")
        self.write(struct, self.offset, address_of_array(array), *array.shape)  # type: ignore[arg-type]
        struct.__dict__[self.name] = array


class Alias(Generic[T]):
    """Another name for a field. A subclass may use that name for something of its own."""

    def __init__(self, field: str) -> None:
        self.field = field

    def __get__(self, struct: object, owner: type) -> T:
        return cast(T, self if struct is None else getattr(struct, self.field))


def address_of_array(array: np.ndarray[Any, Any]) -> int:
    """Faster than `array.ctypes.data`. An array with gaps, or a read-only one, is a TypeError."""
    if not ((flags := array.flags).c_contiguous and flags.writeable):
        raise TypeError("A kernel needs a writable array without gaps. Pass a copy of this one.")
    return _word_at(id(array) + _DATA).value


def _is_class_variable(hint: Any) -> bool:
    origin: object = get_origin(hint)
    return origin is ClassVar


def _is_part_of_body(key: str, value: Any) -> bool:
    """Python 3.14 adds a function that computes the annotations; the recipe has their values."""
    return not key.startswith("__") or (callable(value) and not key.startswith("__annotate"))


class _Layout(type(ctypes.Structure)):  # type: ignore[misc]
    """Lays out a struct class from its annotations, after the fields of its base."""

    def __init__(cls, name: str, bases: Any, namespace: dict[str, Any]) -> None:
        super().__init__(name, bases, namespace)
        own = inspect.get_annotations(cls, eval_str=True)
        body = {k: v for k, v in namespace.items() if _is_part_of_body(k, v)}
        cls.recipe = name, bases, body | {"__annotations__": own}
        own = {key: hint for key, hint in own.items() if not _is_class_variable(hint)}
        inherited = getattr(cls, "hints", {})
        cls.hints = inherited | own
        given = {key: namespace[key] for key in cls.hints if key in namespace}
        cls.defaults = getattr(cls, "defaults", {}) | given
        for key in given:
            delattr(cls, key)
        kinds = {key: compiled_type(hint) for key, hint in own.items() if key not in inherited}
        cls._add_fields({key: kind for key, kind in kinds.items() if kind is not None})

    def _add_fields(cls, kinds: dict[str, Any]) -> None:
        slots: dict[str, tuple[str, Any]] = {}
        for key, kind in kinds.items():
            if kind in _C_TYPES:
                slots[key] = key, _C_TYPES[kind]
            elif isinstance(kind, StructType):
                slots[key] = f"_raw_{key}", ctypes.c_int64
                setattr(cls, key, _Pointer(key, kind))
            else:
                slots[key] = f"_raw_{key}", ctypes.c_int64 * (1 + kind.ndim)
                setattr(cls, key, _ArrayPointer(key, kind))
        cls._fields_ = list(slots.values())

        base: Any = getattr(cls, "compiled_type", StructType(("",), {}))
        fields = {key: (kinds[key], getattr(cls, slots[key][0]).offset) for key in kinds}
        for key, (kind, offset) in fields.items():
            if isinstance(kind, types.Array):
                vars(cls)[key].offset = offset
        fields |= {k: fields[v.field] for k, v in vars(cls).items() if isinstance(v, Alias)}
        cls.compiled_type = StructType((*base.lineage, cls.__name__), base.fields | fields)
        # Kernels fetch the address under this name, so a struct of another kind is an error.
        setattr(cls, f"as_{cls.__name__}", cls.address)


if TYPE_CHECKING:

    class _Memory: ...

else:
    _Memory = _Layout("_Memory", (ctypes.Structure,), {"__annotations__": {"address": int}})


class Struct(_Memory):
    """Base of all structs. Numbers start at zero, unless the class gives a default."""

    hints: ClassVar[dict[str, Any]]
    defaults: ClassVar[dict[str, Any]]
    recipe: ClassVar[tuple[str, Any, dict[str, Any]]]  # Name, bases, body: ctypes does not pickle.
    python_object: int
    if TYPE_CHECKING:
        address: int

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        struct = _Memory.__new__(cls)
        struct.address = ctypes.addressof(struct)  # type: ignore[arg-type]
        struct.python_object = id(struct)
        return struct

    def __init__(self, **fields: Any) -> None:
        for name, value in (self.defaults | fields).items():
            setattr(self, name, value)
