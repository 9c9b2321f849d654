"""Holds every use of numba's undocumented interfaces, each with its reason.

These names may change in any release, which is why numba's version is pinned. `tests/compiled/test_internals.py` lists
them, and reports any that has gone.
"""

import pickle
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, CompileResult, DefaultPassBuilder
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NopythonRewrites
from numba.core.typing.templates import AttributeTemplate
from numba.np.arrayobj import populate_array

# `Struct` needs these two to give a kernel a field without a call. `overload_attribute` and `carray`, the
# documented ways, compile a function for every field. It also sets `_numba_type_`, which a dispatcher reads
# in C, where `typeof_impl` would run Python for every argument of every call.
__all__ = ["AttributeTemplate", "EntryDispatcher", "InnerDispatcher", "call_at", "populate_array"]

# Reference counting (`_nrt`) would take two thirds of the kernels' time, and unused wrappers take time to compile.
_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


# Indexing. numba tests every signed index for being negative, and has no option against it.


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple) and all(isinstance(part, types.Integer) for part in index):
        return types.UniTuple(types.uintp, len(index))
    return types.uintp if isinstance(index, types.Integer) else index


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):  # type: ignore[misc]
    """A compiler pass that declares every computed array index to be unsigned."""

    _name = "chainplace_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            is_access = isinstance(node, ir.SetItem) or getattr(node, "op", None) == "getitem"
            if is_access and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[node]
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *value))
        return True


# Linking. numba optimises every function together with all that it calls, and makes machine code for it, so a
# deep call tree is compiled many times over. Here an inner kernel stops at LLVM's intermediate form, and an
# entry links all that it needs in one go.


class _InnerLibrary(JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        self._finalized = True


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            for callee in library._linking_libraries:
                if callee not in callees_first:
                    if isinstance(callee, _InnerLibrary):
                        visit(callee)
                    callees_first[callee] = None

        visit(self)
        # The linker drops a function that nothing has asked for yet.
        self._linking_libraries = list(reversed(callees_first))
        super().finalize()


class _Compiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_UnsignedIndices, NopythonRewrites)
        passes.finalize()
        return [passes]


class _InnerCompiler(_Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _InnerLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        # Callers find a function by its entry point. With no machine code, any unique object will do.
        self.state.targetctx.insert_user_function(function, result.fndesc, [result.library])
        return result._replace(entry_point=function)


class _EntryCompiler(_Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _EntryLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


# Dispatching. Given a signature, `njit` compiles on import. Given none, it compiles a callee again for each mix
# of literal, 32-bit and 64-bit arguments. And it can't take machine code from another process or from our cache.


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """A numba dispatcher that compiles its function when first needed, and only for `argument_types`."""

    def __init__(
        self, function: Callable[..., Any], argument_types: tuple[Any, ...], compiler: type, **options: object
    ) -> None:
        super().__init__(function, targetoptions=_OPTIONS | options, pipeline_class=compiler)
        self.argument_types = argument_types

    def get_call_template(self, _: Any, keywords: Any) -> Any:
        return super().get_call_template(self.argument_types, keywords)


class InnerDispatcher(_Dispatcher):
    """The dispatcher of a kernel that has no machine code of its own. `options` are those of `njit`."""

    def __init__(
        self, function: Callable[..., Any], argument_types: tuple[Any, ...], **options: object
    ) -> None:
        super().__init__(function, argument_types, _InnerCompiler, no_cpython_wrapper=True, **options)

    def add_overload(self, result: Any) -> None:
        """Records the compiled function for other kernels, without making it callable from Python."""
        self.overloads[self.argument_types] = result


class EntryDispatcher(_Dispatcher):
    """The dispatcher of a kernel whose machine code can be exported as bytes and installed in another process."""

    def __init__(
        self, function: Callable[..., Any], argument_types: tuple[Any, ...], return_type: Any = None
    ) -> None:
        super().__init__(function, argument_types, _EntryCompiler, nogil=True)
        self.signature: Any = argument_types if return_type is None else return_type(*argument_types)
        self._machine_code: bytes | None = None

    @property
    def is_ready(self) -> bool:
        return self._machine_code is not None

    def install(self, code: bytes) -> None:
        """Installs the bytes that `machine_code` returned in any process, unless the kernel is already compiled."""
        with global_compiler_lock:
            if not self.is_ready:
                self.targetctx.refresh()
                result = CompileResult._rebuild(self.targetctx, *pickle.loads(code))
                self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
                self.add_overload(result)
                self.disable_compile()
                self._machine_code = code

    def machine_code(self) -> bytes:
        """Returns the kernel's machine code as bytes, and first compiles it in this process if necessary."""
        with global_compiler_lock:
            if self._machine_code is None:
                super().compile(self.signature)
                self.disable_compile()
                self._machine_code = pickle.dumps(self.overloads[self.argument_types]._reduce())
            return self._machine_code

    def address(self) -> int:
        """Returns the address of the kernel's machine code, for `call_at`. The kernel must be compiled."""
        result = self.overloads[self.argument_types]
        return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))

    def make_ready(self) -> None:
        """Compiles the kernel. It runs when Python first calls the kernel."""
        self.machine_code()

    def compile(self, _: Any) -> Any:
        """Compiles this entry kernel. numba calls it when it compiles another kernel that calls this one."""
        self.machine_code()
        return self.overloads[self.argument_types].entry_point

    def _compile_for_args(self, *_: Any) -> Any:
        """Compiles the kernel at Python's first call. numba then calls the result, which checks the arguments."""
        self.make_ready()
        return self


# Calling by address. The documented way is a `cfunc`, which only prints an exception; `call_at` propagates it.


def call_at(context: Any, builder: Any, address: Any, signature: Any, arguments: list[Any]) -> Any:
    """Emits the LLVM code to call a kernel whose `address` is known only at run time."""
    convention = context.call_conv
    pointer = convention.get_function_type(signature.return_type, signature.args).as_pointer()
    callee = builder.inttoptr(address, pointer)
    status, result = convention.call_function(
        builder, callee, signature.return_type, signature.args, arguments
    )
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return result
