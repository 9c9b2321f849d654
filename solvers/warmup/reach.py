"""Finds the entry kernels that Python code may call, by following the names in its bytecode.

A class counts with all its methods. An import inside a function is not followed, nor is an object that is only passed
in. A kernel that is missed for that reason is compiled at its first call, within the job's time limit.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property, partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from solvers.compiled.jit import Entry

Kernels: TypeAlias = "frozenset[Entry]"


@cache
def kernels_reached(*starts: Callable[..., Any], avoiding: tuple[object, ...] = ()) -> Kernels:
    """Returns the entry kernels that these functions and classes may call, without following those in `avoiding`."""
    from solvers.compiled.jit import Entry

    called = {found for found in _walk(starts, avoiding) if isinstance(found, Entry)}
    return frozenset(called.union(*map(_shared_by, called)))


@cache
def _shared_by(entry: "Entry") -> Kernels:
    """Returns the shared kernels that an entry kernel calls, directly or indirectly."""
    from solvers.compiled.sharing import SharedEntry

    direct = {found for found in _walk([entry.py_func], into_kernels=True) if isinstance(found, SharedEntry)}
    return frozenset(direct.union(*map(_shared_by, direct)))


@cache
def code_size(entry: "Entry") -> int:
    """Returns the bytecode size of an entry kernel and all that is compiled into it, to predict its compile time."""
    reached = _walk([entry.py_func], into_kernels=True)
    return sum(len(found.__code__.co_code) for found in reached if isinstance(found, FunctionType))


def _walk(
    starts: Iterable[Any], avoiding: Iterable[object] = (), *, into_kernels: bool = False
) -> Iterator[object]:
    from numba.extending import is_jitted

    from solvers.compiled.sharing import SharedEntry

    pending = list(starts)
    packages = {_package(start) for start in pending}
    seen = {id(avoided): avoided for avoided in avoiding}
    while pending:
        found = pending.pop()
        if id(found) in seen or (isinstance(found, FunctionType | type) and _package(found) not in packages):
            continue
        seen[id(found)] = found
        yield found
        if not is_jitted(found):
            pending.extend(_referred_to(found))
        elif into_kernels and not isinstance(found, SharedEntry):
            pending.append(found.py_func)


def _package(definition: Any) -> str:
    return str(definition.__module__).partition(".")[0]


def _referred_to(found: object) -> Iterable[object]:
    match found:
        case FunctionType():
            named = _looked_up(set(_names(found.__code__)), found.__globals__)
            return [*named, found.__defaults__, found.__kwdefaults__, vars(found).get("__wrapped__")]
        case type():
            return [*vars(found).values(), *found.__bases__]
        case dict():
            return found.values()
        case list() | tuple():
            return found
        case partial():
            return [found.func, found.args, found.keywords]
        case property():
            return [found.fget, found.fset]
        case cached_property():
            return [found.func]
        case MethodType():
            return [found.__func__]
    return [getattr(found, "__wrapped__", None)] if callable(found) or isinstance(found, classmethod) else []


def _names(code: CodeType) -> Iterator[str]:
    """Yields the global and attribute names that a code object and its nested functions mention."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _looked_up(names: set[str], namespace: dict[str, Any]) -> Iterator[object]:
    for name in names & namespace.keys():
        value = namespace[name]
        if isinstance(value, ModuleType):
            yield from _looked_up(names - {name}, vars(value))
        else:
            yield value
