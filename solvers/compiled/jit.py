"""Decorators that compile a function once, for the argument types in its annotations.

Kernels are serial and release the GIL, so a thread pool spreads them over cores; numba's `parallel=True`
would kill forked workers. They run without numba's reference counting (`_nrt=False`), which triples their
speed and means that they cannot allocate: all their memory comes in a `Struct`.
"""

import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from solvers.compiled.arrays import numba_type
from solvers.compiled.cache import CacheFile
from solvers.compiled.linking import EntryCompiler, InnerCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Annotated(CPUDispatcher):  # type: ignore[misc]
    """numba would compile a callee again for each mix of literal, 32-bit and 64-bit arguments."""

    def __init__(
        self, function: Callable[..., Any], compiler: type = InnerCompiler, **options: object
    ) -> None:
        super().__init__(function, targetoptions=_OPTIONS | options, pipeline_class=compiler)
        hints = get_type_hints(function, include_extras=True)
        self.argument_types = tuple(numba_type(hint) for name, hint in hints.items() if name != "return")

    def get_call_template(self, _: Any, keywords: Any) -> Any:
        return super().get_call_template(self.argument_types, keywords)


class _Inner(_Annotated):
    def add_overload(self, result: Any) -> None:
        """Without offering it to Python, as it has no machine code."""
        self.overloads[tuple(result.signature.args)] = result


class Entry(_Annotated):
    """Has no machine code until it is called, or `solvers.warmup` gives it some."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, EntryCompiler, nogil=True)
        self.name = f"{function.__module__}:{function.__qualname__}"
        self.file = CacheFile(Path(function.__code__.co_filename), function.__qualname__)
        self._machine_code: bytes | None = None

    @property
    def is_ready(self) -> bool:
        return bool(self.overloads)

    def load(self, code: bytes | None = None) -> bool:
        """Take this machine code, or else the cache's. Returns whether the entry is ready."""
        with global_compiler_lock:
            if not self.is_ready and (code := code or self.file.read()):
                self.targetctx.refresh()
                result = CompileResult._rebuild(self.targetctx, *pickle.loads(code))
                self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
                self.add_overload(result)
                self.disable_compile()
                self._machine_code = code
            return self.is_ready

    def machine_code(self) -> bytes:
        """Compiles it in this process, if it is not ready."""
        with global_compiler_lock:
            if self._machine_code is None:
                super().compile(self.argument_types)
                self.disable_compile()
                self._machine_code = serialize.dumps(self.overloads[self.argument_types]._reduce())
            return self._machine_code

    def compile(self, _: Any) -> Any:
        """numba calls this for a kernel that calls the entry."""
        self.machine_code()
        return self.overloads[self.argument_types].entry_point

    def _compile_for_args(self, *_: Any) -> Any:
        """numba calls this at Python's first call, and then calls the result, which checks the arguments."""
        if not self.load():
            self.file.write(self.machine_code())
        return self


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return cast(Function, _Inner(function, no_cpython_wrapper=True))


def inline(function: Function) -> Function:
    """A small kernel of an inner loop, pasted into its callers."""
    return cast(Function, _Inner(function, no_cpython_wrapper=True, forceinline=True))


def view(function: Function) -> Function:
    """A kernel that returns part of an array, which numba allows only if the call is expanded before typing."""
    return cast(Function, _Inner(function, inline="always"))


def entry(function: Function, *, cached: bool = True) -> Function:
    """A kernel that Python calls. Only one that lives beside all that it calls may be `cached`."""
    dispatcher = Entry(function)
    if not cached:
        dispatcher.machine_code()
    return cast(Function, dispatcher)
