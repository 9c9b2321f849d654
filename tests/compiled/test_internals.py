"""Every undocumented name of numba that we use. After an upgrade, these tests say which has gone.

Nothing here imports `solvers.compiled`, which would fail first and less clearly.
"""

import ast
from functools import cache
from pathlib import Path
from pkgutil import resolve_name

import numba
import pytest

import solvers

# What is imported, with the members that are called or overridden.
IMPORTED = {
    "numba.core.ir": ["SetItem"],
    "numba.core.codegen.JITCodeLibrary": ["finalize", "enable_object_caching"],
    "numba.core.compiler.CompilerBase": ["compile_extra", "define_pipelines"],
    "numba.core.compiler.CompileResult": ["_rebuild", "_reduce", "entry_point", "fndesc", "library"],
    "numba.core.compiler.DefaultPassBuilder": ["define_nopython_pipeline"],
    "numba.core.compiler_lock.global_compiler_lock": [],
    "numba.core.compiler_machinery.FunctionPass": ["run_pass"],
    "numba.core.compiler_machinery.register_pass": [],
    "numba.core.registry.CPUDispatcher": [
        "_compile_for_args",
        "add_overload",
        "compile",
        "disable_compile",
        "get_call_template",
    ],
    "numba.core.typed_passes.NopythonRewrites": [],
    "numba.core.typing.templates.AttributeTemplate": [],
    "numba.np.arrayobj.populate_array": [],
    "numba.core.bytecode.FunctionIdentity": ["_unique_ids"],  # for the processes that compile
}
# What numba hands us, with the members that are used.
HANDED = {
    "dispatcher": ["overloads", "targetctx"],
    "context": ["call_conv", "codegen", "insert_user_function", "refresh"],
    "convention": ["call_function", "get_function_type", "return_status_propagate"],
    "library": ["_finalized", "_linking_libraries", "get_pointer_to_function"],
    "state": ["calltypes", "flags", "library", "targetctx"],
    "flags": ["no_compile"],
    "signature": ["replace"],
    "options": ["_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"],
}
DOCUMENTED = ("numba.extending.", "numba.types", "numba.core.cgutils")


@cache
def handed():
    from numba.core.compiler import CompilerBase, Flags
    from numba.core.cpu import CPUTargetOptions

    dispatcher = numba.njit(lambda: None)
    context = dispatcher.targetctx
    return {
        "dispatcher": dispatcher,
        "context": context,
        "convention": context.call_conv,
        "library": context.codegen().create_library("sample"),
        "state": CompilerBase(dispatcher.typingctx, context, None, (), None, Flags(), {}).state,
        "flags": Flags(),
        "signature": numba.types.void(),
        "options": CPUTargetOptions,
    }


def gone(name):
    return f"numba {numba.__version__} has no {name}, which solvers/compiled/internals.py relies on"


@pytest.mark.parametrize("name", IMPORTED)
def test_what_is_imported_is_there(name):
    for each in [name, *(f"{name}.{member}" for member in IMPORTED[name])]:
        try:
            resolve_name(each)
        except (AttributeError, ImportError):
            pytest.fail(gone(each), pytrace=False)


@pytest.mark.parametrize("name", HANDED)
def test_what_is_handed_to_us_has_its_members(name):
    for member in HANDED[name]:
        assert hasattr(handed()[name], member), gone(f"{name}.{member}")


def test_an_object_may_state_its_type():
    class Stating:
        _numba_type_ = numba.types.int8

    assert numba.typeof(Stating()) == numba.types.int8, gone("_numba_type_")


def test_an_attribute_template_resolves_any_name():
    class Template(resolve_name("numba.core.typing.templates.AttributeTemplate")):
        def generic_resolve(self, _, name):
            return name

    assert Template(None).resolve(None, "field") == "field", gone("AttributeTemplate.generic_resolve")


def test_no_other_internals_are_imported_and_in_no_other_place():
    root = Path(solvers.__file__).parent
    places = {}
    for source in root.rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in (prefix + each.name for each in node.names):
                    if name.startswith("numba.") and not name.startswith(DOCUMENTED):
                        places.setdefault(name, set()).add(source.relative_to(root).as_posix())
    assert places.keys() == IMPORTED.keys()
    del places["numba.core.bytecode.FunctionIdentity"]
    assert set().union(*places.values()) == {"compiled/internals.py"}
