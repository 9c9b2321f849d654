"""Compiling each kernel once.

numba optimises every function together with all that it calls, and makes machine code for it, so a deep call
tree is compiled many times over. Here an inner kernel stops at LLVM's intermediate form, and an entry links
all that it needs in one go. This leans on numba's internals, which is why its version is pinned.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.typed_passes import NopythonRewrites

from solvers.compiled.indexing import UnsignedIndices


class _Unlinked(JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        self._finalized = True


class _Linked(JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            for callee in library._linking_libraries:
                if callee not in callees_first:
                    if isinstance(callee, _Unlinked):
                        visit(callee)
                    callees_first[callee] = None

        visit(self)
        # The linker drops a function that nothing has asked for yet.
        self._linking_libraries = list(reversed(callees_first))
        super().finalize()


class _Compiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(UnsignedIndices, NopythonRewrites)
        passes.finalize()
        return [passes]


class InnerCompiler(_Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unlinked(self.state.targetctx.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        # Callers find a function by its entry point. With no machine code, any unique object will do.
        self.state.targetctx.insert_user_function(function, result.fndesc, [result.library])
        return result._replace(entry_point=function)


class EntryCompiler(_Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Linked(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
