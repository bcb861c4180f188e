"""Compiling a function, keeping its machine code on disk, and finding that code in memory."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any

from numba import types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from asyncde.compiled.internals.lowering import Compiler
from asyncde.compiled.turns import is_taken, turn


@cache
def _common_folder() -> str:
    """One of the cache's folders, which is the same for all processes that share the cache."""
    return str(FunctionCache(is_compiling_elsewhere).cache_path)


def is_compiling_elsewhere() -> bool:
    """Whether another process, such as a worker, is compiling one of our kernels."""
    with suppress(RuntimeError):  # There is no cache.
        return is_taken(_common_folder())
    return False


class _Index(IndexDataCacheFile):
    def _load_index(self) -> Any:
        """numba unpickles it before it looks at the stamp, and an older version's may not load."""
        try:
            return super()._load_index()
        except Exception:
            return {}


class _Cache(FunctionCache):
    """numba's disk cache, with `stamp` in place of that of the function's own file."""

    def __init__(
        self, function: Callable[..., Any], stamp: bytes, exposed: bool, held: ExitStack
    ) -> None:
        super().__init__(function)
        self.held, self.folder = held, _common_folder()
        self.name = f"{function.__module__}.{function.__qualname__}"
        files = self._impl.filename_base + ".python" * exposed
        self._cache_file = _Index(self._cache_path, files, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import its whole compiler, and start the runtime that allocates.
        if (loaded := self._load_overload(signature, context)) is not None:
            return loaded
        self.held.enter_context(turn(self.folder, self.name))
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # A full disk costs the next start some time, not this run.
            super().save_overload(signature, compiled)


class Dispatcher(CPUDispatcher):
    """Compiles once for the `declared` types, not again for each literal or subclass passed in.

    Without a `stamp` the function is a user's: it is not cached, and its indices are checked.
    """

    def __init__(
        self, function: Any, declared: Any, stamp: bytes | None, exposed: bool, options: Any
    ) -> None:
        # Without numba's runtime (NRT) nothing is allocated, and no references are counted.
        options |= {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": not exposed}
        self.declared, self.held = declared, ExitStack()  # Its turn, while it compiles.
        if stamp is None:
            super().__init__(function, targetoptions=options | {"boundscheck": True})
        else:
            super().__init__(function, targetoptions=options, pipeline_class=Compiler)
            with suppress(RuntimeError):  # numba found no folder that it may write to.
                self._cache = _Cache(function, stamp, exposed, self.held)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, self.held:
            return super().compile(signature)

    def get_call_template(self, given: Any, keywords: Any) -> Any:
        if len(given) != len(self.declared):
            raise TypeError(f"{self.__name__} takes {len(self.declared)} positional arguments")
        pairs = zip(self.declared, given, strict=True)
        return super().get_call_template([d or types.unliteral(g) for d, g in pairs], keywords)


class MachineCode:
    """A jitted function for one tuple of argument types. `address` is valid while this lives."""

    def __init__(self, dispatcher: Any, arguments: tuple[Any, ...]) -> None:
        if arguments not in dispatcher.overloads:
            dispatcher.compile(arguments)
        self.dispatcher = dispatcher
        self._result = result = dispatcher.overloads[arguments]
        self.entry_point, self.returns = result.entry_point, result.signature.return_type
        self.address: int = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
