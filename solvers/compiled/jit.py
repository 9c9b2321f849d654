"""Decorators that compile a function once, for the argument types in its annotations.

Kernels are serial and release the GIL, so a thread pool spreads them over cores; numba's `parallel=True`
would kill forked workers. Two rules buy their speed. They cannot allocate, since they run without reference
counting: all their memory comes in a `Struct`. And a computed index is never negative, since it is not
counted from the end. `make boundscheck` finds an index that is out of range.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

from solvers.compiled.arrays import numba_type
from solvers.compiled.cache import CacheFile
from solvers.compiled.internals import EntryDispatcher, InnerDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])


def argument_types(function: Callable[..., Any]) -> tuple[Any, ...]:
    hints = get_type_hints(function, include_extras=True)
    return tuple(numba_type(hint) for name, hint in hints.items() if name != "return")


class Entry(EntryDispatcher):
    """A kernel that Python calls. It has no machine code until it is called, or `solvers.warmup` gives it some."""

    def __init__(self, function: Callable[..., Any], return_type: Any = None) -> None:
        super().__init__(function, argument_types(function), return_type)
        self.name = f"{function.__module__}:{function.__qualname__}"
        self.file = CacheFile(Path(function.__code__.co_filename), function.__qualname__)

    def load(self, code: bytes | None = None) -> bool:
        """Take this machine code, or else the cache's. Returns whether the entry is ready."""
        if not self.is_ready and (code := code or self.file.read()):
            self.install(code)
        return self.is_ready

    def make_ready(self) -> None:
        if not self.load():
            self.file.write(self.machine_code())


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    # Left unsaid, `forceinline` is inherited from the first caller, by the whole tree of callees. LLVM then
    # gets one vast function, and can take many minutes over it.
    return cast(Function, InnerDispatcher(function, argument_types(function), forceinline=False))


def inline(function: Function) -> Function:
    """A small kernel of an inner loop, pasted into its callers."""
    return cast(Function, InnerDispatcher(function, argument_types(function), forceinline=True))


def view(function: Function) -> Function:
    """A kernel that returns part of an array, which numba allows only if the call is expanded before typing."""
    return cast(Function, InnerDispatcher(function, argument_types(function), inline="always"))


def entry(function: Function, *, cached: bool = True) -> Function:
    """A kernel that Python calls. Only one that lives beside all that it calls may be `cached`."""
    dispatcher = Entry(function)
    if not cached:
        dispatcher.machine_code()
    return cast(Function, dispatcher)
