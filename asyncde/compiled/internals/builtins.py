"""`min`, `max` and `int` as instructions. numba would compile a function for each mix of types."""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.compiler_machinery import FunctionPass, register_pass

from asyncde.compiled.internals.codegen import intrinsic


def _extreme(beats: Callable[[Any, Any], bool]) -> Any:
    """Of several numbers. As in Python, an earlier one wins a tie, or if either is NaN."""

    def define(typing: Any, *kinds: Any) -> Any:
        common = typing.unify_types(*kinds)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = zip(cgutils.unpack_tuple(builder, values[0]), signature.args[0], strict=True)
            best, *others = (context.cast(builder, value, kind, common) for value, kind in given)
            compare = context.get_function(beats, types.boolean(common, common))
            for other in others:
                best = builder.select(compare(builder, (other, best)), other, best)
            return best

        return common(types.StarArgTuple.from_types(kinds)), emit

    return intrinsic(define)


@intrinsic
def _whole(_: Any, kind: Any) -> Any:
    whole = kind if isinstance(kind, types.Integer) else types.int64
    return whole(kind), lambda context, builder, _, given: context.cast(
        builder, *given, kind, whole
    )


_INSTRUCTIONS = {"min": _extreme(operator.lt), "max": _extreme(operator.gt), "int": _whole}


@register_pass(mutates_CFG=False, analysis_only=False)
class UseInstructions(FunctionPass):
    _name = "asyncde_builtins"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                if isinstance(name := assignment.value, ir.Global) and name.name in _INSTRUCTIONS:
                    name.name, name.value = f"_{name.name}", _INSTRUCTIONS[name.name]
        return True
