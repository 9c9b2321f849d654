"""Compiles a large kernel only once, instead of once inside each entry kernel that calls it.

Its callers jump to an address that they read from a table. The table is found by its name, so cached machine code works
in any process.
"""

import ctypes
from collections.abc import Callable
from typing import Any, cast, get_type_hints

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from solvers.compiled.arrays import numba_type
from solvers.compiled.internals import call_at
from solvers.compiled.jit import Entry, Function

_WORD = ir.IntType(64)
_KERNEL = 0  # the table's index of the kernel's address, which is 0 until the first call
_RESOLVER = 1  # the index of the function that fills in that address


class SharedEntry(Entry):
    """Holds the machine code of a `shared` kernel, and the table through which other kernels call it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, numba_type(get_type_hints(function)["return"]))
        self.name += ".__wrapped__"
        self._resolver = ctypes.CFUNCTYPE(None)(self._resolve)
        self._table = (ctypes.c_void_p * 2)(None, ctypes.cast(self._resolver, ctypes.c_void_p))
        self._symbol = (
            f"chainplace_{self.file.path.parent.name}_{function.__module__}.{function.__qualname__}"
        )
        binding.add_symbol(self._symbol, ctypes.addressof(self._table))

    def _resolve(self) -> None:
        self.make_ready()
        self._table[_KERNEL] = self.address()

    def emit_call(self, context: Any, builder: Any, signature: Any, packed: list[Any]) -> Any:
        table = builder.module.globals.get(self._symbol) or ir.GlobalVariable(
            builder.module, _WORD, self._symbol
        )

        def word(index: int) -> Any:
            return builder.load(builder.gep(table, [_WORD(index)]))

        with builder.if_then(cgutils.is_null(builder, word(_KERNEL)), likely=False):
            builder.call(
                builder.inttoptr(word(_RESOLVER), ir.FunctionType(ir.VoidType(), []).as_pointer()), []
            )
        with builder.if_then(cgutils.is_null(builder, word(_KERNEL)), likely=False):
            context.call_conv.return_user_exc(builder, RuntimeError, (f"{self.name} could not be compiled",))
        given = zip(
            cgutils.unpack_tuple(builder, packed[0]), signature.args[0], self.argument_types, strict=True
        )
        arguments = [context.cast(builder, value, kind, wanted) for value, kind, wanted in given]
        return call_at(context, builder, word(_KERNEL), self.signature, arguments)


def shared(function: Function) -> Function:
    """Declares a large kernel that several entry kernels call. It must return a number or a boolean."""
    entry = SharedEntry(function)

    @intrinsic  # type: ignore[untyped-decorator]
    def call(_: Any, *given: Any) -> Any:
        return entry.signature.return_type(types.StarArgTuple.from_types(given)), entry.emit_call

    call.__wrapped__ = entry
    return cast(Function, call)
