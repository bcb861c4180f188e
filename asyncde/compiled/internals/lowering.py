"""numba's compiler for our own kernels, with changes that alter no result.

An index that is computed never counts from the end, which spares a test and an addition on each
access. Loops are left as written: they run over a few lanes or individuals, so unrolled copies only
cost time, to compile and to get into. And LLVM is spared the work that nothing needs.
"""

from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import IRProcessing

from asyncde.compiled.internals.builtins import UseInstructions


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in index])
    return types.uintp if isinstance(index, types.Integer) else index


def _from_the_start(signature: Any) -> Any:
    array, index, *value = signature.args
    is_array = isinstance(array, types.Array)
    return signature.replace(args=(array, _unsigned(index), *value)) if is_array else signature


class _Lower(Lower):
    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        signature = _from_the_start(signature) if expr.op == "getitem" else signature
        return super().lower_getitem(result, expr, array, index, signature)

    def lower_inst(self, inst: Any) -> Any:
        if isinstance(inst, ir.SetItem):
            signature = _from_the_start(self.fndesc.calltypes[inst])
            return self.lower_setitem(inst.target, inst.index, inst.value, signature)
        return super().lower_inst(inst)

    def lower_function_body(self) -> Any:
        entry = super().lower_function_body()
        order = {block: place for place, block in enumerate(self.function.blocks)}
        marks: dict[Any, Any] = {}
        for block in self.function.blocks:
            for target in block.terminator.operands if block.terminator else ():
                if isinstance(target, llvm.Block) and order[target] <= order[block]:
                    if target not in marks:
                        marks[target] = self._plain_loop()
                    block.terminator.set_metadata("llvm.loop", marks[target])
        return entry

    def _plain_loop(self) -> Any:
        hints = (
            ["llvm.loop.unroll.runtime.disable"],
            ["llvm.loop.isvectorized", llvm.IntType(32)(1)],
        )
        nodes = [self.module.add_metadata(hint) for hint in hints]
        loop = llvm.MDValue(self.module, nodes, name=str(len(self.module.metadata)))
        loop.operands = (loop, *nodes)  # LLVM tells loops apart by this reference to itself.
        return loop


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "asyncde_lowering"
    lowering_class = _Lower


class _Library(JITCodeLibrary):
    """numba optimises a function three times, two of them to prune counts of references."""

    is_inlined = False

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        if self.is_inlined:  # Its callers copy its instructions, so it needs no machine code.
            self._finalized = True
            self._get_module_for_linking()
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"
        super()._finalize_final_module()


class Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.is_inlined = state.flags.forceinline
        state.library.enable_object_caching()
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is NativeLowering else step, text) for step, text in pipeline.passes
        ]
        pipeline.add_pass_after(UseInstructions, IRProcessing)
        pipeline.finalize()
        return [pipeline]
