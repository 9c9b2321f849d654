"""Decorators that compile a function once, for the argument types in its annotations.

Kernels are serial and release the GIL, so a thread pool spreads them over cores; numba's `parallel=True` would kill
forked workers. Two rules make them fast. They cannot allocate, because they run without reference counting: all their
memory comes in a `Struct`. And a computed index must not be negative, because it is not counted from the end. `make
boundscheck` finds an index that is out of range.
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
    """A kernel that Python calls. It has no machine code until its first call, or until `solvers.warmup` loads it."""

    def __init__(self, function: Callable[..., Any], return_type: Any = None) -> None:
        super().__init__(function, argument_types(function), return_type)
        self.name = f"{function.__module__}:{function.__qualname__}"
        self.file = CacheFile(Path(function.__code__.co_filename), function.__qualname__)

    def load(self, code: bytes | None = None) -> bool:
        """Loads the given machine code, or else the cached code. Returns whether the kernel is ready to run."""
        if not self.is_ready and (code := code or self.file.read()):
            self.install(code)
        return self.is_ready

    def make_ready(self) -> None:
        if not self.load():
            self.file.write(self.machine_code())


def kernel(function: Function) -> Function:
    """Declares a kernel that only other kernels call."""
    # Unless it is set, `forceinline` is inherited from the first caller, by the whole tree of callees. LLVM then gets
    # one huge function, and can take many minutes to compile it.
    return cast(Function, InnerDispatcher(function, argument_types(function), forceinline=False))


def inline(function: Function) -> Function:
    """Declares a small kernel of an inner loop, which is inlined into its callers."""
    return cast(Function, InnerDispatcher(function, argument_types(function), forceinline=True))


def view(function: Function) -> Function:
    """Declares a kernel that returns part of an array. numba allows that only if it inlines the call before typing."""
    return cast(Function, InnerDispatcher(function, argument_types(function), inline="always"))


def entry(function: Function, *, cached: bool = True) -> Function:
    """Declares a kernel that Python calls. It may be `cached` only if all that it calls is in its own package."""
    dispatcher = Entry(function)
    if not cached:
        dispatcher.machine_code()
    return cast(Function, dispatcher)
