"""Decorators that compile a function once, for the argument types in its annotations.

Kernels are serial and release the GIL, so a thread pool spreads them over cores; numba's `parallel=True`
would kill forked workers. They run without numba's reference counting (`_nrt=False`), which triples their
speed and means that they cannot allocate: all their memory comes in a `Struct`.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast, get_type_hints

from numba.core.registry import CPUDispatcher

from solvers.compiled.arrays import numba_type
from solvers.compiled.cache import located_by_content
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
    """A kernel that Python calls. It is compiled, or read from the cache, when its module is imported."""
    dispatcher = _Annotated(function, EntryCompiler, nogil=True)
    if cached:  # which is right only for a function that lives beside all that it calls
        with located_by_content():
            dispatcher.enable_caching()
    with suppress(OSError):  # a cache that cannot be written costs time, not the result
        dispatcher.compile(dispatcher.argument_types)
    dispatcher.disable_compile()
    return cast(Function, dispatcher)
